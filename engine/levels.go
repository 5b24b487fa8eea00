package engine

import (
	"github.com/keyrate/keyrate/internal/kernel"
)

// levels gives the curve at the ascending times of whole days, in the form of kernel.Flows.Level.
func (c *Curve) levels(kernels kernel.Set, times, levels []float64) {
	levels = levels[:len(times)]
	if daily := c.daily; times[0] >= 0 && times[len(times)-1]*365+1 < float64(len(daily)) {
		for i, t := range times {
			levels[i] = daily[int(t*365+0.5)]
		}
	} else {
		c.interpolate(kernels, times, levels)
	}
	for _, shift := range c.shifts {
		c.addShift(shift, times, levels)
	}
}

// Tabulated returns the same curve, which gives the same bits, with its rate for each day
// worked out. That is worth its cost once it prices a few hundred bonds.
func (c *Curve) Tabulated() *Curve {
	if c == nil || c.daily != nil {
		return c
	}
	const chunk, longest = 256, 61.0
	table := *c
	table.daily = make([]float64, (int(min(max(c.lastNode, 30)+1, longest)*365)/chunk+1)*chunk)
	var times [chunk]float64
	for first := 0; first < len(table.daily); first += chunk {
		for i := range times {
			times[i] = c.market.years(c.market.date + Date(first+i))
		}
		c.interpolate(kernel.Best(), times[:], table.daily[first:first+chunk])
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
