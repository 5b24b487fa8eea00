package past

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/consumer"
	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/messages"
)

// Moment is a point in the log: a sequence number, a stream time or the end of a valuation date. It includes the
// step at that point, as `keyrate replay --until` does.
type Moment struct {
	seq  uint64
	time time.Time
	date messages.Date
}

// ParseMoment reads 1200, 2026-03-24T15:00:00Z or 2026-03-24.
func ParseMoment(text string) (Moment, error) {
	if seq, err := strconv.ParseUint(text, 10, 64); err == nil && seq > 0 {
		return Moment{seq: seq}, nil
	}
	if at, err := time.Parse(time.RFC3339, text); err == nil && !at.IsZero() {
		return Moment{time: at}, nil
	}
	if day, err := time.Parse(time.DateOnly, text); err == nil && day.Year() >= firstYear {
		return Moment{date: messages.DateOf(day)}, nil
	}
	return Moment{}, fmt.Errorf("%.100q is not a sequence number from 1, a valuation date, or a time with its zone, such as 2026-03-24T15:00:00Z; "+
		"in a URL, write + as %%2B", text)
}

// firstYear is that of the earliest valuation date.
const firstYear = 1900

// includes reports whether a step is at or before the moment. It is always true for a date, since only a book knows a step's date.
func (m Moment) includes(seq uint64, at time.Time) bool {
	if m.seq > 0 {
		return seq <= m.seq
	}
	return m.date != 0 || !at.After(m.time)
}

func (m Moment) includesDate(date messages.Date) bool { return m.date == 0 || date <= m.date }

func describeStep(seq uint64, at time.Time) string {
	return fmt.Sprintf("seq %d (%s)", seq, at.UTC().Format(time.RFC3339Nano))
}

// brokerPatience limits a request, because a broker never answers one that the user has no right to make.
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

func (b *Books) jetStream() (jetstream.JetStream, error) {
	conn := b.conn.Load()
	if conn == nil || !conn.IsConnected() {
		return nil, errors.New("there is no connection to the broker")
	}
	return conn.JetStream()
}

func (b *Books) stream(ctx context.Context, name string) (jetstream.Stream, error) {
	js, err := b.jetStream()
	if err != nil {
		return nil, err
	}
	return js.Stream(ctx, name)
}

// Span says which moments there are. A request works with the span that the log had when it came.
func (b *Books) Span(ctx context.Context) (Span, error) {
	js, err := b.jetStream()
	if err != nil {
		return Span{}, unreadable(ctx, err)
	}
	waiting, cancel := context.WithTimeout(ctx, brokerPatience)
	defer cancel()
	history, err := b.open(waiting)
	var stream jetstream.Stream
	if err == nil {
		stream, err = js.Stream(waiting, b.subjects.InStream())
	}
	if err != nil {
		const advice = "check that a processor has run, and that this server's NATS user may read"
		return Span{}, unreadable(ctx, fmt.Errorf("%w; %s %s", err, advice, b.subjects.InStream()))
	}
	held := stream.CachedInfo().State
	span := Span{Epoch: history.Epoch(), FirstSeq: held.FirstSeq, LastSeq: held.LastSeq, Trimmed: held.FirstSeq > 1}
	if held.Msgs > 0 {
		span.FirstTime, span.LastTime = new(held.FirstTime.UTC()), new(held.LastTime.UTC())
	}
	return span, nil
}

// unreadable tells the broker's fault from the end of the request.
func unreadable(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return coded.Busy.Errorf("the log cannot be read: %v", err)
}

// check refuses a moment that the log does not have.
func (span Span) check(m Moment) error {
	switch {
	case span.FirstTime == nil:
		return coded.NotFound.Errorf("the log has no events")
	case m.seq > span.LastSeq:
		return coded.NotFound.Errorf("the log ends at %s", describeStep(span.LastSeq, *span.LastTime))
	case !m.includes(span.FirstSeq, *span.FirstTime):
		return span.tooEarly(span.FirstSeq, *span.FirstTime)
	}
	return nil
}

func (span Span) tooEarly(seq uint64, at time.Time) error {
	message := "the log starts later, at " + describeStep(seq, at)
	if span.Trimmed {
		message = "the log has been trimmed, so its history starts at " + describeStep(seq, at) + "; --retain sets how much is kept"
	}
	return coded.NotFound.Errorf("%s", message)
}

func (b *Books) open(ctx context.Context) (*consumer.History, error) {
	conn := b.conn.Load()
	return consumer.OpenHistory(ctx, conn.Conn, consumer.Config{Prefix: b.prefix, Domain: conn.Domain})
}

// history opens the log for a request's own reading, and makes sure that it is still the log of the span.
func (b *Books) history(ctx context.Context, span Span) (*consumer.History, error) {
	history, err := b.open(ctx)
	if err == nil && history.Epoch() != span.Epoch {
		err = errors.New("it has just been replaced")
	}
	return history, err
}
