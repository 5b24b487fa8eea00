package engine

import (
	"math"
	"slices"

	"github.com/keyrate/keyrate/internal/base/kernel"
	"github.com/keyrate/keyrate/internal/base/measure"
)

// load projects the coupons and readies the discount factors.
func (m *callableFloater) load(p *Pricer, b *Bond, on Curves) {
	p.reserve(len(m.parts) + kernel.Lanes)
	m.project(p, b, on.Forward)
	p.load(m.days, on.Discount)
}

// worth returns a part's value on some discount factors, or its risk on their risks.
func (part *latticePart) worth(p *Pricer, factors []float64) float64 {
	return part.paid(p)*factors[part.day] - part.lessLinked*p.linked[part.coupon]*factors[part.couponDay]
}

func (part *latticePart) paid(p *Pricer) float64 {
	return part.fixed + part.ofAmount*p.amounts[part.coupon]
}

// value returns the dirty price after load, and adds share times each part's weight to p.weights.
func (m *callableFloater) value(p *Pricer, spread, share float64) float64 {
	if straight := p.priceAtSpread(spread); !isFinite(straight) {
		return straight
	}
	pv := p.pv[:len(m.parts)]
	for j := range m.parts {
		pv[j] = m.parts[j].worth(p, p.flows.Factor)
	}
	return m.onLattices(p, pv, share) / p.flows.Factor[0]
}

// weigh returns the dirty price after load and its fall by the spread, and sets p.weights.
func (m *callableFloater) weigh(p *Pricer, spread float64) (dirty, risk float64) {
	clear(p.weights[:len(m.parts)])
	dirty = m.value(p, spread, 1)
	for j := range m.parts {
		risk += p.weights[j] * m.parts[j].worth(p, p.flows.Risk)
	}
	return dirty, risk
}

func (m *callableFloater) dirtyAt(p *Pricer, b *Bond, on Curves, spread float64) float64 {
	if on.Forward == nil {
		return math.NaN()
	}
	m.load(p, b, on)
	return m.value(p, spread, 0)
}

func (m *callableFloater) price(p *Pricer, b *Bond, on Curves, q Quote, out *measure.Unit) error {
	p.reserve(len(m.parts) + kernel.Lanes)
	complete := on.Discount != nil && on.Forward != nil
	oas, held := q.Value, q.Kind == OAS
	switch {
	case held && !complete:
		return ErrNoCurve
	case held:
		q = Quote{DirtyPrice, m.dirtyAt(p, b, on, oas)}
	}
	if err := m.floater.price(p, b, on, m.priceToWorst(p, b, q), out); err != nil {
		return err
	}
	worst, day := m.worst(p, b, out)
	out.YTW, out.Workout = worst.ytm, int32(day)

	var err error
	zSpread := out.ZSpread
	on = m.withFallback(b, on, out.YTM)
	if !held {
		m.load(p, b, on)
		oas, err = p.solveOAS(out.Dirty, guessOAS(zSpread, out, complete), func(x float64) (float64, float64) { return m.weigh(p, x) })
	}
	if err == nil {
		err = m.measureCurveRisk(p, b, on, oas, out)
	}
	if err != nil {
		failCurveRisk(out, b, zSpread, err)
		out.DV01, out.DollarConvexity = math.NaN(), math.NaN()
		for i := range out.ByCurve {
			out.ByCurve[i] = out.CurveRisk
		}
	}
	out.ZSpread, out.OAS = zSpread, oas
	if !complete || out.SpreadErr != nil && !held {
		out.OAS, out.DTS = math.NaN(), math.NaN()
	}
	return nil
}

// measureCurveRisk takes the duration over the whole bump. The KR01s come from the weights averaged over the bump,
// by Simpson's rule. What they leave of the duration is shared among them in proportion to their size.
func (m *callableFloater) measureCurveRisk(p *Pricer, b *Bond, on Curves, oas float64, out *measure.Unit) error {
	h := b.market.options.BumpBP * basisPoint
	clear(p.weights[:len(m.parts)])
	at := func(move, share float64) float64 {
		m.load(p, b, on.shiftedBy(point{rate: move}))
		return m.value(p, oas, share)
	}
	up, down := at(h, 1.0/6), at(-h, 1.0/6)
	m.load(p, b, on)
	wider, tighter := m.value(p, oas+h, 0), m.value(p, oas-h, 0)
	m.value(p, oas, 4.0/6)
	out.Effective01, out.DollarConvexity = (down-up)/(2*h)*basisPoint, (up+down-2*out.Dirty)/(h*h)

	var byCurve [2]measure.CurveRisk
	all, discounting := m.weightedExposures(p, on, oas, out.Dirty)
	b.market.allocate(all[:discounting], basisPoint, &byCurve[0].KR01)
	b.market.allocate(all[discounting:], basisPoint, &byCurve[1].KR01)
	rest, size := out.Effective01, 0.0
	for k := range b.market.keys {
		out.KR01[k] = byCurve[0].KR01[k] + byCurve[1].KR01[k]
		rest, size = rest-out.KR01[k], size+math.Abs(out.KR01[k])
	}
	for k := 0; k < len(b.market.keys) && size > 0; k++ {
		share := rest * math.Abs(out.KR01[k]) / size
		out.KR01[k] += share
		byCurve[0].KR01[k] += share
	}
	out.DV01, byCurve[0].DV01 = out.Effective01, out.Effective01
	if !m.isFloating {
		m.restateYieldRisk(b, out)
	}
	copy(out.ByCurve, byCurve[:])
	if finite := setSpreadRisk(out, oas, (tighter-wider)/(2*h)*basisPoint); !finite {
		return ErrNotFinite
	}
	return nil
}

