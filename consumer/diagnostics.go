package consumer

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// positionHeader carries a diagnostic's epoch, seq and ordinal. A message id would
// not do: the broker forgets those after two minutes.
const (
	positionHeader = "Keyrate-Position"
	positionFormat = "%s %d %d"
)

var errBacklogDropped = errors.New("diagnostics were left out while the broker refused them; rebuilding from the log to publish them")

// diagnosticPublisher writes each diagnostic exactly once and in order. Every
// message names the sequence number that it must follow, so after one fails none
// is stored, and the stream's last message always says where to go on.
type diagnosticPublisher struct {
	*session
	sender  sender
	lastSeq uint64 // of the diagnostic stream
	leading bool   // the lease was ours before the stream was last read
}

func newDiagnosticPublisher(s *session) *diagnosticPublisher {
	return &diagnosticPublisher{session: s, sender: sender{session: s}, leading: s.lease.isWon()}
}

// resume learns from the stream what it already has.
func (d *diagnosticPublisher) resume(ctx context.Context) error {
	lastSeq, err := searchBack(ctx, d.diagStream, func(msg *jetstream.RawStreamMsg) bool {
		var epoch string
		var at position
		if _, err := fmt.Sscanf(msg.Header.Get(positionHeader), positionFormat, &epoch, &at.seq, &at.ordinal); err != nil || epoch != d.epoch {
			return false
		}
		d.backlog.markPublished(at)
		return true
	})
	if err != nil {
		return fmt.Errorf("find the last diagnostic: %w", err)
	}
	d.lastSeq = lastSeq
	return nil
}

// shadow forgets, until the lease is won, the diagnostics that its holder publishes.
// It reports whether it is our turn.
func (d *diagnosticPublisher) shadow(ctx context.Context, finish <-chan struct{}) bool {
	for !d.leading {
		select {
		case <-d.lease.won:
			d.leading = true
		case <-time.After(leaseEvery):
		case <-finish:
			return false
		case <-ctx.Done():
			return false
		}
		if err := d.resume(ctx); err != nil {
			d.fail(err)
			return false
		}
	}
	return true
}

// run publishes the backlog. After finish is closed it returns once that is empty.
func (d *diagnosticPublisher) run(ctx context.Context, finish <-chan struct{}) {
	if !d.shadow(ctx, finish) {
		return
	}
	retry, throttle := newBackoff(), newLogThrottle()
	// The first of a burst goes alone. If someone else has written to the stream,
	// it fails, and the second would fit in its place.
	for limit := 1; ctx.Err() == nil; {
		waiting, dropped := d.backlog.front(limit)
		if len(waiting) == 0 {
			if dropped {
				d.fail(errBacklogDropped)
			} else if finish == nil {
				return
			}
			select {
			case <-d.backlog.added:
			case <-finish:
				finish = nil
			case <-ctx.Done():
			}
			limit = 1
			continue
		}
		err := d.publish(ctx, waiting)
		if err == nil {
			d.backlog.setFailing(false)
			retry.Reset()
			limit = windowMessages
			continue
		}
		if ctx.Err() != nil {
			return
		}
		throttle.Do(func() { d.log.Error("the broker refused a diagnostic; retrying", "error", err) })
		d.backlog.setFailing(true)
		sleep(ctx, retry.NextBackOff())
		if err := d.resume(ctx); err != nil {
			d.fail(err)
		}
		limit = 1
	}
}

// publish sends diagnostics as far as the first that fails.
func (d *diagnosticPublisher) publish(ctx context.Context, waiting []queuedDiagnostic) error {
	batch := make([]envelope, len(waiting))
	for i, q := range waiting {
		header := d.newHeader()
		header.Set(positionHeader, fmt.Sprintf(positionFormat, d.epoch, q.seq, q.ordinal))
		header.Set(jetstream.ExpectedLastSeqHeader, strconv.FormatUint(d.lastSeq+uint64(i), 10))
		batch[i] = envelope{subject: d.subjects.Of(q.diagnostic), output: q.diagnostic, header: header}
	}
	d.sender.send(ctx, batch)
	for i, e := range batch {
		if isTooLarge(e.err) {
			q := waiting[i]
			d.log.Error("left out a diagnostic that is too large for the broker", "subject", e.subject, "seq", q.seq, "message", q.diagnostic.Message)
			d.backlog.markPublished(q.position)
			return nil
		}
		if e.err != nil {
			return e.err
		}
		d.lastSeq++
		d.backlog.markPublished(waiting[i].position)
	}
	return nil
}
