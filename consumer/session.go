package consumer

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const ackTimeout = 5 * time.Second

var errDisconnected = errors.New("no connection to the broker")

// session is one unbroken spell of work with the broker. Whatever might have
// changed the streams behind our back ends it. The next one checks the log,
// catches up and publishes everything again, so there is one way to recover.
type session struct {
	*Processor
	// The processor's own may be replaced while Ready still looks at this session.
	backlog *backlog
	stop    shutdown
	js      jetstream.JetStream
	fail    context.CancelCauseFunc
	workers sync.WaitGroup

	// A stream handle caches without a lock, so only one goroutine inspects each.
	input, riskStream, diagStream jetstream.Stream

	inspected  time.Time // when the log was last inspected, by our clock
	brokerTime time.Time // the same moment by the broker's
	pulser     pulser
	lease      *lease
	risk       atomic.Pointer[riskPublisher] // nil on a standby
	liveFrom   atomic.Uint64                 // the step at which it caught up
	overdue    atomic.Bool                   // a pulse is due but cannot be logged
}

// runSession returns nil once it has drained, and otherwise why it ended.
func (p *Processor) runSession(stop shutdown) (err error) {
	statuses := p.nc.StatusChanged(nats.RECONNECTING, nats.DISCONNECTED, nats.CLOSED)
	defer p.nc.RemoveStatusListener(statuses)
	if !p.nc.IsConnected() {
		if err := p.nc.LastError(); err != nil {
			return fmt.Errorf("%w: %w", errDisconnected, err)
		}
		return errDisconnected
	}
	js, err := jetstream.New(p.nc, jetstream.WithPublishAsyncTimeout(ackTimeout))
	if err != nil {
		return err
	}
	defer js.CleanupPublisher()

	ctx, fail := context.WithCancelCause(stop.publishing)
	s := &session{Processor: p, backlog: p.backlog, stop: stop, js: js, fail: fail, pulser: newPulser()}
	defer func() {
		if s.lease != nil && (stop.isAsked() || isFatal(err)) {
			s.lease.release()
		}
	}()
	defer s.workers.Wait()
	defer fail(nil)
	s.workers.Go(func() {
		select {
		case <-statuses:
			fail(errDisconnected)
		case <-ctx.Done():
		}
	})
	if err = s.run(ctx); err == nil || isFatal(err) || ctx.Err() == nil {
		return err
	}
	return context.Cause(ctx)
}

func (s *session) run(ctx context.Context) error {
	if err := s.open(ctx); err != nil {
		return err
	}
	s.opened.Store(s)
	defer s.opened.Store(nil)
	diagnostics := newDiagnosticPublisher(s)
	if err := diagnostics.resume(ctx); err != nil {
		return err
	}
	stopReading, err := s.startReading(ctx)
	if err != nil {
		return err
	}
	defer stopReading()
	finish := make(chan struct{})
	var publishers sync.WaitGroup
	defer s.workers.Go(publishers.Wait)
	if s.isFirstShard() {
		publishers.Go(func() { diagnostics.run(ctx, finish) })
	}

	reading, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(s.stop.reading, cancel)()
	if err = s.standBy(reading); err == nil && s.lease.isWon() {
		err = s.lead(reading, func(work func(context.Context, <-chan struct{})) {
			publishers.Go(func() { work(ctx, finish) })
		})
	}
	if err != nil {
		if s.stop.reading.Err() == nil || isFatal(err) {
			return err
		}
		s.log.Warn("no time to apply the rest of the log; the next start does", "seq", s.fold.applied.Load())
	}

	stopReading()
	close(finish)
	publishers.Wait()
	if ctx.Err() == nil {
		s.log.Info("drained", "seq", s.fold.applied.Load())
	}
	return ctx.Err()
}

// standBy follows the log until the lease is won or it is asked to stop.
func (s *session) standBy(ctx context.Context) error {
	if s.lease.isWon() {
		return nil
	}
	if err := s.catchUp(ctx); err != nil || s.lease.isWon() {
		return err
	}
	s.log.Info("standing by while the lease is another's", "shard", s.config.Shard.String())
	return s.follow(ctx, s.lease.won)
}

// lead catches up, starts the publishers and follows the log.
func (s *session) lead(ctx context.Context, start func(func(ctx context.Context, finish <-chan struct{}))) error {
	fence, err := s.readFence(ctx)
	if err != nil {
		return err
	}
	if err := s.catchUp(ctx); err != nil {
		return err
	}
	s.log.Info("publishing as the primary", "shard", s.config.Shard.String(), "processor", s.id)
	risk := newRiskPublisher(s, fence)
	s.risk.Store(risk)
	start(risk.run)
	if s.isFirstShard() {
		if s.config.SnapshotEvery > 0 {
			start(s.keepSnapshots)
		}
		queries, err := s.nc.Subscribe(s.subjects.Query("diagnostics"), s.answerStanding)
		if err != nil {
			return err
		}
		defer func() { _ = queries.Unsubscribe() }()
	}
	stopAnswering, err := s.answerQueries()
	if err != nil {
		return err
	}
	defer stopAnswering()
	return s.follow(ctx, nil)
}

// open finds the streams and clears them of output that would pass for current.
func (s *session) open(ctx context.Context) (err error) {
	if s.input, err = s.openLog(ctx); err != nil {
		return err
	}
	if s.riskStream, s.diagStream, err = ensureOutputs(ctx, s.js, s.subjects, s.config.Replicas); err != nil {
		return err
	}
	if s.lease, err = s.openLease(ctx); err != nil {
		return err
	}
	s.workers.Go(func() { s.lease.keep(ctx) })
	if !s.restored {
		if err := s.restore(ctx); err != nil {
			return err
		}
		s.restored = true
	}
	if s.epoch != "" {
		return nil
	}
	if !s.config.Instruments && s.lease.isWon() && s.config.Shard.count() == 1 {
		if err := s.riskStream.Purge(ctx, jetstream.WithPurgeSubject(allInstruments(s.subjects))); err != nil {
			return fmt.Errorf("remove old instrument risk: %w", err)
		}
	}
	s.epoch, err = s.adoptLog(ctx)
	return err
}

func (s *session) ready() bool {
	if s.stop.isAsked() {
		return false
	}
	if !s.lease.isWon() {
		return s.lease.isAnothers()
	}
	risk := s.risk.Load()
	return risk != nil && risk.current.Load() && s.lease.isHeld() && !s.overdue.Load() && s.backlog.isPublishedTo(s.liveFrom.Load())
}
