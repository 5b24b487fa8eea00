package engine

import (
	"math"

	"github.com/keyrate/keyrate/internal/base/measure"
)

// measureCurveRisk sets a unit's Effective01 and KR01. The flows must hold the values at this spread.
func (p *Pricer) measureCurveRisk(b *Bond, spread float64, out *measure.Unit) {
	if b.market.bumpBP == 1 {
		p.differentiate(b, spread, out)
	} else {
		p.bumpAndReprice(b, spread, out)
	}
}

// differentiate takes the exact derivatives.
func (p *Pricer) differentiate(b *Bond, spread float64, out *measure.Unit) {
	per := out.Value * basisPoint / p.flows.Sums[0]
	p.setSettlementRisk(spread)
	out.Effective01 = (p.flows.Sums[1] + p.flows.Risk[0]) * per
	p.allocateToKeyRates(b.market.keys, b.line, p.flows.Risk, per, &out.KR01)
}

// setSettlementRisk fills slot 0. The price is for settlement, so the rate to that day divides every payment's value.
func (p *Pricer) setSettlementRisk(spread float64) {
	if p.flows.Time[0] != 0 {
		p.flows.Risk[0] = -p.flows.Sums[0] * p.settlementSlopes(spread).k1
	}
}

// allocateToKeyRates shares per times the risk at each time between the key rates on either side of it.
// It takes differences of running sums, since the end of a short loop for each key rate would be mispredicted.
func (p *Pricer) allocateToKeyRates(keys []keyRate, line *timeline, risk []float64, per float64, ladder *[MaxKeyRates]float64) {
	times, keyEnd := line.time, &line.keyEnd
	running := p.running[:len(times)+1]
	p.kernels.Accumulate(risk[:len(times)], times, running[1:])
	from := running[keyEnd[0]]
	owed := from.Sum // what the key before k has from the payments ahead of it
	for k := 1; k < len(keys); k++ {
		to, key := running[keyEnd[k]], &keys[k-1]
		between := to.Sum - from.Sum
		later := (to.Moment - from.Moment - float64(between*key.time)) * keys[k].perSpan
		ladder[key.index] = (owed + (between - later)) * per
		owed, from = later, to
	}
	ladder[keys[len(keys)-1].index] = (owed + (running[len(times)].Sum - from.Sum)) * per
}

// allocate adds per times some exposures to a ladder.
func (m *Market) allocate(exposures []exposure, per float64, ladder *[MaxKeyRates]float64) {
	for _, e := range exposures {
		for k, key := range m.keys {
			ladder[key.index] += e.risk * m.triangle(k, e.time) * per
		}
	}
}

// bumpAndReprice takes central differences. If a bump leaves the bond without a price, Effective01 is not finite.
func (p *Pricer) bumpAndReprice(b *Bond, spread float64, out *measure.Unit) {
	h := b.market.bumpBP * basisPoint
	per := out.Value * basisPoint * p.flows.Factor[0] / (2 * h * p.flows.Sums[0])
	out.Effective01 = (p.priceAtSpread(spread-h) - p.priceAtSpread(spread+h)) * per
	base := p.pv[:len(p.flows.Level)]
	copy(base, p.flows.Level)
	bumped := func(k int, bump float64) float64 {
		for i, t := range p.flows.Time {
			scale := t
			if p.freq != 0 {
				scale = 1 / p.freq
			}
			p.flows.Level[i] = base[i] + bump*scale*b.market.triangle(k, t)
		}
		return p.priceAtSpread(spread)
	}
	for k, key := range b.market.keys {
		out.KR01[key.index] = (bumped(k, -h) - bumped(k, h)) * per
		if !isFinite(out.KR01[key.index]) {
			out.Effective01 = math.NaN()
		}
	}
}

// triangle returns the share of key k's bump that reaches time t.
func (m *Market) triangle(k int, t float64) float64 {
	key := m.keys[k]
	switch {
	case t < key.time && k > 0:
		return max(t-m.keys[k-1].time, 0) * key.perSpan
	case t >= key.time && k+1 < len(m.keys):
		return max(m.keys[k+1].time-t, 0) * m.keys[k+1].perSpan
	}
	return 1
}

// bump returns the moves that shift key k's rate by size, and fade to nothing at the key rates on either side.
func (m *Market) bump(k int, size float64) []point {
	var moves []point
	for i := max(k-1, 0); i < min(k+2, len(m.keys)); i++ {
		moves = append(moves, point{time: m.keys[i].time})
		if n := len(moves) - 1; n > 0 && moves[n].time <= moves[n-1].time {
			moves[n].time = moves[n-1].time + 1e-4 // two key rates on one date
		}
		if i == k {
			moves[len(moves)-1].rate = size
		}
	}
	return moves
}
