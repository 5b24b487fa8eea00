package engine

import (
	"cmp"
	"math"
	"slices"
)

// quotedSwap is a spot-starting swap at a curve's quote.
type quotedSwap struct {
	node    point // at its last payment
	periods []swapPeriod
}

// bootstrapSwaps finds, node by node, the zero rates at which each quoted swap is worth 0.
func (c *Curve) bootstrapSwaps() ([]point, error) {
	swaps, err := c.quotedSwaps()
	if err != nil {
		return nil, err
	}
	c.quoted = make([]point, len(swaps))
	for n := range swaps {
		c.quoted[n] = swaps[n].node
	}
	c.par = &bootstrap{nodes: c.quoted, freq: 1}
	zeros, logs := slices.Clone(c.quoted), make([]float64, len(swaps))
	for n, s := range swaps {
		legs := c.swapLegs(c.quoted[:n+1], s.periods)
		zero, err := c.solveParNode(n, logs, func(row []float64) (float64, float64) { return legs.miss(s.node.rate, logs, row) })
		if err != nil {
			return nil, err
		}
		zeros[n].rate = zero
		if c.spec.Discount != nil {
			c.par.discounting = append(c.par.discounting, legs.discounting(c.spec.Discount, s.node.rate, logs))
		}
	}
	return zeros, nil
}

// quotedSwaps returns them in order of their last payments. One that has ended is left out.
func (c *Curve) quotedSwaps() (swaps []quotedSwap, err error) {
	usual, known := SpotSwap(c.spec.Swaps, c.market.date, Tenor{})
	switch {
	case !known:
		return nil, wrong("convention", "%q is not SOFR, ESTR, SONIA, EURIBOR6M or EURIBOR3M", c.spec.Swaps)
	case !c.logDF:
		return nil, wrong("interp", "a swap curve is bootstrapped in log_df")
	}
	for i, node := range c.spec.Nodes {
		t := usual
		t.Maturity = cmp.Or(node.Date, node.Tenor.From(t.DatedDate))
		if t.Maturity <= t.DatedDate {
			continue
		}
		if t.Maturity-t.DatedDate > maxYears*366 {
			return nil, wrong("nodes", "a swap to %v is over %d years long", t.Maturity, maxYears)
		}
		if periods := t.swapPeriods(c.market.date); len(periods) > 0 {
			swaps = append(swaps, quotedSwap{point{time: c.market.years(periods[len(periods)-1].paid), rate: node.Rate, node: i}, periods})
		}
	}
	if len(swaps) == 0 {
		return nil, wrong("nodes", "none is after the spot date, %v", usual.DatedDate)
	}
	// Two tenors may roll to one day, as 4W and 1M do in February. The later in the list counts.
	slices.SortFunc(swaps, func(a, b quotedSwap) int {
		return cmp.Or(cmp.Compare(a.node.time, b.node.time), cmp.Compare(b.node.node, a.node.node))
	})
	return slices.CompactFunc(swaps, func(a, b quotedSwap) bool { return a.node.time == b.node.time }), nil
}

// swapLegs is a quoted swap's periods, placed among the nodes up to its own.
type swapLegs []placedPeriod

type placedPeriod struct {
	start, end, paid logShare
	time, fixed      float64
	factor           float64 // on another curve that discounts it; else 0
}

func (c *Curve) swapLegs(nodes []point, periods []swapPeriod) swapLegs {
	legs, at := make(swapLegs, len(periods)), func(day Date) logShare { return shareAt(nodes, c.market.years(day)) }
	start := at(periods[0].start)
	for i, period := range periods {
		legs[i] = placedPeriod{start: start, end: at(period.end), paid: at(period.paid), time: c.market.years(period.paid), fixed: period.fixed}
		start = legs[i].end
		if other := c.spec.Discount; other != nil {
			legs[i].factor = math.Exp(-other.logDiscount(legs[i].time))
		}
	}
	return legs
}

// miss returns what the floating leg is worth over the fixed one, and the annuity. It adds the miss's slopes to row.
func (legs swapLegs) miss(rate float64, logs, row []float64) (miss, annuity float64) {
	for i := range legs {
		c := &legs[i]
		factor, growth := c.factor, math.Exp(c.end.of(logs)-c.start.of(logs))
		if factor == 0 {
			factor = math.Exp(-c.paid.of(logs))
		}
		value := factor * (growth - 1 - rate*c.fixed)
		miss, annuity = miss+value, annuity+factor*c.fixed
		c.end.add(row, factor*growth)
		c.start.add(row, -factor*growth)
		if c.factor == 0 {
			c.paid.add(row, -value)
		}
	}
	return miss, annuity
}

// discounting returns how far the swap's par rate rises for each unit that a zero rate of the curve that discounts it falls.
func (legs swapLegs) discounting(curve *Curve, rate float64, logs []float64) []exposure {
	all, annuity := make([]exposure, len(legs)), 0.0
	for _, c := range legs {
		annuity += c.factor * c.fixed
	}
	for i, c := range legs {
		value := c.factor * (math.Expm1(c.end.of(logs)-c.start.of(logs)) - rate*c.fixed)
		all[i] = exposure{curve, c.time, value * curve.logSlope(c.time) / annuity}
	}
	return all
}
