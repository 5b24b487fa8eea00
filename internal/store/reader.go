package store

import (
	"context"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Reader gives a consumer's messages one at a time. The client's own iterator keeps the server's status
// messages in a buffer that has room for the batch alone, so it drops messages when its caller falls behind.
type Reader struct {
	messages chan jetstream.Msg
	ctx      context.Context
	cancel   context.CancelCauseFunc
	timer    *time.Timer
}

// readAhead is small, since each message may be as large as an event can be.
const readAhead = 32

// Read starts to read, until the context ends or Stop is called.
func Read(ctx context.Context, nc *nats.Conn, consumer jetstream.Consumer) (*Reader, error) {
	r := &Reader{messages: make(chan jetstream.Msg, readAhead), timer: time.NewTimer(0)}
	r.ctx, r.cancel = context.WithCancelCause(ctx)
	consuming, err := consumer.Consume(func(msg jetstream.Msg) {
		select {
		case r.messages <- msg:
		case <-r.ctx.Done():
		}
	}, BoundedPull(nc, consumer), jetstream.ConsumeErrHandler(func(_ jetstream.ConsumeContext, err error) { r.cancel(err) }))
	if err != nil {
		r.Stop()
		return nil, err
	}
	context.AfterFunc(r.ctx, consuming.Stop)
	return r, nil
}

// Next returns the next message, or nats.ErrTimeout if none comes in time.
func (r *Reader) Next(patience time.Duration) (jetstream.Msg, error) {
	select {
	case msg := <-r.messages:
		return msg, nil
	default:
	}
	r.timer.Reset(patience)
	select {
	case msg := <-r.messages:
		return msg, nil
	case <-r.ctx.Done():
		return nil, context.Cause(r.ctx)
	case <-r.timer.C:
		return nil, nats.ErrTimeout
	}
}

// Stop ends the reading.
func (r *Reader) Stop() { r.cancel(nil) }
