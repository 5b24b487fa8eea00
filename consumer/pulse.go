package consumer

import (
	"context"
	"time"

	"github.com/keyrate/keyrate/messages"
)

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
	if err == nil {
		return s.await(ctx, ack.Sequence)
	}
	if ctx.Err() == nil {
		s.pulseLog.Do(func() { s.log.Error("a date roll or staleness is due, but the log refuses the pulse", "error", err) })
	}
	return ctx.Err()
}
