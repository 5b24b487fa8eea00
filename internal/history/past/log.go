package past

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/consumer"
	"github.com/keyrate/keyrate/internal/analysis/query"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// A broker does not answer a request that the user has no right to make.
const brokerPatience = 5 * time.Second

// Span is the part of the log that the broker still has. The times are nil if it is empty.
type Span struct {
	Epoch     string     `json:"epoch"`
	FirstSeq  uint64     `json:"first_seq"`
	FirstTime *time.Time `json:"first_time"`
	LastSeq   uint64     `json:"last_seq"`
	LastTime  *time.Time `json:"last_time"`
	Trimmed   bool       `json:"trimmed"`
}

// openLog is the log as it stood when a request came.
type openLog struct {
	Span
	js     jetstream.JetStream
	config consumer.Config
}

func (b *Books) jetStream() (jetstream.JetStream, error) {
	nc := b.nc.Load()
	if nc == nil || !nc.IsConnected() {
		return nil, errors.New("there is no connection to the broker")
	}
	return jetstream.New(nc)
}

func (b *Books) stream(ctx context.Context, name string) (jetstream.Stream, error) {
	js, err := b.jetStream()
	if err != nil {
		return nil, err
	}
	return js.Stream(ctx, name)
}

func (b *Books) open(ctx context.Context) (*openLog, error) {
	js, err := b.jetStream()
	if err != nil {
		return nil, unreadable(ctx, err)
	}
	waiting, cancel := context.WithTimeout(ctx, brokerPatience)
	defer cancel()
	l := &openLog{js: js, config: b.config}
	history, err := consumer.OpenHistory(waiting, js.Conn(), b.config)
	var stream jetstream.Stream
	if err == nil {
		stream, err = js.Stream(waiting, b.subjects.InStream())
	}
	if err != nil {
		return nil, unreadable(ctx, fmt.Errorf("%w; check that a processor has run, and that this server's NATS user may read %s", err, b.subjects.InStream()))
	}
	held := stream.CachedInfo().State
	l.Span = Span{Epoch: history.Epoch(), FirstSeq: held.FirstSeq, LastSeq: held.LastSeq, Trimmed: held.FirstSeq > 1}
	if held.Msgs > 0 {
		l.FirstTime, l.LastTime = new(held.FirstTime.UTC()), new(held.LastTime.UTC())
	}
	return l, nil
}

// unreadable tells the broker's fault from the end of the request.
func unreadable(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return &query.Refusal{Code: query.Busy, Message: "the log cannot be read: " + err.Error()}
}

// check refuses a moment that the log does not have.
func (l *openLog) check(m Moment) error {
	switch {
	case l.FirstTime == nil:
		return &query.Refusal{Code: query.NotFound, Message: "the log has no events"}
	case m.seq > l.LastSeq:
		return &query.Refusal{Code: query.NotFound, Message: "the log ends at " + place(l.LastSeq, *l.LastTime)}
	case !m.includes(l.FirstSeq, *l.FirstTime):
		return l.tooEarly(l.FirstSeq, *l.FirstTime)
	}
	return nil
}

func (l *openLog) tooEarly(seq uint64, at time.Time) error {
	message := "the log starts later, at " + place(seq, at)
	if l.Trimmed {
		message = "the log has been trimmed, so its history starts at " + place(seq, at) + "; --retain sets how much is kept"
	}
	return &query.Refusal{Code: query.NotFound, Message: message}
}

// read visits the steps after a sequence number, until visit returns false or the log ends.
func (l *openLog) read(ctx context.Context, after uint64, visit func(messages.Step) bool) error {
	if after >= l.LastSeq {
		return nil
	}
	history, err := l.history(ctx)
	if err != nil {
		return unreadable(ctx, err)
	}
	defer history.Close()
	history.StartAfter(after)
	for seq := after + 1; seq <= l.LastSeq; seq++ {
		step, err := history.Next()
		if errors.Is(err, consumer.ErrLogGap) {
			err = fmt.Errorf("it lacks seq %d, which was deleted or has just been trimmed", seq)
		}
		if err != nil {
			return unreadable(ctx, err)
		}
		if !visit(step) {
			break
		}
	}
	return nil
}

// history opens the same log for a request's own reading.
func (l *openLog) history(ctx context.Context) (*consumer.History, error) {
	history, err := consumer.OpenHistory(ctx, l.js.Conn(), l.config)
	if err == nil && history.Epoch() != l.Epoch {
		err = errors.New("it has just been replaced")
	}
	return history, err
}

// restoreStored returns the book of the processors' latest snapshot that lies after a sequence
// number and up to a moment. A snapshot only saves work, so any fault gives nil.
func (l *openLog) restoreStored(ctx context.Context, after uint64, m Moment) *state.Book {
	history, err := l.history(ctx)
	if err != nil {
		return nil
	}
	book, _ := history.LatestBook(oneCore, func(seq uint64, at time.Time) bool { return seq > after && seq <= l.LastSeq && m.includes(seq, at) })
	if book == nil || !m.includes(book.Seq(), book.Header("").Time) {
		return nil
	}
	return book
}
