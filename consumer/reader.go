package consumer

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/messages"
)

const (
	// The client asks for more when half of these are done, so at most three
	// requests are open, each limited in bytes to about one largest message.
	pullMessages = 8192
	// largestEventBytes is the embedded broker's limit. A log may hold such
	// messages even if its broker's limit has since been lowered.
	largestEventBytes = 8 << 20
	envelopeBytes     = 64 << 10 // room for a message's subjects
	pullHeartbeat     = 2 * time.Second
	// The broker removes the consumer of a processor that has died after this long.
	abandonedAfter = 30 * time.Second
)

// plainConsumer reads a stream from a sequence number on.
func plainConsumer(from uint64) jetstream.ConsumerConfig {
	return jetstream.ConsumerConfig{
		Description:       "keyrate",
		DeliverPolicy:     jetstream.DeliverByStartSequencePolicy,
		OptStartSeq:       from,
		AckPolicy:         jetstream.AckNonePolicy,
		InactiveThreshold: abandonedAfter,
		MemoryStorage:     true,
		Replicas:          1,
	}
}

type pullOption interface {
	jetstream.PullConsumeOpt
	jetstream.PullMessagesOpt
}

func pullLimit(nc *nats.Conn) pullOption {
	return jetstream.PullMaxMessagesWithBytesLimit(pullMessages, int(max(nc.MaxPayload(), largestEventBytes))+envelopeBytes)
}

// startReading applies the log from the next step on, until stop is called or the
// session fails. The consumer is plain rather than ordered, because an ordered one
// reconnects by itself, perhaps to another log of the same name.
func (s *session) startReading(ctx context.Context) (stop func(), err error) {
	seq, at := s.fold.last()
	consumer, err := s.input.CreateConsumer(ctx, plainConsumer(seq+1))
	if err != nil {
		return nil, fmt.Errorf("read the log: %w", err)
	}
	// The consumer dies with its stream, so checks made from here on hold for all it delivers.
	var consuming jetstream.ConsumeContext
	ctx, cancel := context.WithCancel(ctx)
	r := &reader{session: s, ctx: ctx, next: seq + 1}
	if err = s.checkHistory(ctx, seq, at); err == nil {
		consuming, err = consumer.Consume(r.receive,
			pullLimit(s.nc),
			jetstream.PullHeartbeat(pullHeartbeat),
			jetstream.ConsumeErrHandler(func(_ jetstream.ConsumeContext, err error) { r.fail(err) }),
		)
	}
	stop = sync.OnceFunc(func() {
		cancel()
		if consuming != nil {
			consuming.Stop()
		}
		r.busy.Lock()
		defer r.busy.Unlock()
		s.deleteConsumer(s.input, consumer.CachedInfo().Name)
	})
	if err != nil {
		stop()
		return nil, err
	}
	return stop, nil
}

// deleteConsumer is a courtesy: the broker would remove it in the end.
func (s *session) deleteConsumer(stream jetstream.Stream, name string) {
	if !s.nc.IsConnected() {
		return
	}
	ctx, cancel := context.WithTimeout(s.stop.publishing, 250*time.Millisecond)
	defer cancel()
	if err := stream.DeleteConsumer(ctx, name); err != nil {
		s.log.Debug("left a consumer to expire", "error", err)
	}
}

// reader hands one consumer's messages to the fold, and none out of turn.
type reader struct {
	session   *session
	ctx       context.Context
	busy      sync.Mutex // held while a message is applied, so that stopping can wait for it
	next      uint64
	delivered uint64
}

func (r *reader) receive(msg jetstream.Msg) {
	r.busy.Lock()
	defer r.busy.Unlock()
	if r.ctx.Err() != nil {
		return
	}
	at, err := placeOf(msg)
	switch {
	case err != nil:
		r.fail(err)
	case at.delivered != r.delivered+1 || at.seq != r.next:
		// The next session asks the broker whether the log itself has the gap.
		r.fail(fmt.Errorf("message %d came in place of %d", at.seq, r.next))
	default:
		r.session.fold.apply(r.ctx, msg, at, r.session.backlog)
		r.next++
		r.delivered++
	}
}

func (r *reader) fail(err error) {
	if r.ctx.Err() == nil {
		r.session.fail(fmt.Errorf("read the log: %w", err))
	}
}

// checkHistory makes sure that the log still has what was applied up to seq.
func (s *session) checkHistory(ctx context.Context, seq uint64, at time.Time) error {
	if _, err := s.inspectLog(ctx); err != nil {
		return err
	}
	lost, err := hasLost(ctx, s.input, seq, at)
	if lost {
		return s.replaced(fmt.Sprintf("has lost message %d, which was already applied", seq))
	}
	return err
}

func (s *session) replaced(how string) error {
	return fmt.Errorf("%w: stream %s %s; restore it, or restart to rebuild from what it holds now", ErrLogReplaced, s.subjects.InStream(), how)
}

// inspectLog returns the state of the log, or an error if it is another log or
// lacks a message that is yet to be applied.
func (s *session) inspectLog(ctx context.Context) (*jetstream.StreamInfo, error) {
	info, err := s.input.Info(ctx, jetstream.WithDeletedDetails(true))
	if err != nil {
		return nil, fmt.Errorf("inspect the log: %w", err)
	}
	if epochOf(info) != s.epoch {
		return nil, s.replaced("was deleted and created again")
	}
	next := s.fold.applied.Load() + 1
	if first := info.State.FirstSeq; first > next {
		return nil, gapIn(s.subjects, fmt.Sprintf("starts at message %d, but %d is needed", first, next))
	}
	for _, deleted := range info.State.Deleted {
		if deleted >= next {
			return nil, gapIn(s.subjects, fmt.Sprintf("lacks message %d", deleted))
		}
	}
	s.fold.noteLog(info.State.LastSeq)
	s.inspected, s.brokerTime = time.Now(), info.TimeStamp
	return info, nil
}

func gapIn(subjects messages.Subjects, how string) error {
	return fmt.Errorf("%w: stream %s %s; restore it from a backup, or delete it and send the book again", ErrLogGap, subjects.InStream(), how)
}

// missingLogGrace is how long a log that we have read may be absent. A cluster
// that is starting can deny having a stream that it has yet to recover.
const missingLogGrace = 2 * time.Second

// openLog creates the input stream only the first time. Later, an empty one would
// hide that the log is gone.
func (s *session) openLog(ctx context.Context) (jetstream.Stream, error) {
	if s.epoch == "" {
		return ensureInput(ctx, s.js, s.subjects, s.config.Replicas)
	}
	stream, err := s.js.Stream(ctx, s.subjects.InStream())
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		sleep(ctx, missingLogGrace)
		stream, err = s.js.Stream(ctx, s.subjects.InStream())
	}
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil, s.replaced("was deleted")
	}
	return stream, err
}
