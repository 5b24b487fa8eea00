package engine

import "github.com/keyrate/keyrate/internal/base/measure"

// model is how a type of instrument departs from a list of fixed payments. It embeds
// bullet, and replaces the methods in which it differs. It is immutable.
type model interface {
	// price fills in a unit from a quote. An error leaves it untouched.
	price(p *Pricer, b *Bond, on Curves, q Quote, out *measure.Unit) error
	// dirtyAt returns the dirty price at a held spread. There is a discount curve.
	dirtyAt(p *Pricer, b *Bond, on Curves, spread float64) float64
	// withFallback returns flat curves in place of any that are missing.
	withFallback(b *Bond, on Curves, ytm float64) Curves
	// exposures returns the risk at a held spread to the zero rate of each date.
	exposures(p *Pricer, b *Bond, on Curves, spread float64) []exposure
	// detail completes what the types have in common. No curve of v is missing.
	detail(p *Pricer, v *Valuation, against Benchmarks, d *Detail)
	// scaleOn returns what turns a payment on that day into money, or 0 if it is not known.
	scaleOn(day Date, fixings Fixings) float64
}

// exposure is the gain in the dirty price for each unit that one zero rate falls.
type exposure struct {
	curve      *Curve
	time, risk float64
}

// bullet is the model of a bond whose payments are all known.
type bullet struct{}

func (b *Bond) pricingModel() model {
	if b.model == nil {
		return bullet{}
	}
	return b.model
}

func (bullet) price(p *Pricer, b *Bond, on Curves, q Quote, out *measure.Unit) error {
	return p.pricePayments(b, on.Discount, q, out)
}

func (bullet) dirtyAt(p *Pricer, b *Bond, on Curves, spread float64) float64 {
	p.load(b, on.Discount)
	return p.priceAtSpread(spread)
}

func (bullet) withFallback(b *Bond, on Curves, ytm float64) Curves {
	if on.Discount == nil {
		on.Discount = b.market.flatCurve(ytm, b.freq)
	}
	return on
}

func (c bullet) exposures(p *Pricer, b *Bond, on Curves, spread float64) []exposure {
	c.dirtyAt(p, b, on, spread)
	p.setSettlementRisk(spread)
	all := make([]exposure, 1+b.payments)
	for i := range all {
		all[i] = exposure{on.Discount, b.time[i], p.flows.Risk[i] / p.flows.Factor[0]}
	}
	return all
}

func (bullet) detail(p *Pricer, v *Valuation, _ Benchmarks, d *Detail) {
	d.CashFlows = p.flowsAtYield(v.Bond, v.Measures)
}

func (bullet) scaleOn(Date, Fixings) float64 { return 1 }

// withAmounts returns the bond with other amounts in the same slots, until the next call.
func (p *Pricer) withAmounts(b *Bond, amounts []float64) *Bond {
	p.scratchBond = *b
	p.scratchBond.amount = amounts
	return &p.scratchBond
}
