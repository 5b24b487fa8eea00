package engine

import "github.com/keyrate/keyrate/internal/base/kernel"

// levels gives the curve at each time, in the form of kernel.Flows.Level.
func (c *Curve) levels(kernels kernel.Set, at *timeline, levels []float64) {
	levels = levels[:len(at.time)]
	if table := c.table; at.pool == c.market.pool && at.dayCount <= len(table) {
		kernels.LookUp(levels, table, at.dayIndex)
	} else {
		c.interpolate(kernels, at.time, levels)
	}
	for _, shift := range c.shifts {
		c.addShift(shift, at.time, levels)
	}
}

// Tabulated returns the same curve, which gives the same bits, with its rate worked out for each day
// on which a bond of its market pays. That is worth its cost once it prices a hundred or so.
func (c *Curve) Tabulated() *Curve {
	if c == nil {
		return nil
	}
	days, ascending := c.market.pool.listed()
	if len(days) == len(c.table) {
		return c
	}
	n := wholeVectors(len(days))
	times, levels := make([]float64, n), make([]float64, n)
	for i := range times {
		times[i] = days[ascending[min(i, len(days)-1)]]
	}
	c.interpolate(kernel.Best(), times, levels)
	tabulated := *c
	tabulated.table = times[:len(days)]
	for i, index := range ascending {
		tabulated.table[index] = levels[i]
	}
	return &tabulated
}

func (c *Curve) interpolate(kernels kernel.Set, times, levels []float64) {
	segments, s := c.segments, 0
	for i, t := range times {
		for t > segments[s].end {
			s++
		}
		levels[i] = segments[s].intercept + segments[s].slope*t
	}
	switch {
	case c.logDF && c.freq != 0:
		kernels.Growth(levels, times)
		// A discount factor says nothing of the rate at time 0.
		for i := 0; i < len(times) && times[i] <= 0; i++ {
			levels[i] = 1 + c.first/c.freq
		}
	case !c.logDF && c.freq == 0:
		for i, t := range times {
			levels[i] *= t
		}
	}
}
