package state

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// clock gives the valuation date: pinned, or following the stream's time in a zone.
type clock struct {
	date   messages.Date
	days   int32 // how many times the date has moved forward
	pinned bool

	// These are kept while the date is pinned, for when it follows again.
	zone     *time.Location
	rollAt   time.Duration
	calendar engine.Calendar

	nextRoll time.Time
}

// follow returns the valuation date at a moment, and when it ends. With a roll at
// 17:00, Monday 17:00 starts Tuesday, and with a calendar, Friday 17:00 starts Monday.
func (c *clock) follow(now time.Time) (messages.Date, time.Time) {
	// Start a day early and walk forward: near a change of the zone's offset, the
	// local date of now does not tell which side of the roll it is on.
	date := messages.DateOf(now.In(c.zone)) - 1
	for !c.end(date).After(now) {
		date++
	}
	date = messages.Date(c.calendar.Following(engine.Date(date)))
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
	if !b.clock.pinned && !b.now.Before(b.clock.nextRoll) {
		b.followClock(false)
	}
}

// quietRollDays is the longest that the date follows the stream forward without a diagnostic.
const quietRollDays = 7

func (b *Book) followClock(restart bool) {
	var date messages.Date
	date, b.clock.nextRoll = b.clock.follow(b.now)
	if b.clock.date != 0 && date > b.clock.date+quietRollDays && !slices.Contains(b.day.left, date) {
		b.report(messages.CodeDateMoved, fmt.Sprintf(
			"the valuation date has followed the stream from %s to %s, so the day's P&L covers all the days between", b.clock.date, date))
	}
	b.setDate(date, restart)
}

// set pins the date, or says how it follows the stream. In that case the next step works the date out.
// Holds says that the book has positions.
func (c *clock) set(e *messages.Clock, holds bool) *messages.Invalid {
	if e.History && (c.pinned && e.Date < c.date || !c.pinned && holds) {
		return nil
	}
	if e.Date == 0 && (e.Zone != "" || e.RollAt != 0) {
		zone, err := time.LoadLocation(e.Zone)
		if err != nil {
			return refuse("zone", "%q is not a time zone; use a name such as America/New_York", e.Zone)
		}
		c.zone, c.rollAt, c.calendar = zone, e.RollAt, ""
	}
	c.calendar = cmp.Or(engine.Calendar(e.Calendar), c.calendar)
	c.pinned, c.date, c.nextRoll = e.Date != 0, cmp.Or(e.Date, c.date), time.Time{}
	return nil
}

func (b *Book) holdsPositions() bool {
	for _, p := range b.portfolios {
		if len(p.sleeves) > 0 {
			return true
		}
	}
	return false
}

func (b *Book) applyClock(e *messages.Clock) *messages.Invalid {
	was, next := b.clock, b.clock
	if invalid := next.set(e, b.holdsPositions()); invalid != nil {
		return invalid
	}
	if was.days <= 1 && !was.pinned && next.pinned && next.date < was.date {
		b.backdateCurrentRates(next.date)
	}
	b.clock = next
	b.clock.date = was.date // for setDate to move
	if next.pinned {
		b.setDate(next.date, e.RestartPnL)
	} else {
		b.followClock(e.RestartPnL)
	}
	// A log that starts by pinning its date takes nothing back.
	if b.clock.date < was.date && (was.pinned || len(b.portfolios) > 0) {
		b.reportDateBack(was.date)
	}
	return nil
}

func (b *Book) reportDateBack(from messages.Date) {
	message := fmt.Sprintf("the valuation date has gone back from %s to %s", from, b.clock.date)
	if b.day.from != 0 && !b.isDayOpen() {
		message += fmt.Sprintf("; the closes stand, and the P&L goes on once the date is after the last, %s", b.day.from)
	}
	if b.clock.pinned {
		message += "; a clock event with no fields makes it follow the stream again"
	}
	b.report(messages.CodeDateMoved, message)
}

// setDate moves the valuation date. Going forward closes the day. Going back, and returning,
// only gives the open day another date, so that no P&L is lost and no close is made twice.
func (b *Book) setDate(date messages.Date, restart bool) {
	today := b.clock.date
	if date == today && b.market != nil && !restart {
		return
	}
	b.finishSnapshot()
	b.stopDeferring()
	forward := date > today && !restart
	closes := b.day.from == 0 || restart || forward && b.isDayOpen() && !slices.Contains(b.day.left, date)
	var closing []closingMark
	switch {
	case closes:
		closing = b.closeDay(forward)
	case !forward:
		b.day.left = append(b.day.left[max(0, len(b.day.left)+1-maxDatesLeft):], today)
	default:
		b.day.left = slices.DeleteFunc(b.day.left, func(left messages.Date) bool { return left <= date })
	}
	if closes && forward {
		b.clock.days++
		b.daysTrades = nil
		b.forgetOldHistory()
	} else if closes {
		b.backdateQuotes(date)
	}
	b.clock.date = date
	b.rollMarks()
	b.rebuildMarket()
	b.recountBuckets()
	if closes {
		b.openDay(closing)
	} else if b.isDayOpen() {
		b.day.marketSeq = b.seq
		b.redateDay()
	}
	b.queueAllRefits()
}

// backdateQuotes makes the prices and curves of later dates those of the date that history starts again from.
func (b *Book) backdateQuotes(date messages.Date) {
	for _, in := range b.instruments {
		in.quoteDate = min(in.quoteDate, date)
	}
	for _, c := range b.curves {
		c.date = min(c.date, date)
	}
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

// Pinned reports whether the valuation date is pinned, and so does not follow the stream's time.
func (b *Book) Pinned() bool { return b.clock.pinned }

// DateAfter returns what Date would once a step is applied, so that a day's
// closing risk can be taken first.
func (b *Book) DateAfter(step messages.Step) messages.Date {
	c, now := b.clock, b.now
	if step.Time.After(now) {
		now = step.Time
	}
	follow := func() {
		if !c.pinned && !now.Before(c.nextRoll) {
			c.date, c.nextRoll = c.follow(now)
		}
	}
	follow()
	for i := range step.Items {
		if e, ok := step.Items[i].Event.(*messages.Clock); ok && !tooFarAhead(e.Time, now) {
			_ = c.set(e, b.holdsPositions()) // an event that is refused changes nothing
			follow()
		}
	}
	return c.date
}

// Due returns the stream time at which the date next rolls or something goes
// stale. If no other event has come by then, a pulse makes it happen.
func (b *Book) Due() (time.Time, bool) {
	var due time.Time
	if !b.clock.pinned {
		due = b.clock.nextRoll
	}
	if stale := b.nextStale(); !stale.IsZero() && (due.IsZero() || stale.Before(due)) {
		due = stale
	}
	return due, !due.IsZero()
}
