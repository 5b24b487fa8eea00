package engine

import (
	"math"
)

// Outlook is a later date on which the curves are the same by tenor. It serves one goroutine at a time.
type Outlook struct {
	market *Market
	rolled map[*Curve]*Curve

	Shift    float64  // a parallel move of the curves by then, which only the total return takes in
	Funding  float64  // the cost of financing the dirty price, simple ACT/360
	Reinvest *float64 // what payments earn until then; nil for the bond's yield
}

// Outlook looks ahead to a date.
func (m *Market) Outlook(date Date) (*Outlook, error) {
	later, err := m.On(date)
	return &Outlook{market: later, rolled: map[*Curve]*Curve{}}, err
}

// roll returns nil for a curve that cannot be built on the later date.
func (o *Outlook) roll(c *Curve) *Curve {
	if _, done := o.rolled[c]; !done {
		o.rolled[c], _ = c.Rolled(o.market)
	}
	return o.rolled[c]
}

func (o *Outlook) fundingCost(value float64, from, to Date) float64 {
	return value * o.Funding * float64(to-from) / 360
}

// Horizon is what holding 100 outstanding until an Outlook's date earns, in money. A linker's is in real terms.
type Horizon struct {
	Accrual, Funding, RollDown float64
	Gain                       float64 // with the shift and the reinvestment, before funding
	DV01                       float64 // at the horizon
}

// Horizon reprices a bond at its spread on the later date. It reports false if that gives no price.
func (p *Pricer) Horizon(v Valuation, o *Outlook) (Horizon, bool) {
	if v.Measures.Derivative != nil {
		return p.derivativeHorizon(&v, o)
	}
	v = p.Completed(v)
	b, now := v.Bond, v.Measures
	if b.payments == 0 { // it earns nothing, if anything is known of it
		return Horizon{Funding: o.fundingCost(now.Value, b.market.date, o.market.date)}, !b.Has(NoRisk)
	}
	if b.Has(HasIndexRatio) {
		v.Terms.IndexRatio = b.ratio
	}
	terms := v.Terms
	later, paid, err := p.Age(&v, o.market)
	if err != nil {
		return Horizon{}, false
	}

	lapses := o.market.Lapses(terms, b, later)
	// after returns the bond's measures by then, all 0 once it is redeemed, and what it has paid.
	after := func(shift float64) (then Measures, receipts []Receipt, end Date, err error) {
		used := p.Exercised(lapses, func(m *Market) Curves {
			discount, _ := v.On.Discount.Rolled(m) // nil gives no price, and so no exercise
			forward, _ := v.On.Forward.Rolled(m)
			return Curves{discount, forward}.shiftedBy(point{rate: shift})
		}, now.OAS)
		switch {
		case used != nil:
			return then, used.Receipts, used.market.date, nil
		case later == nil:
			return then, paid, terms.Maturity, nil
		}
		err = p.PriceOn(later, Curves{o.roll(v.On.Discount), o.roll(v.On.Forward)}.shiftedBy(point{rate: shift}), Quote{OAS, now.OAS}, &then)
		left := later.factor / b.factor
		then.Value, then.Clean, then.Accrued, then.DV01 = then.Value*left, then.Clean*left, then.Accrued*left, then.DV01*left
		return then, paid, later.settlement, err
	}

	then, receipts, end, err := after(0)
	h := Horizon{
		Accrual:  (then.Accrued - now.Accrued) * b.ratio,
		Funding:  o.fundingCost(now.Value, b.settlement, end),
		RollDown: (then.Clean - now.Clean) * b.ratio,
		DV01:     then.DV01,
	}
	for _, r := range receipts {
		h.Accrual += r.Interest / b.factor
		h.RollDown += r.Principal / b.factor
	}
	if err == nil && o.Shift != 0 {
		then, receipts, end, err = after(o.Shift)
	}
	rate := now.YTM
	if o.Reinvest != nil {
		rate = *o.Reinvest
	} else if math.IsNaN(rate) {
		rate = 0
	}
	h.Gain, end = then.Value-now.Value, max(end, o.market.date)
	for _, r := range receipts {
		h.Gain += (r.Interest + r.Principal) / b.factor * math.Pow(1+rate/b.freq, b.freq*float64(max(end-r.Date, 0))/365)
	}
	return h, err == nil && isFinite(h.Gain)
}
