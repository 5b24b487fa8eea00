package consumer

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"strconv"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/store"
	"github.com/keyrate/keyrate/messages"
)

// A window is what one sender has in flight. Three of them stay well under the
// client's limit of 4,000 messages and the server's of 10,000 and 128 MiB.
const (
	windowMessages = 1024
	windowBytes    = 8 << 20
)

// envelope is an output on its way to the broker.
type envelope struct {
	subject string
	output  messages.Output
	header  nats.Header
	err     error // how the last attempt ended
}

// sender publishes in order and waits for the acknowledgements. Each goroutine needs its own.
type sender struct {
	*session
	fence  *fence // nil for diagnostics, whose headers already name the message that they follow
	buffer []byte // the client copies a payload before it returns, so one serves all
	acks   []jetstream.PubAckFuture
}

func (p *Processor) newHeader() nats.Header {
	return nats.Header{"Content-Type": {p.config.Encoding.ContentType()}}
}

// send publishes in order and records in each envelope how it fared.
func (w *sender) send(ctx context.Context, batch []envelope) {
	for len(batch) > 0 {
		w.acks = w.acks[:0]
		for bytes := 0; len(w.acks) < min(len(batch), windowMessages) && bytes < windowBytes; bytes += len(w.buffer) {
			e := &batch[len(w.acks)]
			var ack jetstream.PubAckFuture
			ack, e.err = w.sendOne(ctx, e)
			w.acks = append(w.acks, ack)
		}
		for i, ack := range w.acks {
			if e := &batch[i]; e.err == nil {
				e.err = w.awaitAck(ctx, ack)
			}
		}
		batch = batch[len(w.acks):]
	}
}

func (w *sender) sendOne(ctx context.Context, e *envelope) (jetstream.PubAckFuture, error) {
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	// The broker would refuse a deposed holder too, but plain subscribers would still hear it.
	if !w.lease.isHeld() {
		w.fail(errLeaseLost)
		return nil, errLeaseLost
	}
	e.output.Head().Epoch = w.epoch
	w.buffer = w.config.Encoding.AppendOutput(w.buffer[:0], e.output)
	header := e.header
	if w.fence != nil {
		header = maps.Clone(header)
		header.Set(jetstream.ExpectedLastSubjSeqHeader, strconv.FormatUint(w.fence.get(e.subject), 10))
	}
	// The client's own retry could send a message after a newer one.
	return w.js.PublishMsgAsync(&nats.Msg{Subject: e.subject, Header: header, Data: w.buffer}, jetstream.WithRetryAttempts(0))
}

func (w *sender) awaitAck(ctx context.Context, ack jetstream.PubAckFuture) error {
	select {
	case stored := <-ack.Ok():
		if w.fence != nil {
			w.fence.set(ack.Msg().Subject, stored.Sequence)
		}
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case err := <-ack.Err():
		w.room.Refused(err)
		if errors.Is(err, jetstream.ErrNoStreamResponse) {
			w.fail(fmt.Errorf("publish on %s: %w", ack.Msg().Subject, err))
		} else if w.fence != nil && store.IsConflict(err) {
			w.fail(errFenced)
		}
		return err
	}
}

// isTooLarge reports whether the broker or the stream will never take the message.
func isTooLarge(err error) bool {
	return errors.Is(err, nats.ErrMaxPayload) ||
		errors.Is(err, &jetstream.APIError{ErrorCode: jetstream.JSErrCodeStreamMessageExceedsMaximum})
}
