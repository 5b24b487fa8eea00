package engine

import (
	"math"

	"github.com/keyrate/keyrate/internal/kernel"
)

// levels gives the curve at the ascending times of whole days, in the form of kernel.Flows.Level.
func (c *Curve) levels(kernels kernel.Set, times, levels []float64) {
	levels = levels[:len(times)]
	if !c.lookUp(times, levels) {
		c.interpolate(kernels, times, levels)
	}
	for _, shift := range c.shifts {
		c.addShift(shift, times, levels)
	}
}

func dayOf(years float64) int { return int(years*365 + 0.5) }

// lookUp reports whether the curve's table has all the days.
func (c *Curve) lookUp(times, levels []float64) bool {
	daily := c.daily
	if times[0] < 0 || dayOf(times[len(times)-1]) >= len(daily) {
		return false
	}
	least := uint64(1)
	for i, t := range times {
		level := daily[dayOf(t)]
		levels[i], least = level, min(least, math.Float64bits(level))
	}
	return least != 0
}

// Tabulated returns the same curve, which gives the same bits, with its rate worked out for each day
// on which a bond of its market pays. That is worth its cost once it prices a hundred or so.
func (c *Curve) Tabulated() *Curve {
	if c == nil {
		return nil
	}
	times := c.market.pool.times()
	if len(times) == c.tabulated {
		return c
	}
	table := *c
	table.tabulated, table.daily = len(times), make([]float64, dayOf(times[len(times)-1])+1)
	for len(times)%kernel.Lanes != 0 {
		times = append(times, times[len(times)-1])
	}
	levels := make([]float64, len(times))
	c.interpolate(kernel.Best(), times, levels)
	for i, t := range times {
		if table.daily[dayOf(t)] = levels[i]; levels[i] == 0 {
			table.daily[dayOf(t)] = math.Copysign(0, -1) // +0 marks a day that is missing
		}
	}
	return &table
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