// weightedExposures returns the exposures to the discount curve and then those to the forward curve, and the
// number of the former. It needs p.flows and p.weights at the spread.
func (m *callableFloater) weightedExposures(p *Pricer, on Curves, spread, dirty float64) (all []exposure, discounting int) {
	factors, risks := p.flows.Factor, p.flows.Risk
	discounting = 1 + int(m.days.payments)
	all = make([]exposure, discounting, discounting+len(m.time))
	for i := range all {
		all[i] = exposure{curve: on.Discount, time: m.days.time[i]}
	}
	for _, t := range m.time {
		all = append(all, exposure{curve: on.Forward, time: t})
	}
	for j := range m.parts {
		part, weight := &m.parts[j], p.weights[j]/factors[0]
		linked := p.linked[part.coupon]
		all[part.day].risk += weight * part.paid(p) * risks[part.day]
		all[part.couponDay].risk -= weight * part.lessLinked * linked * risks[part.couponDay]
		if i := part.coupon - m.first; linked != 0 {
			value := weight * linked * (part.ofAmount*factors[part.day] - part.lessLinked*factors[part.couponDay])
			start, _ := m.forwardSlope(p, on.Forward, i)
			end, _ := m.forwardSlope(p, on.Forward, i+1)
			all[discounting+i].risk += value * start
			all[discounting+i+1].risk -= value * end
		}
	}
	all[0].risk = -dirty * p.settlementSlopes(spread).k1
	return all, discounting
}

func (m *callableFloater) exposures(p *Pricer, b *Bond, on Curves, spread float64) []exposure {
	m.load(p, b, on)
	dirty, _ := m.weigh(p, spread)
	all, _ := m.weightedExposures(p, on, spread, dirty)
	return all
}

func (m *callableFloater) detail(p *Pricer, v *Valuation, against Benchmarks, d *Detail) {
	b, oas := v.Bond, v.Measures.OAS
	p.reserve(len(m.parts) + kernel.Lanes)
	d.ASW, d.ConvexityEffective = p.assetSwapSpread(v, m.floater, against.Swap), v.Measures.Convexity
	m.floater.detail(p, v, against, d)
	m.optionDetail(p, v, m.floater, d, func(on rights, move float64) float64 {
		other := *m
		other.rights = on
		return other.dirtyAt(p, b, v.On.shiftedBy(point{rate: move}), oas)
	})
	if !math.IsNaN(oas) {
		d.CashFlows = m.expectedFlows(p, v)
	}
}

// expectedFlows weights each payment by its chance. Each exposure counts with the first payment that is not before it.
func (m *callableFloater) expectedFlows(p *Pricer, v *Valuation) (flows []CashFlow) {
	all := m.exposures(p, v.Bond, v.On, v.Measures.OAS)
	times := m.days.time[:1+m.days.payments]
	byDay, counted := make([]CashFlow, len(times)), make([]int, len(times))
	for i := range counted {
		counted[i] = i
	}
	// Extrapolation doubles the chance of a halving day and takes as much from the next, so the two are listed as one.
	for j, part := range slices.Backward(m.parts) {
		if m.halved[j] {
			counted[part.day] = counted[part.day+1]
		}
	}
	add := func(day int, amount float64) {
		byDay[counted[day]].Amount += amount
		byDay[counted[day]].Value += amount * p.flows.Factor[day] / p.flows.Factor[0]
	}
	for j, part := range m.parts {
		add(part.day, p.weights[j]*part.paid(p))
		add(part.couponDay, -p.weights[j]*part.lessLinked*p.linked[part.coupon])
	}
	rest := v.Measures.DV01
	for _, e := range all {
		day, _ := slices.BinarySearch(times[1:], e.time)
		byDay[counted[min(day+1, len(times)-1)]].DV01 += e.risk * basisPoint
		rest -= e.risk * basisPoint
	}
	for i, flow := range byDay {
		if i > 0 && counted[i] == i {
			flow.Date, flow.DV01 = v.Bond.market.day(times[i]), flow.DV01+rest*flow.Value/v.Measures.Dirty
			flows = addFlow(flows, flow)
		}
	}
	return flows
}
