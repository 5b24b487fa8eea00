package consumer

import (
	"context"
	"time"

	"github.com/keyrate/keyrate/internal/store"
	"github.com/keyrate/keyrate/messages"
)

// standBy keeps the book current without publishing, until the lease is won or a stop is asked for.
func (s *session) standBy(ctx context.Context) error {
	if s.lease.isWon() {
		return nil
	}
	// A primary keeps its progress in snapshots, so a long catch-up goes on in that role as soon as it can.
	waiting, cancel := context.WithCancel(ctx)
	defer cancel()
	go func() {
		select {
		case <-s.lease.won:
			cancel()
		case <-waiting.Done():
		}
	}()
	err := s.catchUp(waiting)
	if s.lease.isWon() && !isFatal(err) {
		return ctx.Err()
	}
	if err != nil {
		return err
	}
	s.log.Info("standing by while the lease is another's", "shard", s.config.Shard.String())
	return s.follow(ctx, s.lease.won)
}

// lead is the primary's role: it catches up, starts the publishers and follows the log.
// In a drain, reading ends before ctx does, so that the publishers have time to finish.
func (s *session) lead(ctx, reading context.Context) error {
	fence, err := s.readFence(reading)
	if err != nil {
		return err
	}
	risk := &riskPublisher{sender: sender{session: s, fence: fence}, throttle: newLogThrottle(), refused: map[string]messages.Output{}}
	caughtUp := make(chan struct{})
	s.publishers.Go(func() { risk.run(ctx, caughtUp) })
	if s.takesSnapshots() {
		s.publishers.Go(func() { s.keepSnapshots(ctx) })
	}
	if err := s.catchUp(reading); err != nil {
		return err
	}
	s.log.Info("publishing as the primary", "shard", s.config.Shard.String(), "processor", s.id)
	s.risk.Store(risk)
	close(caughtUp)
	if store.NeedsRefill(s.riskStream, s.config.Shard.String()) {
		s.workers.Go(func() { s.refillCloses(ctx, s.readFrom) })
	}
	if s.isFirstShard() {
		queries, err := s.nc.Subscribe(s.subjects.Query("diagnostics"), s.answerStanding)
		if err != nil {
			return err
		}
		defer func() { _ = queries.Unsubscribe() }()
	}
	stopAnswering, err := s.answerQueries(ctx)
	if err != nil {
		return err
	}
	defer stopAnswering()
	return s.follow(reading, nil)
}

// follow checks the log, and logs the pulses that fall due, while the reader applies it. It returns
// when promoted is closed or, after a stop is asked for, once what the log then holds is applied.
func (s *session) follow(ctx context.Context, promoted <-chan struct{}) error {
	s.live.Store(s)
	defer s.live.Store(nil)
	tick := time.Tick(pulseEvery)
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-promoted:
			return nil
		case <-s.stop.asked.Done():
			return s.applyAll(ctx)
		case <-tick:
		}
		since := time.Since(s.inspected)
		if since >= inspectEvery || s.fold.isDue(s.brokerTime.Add(since)) {
			if err := s.applyAll(ctx); err != nil {
				return err
			}
		}
	}
}
