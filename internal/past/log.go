package past

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/consumer"
	"github.com/keyrate/keyrate/internal/query"
	"github.com/keyrate/keyrate/messages"
)

const (
	// A broker does not answer a request that the user has no right to make.
	brokerPatience = 5 * time.Second
	// What is fetched ahead of the fold. A message of the log may have 8 MiB.
	aheadMessages, aheadBytes = 4096, 9 << 20
)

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
	js       jetstream.JetStream
	stream   jetstream.Stream
	subjects messages.Subjects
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
	l := &openLog{js: js, subjects: b.subjects}
	history, err := consumer.OpenHistory(waiting, js.Conn(), b.config)
	if err == nil {
		l.stream, err = js.Stream(waiting, b.subjects.InStream())
	}
	if err != nil {
		return nil, unreadable(ctx, fmt.Errorf("%w; check that a processor has run, and that this server's NATS user may read %s", err, b.subjects.InStream()))
	}
	held := l.stream.CachedInfo().State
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
	reader, err := l.stream.CreateConsumer(ctx, jetstream.ConsumerConfig{
		Description: "keyrate past", DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: after + 1,
		AckPolicy: jetstream.AckNonePolicy, InactiveThreshold: time.Minute, MemoryStorage: true, Replicas: 1,
	})
	if err != nil {
		return unreadable(ctx, err)
	}
	defer func() {
		leaving, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
		defer cancel()
		_ = l.stream.DeleteConsumer(leaving, reader.CachedInfo().Name) // else it expires
	}()
	incoming, err := reader.Messages(jetstream.PullMaxMessagesWithBytesLimit(aheadMessages, aheadBytes))
	if err != nil {
		return unreadable(ctx, err)
	}
	defer incoming.Stop()
	defer context.AfterFunc(ctx, incoming.Stop)()

	var decoder messages.Decoder
	for seq := after + 1; seq <= l.LastSeq; seq++ {
		msg, err := incoming.Next(jetstream.NextMaxWait(brokerPatience))
		if err != nil || ctx.Err() != nil {
			return unreadable(ctx, err)
		}
		meta, err := msg.Metadata()
		if err == nil && meta.Sequence.Stream != seq {
			err = fmt.Errorf("it lacks seq %d, which was deleted or has just been trimmed", seq)
		}
		if err != nil {
			return unreadable(ctx, err)
		}
		step := decoder.Decode(l.subjects.KindOf(msg.Subject()), msg.Data())
		if step.Seq, step.Time = seq, meta.Timestamp; !visit(step) {
			break
		}
	}
	return nil
}
