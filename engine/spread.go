package engine

import (
	"math"
	"slices"
)

// discounting is how the levels in Pricer.flows compound.
type discounting struct {
	freq   float64 // 0 for continuous
	lowest float64 // no payment's rate is under this
}

// loadFlat stands a flat curve at the bond's yield in for a missing one.
func (p *Pricer) loadFlat(b *Bond, ytm float64) {
	if math.IsNaN(ytm) {
		ytm = 0
	}
	for i := range p.flows.Level {
		p.flows.Level[i] = 1 + ytm/b.freq
	}
	p.discounting = discounting{b.freq, ytm}
}

// spreadFloor returns the spread at which a discount factor becomes infinite.
func (p *Pricer) spreadFloor() float64 { return -p.freq * slices.Min(p.flows.Level) }

// priceAtSpread returns the dirty price, which is infinite if the spread is at or under its floor.
func (p *Pricer) priceAtSpread(spread float64) float64 {
	const margin = 1e-9 // for rounding in the levels
	if p.freq != 0 && spread <= margin-p.freq-p.lowest && spread <= p.spreadFloor() {
		return math.Inf(1)
	}
	p.kernels.Discount(&p.flows, p.freq, spread)
	if !isPrice(p.flows.Factor[0]) {
		return math.NaN() // the factor is beyond what the kernels hold
	}
	return p.flows.Sums[0] / p.flows.Factor[0]
}

// settlementSlopes returns the slopes of the discount factor to settlement, which divides the price.
func (p *Pricer) settlementSlopes(spread float64) slopes {
	t := p.flows.Time[0]
	if t == 0 || p.freq == 0 {
		return slopes{k1: t}
	}
	per := 1 / (p.freq*p.flows.Level[0] + spread)
	k1 := t * p.freq * per
	return slopes{k1, k1 * per, 2 * k1 * per * per}
}

// guessSpread is the yield less the curve's rates, weighted by each payment's share of the yield's risk.
func (p *Pricer) guessSpread(b *Bond, ytm float64) float64 {
	times := p.flows.Time
	span := b.lastTime() - times[0]
	if b.lastPeriod <= 0 || span <= 0 {
		return 0
	}
	pv, level := p.pv[:len(times)], p.flows.Level[:len(times)]
	continuous := roughLogRatio(b.freq+ytm, b.freq) * (b.lastPeriod + b.simple) / span
	if p.freq == 0 {
		var weights, levels float64
		for i, t := range times {
			weights, levels = weights+pv[i]*t, levels+pv[i]*level[i]
		}
		return continuous - levels/weights
	}
	weights, levels := p.kernels.Weigh(pv, times, level)
	return p.freq * (1 + expm1(continuous/p.freq) - levels/weights)
}

// solveSpread returns the Z-spread, and the last spread tried, whose values it leaves in p.flows.
func (p *Pricer) solveSpread(b *Bond, dirty, ytm float64) (spread, tried float64, err error) {
	within := bracket{-maxPrice, maxPrice}
	x := p.guessSpread(b, ytm)
	if !(math.Abs(x) < 1e9) {
		x = 0
	}
	for range p.solver.MaxIter {
		p.iterations++
		price := p.priceAtSpread(x)
		step, tooLow := math.NaN(), price > dirty
		switch {
		case math.IsNaN(price):
			tooLow = x < 0
		case math.IsInf(price, 1):
		default:
			sums, settle := &p.flows.Sums, p.settlementSlopes(x)
			s := newSlopes(sums[0], sums[1], sums[2], sums[3])
			excess := logRatio(price, dirty)
			step = slopes{s.k1 - settle.k1, s.k2 - settle.k2, s.k3 - settle.k3}.step(excess)
			excess = math.Abs(excess)
			if isFinite(step) && isPrice(sums[0]) &&
				(excess < 1e-11 || excess < 0.1 && math.Abs(step) < p.solver.Tolerance || excess < 1e-9 && x+step == x) {
				return x + step, x, nil
			}
			if p.freq != 0 && math.Abs(step) > 0.25*(p.freq+x) {
				step = p.longStep(x, step)
			}
		}
		var ok bool
		x, ok = within.next(x, step, tooLow)
		if !ok {
			return 0, 0, ErrNoSolution
		}
	}
	return 0, 0, ErrMaxIter
}

// longStep retakes a step in the logarithm of the distance from the spread's floor. That keeps
// it above the floor, and reaches the vast spreads of distressed bonds near maturity.
func (p *Pricer) longStep(spread, step float64) float64 {
	room := spread - p.spreadFloor()
	return room * math.Expm1(min(max(step/room, -5), 50))
}
