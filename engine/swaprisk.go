package engine

import (
	"math"

	"github.com/keyrate/keyrate/internal/base/measure"
)

// readCurves leaves the discount curve on each payment's day in p.paid, and the forward curve at each end of a projected period in p.grown.
func (m *swap) readCurves(p *Pricer, on Curves) {
	p.paid = p.readDays(on.Discount, m.paidDays, p.paid)
	p.grown = p.readDays(on.Forward, m.growthDays, p.grown)
}

// amount returns a payment, and what it gains for each unit that the logarithm of its index grows. The curves have been read.
func (m *swap) amount(p *Pricer, i int) (amount, linked float64) {
	c := &m.payments[i]
	if i < m.fixedPayments {
		return c.known, 0
	}
	growth := p.grown[i-m.fixedPayments].factor / p.grown[i-m.fixedPayments+1].factor
	return c.known + float64(c.weight*(growth-1)), c.weight * growth
}

// dirtyAt returns the swap's value. It has no spread.
func (m *swap) dirtyAt(p *Pricer, _ *Bond, on Curves, _ float64) (value float64) {
	if on.Forward == nil {
		return math.NaN()
	}
	m.readCurves(p, on)
	for i := range m.payments {
		amount, _ := m.amount(p, i)
		value += float64(amount * p.paid[i].factor)
	}
	return value
}

func (*swap) withFallback(_ *Bond, on Curves, _ float64) Curves { return on }

// price takes only a spread of 0, since the curves alone value a swap. Its prices are 100 more than
// its value, as statements show them, so that a deal in it is counted as one in a bond is.
func (m *swap) price(p *Pricer, b *Bond, on Curves, q Quote, out *measure.Unit) error {
	switch {
	case !q.Kind.NeedsCurve() || q.Value != 0:
		return errQuoteKind
	case on.Discount == nil || on.Forward == nil:
		return ErrNoCurve
	}
	m.readCurves(p, on)
	var discounting keyedRisk
	forward, oneCurve := &discounting, on.Discount == on.Forward
	if !oneCurve {
		forward, p.projecting = &p.projecting, keyedRisk{}
	}
	value, annuity, convexity := m.add(p, &discounting, forward)
	last := len(m.growthDays) - 1
	if !isFinite(value + convexity) {
		return ErrNotFinite
	}

	out.Means, out.SpreadErr, out.ConvexInSpread = measure.Means{}, nil, false
	out.Value, out.Base, out.CS01, out.DollarConvexity = value, 0, 0, convexity
	out.Clean, out.Dirty, out.Accrued = 100+value-b.accrued, 100+value, b.accrued
	out.QuotedRate = m.fixedRate - value/(100*annuity)
	out.Extrapolated = float64(m.paidDays[len(m.paidDays)-1])/365 > on.Discount.lastNode || last > 0 && float64(m.growthDays[last])/365 > on.Forward.lastNode
	out.Effective01, out.ByCurve = discounting.share(b.market.keys, &out.KR01), out.ByCurve[:0]
	projection := &p.forwardRisk
	if !oneCurve {
		*projection = measure.CurveRisk{}
		projection.DV01 = forward.share(b.market.keys, &projection.KR01)
		out.Effective01 += projection.DV01
		for k := range b.market.keys {
			out.KR01[k] += projection.KR01[k]
		}
	}
	p.bumpCurves(b, on, 0, out)
	out.DV01, out.Modified01 = out.Effective01, out.Effective01
	if !oneCurve {
		out.SplitOff(projection)
	}
	return nil
}

// add adds each payment's risk to the totals of the two curves, and returns the value, the annuity of 1 and the dollar convexity. The curves have been read.
func (m *swap) add(p *Pricer, discounting, forward *keyedRisk) (value, annuity, convexity float64) {
	payments, known := m.payments, m.fixedPayments
	paidDays, paidOn, grown, growthDays := m.paidDays[:len(payments)], p.paid[:len(payments)], p.grown, m.growthDays
	var before float64
	for i := range payments {
		c, paid := &payments[i], &paidOn[i]
		amount := c.known
		if j := i - known; j >= 0 {
			start, end := &grown[j], &grown[j+1]
			growth, span := start.factor/end.factor, end.slope-start.slope
			linked := c.weight * growth * paid.factor
			amount += float64(c.weight * (growth - 1))
			// A period starts where the one before ends, so the risk of that day is their difference.
			forward.add(c.startGap, growthDays[j], (linked-before)*start.slope)
			convexity += linked * (end.curl - start.curl + span*(span-2*paid.slope))
			before = linked
		}
		present := float64(amount * paid.factor)
		value, annuity = value+present, annuity+float64(c.fixedYears*paid.factor)
		convexity += present * (paid.slope*paid.slope - paid.curl)
		discounting.add(c.paidGap, paidDays[i], present*paid.slope)
	}
	if last := len(grown) - 1; last > 0 {
		forward.add(m.endGap, growthDays[last], -before*grown[last].slope)
	}
	return value, annuity, convexity
}

// paymentRisk returns a payment's amount and its exposures: to the discount curve, and to the forward curve at its period's ends. The curves have been read.
func (m *swap) paymentRisk(p *Pricer, on Curves, i int) (float64, []exposure) {
	amount, linked := m.amount(p, i)
	paid := p.paid[i]
	all := []exposure{{on.Discount, float64(m.paidDays[i]) / 365, amount * paid.factor * paid.slope}}
	if j := i - m.fixedPayments; j >= 0 {
		all = append(all,
			exposure{on.Forward, float64(m.growthDays[j]) / 365, linked * paid.factor * p.grown[j].slope},
			exposure{on.Forward, float64(m.growthDays[j+1]) / 365, -linked * paid.factor * p.grown[j+1].slope})
	}
	return amount, all
}

func (m *swap) exposures(p *Pricer, _ *Bond, on Curves, _ float64) (all []exposure) {
	m.readCurves(p, on)
	for i := range m.payments {
		_, own := m.paymentRisk(p, on, i)
		all = append(all, own...)
	}
	return all
}

func (m *swap) measures(u *measure.Unit, view *DerivativeMeasures) {
	view.ParRate, view.AssumedFixing = u.QuotedRate, m.assumed
}

func (m *swap) detail(p *Pricer, v *Valuation, _ Benchmarks, d *Detail) {
	m.readCurves(p, v.On)
	for i, day := range m.paidDays {
		amount, exposures := m.paymentRisk(p, v.On, i)
		flow := CashFlow{Date: v.Bond.market.date + Date(day), Amount: amount, Value: amount * p.paid[i].factor}
		for _, e := range exposures {
			flow.DV01 += e.risk * basisPoint
		}
		d.CashFlows = addFlow(d.CashFlows, flow)
	}
}
