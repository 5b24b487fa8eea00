package consumer

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"
)

const (
	// A log is caught up with when what it held this long ago has been applied.
	caughtUpWithin = 100 * time.Millisecond
	inspectEvery   = time.Second
	// Reading starts afresh after this many inspections find messages that do not arrive.
	stalledAfter = 5
)

// catchUp returns once the book is as of now. Each pass applies what came during
// the one before, until that is little or the log grows as fast as we read.
func (s *session) catchUp(ctx context.Context) error {
	began := time.Now()
	for previous := time.Duration(math.MaxInt64); ; {
		pass := time.Now()
		if err := s.applyAll(ctx); err != nil {
			return err
		}
		took := time.Since(pass)
		switch {
		case s.overdue.Load(): // the book is of a date that has passed
			if s.stop.isAsked() {
				return errors.New("a pulse is due but the log refuses it")
			}
			sleep(ctx, pulseEvery)
		case took < caughtUpWithin || took >= previous || s.stop.isAsked():
			s.liveFrom.Store(s.fold.applied.Load())
			s.log.Info("caught up", "seq", s.liveFrom.Load(), "epoch", s.epoch, "took", time.Since(began).Round(time.Millisecond))
			return nil
		default:
			previous = took
		}
	}
}

// follow watches over the live log until it is promoted. Asked to stop, it applies what the log holds.
func (s *session) follow(ctx context.Context, promoted <-chan struct{}) error {
	s.live.Store(s)
	defer s.live.Store(nil)
	tick := time.NewTicker(pulseEvery)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-promoted:
			return nil
		case <-s.stop.asked.Done():
			return s.applyAll(ctx)
		case <-tick.C:
		}
		if since := time.Since(s.inspected); since >= inspectEvery || s.fold.isDue(s.brokerTime.Add(since)) {
			if err := s.applyAll(ctx); err != nil {
				return err
			}
		}
	}
}

// applyAll waits until what the log holds now is applied, and a pulse if one is due.
func (s *session) applyAll(ctx context.Context) error {
	info, err := s.inspectLog(ctx)
	if err != nil {
		return err
	}
	if err := s.await(ctx, info.State.LastSeq); err != nil {
		return err
	}
	return s.pulseIfDue(ctx, info.TimeStamp)
}

// await returns once a step is applied, or with an error if reading has stalled.
func (s *session) await(ctx context.Context, seq uint64) error {
	s.fold.awaited.Store(seq)
	tick := time.NewTicker(inspectEvery)
	defer tick.Stop()
	for before, idle := s.fold.applied.Load(), 0; s.fold.applied.Load() < seq; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-s.fold.reached:
		case <-tick.C:
			// Taking the book's lock makes one slow step count as progress, not as a stall.
			if now, _ := s.fold.last(); now != before || s.backlog.isFull() {
				before, idle = now, 0
			} else if idle++; idle == stalledAfter {
				return fmt.Errorf("the log has reached message %d, but nothing after %d arrives", seq, now)
			}
		}
	}
	return nil
}
