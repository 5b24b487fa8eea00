package engine

import (
	"math"
	"slices"

	"github.com/keyrate/keyrate/internal/base/kernel"
	"github.com/keyrate/keyrate/internal/base/measure"
)

// project returns the bond with its coupons read off the forward curve. It leaves the
// curve's discount factors in p.projection.Factor and their risks in p.projection.Risk, and sets p.linked.
func (m *floater) project(p *Pricer, b *Bond, forward *Curve) *Bond {
	p.reserve(len(b.amount) + kernel.Lanes)
	amounts := p.amounts[:len(b.amount)]
	copy(amounts, b.amount)
	clear(p.linked[:len(amounts)])
	if f := &p.projection; len(m.time) > 0 {
		f.Amount, f.Time = f.Amount[:len(m.time)], m.time
		for i := range f.Amount {
			f.Amount[i] = 1
		}
		forward.levels(p.kernels, m.line, f.Level)
		p.kernels.Discount(f, forward.freq, 0)
		for i := range m.projected {
			c, ratio := &m.projected[i], f.Factor[i]/f.Factor[i+1]
			growth, linked := ratio-1, c.weight*ratio
			if m.averages {
				growth, linked = logRatio(ratio, 1), c.weight
			}
			coupon := c.known + c.weight*growth
			if coupon < c.floor || coupon > c.limit {
				coupon, linked = min(max(coupon, c.floor), c.limit), 0
			}
			amounts[m.first+i], p.linked[m.first+i] = coupon+c.principal, linked
		}
	}
	return p.withAmounts(b, amounts)
}

func (m *floater) dirtyAt(p *Pricer, b *Bond, on Curves, spread float64) float64 {
	if on.Forward == nil {
		return math.NaN()
	}
	return m.bullet.dirtyAt(p, m.project(p, b, on.Forward), on, spread)
}

func (m *floater) withFallback(b *Bond, on Curves, ytm float64) Curves {
	if on.Discount == nil || on.Forward == nil {
		return Curves{b.market.flatCurve(ytm, b.freq), b.market.flatCurve(m.level, b.freq)}
	}
	return on
}

func (m *floater) price(p *Pricer, b *Bond, on Curves, q Quote, out *measure.Unit) error {
	quoted, complete := q, on.Discount != nil && on.Forward != nil
	switch {
	case q.Kind == DiscountMargin && !m.isFloating:
		return errQuoteKind
	case q.Kind == DiscountMargin:
		dirty, _ := m.atRate(b, m.level+q.Value)
		q = Quote{DirtyPrice, dirty}
	case q.Kind.NeedsCurve() && !complete:
		return ErrNoCurve
	case q.Kind.NeedsCurve():
		q = Quote{DirtyPrice, m.dirtyAt(p, b, on, q.Value)}
	}
	p.reserve(len(b.amount) + kernel.Lanes)
	yielding := b
	if !m.levelKnown && complete {
		yielding = m.project(p, b, on.Forward)
	}
	if err := p.yieldMeasures(yielding, on.Discount, q, out); err != nil {
		return err
	}
	if m.isFloating {
		m.measureToReset(b, quoted, out)
	}
	out.ConvexInSpread = false // the coupons follow the curves, and not the spread
	out.Extrapolated = complete && (out.Extrapolated || len(m.time) > 0 && m.time[len(m.time)-1] > on.Forward.lastNode)

	var err error
	spread, valuedAt, held := quoted.Value, quoted.Value, quoted.Value
	oneCurve := complete && on.Discount == on.Forward
	on = m.withFallback(b, on, out.YTM)
	if !quoted.Kind.NeedsCurve() {
		projected := m.project(p, b, on.Forward)
		p.load(projected, on.Discount)
		spread, valuedAt, err = p.solveSpread(projected, out.Dirty, out.YTM)
		held = math.NaN()
	}
	if !complete {
		spread = math.NaN()
	}
	var projection [MaxKeyRates]float64
	if err == nil {
		err = m.measureCurveRisk(p, b, on, spread, valuedAt, out, &projection)
	}
	if err != nil {
		failCurveRisk(out, b, held, err)
		out.DollarConvexity, projection = math.NaN(), out.KR01
	}
	if !m.isFloating {
		m.restateYieldRisk(b, out)
	}
	if !oneCurve {
		// DV01 is to the yield, which moves no coupon, so it stays with the discount curve.
		out.SplitOff(&measure.CurveRisk{KR01: projection})
	}
	return nil
}

