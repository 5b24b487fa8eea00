package engine

import (
	"fmt"
	"slices"
)

// Fixing is an index's value on a date.
type Fixing struct {
	Date  Date
	Value float64
}

// Fixings are one index's, in order of date.
type Fixings []Fixing

// through returns those up to and including a date.
func (f Fixings) through(d Date) Fixings {
	n, _ := slices.BinarySearchFunc(f, d+1, func(x Fixing, d Date) int { return int(x.Date - d) })
	return f[:n]
}

// latest returns the last fixing dated from first to last.
func (f Fixings) latest(first, last Date) (Fixing, bool) {
	f = f.through(last)
	if len(f) > 0 && f[len(f)-1].Date >= first {
		return f[len(f)-1], true
	}
	return Fixing{}, false
}

func (f Fixings) has(d Date) bool {
	_, found := f.latest(d, d)
	return found
}

func missingFixing(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrFixingMissing, fmt.Sprintf(format, args...))
}
