package engine

import (
	"math"
	"slices"
)

// Valuation is a priced bond, with all that it was priced from.
type Valuation struct {
	Terms    Terms
	Fixings  Fixings
	Bond     *Bond
	On       Curves
	Measures *Measures
}

// Benchmarks are the curves that spreads are measured against. Any may be nil.
type Benchmarks struct {
	Govt, Swap *Curve
	Nominal    *Curve // for a linker's breakeven, if there is no Govt
}

// Detail is the measures that are too slow for every tick, per 100 outstanding. NaN, or a nil
// slice, means that one cannot be computed. A nil pointer means that the bond has no such measure.
type Detail struct {
	NominalSpread, GSpread, ISpread, ASW float64
	ConvexityEffective                   float64
	Forward01                            []float64 // by key rate
	ParKR01                              []ParRisk // of each par curve that the bond is on
	CashFlows                            []CashFlow

	DM01                            *float64
	Breakeven, BEI01, InflationDV01 *float64
	OptionValue, OptionCost, Vega   *float64
	DurationUp, DurationDown        *float64
	Workout                         Date

	DollarConvexity *float64 // a derivative's, which has no value to divide it by
	Basket          []Basis  // a future's
}

// CashFlow is what is paid on one day, in money.
type CashFlow struct {
	Date                Date
	Amount, Value, DV01 float64
}

// NominalSpread returns the yield less the quoted rate of the bond's own curve at its maturity.
func (v *Valuation) NominalSpread() float64 { return v.spreadTo(v.On.Discount) }

func (v *Valuation) spreadTo(c *Curve) float64 {
	return v.Measures.YTM - c.quotedAt(v.benchmarkDate(), v.Bond.freq)
}

// benchmarkDate is where a yield is compared with a curve: at maturity or, for what amortises, at its average life.
func (v *Valuation) benchmarkDate() Date {
	switch b := v.Bond; {
	case v.Measures.AverageLife > 0:
		return b.settlement + Date(math.Round(v.Measures.AverageLife*365))
	case b.Has(Approximated):
		return b.market.day(b.lastTime())
	}
	return v.Terms.End(v.Bond.settlement)
}

// Completed returns the valuation with a flat curve at the bond's yield for any that is
// missing, and with the OAS that gives its price there. That is NaN if none does.
func (p *Pricer) Completed(v Valuation) Valuation {
	on := v.Bond.pricingModel().withFallback(v.Bond, v.On, v.Measures.YTM)
	if on != v.On {
		measures, flat := *v.Measures, Measures{OAS: math.NaN()}
		_ = p.PriceOn(v.Bond, on, Quote{DirtyPrice, measures.Dirty}, &flat) // an error leaves the NaN
		measures.OAS = flat.OAS
		v.On, v.Measures = on, &measures
	}
	return v
}

// Detail works out the measures that Price leaves out.
func (p *Pricer) Detail(v Valuation, against Benchmarks) Detail {
	d := Detail{NominalSpread: v.NominalSpread(), GSpread: v.spreadTo(against.Govt), ISpread: v.spreadTo(against.Swap)}
	v = p.Completed(v)
	b, m, spread := v.Bond, v.Bond.pricingModel(), v.Measures.OAS
	d.ASW, d.ConvexityEffective = p.assetSwapSpread(&v, m, against.Swap), math.NaN()
	if !math.IsNaN(spread) {
		h := max(b.market.bumpBP, 0.1) * basisPoint // under that, rounding would swamp the second difference
		at := func(move float64) float64 { return m.dirtyAt(p, b, v.On.shiftedBy(point{rate: move}), spread) }
		middle := at(0)
		d.ConvexityEffective = (at(h) + at(-h) - 2*middle) / (middle * h * h)
		if v.Measures.Derivative != nil {
			d.ConvexityEffective, d.DollarConvexity = math.NaN(), new((at(h)+at(-h)-2*middle)/(h*h)*b.ratio)
		}

		exposures, scale := m.exposures(p, b, v.On, spread), b.ratio*basisPoint
		d.Forward01 = b.market.forwardRisk(exposures, scale)
		d.ParKR01 = v.On.parRisk(exposures, scale)
	}
	m.detail(p, &v, against, &d)
	return d
}

// ParRisk returns Detail's ParKR01 alone.
func (p *Pricer) ParRisk(v Valuation) []ParRisk {
	v = p.Completed(v)
	isQuoted := func(c *Curve) bool { return c != nil && c.par != nil }
	if math.IsNaN(v.Measures.OAS) || !isQuoted(v.On.Discount) && !isQuoted(v.On.Forward) {
		return nil
	}
	return v.On.parRisk(v.Bond.pricingModel().exposures(p, v.Bond, v.On, v.Measures.OAS), v.Bond.ratio*basisPoint)
}

