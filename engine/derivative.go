package engine

import (
	"math"
	"slices"

	"github.com/keyrate/keyrate/internal/base/measure"
)

// derivative is the model of what has risk without principal. Its value may be 0 or less, so it has
// no yield, spread or duration. Its dirtyAt gives what its P&L follows: a swap's value, or a future's price.
type derivative interface {
	model
	// measures adds what is its own to the view of a unit.
	measures(u *measure.Unit, m *DerivativeMeasures)
	// age does the work of Pricer.Age.
	age(p *Pricer, v *Valuation, then *Market) (*Bond, []Receipt, error)
}

// DerivativeMeasures are what a swap or a future has besides, per 100 notional.
type DerivativeMeasures struct {
	KR01 [MaxKeyRates]float64 // in the order of the Market's key rates

	ParRate       float64 // the fixed rate at which a swap would be worth 0
	AssumedFixing Date    // a day whose fixing has not come, so that the one before stands in; else NoDate

	Cheapest string // a future's deliverable with the highest implied repo
}

// Worth returns what the P&L of 100 face follows: its value or, for a future, which is settled
// each day and has none, its price in money. It serves package state, and other modules cannot call it.
func (b *Bond) Worth(u *measure.Unit) float64 {
	if _, margined := b.model.(*future); margined {
		return u.Clean * b.ratio
	}
	return u.Value
}

func (b *Bond) derivativeMeasures(model derivative, u *measure.Unit) Measures {
	nan := math.NaN()
	m := Measures{
		Value: u.Value, Clean: u.Clean, Dirty: u.Dirty, Accrued: u.Accrued, DV01: u.DV01 / b.ratio, OAS: u.OAS, Extrapolated: u.Extrapolated,
		YTM: nan, ZSpread: nan, DTS: nan, Macaulay: nan, Modified: nan, Effective: nan, SpreadDuration: nan, Convexity: nan,
		Derivative: &DerivativeMeasures{},
	}
	for k := range b.market.keys {
		m.KRD[k], m.Derivative.KR01[k] = nan, u.KR01[k]/b.ratio
	}
	model.measures(u, m.Derivative)
	return m
}

// bumpCurves replaces a derivative's exact curve risk by central differences, if the market's bump asks for them.
func (p *Pricer) bumpCurves(b *Bond, on Curves, spread float64, out *measure.Unit) {
	if b.market.bumpBP == 1 {
		return
	}
	h := b.market.bumpBP * basisPoint
	at := func(moves ...point) float64 { return b.model.dirtyAt(p, b, on.shiftedBy(moves...), spread) }
	per := b.ratio * basisPoint / (2 * h)
	out.Effective01 = (at(point{rate: -h}) - at(point{rate: h})) * per
	for k, key := range b.market.keys {
		out.KR01[key.index] = (at(b.market.bump(k, -h)...) - at(b.market.bump(k, h)...)) * per
	}
}

// derivativeHorizon is Pricer.Horizon for a swap or a future. A future that is delivered by then earns nothing.
func (p *Pricer) derivativeHorizon(v *Valuation, o *Outlook) (Horizon, bool) {
	b, now := v.Bond, v.Measures
	later, receipts, err := p.Age(v, o.market)
	if err != nil {
		return Horizon{}, false
	}
	worth, cash := p.ValueAt(b, v.On, now.OAS), 0.0
	for _, r := range receipts {
		cash += r.Interest
	}
	h := Horizon{Accrual: cash - now.Accrued, Funding: o.fundingCost(now.Value, b.market.date, o.market.date)}
	unmoved := cash - now.Value
	h.Gain = unmoved
	if later != nil {
		var then measure.Unit
		on := Curves{o.roll(v.On.Discount), o.roll(v.On.Forward)}
		err = p.PriceUnit(later, on, Quote{OAS, now.OAS}, &then)
		h.Accrual, h.DV01 = h.Accrual+then.Accrued, then.DV01
		unmoved = later.Worth(&then) + cash - worth
		h.Gain = p.ValueAt(later, on.shiftedBy(point{rate: o.Shift}), now.OAS) + cash - worth
	}
	h.RollDown = unmoved - h.Accrual
	return h, err == nil && isFinite(h.Gain)
}

// refuseBondTerms names the first of the terms that every bond may have, and that mean nothing for a derivative.
func (t *Terms) refuseBondTerms() error {
	fields := []specialField{
		{"first_coupon", t.FirstCoupon != NoDate}, {"last_coupon", t.LastCoupon != NoDate}, {"redemption", t.Redemption != 0},
		{"ex_dividend_days", t.ExDividendDays != 0}, {"settlement_days", t.SettlementDays != 0}, {"issue_date", t.features().IssueDate != NoDate},
	}
	if i := slices.IndexFunc(fields, func(f specialField) bool { return f.given }); i >= 0 {
		return t.notTaken(fields[i].name)
	}
	return nil
}
