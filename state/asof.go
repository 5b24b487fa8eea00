package state

import (
	"fmt"
	"time"

	"github.com/keyrate/keyrate/messages"
)

// An event with as_of was true at the close of that date. Files come late and come again,
// so one of a past date gives way to whatever the book has of a later one.

// dateOf returns the valuation date that an event belongs to.
func (b *Book) dateOf(asOf messages.Date) messages.Date {
	if b.isPast(asOf) {
		return asOf
	}
	return b.clock.date
}

func (b *Book) isPast(asOf messages.Date) bool { return asOf != 0 && asOf < b.clock.date }

// isSuperseded reports whether an event is older than what the book has. One of the present date never is,
// even if the date has gone back.
func (b *Book) isSuperseded(asOf, known messages.Date) bool { return b.isPast(asOf) && asOf < known }

// reportSuperseded gives at most one diagnostic in a step, since a morning's sheet has such a price on every row.
func (b *Book) reportSuperseded(what string, asOf, known messages.Date) {
	if b.step.superseded {
		return
	}
	b.step.superseded = true
	b.notice(messages.CodeSuperseded, "as_of", fmt.Sprintf(
		"the %s of %s did not replace the book's, of %s; the same goes for any others of this message that are older than the book's", what, asOf, known))
}

// receivedAt returns the stream time from which a price or a curve ages: for one of a past date, the end of that date.
// It is never before that of the one which it replaces, on which the queue of prices relies.
func (b *Book) receivedAt(asOf messages.Date, previous time.Time) time.Time {
	if !b.isPast(asOf) {
		return b.now
	}
	at := b.now.AddDate(0, 0, int(asOf-b.clock.date))
	if !b.clock.pinned {
		at = b.clock.end(asOf).UTC()
	}
	switch {
	case at.After(b.now): // the date is ahead of the stream over a weekend
		return b.now
	case at.Before(previous):
		return previous
	}
	return at
}