// ProjectionRisk returns, by key rate, the part of Value × KRD that is due to a forward curve which is not also the discount curve.
func (p *Pricer) ProjectionRisk(b *Bond, on Curves, spread float64) (risk [MaxKeyRates]float64) {
	all := b.pricingModel().exposures(p, b, on, spread)
	b.market.allocate(slices.DeleteFunc(all, func(e exposure) bool { return e.curve == on.Discount }), 1, &risk)
	return risk
}

// forwardRisk gives each key rate the risk to the forwards since the key before; the last runs on
// for ever. Their fall lowers a zero rate by the share of its term that they cover.
func (m *Market) forwardRisk(exposures []exposure, scale float64) []float64 {
	risks, from := make([]float64, len(m.keys)), math.Inf(-1)
	for k, key := range m.keys {
		to := key.time
		if k == len(m.keys)-1 {
			to = math.Inf(1)
		}
		for _, e := range exposures {
			if e.time != 0 {
				covered := min(max(e.time, from), to) - min(max(0, from), to)
				risks[key.index] += e.risk * covered / e.time * scale
			}
		}
		from = to
	}
	return risks
}

// assetSwapSpread is the bond's cheapness to the swap curve, spread over its own schedule from settlement.
func (p *Pricer) assetSwapSpread(v *Valuation, m model, swap *Curve) float64 {
	b, t := v.Bond, v.Terms
	// Without payments that are known, there is no schedule to spread it over.
	if _, err := t.check(b.market.date); swap == nil || err != nil || b.payments == 0 || b.Has(Approximated) || t.Type == MBS {
		return math.NaN()
	}
	days, left := t.openDays(), (&resolver{Terms: t, settlement: b.settlement}).amortisation()
	a := newAccruals(&t, b.settlement)
	annuity := b.market.newBond(b.settlement, t.CouponFreq, a.remaining())
	for elapsed := a.between(a.start, b.settlement); a.remaining() > 0; elapsed = 0 {
		annuity.pay(days.following(a.end), left.balance*(a.length-elapsed)/annuity.freq, 0, 0)
		left.repay(&t, a.end, false)
		a.next()
	}
	annuity.seal(0)
	on := Curves{swap, v.On.Forward}
	return (m.dirtyAt(p, b, on, 0) - v.Measures.Dirty) / bullet{}.dirtyAt(p, annuity, on, 0)
}

// flowsAtYield values each payment at the yield, so that they add up to the value and the DV01.
func (p *Pricer) flowsAtYield(b *Bond, m *Measures) []CashFlow {
	var flows []CashFlow
	for i := 1; i <= int(b.payments); i++ {
		value, modified := b.amount[i], 0.0
		if b.hasNoTime() {
			value *= m.Dirty / b.total
		} else {
			value /= 1 + b.simple*m.YTM/b.freq
			if b.lastPeriod > 0 {
				value *= math.Pow(1+m.YTM/b.freq, -b.period[i])
			}
			modified = b.risk(m.YTM, b.period[i], 0).modified
		}
		flows = addFlow(flows, CashFlow{b.market.day(b.time[i]), b.amount[i] * b.ratio, value * b.ratio, value * b.ratio * modified * basisPoint})
	}
	return flows
}

// flowsOnCurve lists p.flows, which hold the slots of b valued at that spread.
func (p *Pricer) flowsOnCurve(b *Bond, spread float64) []CashFlow {
	if math.IsNaN(spread) {
		return nil
	}
	var flows []CashFlow
	f, settle := &p.flows, p.settlementSlopes(spread).k1
	for i := 1; i <= int(b.payments); i++ {
		value := f.Amount[i] * f.Factor[i] / f.Factor[0]
		flows = addFlow(flows, CashFlow{b.market.day(b.time[i]), f.Amount[i], value, (f.Risk[i]/f.Factor[0] - value*settle) * basisPoint})
	}
	return flows
}

func addFlow(flows []CashFlow, flow CashFlow) []CashFlow {
	n := len(flows) - 1
	if n < 0 || flows[n].Date != flow.Date {
		return append(flows, flow)
	}
	flows[n] = CashFlow{flow.Date, flows[n].Amount + flow.Amount, flows[n].Value + flow.Value, flows[n].DV01 + flow.DV01}
	return flows
}

// scaleDV01s makes the flows' DV01s add up to a bond's, which is over a whole bump.
func scaleDV01s(flows []CashFlow, dv01 float64) {
	exact := 0.0
	for _, flow := range flows {
		exact += flow.DV01
	}
	for i := range flows {
		flows[i].DV01 *= dv01 / exact
	}
}
