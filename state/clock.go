package state

import (
	"time"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// clock gives the valuation date: pinned, or following the stream's time in a zone.
type clock struct {
	date     messages.Date
	days     int32          // how many times the date has moved forward
	zone     *time.Location // nil while the date is pinned
	rollAt   time.Duration
	nextRoll time.Time
}

// follow returns the valuation date at a moment, and when it ends. With a roll at
// 17:00, Monday 17:00 starts Tuesday.
func (c *clock) follow(now time.Time) (messages.Date, time.Time) {
	// Start a day early and walk forward: near a change of the zone's offset, the
	// local date of now does not tell which side of the roll it is on.
	date := messages.DateOf(now.In(c.zone)) - 1
	for !c.end(date).After(now) {
		date++
	}
	return date, c.end(date)
}

// end returns the moment at which a valuation date gives way to the next.
func (c *clock) end(date messages.Date) time.Time {
	wall := date.Time().Add(c.rollAt)
	if c.rollAt == 0 {
		wall = wall.AddDate(0, 0, 1)
	}
	end := time.Date(wall.Year(), wall.Month(), wall.Day(), wall.Hour(), wall.Minute(), wall.Second(), 0, c.zone)
	// A local time that summer time skips may resolve to before the gap: roll at the gap instead.
	if _, offset := end.Zone(); end.Unix()+int64(offset) < wall.Unix() {
		_, end = end.ZoneBounds()
	}
	return end
}

// advance moves the stream's time, and the valuation date if it follows.
func (b *Book) advance(to time.Time) {
	if to.After(b.now) {
		b.now = to.UTC()
	}
	if b.clock.zone != nil && !b.now.Before(b.clock.nextRoll) {
		b.followClock()
	}
}

func (b *Book) followClock() {
	var date messages.Date
	date, b.clock.nextRoll = b.clock.follow(b.now)
	b.setDate(date)
}

// set pins the date, or names the zone that it follows. In that case the next step works the date out.
func (c *clock) set(e *messages.Clock) *messages.Invalid {
	if e.Date != 0 {
		c.zone, c.date = nil, e.Date
		return nil
	}
	zone, err := time.LoadLocation(e.Zone)
	if err != nil {
		return refuse("zone", "%q is not a time zone; use a name such as America/New_York", e.Zone)
	}
	c.zone, c.rollAt, c.nextRoll = zone, e.RollAt, time.Time{}
	return nil
}

func (b *Book) applyClock(e *messages.Clock) *messages.Invalid {
	next := b.clock
	if invalid := next.set(e); invalid != nil {
		return invalid
	}
	if b.clock.days <= 1 && b.clock.zone != nil && next.zone == nil && next.date < b.clock.date {
		b.backdateCurrentRates(next.date)
	}
	b.clock.zone, b.clock.rollAt = next.zone, next.rollAt
	if next.zone != nil {
		b.followClock()
	} else {
		b.setDate(next.date)
	}
	return nil
}

func (b *Book) setDate(date messages.Date) {
	if date == b.clock.date && b.market != nil {
		return
	}
	b.finishSnapshot()
	closing := b.closeDay(date)
	if date > b.clock.date {
		b.clock.days++
		b.forgetOldHistory()
	}
	b.clock.date = date
	b.rollMarks()
	b.rebuildMarket()
	b.openDay(closing)
}

// backdateCurrentRates is for a log whose first clock event comes after its instruments:
// a current_rate that came before it is meant for the date that it pins.
func (b *Book) backdateCurrentRates(date messages.Date) {
	b.finishSnapshot()
	for _, in := range b.instruments {
		if in.terms != nil && in.terms.CurrentRateDate != engine.NoDate {
			in.terms = new(*in.terms)
			in.terms.CurrentRateDate = engine.Date(date)
		}
	}
}

// Date returns the valuation date, or zero before the first step.
func (b *Book) Date() messages.Date { return b.clock.date }

// DateAfter returns what Date would once a step is applied, so that a day's
// closing risk can be taken first.
func (b *Book) DateAfter(step messages.Step) messages.Date {
	c, now := b.clock, b.now
	if step.Time.After(now) {
		now = step.Time
	}
	for i := range step.Items {
		if e, ok := step.Items[i].Event.(*messages.Clock); ok && !tooFarAhead(e.Time, now) {
			_ = c.set(e) // an event that is refused changes nothing
		}
	}
	if c.zone != nil && !now.Before(c.nextRoll) {
		c.date, _ = c.follow(now)
	}
	return c.date
}

// Due returns the stream time at which the date next rolls or something goes
// stale. If no other event has come by then, a pulse makes it happen.
func (b *Book) Due() (time.Time, bool) {
	var due time.Time
	if b.clock.zone != nil {
		due = b.clock.nextRoll
	}
	if stale := b.nextStale(); !stale.IsZero() && (due.IsZero() || stale.Before(due)) {
		due = stale
	}
	return due, !due.IsZero()
}
