package consumer

import (
	"context"
	"time"
)

const (
	roomEvery = time.Second
	// While the log grows, the room is looked at in time for a flood of this many bytes a second, but not more often than roomPoll.
	floodRate = 256 << 20
	roomPoll  = 20 * time.Millisecond
)

// keepRoom has publishers refused before the broker's storage runs out, and trims a log that is full.
// Nobody can take the lease on a full broker, so it runs on a standby too, unless a primary is seen to be alive.
func (s *session) keepRoom(ctx context.Context) {
	defer s.room.Explain(s.store, false)
	throttle := newLogThrottle()
	for ; ctx.Err() == nil; s.awaitGrowth(ctx) {
		if s.lease.isHeldByAnother() {
			s.room.Explain(s.store, false)
			continue
		}
		full, err := s.room.Keep(ctx, s.store, max(s.snapshotBytes.Load(), s.lastSnapshot.Load().Size))
		if err != nil && ctx.Err() == nil {
			throttle.Do(func() { s.log.Warn("the broker's free storage was not checked", "error", err) })
			continue
		}
		s.full.Store(&full)
		switch {
		case full != "" && !s.wasFull:
			s.log.Error(full + "; free some room, raise the limit, or shorten --retain")
			s.logFilled.raise()
		case full == "" && s.wasFull && err == nil:
			s.log.Info("the log takes events again")
		}
		s.wasFull = full != ""
		if s.wasFull && s.config.Retain > 0 {
			s.trim(ctx)
		}
	}
}

// awaitGrowth waits until the room is worth another look: a second, or less if the log grows and has little to spare.
func (s *session) awaitGrowth(ctx context.Context) {
	began, seen := time.Now(), s.fold.lastSeq.Load()
	safe := roomEvery
	if spare, known := s.room.Spare(); known && spare < floodRate {
		safe = time.Duration(spare) * time.Second / floodRate
	}
	sleep(ctx, max(safe, roomPoll))
	for ctx.Err() == nil && time.Since(began) < roomEvery && s.fold.lastSeq.Load() == seen && (s.wasFull || s.room.Trouble() == "") {
		sleep(ctx, roomPoll)
	}
}

// Trouble says why the broker has no room for events or output, or is empty if it has.
func (p *Processor) Trouble() string {
	if full := p.full.Load(); full != nil && *full != "" {
		return *full
	}
	return p.room.Trouble()
}
