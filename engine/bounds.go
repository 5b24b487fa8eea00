package engine

import (
	"math"
	"slices"

	"github.com/keyrate/keyrate/internal/base/hullwhite"
	"github.com/keyrate/keyrate/internal/base/product"
)

// A book may put off a repricing only if it knows that the repricing cannot fail, and how far it can move
// a figure. This file gives those bounds.

// Bounds says what is known of the bond without pricing it. It serves package state, and other modules cannot call it.
func (b *Bond) Bounds(out *product.Bounds) {
	*out = product.Bounds{Years: b.lastTime() + math.Abs(b.time[0])}
	switch m := b.model.(type) {
	case nil, *bill, *linker, *jgb:
		out.Routine = true
	case *floater:
		out.Routine = !m.isBounded
	case *callable:
		out.Routine, out.OptionYears = b.market.options.isModerate(), m.optionYears
		out.Lowest, out.Highest = m.lowest, m.highest
	case *callableFloater:
		out.Routine, out.OptionYears = b.market.options.isModerate() && !m.isBounded, math.Inf(1)
	case *mortgages:
		out.Routine, out.OptionYears = b.market.options.isModerate(), math.Inf(1)
	}
	out.Routine = out.Routine && b.market.bumpBP <= maxRoutineBumpBP
}

const maxRoutineBumpBP = 100

func (o OptionModel) isModerate() bool { return o.Vol <= 0.025 && o.BumpBP <= maxRoutineBumpBP }

// findBounds sets the figures that Bounds reports. The clean prices that are sure to have every measure run
// from the one at a yield to maturity of 30% up to the one at a yield to worst of 0.
func (m *callable) findBounds(b *Bond) {
	first := slices.IndexFunc(m.layout, func(s hullwhite.Slot) bool { return s.Right == hullwhite.Call || s.Right == hullwhite.Put })
	if first < 0 {
		return
	}
	m.optionYears = b.lastTime() - m.layout[first].Paid
	if b.hasNoTime() || slices.ContainsFunc(m.layout, func(s hullwhite.Slot) bool { return s.Right == hullwhite.Put }) {
		return
	}
	least, paid := b.total, 0.0
	for i, s := range m.layout {
		if s.Right == hullwhite.Call {
			least = min(least, paid+m.slots.amount[i])
		} else {
			paid += m.slots.amount[i]
		}
	}
	m.lowest, m.highest = b.expand(math.Log1p(0.3/b.freq)).price-b.accrued, least-b.accrued
}

// Routine curves have their zero and forward rates within these.
const (
	lowestZero, highestZero       = -0.05, 0.25
	lowestForward, highestForward = -0.1, 0.5
)

// isRoutine reports whether the zero rates at the nodes, and the forward rates between them, are within those bounds.
func (c *Curve) isRoutine(points []point) bool {
	for i, p := range points {
		if !(p.rate >= lowestZero && p.rate <= highestZero) {
			return false
		}
		if i == 0 {
			continue
		}
		before := points[i-1]
		// Whichever the interpolation, the forward rate is within this of a zero rate.
		lead := (p.rate - before.rate) * p.time / (p.time - before.time)
		if !(p.rate+lead >= lowestForward && p.rate+lead <= highestForward) {
			return false
		}
	}
	return true
}

// Distance returns a bound on how far the zero rates of two curves are apart at any date. It is infinite
// if either is nil or has outlandish rates, or if they differ in their date, their last node's date or their form.
func (c *Curve) Distance(other *Curve) float64 {
	switch {
	case c == nil || other == nil || !c.routine || !other.routine || len(c.shifts)+len(other.shifts) > 0:
		return math.Inf(1)
	case c == other:
		return 0
	case c.market.date != other.market.date || c.lastNode != other.lastNode || c.freq != other.freq || c.logDF != other.logDF:
		return math.Inf(1)
	}
	// Between two nodes of either curve, the difference only rises or only falls.
	largest, x, y := 0.0, c.segments, other.segments
	for t := min(x[0].end, y[0].end); !math.IsInf(t, 1); t = min(x[0].end, y[0].end) {
		intercept, slope := x[0].intercept-y[0].intercept, x[0].slope-y[0].slope
		apart := intercept + slope*t
		if c.logDF && t > 0 {
			apart /= t
		} else if c.logDF {
			apart = slope
		}
		apart = math.Abs(apart)
		if apart > largest {
			largest = apart
		}
		if x[0].end == t {
			x = x[1:]
		}
		if y[0].end == t {
			y = y[1:]
		}
	}
	if c.logDF && c.freq != 0 { // from the logarithm of the growth back to the rate
		largest *= 1 + max(c.highest, other.highest, 0)/c.freq
	}
	return largest * max(c.freq, 1)
}
