package replay

import (
	"cmp"
	"fmt"
	"strconv"
	"time"

	"github.com/keyrate/keyrate/messages"
)

// logPoint is where a step lies in the log, by each measure that a Bound can use.
type logPoint struct {
	seq  uint64
	date messages.Date // the valuation date once the step is applied
	time time.Time
}

// Bound is one end of the part of a log to print: a sequence number, a valuation
// date or a stream time. The zero Bound is open.
type Bound struct{ at logPoint }

// UnmarshalText reads 1200, 2026-03-24 or 2026-03-24T15:00:00Z.
func (b *Bound) UnmarshalText(text []byte) error {
	s := string(text)
	if seq, err := strconv.ParseUint(s, 10, 64); err == nil && seq > 0 {
		b.at = logPoint{seq: seq}
	} else if day, err := time.Parse(time.DateOnly, s); err == nil && day.Unix() > 0 {
		b.at = logPoint{date: messages.DateOf(day)}
	} else if moment, err := time.Parse(time.RFC3339, s); err == nil && !moment.IsZero() {
		b.at = logPoint{time: moment}
	} else {
		return fmt.Errorf("%q is not a sequence number from 1, a date (2026-03-24) or a time with its zone (2026-03-24T15:00:00Z)", s)
	}
	return nil
}

// locate is negative if p is before the bound and positive if it is after. It is
// zero at the bound, and if either lacks the measure.
func (b Bound) locate(p logPoint) int {
	switch {
	case b.at.seq != 0 && p.seq != 0:
		return cmp.Compare(p.seq, b.at.seq)
	case b.at.date != 0 && p.date != 0:
		return cmp.Compare(p.date, b.at.date)
	case !b.at.time.IsZero() && !p.time.IsZero():
		return p.time.Compare(b.at.time)
	}
	return 0
}

// isBetween reports whether p lies within two bounds, both included.
func (p logPoint) isBetween(from, until Bound) bool {
	return from.locate(p) >= 0 && until.locate(p) <= 0
}

// After reports whether b is known to lie after other.
func (b Bound) After(other Bound) bool { return other.locate(b.at) > 0 }

// Every says how often to print what changed. The zero Every prints once, at the end.
type Every struct {
	event, day bool
	span       time.Duration
}

// UnmarshalText reads "event", "day" or a duration.
func (e *Every) UnmarshalText(text []byte) error {
	s := string(text)
	if s == "event" || s == "day" {
		*e = Every{event: s == "event", day: s == "day"}
		return nil
	}
	span, err := time.ParseDuration(s)
	if err != nil || span <= 0 {
		return fmt.Errorf("%q is not event, day or a duration above zero such as 15m", s)
	}
	*e = Every{span: span}
	return nil
}

// endsBetween reports whether a period ends between two steps.
func (e Every) endsBetween(last, next logPoint) bool {
	if e.span > 0 {
		return !last.time.Truncate(e.span).Equal(next.time.Truncate(e.span))
	}
	return e.day && last.date != next.date
}
