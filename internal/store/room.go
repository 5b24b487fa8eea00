package store

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/messages"
)

// Publishers are refused by taking the log's subjects away, but for the pulse's. Lowering its
// max_bytes would not do: if one more message came in between, the server would drop the oldest to fit.
const (
	closedKey   = "keyrate.closed"    // in the log's metadata, with the subjects that it is to have again
	backstopKey = "keyrate.max_bytes" // the log's max_bytes, if that is ours and not an operator's

	// Publishers may not use this much, or a quarter of the quota if that is less, nor the room for two snapshots.
	usualReserve = 64 << 20
	// With less than this to spare, a flood could use it up between two looks, so a new log also gets a max_bytes: its backstop.
	tightRoom = 256 << 20
	// A broker that has refused a write counts as full for this long, whatever its figures say.
	refusalLasts = 3 * time.Second
	// While the log is closed, the server's own limit is found again this often.
	probeEvery = 5 * time.Second
)

const storageLow = "the broker's disk or quota is nearly full, so publishers are refused"

func isClosed(c *jetstream.StreamConfig) bool { return c.Metadata[closedKey] != "" }

func openSubjects(c *jetstream.StreamConfig) []string {
	if isClosed(c) {
		return strings.Fields(c.Metadata[closedKey])
	}
	return c.Subjects
}

// closeTo leaves the log only these subjects.
func closeTo(c *jetstream.StreamConfig, subjects ...string) {
	c.Metadata[closedKey] = strings.Join(openSubjects(c), " ")
	c.Subjects = subjects
}

// CloseLog has the log take nothing but pulses.
func (s *Store) CloseLog(c *jetstream.StreamConfig) { closeTo(c, s.Subjects.In(messages.KindPulse)) }

// Reopen gives a closed log its subjects back.
func Reopen(c *jetstream.StreamConfig) {
	c.Subjects = openSubjects(c)
	delete(c.Metadata, closedKey)
}

func hasBackstop(c *jetstream.StreamConfig) bool {
	return c.Metadata[backstopKey] == strconv.FormatInt(c.MaxBytes, 10)
}

// RemoveBackstop takes away a max_bytes that was chosen for the room there was, and leaves an operator's.
func RemoveBackstop(c *jetstream.StreamConfig) {
	if hasBackstop(c) {
		c.MaxBytes = -1
	}
	delete(c.Metadata, backstopKey)
}

func setBackstop(c *jetstream.StreamConfig, bytes int64) {
	c.MaxBytes, c.Metadata[backstopKey] = bytes, strconv.FormatInt(bytes, 10)
}

// Full says why the log takes no events, or is empty if it does.
func Full(info *jetstream.StreamInfo) string {
	c, held := &info.Config, info.State
	// Nothing says what size was refused, so the log is full once it has no room for a few of its usual messages.
	margin := max(4*held.Bytes/max(held.Msgs, 1), min(held.Bytes/100, largestEventBytes))
	switch {
	case isClosed(c):
		return storageLow
	case c.MaxBytes > 0 && held.Bytes+min(margin, held.Bytes/4) >= uint64(c.MaxBytes):
		return "the log has reached its max_bytes, so publishers are refused"
	case c.MaxMsgs > 0 && held.Msgs >= uint64(c.MaxMsgs):
		return "the log has reached its max_msgs, so publishers are refused"
	}
	return ""
}

func (q Quota) reserve(snapshotBytes uint64) int64 {
	return min(min(q.limit/4, usualReserve)+2*int64(snapshotBytes), q.limit/2)
}

// createLog makes the log, with a backstop half way into the reserve if there is little room.
func (s *Store) createLog(ctx context.Context, config jetstream.StreamConfig, quota Quota) error {
	backstop := quota.free() - quota.reserve(0)/2
	if config.MaxBytes > 0 || backstop <= 0 || backstop > tightRoom {
		return s.create(ctx, config)
	}
	bounded := config
	bounded.Metadata = map[string]string{}
	setBackstop(&bounded, min(backstop, quota.perStream))
	err := s.create(ctx, bounded)
	if hasCode(err, codeCannotReserve) { // other streams have reserved it
		return s.create(ctx, config)
	}
	return err
}

// Room closes the log to publishers before the broker's storage runs out, and opens it when there
// is room again. Refused, Trouble and Spare may be called from any goroutine, and the rest from one.
type Room struct {
	refused atomic.Pointer[time.Time] // when the broker last refused a write for lack of storage
	spare   atomic.Pointer[int64]

	serverLimit int64
	probed      time.Time
	refusing    *nats.Subscription // tells publishers why, while the log is closed
}

// Refused notes the outcome of a write.
func (r *Room) Refused(err error) {
	if IsOutOfStorage(err) {
		r.refused.Store(new(time.Now()))
	}
}

