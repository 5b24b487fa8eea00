package consumer

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/store"
)

const pullHeartbeat = 2 * time.Second

// startReading applies the log from the next step on, until stop is called or the
// session fails. The consumer is plain rather than ordered, because an ordered one
// reconnects by itself, perhaps to another log of the same name.
func (s *session) startReading(ctx context.Context) (stop func(), err error) {
	applied := s.fold.last()
	s.readFrom = applied.Seq
	consumer, err := s.input.CreateConsumer(ctx, store.PlainConsumer(s.input, applied.Seq+1))
	if err != nil {
		return nil, fmt.Errorf("read the log: %w", err)
	}
	// The consumer dies with its stream, so checks made from here on hold for all it delivers.
	if err := s.checkHistory(ctx, applied); err != nil {
		s.deleteConsumer(s.input, consumer)
		return nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	r := &reader{session: s, ctx: ctx, givenUp: s.input.GivenUp, next: s.input.GivenUp.Next(applied.Seq)}
	consuming, err := consumer.Consume(r.receive, store.BoundedPull(s.nc, consumer), jetstream.PullHeartbeat(pullHeartbeat),
		jetstream.ConsumeErrHandler(func(_ jetstream.ConsumeContext, err error) { r.fail(err) }))
	if err != nil {
		cancel()
		s.deleteConsumer(s.input, consumer)
		return nil, err
	}
	return sync.OnceFunc(func() {
		cancel()
		consuming.Stop()
		r.busy.Lock()
		defer r.busy.Unlock()
		s.deleteConsumer(s.input, consumer)
	}), nil
}

// deleteConsumer waits only briefly and ignores failure, since the broker removes an abandoned consumer by itself.
func (s *session) deleteConsumer(stream jetstream.Stream, consumer jetstream.Consumer) {
	if !s.nc.IsConnected() {
		return
	}
	ctx, cancel := context.WithTimeout(s.stop.publishing, 250*time.Millisecond)
	defer cancel()
	if err := stream.DeleteConsumer(ctx, consumer.CachedInfo().Name); err != nil {
		s.log.Debug("left a consumer to expire", "error", err)
	}
}

// reader hands one consumer's messages to the fold. A message that is out of order ends the session.
type reader struct {
	session   *session
	ctx       context.Context
	busy      sync.Mutex  // held while a message is applied, so that stopping can wait for it
	givenUp   store.Spans // the messages that the log goes on without
	next      uint64      // the log's sequence number that must come next
	delivered uint64      // how many messages the consumer has delivered
}

func (r *reader) receive(msg jetstream.Msg) {
	r.busy.Lock()
	defer r.busy.Unlock()
	if r.ctx.Err() != nil {
		return
	}
	meta, err := metadataOf(msg)
	switch {
	case err != nil:
		r.fail(err)
	case meta.Sequence.Consumer != r.delivered+1 || meta.Sequence.Stream != r.next:
		// The next session asks the broker whether the log itself has the gap.
		r.fail(fmt.Errorf("message %d came in place of %d", meta.Sequence.Stream, r.next))
	default:
		r.session.fold.apply(r.ctx, msg, &meta, r.session.backlog)
		r.next = r.givenUp.Next(r.next)
		r.delivered++
	}
}

func (r *reader) fail(err error) {
	if r.ctx.Err() == nil {
		r.session.fail(fmt.Errorf("read the log: %w", err))
	}
}