// measureToReset gives a running floater its discount margin, and the risk to its yield, which ends at the next reset.
func (m *floater) measureToReset(b *Bond, quoted Quote, out *measure.Unit) {
	out.QuotedRate = quoted.Value
	if quoted.Kind != DiscountMargin {
		out.QuotedRate = m.solveRate(b, out.Dirty, out.YTM) - m.level
	}
	out.Macaulay, out.DV01 = m.reset, out.Value*m.reset*basisPoint
	if !math.IsNaN(out.YTM) {
		out.DV01 /= 1 + out.YTM*m.reset
	}
	out.Modified01 = out.DV01
}

// restateYieldRisk is for a bond that has yet to float. Its later coupons move with its yield, so its risk is the effective one.
func (m *floater) restateYieldRisk(b *Bond, out *measure.Unit) {
	out.DV01, out.Modified01 = out.Effective01, out.Effective01
	out.Macaulay = out.Effective01 / (out.Value * basisPoint) * (1 + out.YTM/b.freq)
}

// measureCurveRisk sets the unit's risk to both curves, and leaves in projection the part of the KR01s that is due to
// the forward curve, as an exact derivative. It needs the projected flows to be valued at valuedAt.
func (m *floater) measureCurveRisk(p *Pricer, b *Bond, on Curves, spread, valuedAt float64, out *measure.Unit, projection *[MaxKeyRates]float64) error {
	p.differentiate(b, valuedAt, out)
	cs01, settle := out.Effective01, p.settlementSlopes(valuedAt)
	per := out.Value / p.flows.Sums[0]
	gain, bend := m.projectionRisk(p, on.Forward, valuedAt)
	out.Effective01 += gain * per * basisPoint
	if len(m.time) > 0 {
		p.allocateToKeyRates(b.market.keys, m.line, p.projection.Risk, per*basisPoint, projection)
	}
	for k := range b.market.keys {
		out.KR01[k] += projection[k]
	}
	out.DollarConvexity = (p.flows.Sums[2]+bend)*per - 2*settle.k1*out.Effective01/basisPoint - out.Value*(settle.k1*settle.k1+settle.k2)

	if h := b.market.bumpBP * basisPoint; b.market.bumpBP != 1 {
		at := func(moves ...point) float64 { return m.dirtyAt(p, b, on.shiftedBy(moves...), valuedAt) }
		middle, up, down := at(point{}), at(point{rate: h}), at(point{rate: -h})
		per := out.Value * basisPoint / (2 * h * middle)
		out.Effective01 = (down - up) * per
		out.DollarConvexity = out.Value * (up + down - 2*middle) / (middle * h * h)
		cs01 = (m.dirtyAt(p, b, on, valuedAt-h) - m.dirtyAt(p, b, on, valuedAt+h)) * per
		for k, key := range b.market.keys {
			out.KR01[key.index] = (at(b.market.bump(k, -h)...) - at(b.market.bump(k, h)...)) * per
		}
	}
	finite := setSpreadRisk(out, spread, cs01)
	if !finite || !isFinite(out.DollarConvexity) {
		return ErrNotFinite
	}
	return nil
}

