package engine

import (
	"math"
	"slices"

	"github.com/keyrate/keyrate/internal/base/kernel"
)

// Zero returns the zero rate to a date, compounded freq times a year, or continuously if freq is 0.
func (c *Curve) Zero(d Date, freq int) float64 {
	return restate(c.zeroAt(c.market.years(d)), c.freq, float64(freq))
}

// Freq returns how many times a year the curve's rates compound, or 0 if they do continuously.
func (c *Curve) Freq() int { return int(c.freq) }

func (c *Curve) zeroAt(t float64) float64 {
	t = max(t, 1.0/365)
	var times, levels [kernel.Lanes]float64
	for i := range times {
		times[i] = t
	}
	c.levels(kernel.Best(), &timeline{time: times[:]}, levels[:])
	if c.freq == 0 {
		return levels[0] / t
	}
	return (levels[0] - 1) * c.freq
}

// logDiscount returns −ln DF at a time.
func (c *Curve) logDiscount(t float64) float64 { return restate(c.zeroAt(t), c.freq, 0) * t }

// logSlope returns how far that moves for each unit that the zero rate does.
func (c *Curve) logSlope(t float64) float64 {
	if c.freq == 0 {
		return t
	}
	return t / (1 + c.zeroAt(t)/c.freq)
}

// restate turns a rate that compounds from times a year into one that does to times. 0 is continuous.
func restate(rate, from, to float64) float64 {
	if from == to {
		return rate
	}
	if from != 0 {
		rate = from * math.Log1p(rate/from)
	}
	if to != 0 {
		rate = to * math.Expm1(rate/to)
	}
	return rate
}

// quotedAt returns the curve's rate as it was given, zero or par, linear in time between the
// nodes and restated to compound freq times a year. For a nil curve it is NaN.
func (c *Curve) quotedAt(d Date, freq float64) float64 {
	if c == nil || c.quoted == nil {
		return math.NaN()
	}
	t, from := c.market.years(d), c.freq
	if c.par != nil {
		from = c.par.freq
	}
	before, after, share := around(c.quoted, t)
	return restate(c.quoted[before].rate+share*(c.quoted[after].rate-c.quoted[before].rate), from, freq)
}

// around returns the points on either side of a time, and how far it is from one to the other.
// Past either end, both are the end.
func around(points []point, t float64) (before, after int, share float64) {
	after, _ = slices.BinarySearchFunc(points, t, func(p point, t float64) int {
		if p.time < t {
			return -1
		}
		return 1
	})
	before = max(after-1, 0)
	if after == 0 || after == len(points) {
		return before, before, 0
	}
	return before, after, (t - points[before].time) / (points[after].time - points[before].time)
}
