package consumer

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/keyrate/keyrate/messages"
)

const (
	// The book has caught up once a pass over what is new in the log takes less than this.
	caughtUpWithin = 100 * time.Millisecond
	inspectEvery   = time.Second
	// Reading starts afresh after this many inspections find messages that do not arrive.
	stalledAfter = 5
)

// catchUp returns once the book is as of now. Each pass applies what came during
// the one before, until that is little or the log grows as fast as we read.
func (s *session) catchUp(ctx context.Context) error {
	began := time.Now()
	previous := time.Duration(math.MaxInt64)
	for {
		pass := time.Now()
		if err := s.applyAll(ctx); err != nil {
			return err
		}
		took := time.Since(pass)
		switch {
		case s.overdue.Load(): // without the pulse, the book would be published as of a date that has passed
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
	tick := time.Tick(inspectEvery)
	before := s.fold.applied.Load()
	for idle := 0; s.fold.applied.Load() < seq; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-s.fold.reached:
		case <-tick:
			// Taking the book's lock makes one slow step count as progress, not as a stall.
			now := s.fold.last().Seq
			idle++
			if now != before || s.backlog.isFull() {
				before, idle = now, 0
			}
			if idle == stalledAfter {
				return fmt.Errorf("the log has reached message %d, but nothing after %d arrives", seq, now)
			}
		}
	}
	return nil
}

// pulseEvery is the least time between pulses. When a feed stops, every price
// goes stale at its own moment, and each must not get a pulse of its own.
const pulseEvery = 250 * time.Millisecond

// pulseIfDue logs and applies a pulse if the book is waiting for time to pass.
// The broker stamps the pulse, so only the broker's clock can say that it is due.
func (s *session) pulseIfDue(ctx context.Context, brokerTime time.Time) error {
	if !s.lease.isWon() || !s.fold.isDue(brokerTime) {
		s.overdue.Store(false)
		return nil
	}
	sleep(ctx, pulseEvery-time.Since(s.lastPulse))
	s.lastPulse = time.Now()
	ack, err := s.js.Publish(ctx, s.subjects.In(messages.KindPulse), []byte("{}"))
	s.overdue.Store(err != nil)
	s.room.Refused(err)
	if err == nil {
		return s.await(ctx, ack.Sequence)
	}
	if ctx.Err() == nil {
		s.pulseLog.Do(func() { s.log.Error("a date roll or staleness is due, but the log refuses the pulse", "error", err) })
	}
	return ctx.Err()
}
