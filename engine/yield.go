package engine

import (
	"math"

	"github.com/keyrate/keyrate/internal/base/kernel"
)

// Yields are searched for as x = ln(1 + y/freq), in which ln(price) is almost a straight line.
// Below minX a yield cannot be told from −freq; above maxX it would soon overflow.
const (
	minX, maxX = -25.0, 590.0
	minGrowth  = 1e-11 // about exp(minX): the same bound under simple interest
)

// expansion is the price near one x. Made once for a bond, it gives a first guess that is
// often close enough for a single pass over the payments.
type expansion struct {
	x, price float64
	slopes
}

func (b *Bond) expand(x float64) expansion {
	const chunk = 16 * kernel.Lanes
	var pv [chunk]float64
	var sums, part [5]float64
	for i := 0; i < len(b.amount); i += chunk {
		kernel.Best().Moments(b.amount[i:min(i+chunk, len(b.amount))], b.period[i:], pv[:], x, &part)
		for k := range sums {
			sums[k] += part[k]
		}
	}
	price, s := b.yieldPrice(x, &sums)
	return expansion{x, price, s}
}

// yieldPrice turns the moments at x into the dirty price, by discounting over the simple interest.
func (b *Bond) yieldPrice(x float64, sums *[5]float64) (float64, slopes) {
	s := newSlopes(sums[0], sums[1], sums[2], sums[3])
	if b.simple == 0 {
		return sums[0], s
	}
	rate := expm1(x)
	interest := 1 + b.simple*rate
	if interest <= 0 {
		return math.Inf(1), s
	}
	q := b.simple * (1 + rate) / interest
	return sums[0] / interest, slopes{s.k1 + q, s.k2 - q*(1-q), s.k3 + q*(1-q)*(1-2*q)}
}

// yieldRisk is the part of Measures that follows from the yield.
type yieldRisk struct{ ytm, macaulay, modified, convexity float64 }

// risk returns the durations and convexity at a yield, given the means of period and period², weighted by present value.
func (b *Bond) risk(ytm, mean, square float64) yieldRisk {
	perFreq := 1 / b.freq
	r := yieldRisk{ytm: ytm, macaulay: (mean + b.simple) * perFreq}
	if b.lastPeriod > 0 {
		per := 1 / (b.freq + ytm)
		r.modified, r.convexity = mean*per, (square+mean)*per*per
	}
	if b.simple > 0 {
		q := b.simple / (b.freq + b.simple*ytm)
		r.convexity += 2 * q * (q + r.modified)
		r.modified += q
	}
	return r
}

// hasNoTime says that the day count leaves no time to the last payment, so that no yield matters.
func (b *Bond) hasNoTime() bool { return b.lastPeriod <= 0 && b.simple == 0 }

// priceAtYield returns the dirty price, which is NaN if the yield gives none.
func (p *Pricer) priceAtYield(b *Bond, ytm float64) (float64, yieldRisk) {
	rate := ytm / b.freq
	interest := 1 + b.simple*rate
	switch {
	case b.hasNoTime():
		return b.total, yieldRisk{ytm: math.NaN()}
	case interest <= 0 || b.lastPeriod > 0 && rate <= -1:
		return math.NaN(), yieldRisk{}
	case b.lastPeriod <= 0:
		return b.total / interest, b.risk(ytm, 0, 0)
	}
	var sums [5]float64
	x := math.Log1p(rate)
	p.kernels.Moments(b.amount, b.period, p.pv, x, &sums)
	if x <= minX || x >= maxX || !isPrice(sums[0]) {
		return math.NaN(), yieldRisk{}
	}
	return sums[0] / interest, b.risk(ytm, sums[1]/sums[0], sums[2]/sums[0])
}

func (p *Pricer) solveYield(b *Bond, dirty float64) (yieldRisk, error) {
	switch {
	case b.hasNoTime():
		return yieldRisk{ytm: math.NaN()}, nil
	case b.lastPeriod <= 0 && b.total < minGrowth*dirty:
		return yieldRisk{}, ErrNoSolution
	case b.lastPeriod <= 0:
		return b.risk((b.total-dirty)/dirty*b.freq/b.simple, 0, 0), nil
	}
	within := bracket{minX, maxX}
	x := b.guess.x + b.guess.step(roughLogRatio(b.guess.price, dirty))
	if !(x > minX && x < maxX) {
		x = b.guess.x
	}
	var sums [5]float64
	for range p.solver.MaxIter {
		p.iterations++
		p.kernels.Moments(b.amount, b.period, p.pv, x, &sums)
		price, s := b.yieldPrice(x, &sums)
		step := s.step(logRatio(price, dirty))
		// The step's own error goes with the fourth power of this size, the moments' with the third.
		size := math.Abs(step) * (b.lastPeriod + 1)
		if isPrice(sums[0]) && (size < 1e-4 || size < 0.1 && math.Abs(step)*b.freq*math.Exp(x) < p.solver.Tolerance) {
			moved := func(k int) float64 { return sums[k] - step*(sums[k+1]-step/2*sums[k+2]) }
			per := 1 / moved(0)
			return b.risk(b.freq*expm1(x+step), moved(1)*per, moved(2)*per), nil
		}
		var ok bool
		x, ok = within.next(x, step, price > dirty)
		if !ok {
			return yieldRisk{}, ErrNoSolution
		}
	}
	return yieldRisk{}, ErrMaxIter
}
