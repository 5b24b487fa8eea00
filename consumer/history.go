package consumer

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// History reads a log as it stood when it was opened. It writes nothing, and
// does not disturb the processors.
type History struct {
	ctx      context.Context
	nc       *nats.Conn
	archive  *archive
	subjects messages.Subjects
	decoder  messages.Decoder
	next     uint64
	last     uint64
	epoch    string
	consumer string
	messages jetstream.MessagesContext
	unwatch  func() bool
}

// historyTimeout is how long a message that is known to exist may take to come.
const historyTimeout = 15 * time.Second

// OpenHistory opens the log of config.Prefix at the first message that it still has.
func OpenHistory(ctx context.Context, nc *nats.Conn, config Config) (*History, error) {
	subjects, err := config.subjects()
	if err != nil {
		return nil, err
	}
	js, err := jetstream.New(nc)
	if err != nil {
		return nil, err
	}
	archive, err := openArchive(ctx, js, subjects, config.logger())
	if err != nil {
		return nil, err
	}
	info := archive.input.CachedInfo()
	return &History{
		ctx: ctx, nc: nc, archive: archive, subjects: subjects,
		next: max(info.State.FirstSeq, 1), last: info.State.LastSeq, epoch: epochOf(info),
	}, nil
}

// Epoch names the log.
func (h *History) Epoch() string { return h.epoch }

// LastSeq is where the history ends.
func (h *History) LastSeq() uint64 { return h.last }

// Book returns the book to which the steps from Next apply: an empty one or, if the
// log has been trimmed, that of its oldest good snapshot. Call it before Next.
func (h *History) Book(options state.Options) (*state.Book, error) {
	if h.next == 1 {
		return state.New(options), nil
	}
	all, err := h.archive.list(h.ctx)
	if err != nil {
		return nil, err
	}
	book, _, err := h.archive.restore(h.ctx, all, options)
	if err != nil {
		return nil, err
	}
	if book == nil {
		return nil, gapIn(h.subjects, fmt.Sprintf("starts at message %d, and no good snapshot has what came before", h.next))
	}
	h.next = book.Seq() + 1
	return book, nil
}

// LatestBook returns the book of the latest good snapshot that accept takes, given the last step
// in it and that step's time, or nil if there is none.
func (h *History) LatestBook(options state.Options, accept func(seq uint64, at time.Time) bool) (*state.Book, error) {
	all, err := h.archive.list(h.ctx)
	if err != nil {
		return nil, err
	}
	all = slices.DeleteFunc(all, func(s snapshotInfo) bool { return s.seq > h.last || !accept(s.seq, s.stamp) })
	slices.Reverse(all)
	book, _, err := h.archive.restore(h.ctx, all, options)
	return book, err
}

// StartAfter makes Next begin with the step after seq. Call it before Next, in place of Book.
func (h *History) StartAfter(seq uint64) { h.next = seq + 1 }

// Next returns the next step, which is valid until the next call, or io.EOF.
func (h *History) Next() (messages.Step, error) {
	if h.next > h.last {
		return messages.Step{}, io.EOF
	}
	if h.messages == nil {
		consumer, err := h.archive.input.CreateConsumer(h.ctx, plainConsumer(h.next))
		if err == nil {
			h.consumer = consumer.CachedInfo().Name
			h.messages, err = consumer.Messages(jetstream.PullMaxMessagesWithBytesLimit(pullMessages, pullBytes(h.nc)))
		}
		if err != nil {
			return messages.Step{}, fmt.Errorf("read the log: %w", err)
		}
		h.unwatch = context.AfterFunc(h.ctx, h.messages.Stop)
	}
	msg, err := h.messages.Next(jetstream.NextMaxWait(historyTimeout))
	if err := cmp.Or(h.ctx.Err(), err); err != nil {
		return messages.Step{}, fmt.Errorf("read message %d of the log: %w", h.next, err)
	}
	meta, err := metadataOf(msg)
	if err != nil {
		return messages.Step{}, err
	}
	if meta.Sequence.Stream != h.next {
		return messages.Step{}, gapIn(h.subjects, fmt.Sprintf("gave message %d in place of %d", meta.Sequence.Stream, h.next))
	}
	step := h.decoder.Decode(h.subjects.KindOf(msg.Subject()), msg.Data())
	step.Seq, step.Time = h.next, meta.Timestamp
	h.next++
	return step, nil
}

// Close stops reading.
func (h *History) Close() error {
	if h.messages == nil {
		return nil
	}
	h.unwatch()
	h.messages.Stop()
	ctx, cancel := context.WithTimeout(context.WithoutCancel(h.ctx), time.Second)
	defer cancel()
	return h.archive.input.DeleteConsumer(ctx, h.consumer)
}
