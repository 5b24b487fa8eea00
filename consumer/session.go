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
	"golang.org/x/time/rate"

	"github.com/keyrate/keyrate/internal/store"
)

const ackTimeout = 5 * time.Second

var errDisconnected = errors.New("no connection to the broker")

// session is one unbroken spell of work with the broker. Anything that might have
// changed the streams without our knowledge ends it. The next one checks the log,
// catches up and publishes everything again, so there is one way to recover.
type session struct {
	*Processor
	backlog    *backlog // a copy of the processor's pointer, which a rebuild replaces while Ready may be reading this one
	stop       shutdown
	js         jetstream.JetStream
	store      *store.Store
	fail       context.CancelCauseFunc // ends the session
	workers    sync.WaitGroup          // goroutines that run until the session ends
	publishers sync.WaitGroup          // goroutines that a drain waits for
	draining   chan struct{}           // closed when a drain has stopped reading, so the book is final

	// A stream handle caches without a lock, so only one goroutine inspects each.
	input                  *store.Log
	riskStream, diagStream jetstream.Stream

	fingerprint     [4]string   // of the log when it was opened
	holes           store.Spans // in the log when it was last inspected
	logFilled       signal      // asks for a snapshot to trim behind
	largePortfolios sync.Map    // the ids of those that have been published as large
	trimming        sync.Mutex
	trimLog         *rate.Sometimes

	inspected  time.Time // when the log was last inspected, by our clock
	brokerTime time.Time // the same moment by the broker's
	lastPulse  time.Time
	readFrom   uint64 // the step after which the session began to read
	pulseLog   *rate.Sometimes
	lease      *lease
	risk       atomic.Pointer[riskPublisher] // nil on a standby
	liveFrom   atomic.Uint64                 // the step at which the session caught up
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
	if err := store.CheckServer(p.nc); err != nil {
		return err
	}
	js, err := store.Conn{Conn: p.nc, Domain: p.config.Domain}.JetStream(jetstream.WithPublishAsyncTimeout(ackTimeout))
	if err != nil {
		return err
	}
	defer js.CleanupPublisher()
	streams, _ := p.config.store(js) // New has checked the prefix

	ctx, fail := context.WithCancelCause(stop.publishing)
	s := &session{Processor: p, backlog: p.backlog, stop: stop, js: js, store: streams, fail: fail, draining: make(chan struct{})}
	s.pulseLog, s.trimLog, s.logFilled = newLogThrottle(), newLogThrottle(), newSignal()
	defer func() {
		if s.lease != nil && (stop.isAsked() || isFatal(err)) {
			s.lease.release()
		}
	}()
	defer s.workers.Wait()
	defer s.publishers.Wait()
	defer fail(nil)
	s.workers.Go(func() {
		select {
		case <-statuses:
			fail(errDisconnected)
		case <-ctx.Done():
		}
	})
	err = s.run(ctx)
	if err == nil || isFatal(err) || ctx.Err() == nil {
		return err
	}
	return context.Cause(ctx)
}

// run reads the log as a standby and then as the primary, and drains when a stop is asked for.
func (s *session) run(ctx context.Context) error {
	if err := s.open(ctx); err != nil {
		return err
	}
	s.opened.Store(s)
	defer s.opened.Store(nil)
	if s.isFirstShard() {
		s.workers.Go(func() { s.keepRoom(ctx) })
	}
	diagnostics := &diagnosticPublisher{sender: sender{session: s}}
	if err := diagnostics.resume(ctx); err != nil {
		return err
	}
	stopReading, err := s.startReading(ctx)
	if err != nil {
		return err
	}
	defer stopReading()
	if s.isFirstShard() {
		s.publishers.Go(func() { diagnostics.run(ctx) })
	}

	reading, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(s.stop.reading, cancel)()
	err = s.standBy(reading)
	if err == nil && s.lease.isWon() {
		err = s.lead(ctx, reading)
	}
	if err != nil {
		if s.stop.reading.Err() == nil || isFatal(err) {
			return err
		}
		s.log.Warn("no time to apply the rest of the log; the next start does", "seq", s.fold.applied.Load())
	}

	stopReading()
	close(s.draining)
	s.publishers.Wait()
	if ctx.Err() == nil {
		s.log.Info("drained", "seq", s.fold.applied.Load())
	}
	return ctx.Err()
}

// open finds the streams and tries for the lease. The first time, it also restores the book and removes old output.
func (s *session) open(ctx context.Context) (err error) {
	s.input, err = s.openLog(ctx)
	if err != nil {
		return err
	}
	s.riskStream, s.diagStream, err = s.store.EnsureOutputs(ctx)
	if err != nil {
		return err
	}
	s.lease, err = s.openLease(ctx)
	if err != nil {
		return err
	}
	s.workers.Go(func() { s.lease.keep(ctx) })
	if s.takesSnapshots() && s.config.Retain > 0 {
		if err := s.store.EnsureSnapshots(ctx, true); err != nil {
			return err
		}
	}
	if !s.restored {
		if err := s.restore(ctx); err != nil {
			return err
		}
		s.restored = true
	}
	s.adoptLog(ctx)
	if s.epoch != "" {
		return nil
	}
	if err := s.removeOldOutput(ctx); err != nil {
		return err
	}
	s.identity, s.epoch = new(s.input.Identity), s.input.Epoch()
	return nil
}

func (s *session) ready() bool {
	if s.stop.isAsked() {
		return false
	}
	if !s.lease.isWon() {
		return s.lease.isHeldByAnother()
	}
	risk := s.risk.Load()
	return risk != nil && risk.current.Load() && s.lease.isHeld() && !s.overdue.Load() && s.backlog.isPublishedTo(s.liveFrom.Load())
}