// Trouble is not empty if the broker has just refused a write for lack of storage.
func (r *Room) Trouble() string {
	if at := r.refused.Load(); at != nil && time.Since(*at) < refusalLasts {
		return "the broker's disk or quota is full"
	}
	return ""
}

// Spare is how many bytes publishers may yet add, if that is known.
func (r *Room) Spare() (bytes int64, known bool) {
	if spare := r.spare.Load(); spare != nil {
		return max(*spare, 0), true
	}
	return 0, false
}

// Keep looks at the storage once, and closes or opens the log. It returns what Full then says.
func (r *Room) Keep(ctx context.Context, s *Store, snapshotBytes uint64) (full string, err error) {
	log, err := s.JS.Stream(ctx, s.Subjects.InStream())
	if err != nil {
		return "", err
	}
	info := log.CachedInfo()
	quota, err := r.quota(ctx, s, Full(info) != "")
	if err != nil || info.Config.Metadata[unfinishedKey] != "" {
		return Full(info), err
	}
	reserve := quota.reserve(snapshotBytes)
	spare := quota.free() - reserve
	r.noteSpare(quota, spare, info)

	closed, low := isClosed(&info.Config), spare < 0 || r.Trouble() != ""
	backstop := int64(info.State.Bytes) + min(spare, 2*tightRoom) + reserve/2
	raiseBackstop := func(c *jetstream.StreamConfig) {
		if spare > tightRoom {
			RemoveBackstop(c)
		} else if hasBackstop(c) {
			setBackstop(c, max(backstop, c.MaxBytes))
		}
	}
	switch {
	case low && !closed:
		info, err = s.updateLog(ctx, info, s.CloseLog)
	case !low && closed && spare > reserve/4:
		info, err = r.open(ctx, s, info, raiseBackstop)
	case !closed && hasBackstop(&info.Config) && backstop > info.Config.MaxBytes+reserve/4:
		info, err = s.updateLog(ctx, info, raiseBackstop)
	}
	r.Explain(s, isClosed(&info.Config))
	return Full(info), err
}

func (r *Room) quota(ctx context.Context, s *Store, full bool) (Quota, error) {
	quota, err := s.accountQuota(ctx)
	if err != nil || quota.limit != unlimited {
		return quota, err
	}
	if r.probed.IsZero() || full && time.Since(r.probed) > probeEvery {
		r.serverLimit, r.probed = s.serverLimit(ctx, quota), time.Now()
	}
	quota.limit = r.serverLimit
	return quota, nil
}

func (r *Room) noteSpare(quota Quota, spare int64, info *jetstream.StreamInfo) {
	if limit := info.Config.MaxBytes; limit > 0 {
		r.spare.Store(new(min(spare, limit-int64(info.State.Bytes))))
	} else if quota.limit != unlimited {
		r.spare.Store(&spare)
	}
}

func (r *Room) open(ctx context.Context, s *Store, info *jetstream.StreamInfo, also func(*jetstream.StreamConfig)) (*jetstream.StreamInfo, error) {
	r.Explain(s, false) // first, so that no publisher is told of a refusal when its message was stored
	if err := s.JS.Conn().Flush(); err != nil {
		return info, err
	}
	return s.updateLog(ctx, info, func(c *jetstream.StreamConfig) {
		Reopen(c)
		also(c)
	})
}

// updateLog returns the log's description after a change, or the old one if that failed.
func (s *Store) updateLog(ctx context.Context, info *jetstream.StreamInfo, change func(*jetstream.StreamConfig)) (*jetstream.StreamInfo, error) {
	updated, err := s.Update(ctx, s.Subjects.InStream(), change)
	if hasCode(err, codeCannotReserve) { // the quota has shrunk below the backstop, or other streams have reserved it
		updated, err = s.Update(ctx, s.Subjects.InStream(), func(c *jetstream.StreamConfig) {
			change(c)
			RemoveBackstop(c)
		})
	}
	if err != nil {
		return info, fmt.Errorf("change the log's settings: %w", err)
	}
	return updated.CachedInfo(), nil
}

// Explain starts or stops answering publishers as a full stream would. Unanswered, they would only hear that there is no stream.
func (r *Room) Explain(s *Store, closed bool) {
	switch {
	case closed && r.refusing == nil:
		refusal := fmt.Appendf(nil, `{"error":{"code":503,"err_code":%d,"description":%q},"stream":%q}`, codeStoreFailed, storageLow, s.Subjects.InStream())
		r.refusing, _ = s.JS.Conn().Subscribe(s.Subjects.AllIn(), func(msg *nats.Msg) {
			if msg.Subject != s.Subjects.In(messages.KindPulse) {
				_ = msg.Respond(refusal)
			}
		})
	case !closed && r.refusing != nil:
		_ = r.refusing.Unsubscribe()
		r.refusing = nil
	}
}
