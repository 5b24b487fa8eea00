// Package publish sends event files to the input log, in order.
package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/internal/files/eventfile"
	"github.com/keyrate/keyrate/internal/store"
	"github.com/keyrate/keyrate/messages"
)

const (
	maxInFlight = 1024
	ackTimeout  = 10 * time.Second
	// A processor that was started a moment ago may still be creating its streams.
	streamWait       = 100 * time.Millisecond
	streamTries      = 50
	maxUnknownFields = 1000
)

// Result counts what became of the events.
type Result struct {
	Stored            int    // messages that the broker acknowledged
	FirstSeq, LastSeq uint64 // of the first and the last of them
	Rejected          int    // events that are invalid or too large

	clock *messages.Clock // the last that was stored
}

// sent is a message on its way, with what there is to say about it.
type sent struct {
	where    string
	rejected []string
	warnings []string
	clock    *messages.Clock
	ack      func() (*jetstream.PubAck, error) // nil if it could not be routed
}

type sender struct {
	js       jetstream.JetStream
	subjects messages.Subjects
	started  bool
	unknown  map[[2]string]bool
}

// Source gives messages in order, and then io.EOF.
type Source interface {
	Next() (eventfile.Message, error)
	Close() error
}

// Send publishes each message of source, waits for the acknowledgements and
// closes source. Faults in single events go to problems and do not stop it; a
// failure of the broker does.
func Send(ctx context.Context, nc *nats.Conn, subjects messages.Subjects, source Source, problems io.Writer) (Result, error) {
	js, err := jetstream.New(nc, jetstream.WithPublishAsyncTimeout(ackTimeout))
	if err != nil {
		return Result{}, errors.Join(err, source.Close())
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	s := &sender{js: js, subjects: subjects, unknown: map[[2]string]bool{}}

	// Reading has its own goroutine, so that a failure is reported while a live input is silent.
	queue := make(chan sent, maxInFlight)
	var readErr error
	go func() {
		defer close(queue)
		defer source.Close()
		readErr = s.pump(ctx, source, queue)
	}()

	var result Result
	for m := range queue {
		if err := result.settle(m, problems); err != nil {
			stop()
			return result, s.explain(m.where, result.Stored > 0, err)
		}
	}
	return result, readErr
}

func (s *sender) pump(ctx context.Context, source Source, queue chan<- sent) error {
	for {
		message, err := source.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		m := s.describe(message.Step)
		if message.Kind != "" {
			m.ack = s.send(ctx, &nats.Msg{Subject: s.subjects.In(message.Kind), Data: message.Payload})
		}
		select {
		case queue <- m:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (s *sender) describe(step messages.Step) sent {
	var m sent
	for i := range step.Items {
		item := &step.Items[i]
		where := fmt.Sprintf("%s:%d", item.File, item.Line)
		m.where = cmp.Or(m.where, where)
		if item.Invalid != nil {
			m.rejected = append(m.rejected, eventfile.Refusal(item))
		}
		if clock, ok := item.Event.(*messages.Clock); ok {
			m.clock = clock
		}
		for _, field := range item.Unknown {
			key := [2]string{string(item.Kind), field.Name}
			if s.unknown[key] || len(s.unknown) >= maxUnknownFields {
				continue
			}
			s.unknown[key] = true
			warning := fmt.Sprintf("%s: %s: %s events have no field %q", where, messages.CodeUnknownField, item.Kind, field.Name)
			if field.Nearest != "" {
				warning += fmt.Sprintf("; did you mean %q?", field.Nearest)
			}
			m.warnings = append(m.warnings, warning)
		}
	}
	return m
}

// send starts a message and returns the wait for its acknowledgement. Only the
// first is retried, and alone: any other retry would overtake later messages.
func (s *sender) send(ctx context.Context, msg *nats.Msg) func() (*jetstream.PubAck, error) {
	if !s.started {
		ctx, cancel := context.WithTimeout(ctx, ackTimeout)
		defer cancel()
		ack, err := s.js.PublishMsg(ctx, msg, jetstream.WithRetryWait(streamWait), jetstream.WithRetryAttempts(streamTries))
		s.started = err == nil
		return func() (*jetstream.PubAck, error) { return ack, err }
	}
	future, err := s.js.PublishMsgAsync(msg, jetstream.WithRetryAttempts(0))
	return func() (*jetstream.PubAck, error) {
		if err != nil {
			return nil, err
		}
		select {
		case ack := <-future.Ok():
			return ack, nil
		case err := <-future.Err():
			return nil, err
		}
	}
}

// settle waits for a message's fate and records it.
func (r *Result) settle(m sent, problems io.Writer) error {
	var failure error
	if m.ack != nil {
		ack, err := m.ack()
		switch {
		case err == nil:
			r.Stored++
			r.FirstSeq = cmp.Or(r.FirstSeq, ack.Sequence)
			r.LastSeq, r.clock = ack.Sequence, cmp.Or(m.clock, r.clock)
		case errors.Is(err, nats.ErrMaxPayload) || errors.Is(err, errTooLarge):
			m.rejected = []string{m.where + ": not sent: too large for the broker; split it, or raise the broker's max_payload"}
		default:
			failure = err
		}
	}
	r.Rejected += len(m.rejected)
	for _, line := range append(m.rejected, m.warnings...) {
		fmt.Fprintln(problems, safetext.Escape(line))
	}
	return failure
}

// errTooLarge is a stream's refusal. errors.Is compares the codes.
var errTooLarge = &jetstream.APIError{ErrorCode: jetstream.JSErrCodeStreamMessageExceedsMaximum}

// explain says why sending stopped at a line, and how to go on.
func (s *sender) explain(where string, begun bool, err error) error {
	const resume = "every line before it is acknowledged, and some after it may be stored too"
	stream := s.subjects.InStream()
	switch {
	case errors.Is(err, jetstream.ErrNoStreamResponse) && begun:
		return fmt.Errorf("stopped at %s: the stream %s no longer takes events, as when its broker is nearly full; "+
			"see `keyrate status`, and send again from that line: %s", where, stream, resume)
	case errors.Is(err, jetstream.ErrNoStreamResponse):
		return fmt.Errorf("stopped at %s: the broker has no stream %s; start `keyrate run` on it first, with the same --prefix", where, stream)
	case store.IsFull(err):
		return fmt.Errorf("stopped at %s: the stream %s is full or cannot be written (%w); give it more room and send again from that line: %s",
			where, stream, err, resume)
	}
	return fmt.Errorf("stopped at %s: the broker did not acknowledge it (%w); send again from that line: %s", where, err, resume)
}