// projectionRisk replaces p.projection.Risk by what the coupons' value gains when the forward curve's
// rate at each time falls. It returns their sum, and what they add to the second derivative
// for a parallel move. p.projection.Level is left with each coupon's own gain.
func (m *floater) projectionRisk(p *Pricer, forward *Curve, spread float64) (gain, bend float64) {
	if len(m.time) == 0 {
		return 0, 0
	}
	f := &p.projection
	startSlope, startCurl := m.forwardSlope(p, forward, 0)
	clear(f.Risk[:len(m.time)])
	for i := range m.projected {
		slot := m.first + i
		endSlope, endCurl := m.forwardSlope(p, forward, i+1)
		value, discounting := p.linked[slot]*p.flows.Factor[slot], p.flows.Time[slot]
		if p.freq != 0 {
			discounting /= p.flows.Level[slot] + spread/p.freq
		}
		span := endSlope - startSlope
		f.Risk[i] += value * startSlope
		f.Risk[i+1] -= value * endSlope
		f.Level[i] = -value * span
		gain -= value * span
		bend += value * (endCurl - startCurl - 2*span*discounting)
		if !m.averages {
			bend += value * span * span
		}
		startSlope, startCurl = endSlope, endCurl
	}
	return gain, bend
}

// forwardSlope returns −∂ln DF/∂rate at one of the projection's times, and its derivative.
func (m *floater) forwardSlope(p *Pricer, forward *Curve, i int) (slope, curl float64) {
	if forward.freq == 0 {
		return m.time[i], 0
	}
	inverse := 1 / p.projection.Level[i]
	slope = m.time[i] * inverse
	return slope, -slope * inverse / forward.freq
}

// atRate returns the dirty price when each period is discounted at simple interest, and its fall by the rate.
func (m *floater) atRate(b *Bond, rate float64) (dirty, risk float64) {
	for slot := int(b.payments); slot > 0; slot-- {
		fraction := m.fraction[slot]
		if slot == 1 && m.simple {
			fraction = m.stub
		}
		factor := 1 / (1 + rate*fraction)
		slope := fraction * factor
		if !(factor > 0) {
			return math.NaN(), math.NaN()
		}
		if slot == 1 && !m.simple && fraction > 0 {
			factor, slope = math.Exp(math.Log(factor)*m.stub/fraction), m.stub*factor
		}
		dirty += b.amount[slot]
		dirty, risk = dirty*factor, (risk+dirty*slope)*factor
	}
	return dirty, risk
}

// solveRate inverts atRate, starting from the yield, which differs only where periods are uneven.
func (m *floater) solveRate(b *Bond, dirty, rate float64) float64 {
	for range 50 {
		price, risk := m.atRate(b, rate)
		step := logRatio(price, dirty) * price / risk
		rate += step
		if !(math.Abs(step) >= 1e-8) {
			return rate
		}
	}
	return math.NaN()
}

func (m *floater) exposures(p *Pricer, b *Bond, on Curves, spread float64) []exposure {
	all := slices.Grow(m.bullet.exposures(p, m.project(p, b, on.Forward), on, spread), len(m.time))
	m.projectionRisk(p, on.Forward, spread)
	for i, t := range m.time {
		all = append(all, exposure{on.Forward, t, p.projection.Risk[i] / p.flows.Factor[0]})
	}
	return all
}

func (m *floater) detail(p *Pricer, v *Valuation, _ Benchmarks, d *Detail) {
	b, spread := v.Bond, v.Measures.OAS
	if m.isFloating {
		_, risk := m.atRate(b, m.level+v.Measures.DiscountMargin)
		d.DM01 = new(risk * basisPoint)
	}
	if v.On.Forward.quoted == nil { // the curve is a flat stand-in for one that is missing
		d.ASW = math.NaN()
	}
	m.dirtyAt(p, b, v.On, spread)
	m.projectionRisk(p, v.On.Forward, spread)
	for i := range m.projected {
		p.flows.Risk[m.first+i] += p.projection.Level[i]
	}
	d.CashFlows = p.flowsOnCurve(b, spread)
}
