package consumer

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/keyrate/keyrate/internal/store"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// History reads a log as it stood when it was opened. It writes nothing, and
// does not disturb the processors.
type History struct {
	ctx      context.Context
	nc       *nats.Conn
	store    *store.Store
	log      *store.Log
	subjects messages.Subjects
	decoder  messages.Decoder
	next     uint64
	last     uint64
	consumer string
	messages *store.Reader
}

// historyTimeout is how long a message that is known to exist may take to come.
const historyTimeout = 15 * time.Second

// OpenHistory opens the log of config.Prefix at the first message that it still has.
func OpenHistory(ctx context.Context, nc *nats.Conn, config Config) (*History, error) {
	js, err := store.Conn{Conn: nc, Domain: config.Domain}.JetStream()
	if err != nil {
		return nil, err
	}
	streams, err := config.store(js)
	if err != nil {
		return nil, err
	}
	log, err := streams.OpenLog(ctx)
	if err != nil {
		return nil, err
	}
	held := log.CachedInfo().State
	return &History{
		ctx: ctx, nc: nc, store: streams, log: log, subjects: streams.Subjects, next: max(held.FirstSeq, 1), last: held.LastSeq,
	}, log.CheckFinished()
}

// Epoch names the log.
func (h *History) Epoch() string { return h.log.Epoch() }

// LastSeq is where the history ends.
func (h *History) LastSeq() uint64 { return h.last }

// Book returns the book to which the steps from Next apply: an empty one or, if the
// log has been trimmed, that of its oldest good snapshot. Call it before Next.
func (h *History) Book(options state.Options) (*state.Book, error) {
	if h.log.Reaches(0) {
		return state.New(options), nil
	}
	all, err := h.snapshots()
	if err != nil {
		return nil, err
	}
	book, _, unsure, err := h.store.LoadFirst(h.ctx, all, options)
	if book == nil {
		return nil, cmp.Or(err, unsure,
			gapIn(h.subjects.InStream(), fmt.Sprintf("starts at message %d, and no good snapshot has what came before", h.next)))
	}
	h.StartAfter(book.Seq())
	return book, nil
}

func (h *History) snapshots() ([]store.Snapshot, error) {
	all, err := h.store.Snapshots(h.ctx)
	if err != nil {
		return nil, err
	}
	return h.log.Usable(h.ctx, all)
}

// LatestBook returns the book of the latest good snapshot that accept takes, given the last step
// in it and that step's time, or nil if there is none.
func (h *History) LatestBook(options state.Options, accept func(seq uint64, at time.Time) bool) (*state.Book, error) {
	all, err := h.snapshots()
	if err != nil {
		return nil, err
	}
	all = slices.DeleteFunc(all, func(s store.Snapshot) bool { return s.Seq > h.last || !accept(s.Seq, s.Stamp) })
	slices.Reverse(all)
	book, _, _, err := h.store.LoadFirst(h.ctx, all, options)
	return book, err
}

// StartAfter makes Next begin with the step after seq. Call it before Next, in place of Book.
func (h *History) StartAfter(seq uint64) { h.next = h.log.GivenUp.Next(seq) }

// Next returns the next step, which is valid until the next call, or io.EOF.
func (h *History) Next() (messages.Step, error) {
	if h.next > h.last {
		return messages.Step{}, io.EOF
	}
	if h.messages == nil {
		consumer, err := h.log.CreateConsumer(h.ctx, store.PlainConsumer(h.log, h.next))
		if err == nil {
			h.consumer = consumer.CachedInfo().Name
			h.messages, err = store.Read(h.ctx, h.nc, consumer)
		}
		if err != nil {
			return messages.Step{}, fmt.Errorf("read the log: %w", err)
		}
	}
	msg, err := h.messages.Next(historyTimeout)
	if err := cmp.Or(h.ctx.Err(), err); err != nil {
		return messages.Step{}, fmt.Errorf("read message %d of the log: %w", h.next, err)
	}
	meta, err := metadataOf(msg)
	if err != nil {
		return messages.Step{}, err
	}
	if meta.Sequence.Stream != h.next {
		return messages.Step{}, gapIn(h.subjects.InStream(), fmt.Sprintf("gave message %d in place of %d", meta.Sequence.Stream, h.next))
	}
	step := h.decoder.Decode(h.subjects.KindOf(msg.Subject()), msg.Data())
	step.Seq, step.Time = h.next, meta.Timestamp
	h.StartAfter(h.next)
	return step, nil
}

// Close stops reading.
func (h *History) Close() error {
	if h.messages == nil {
		return nil
	}
	h.messages.Stop()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(h.ctx), time.Second)
	defer cancel()
	return h.log.DeleteConsumer(ctx, h.consumer)
}
