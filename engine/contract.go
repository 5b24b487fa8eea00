package engine

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// FutureTerms describe a bond future.
type FutureTerms struct {
	Contract     string   // the exchange's symbol, such as "ZN", "FGBL" or "R"
	Month        Date     // the first day of the delivery month
	Deliverables []string // ids

	RepoRate       *float64 // nil for the curve's
	Delivery       Date     // NoDate for the contract's usual day
	NotionalCoupon float64  // 0 for the contract's
}

// exchange is what the contracts of one exchange share.
type exchange struct {
	currency string
	calendar Calendar
	yearDays float64 // of its repo market
}

var cme, eurex, ice = &exchange{"USD", US, 360}, &exchange{"EUR", TARGET, 360}, &exchange{"GBP", UK, 365}

type contract struct {
	*exchange
	size, coupon float64
	rounding     int // at the CME, the months that a bond's term is rounded down to a multiple of
	shortest     int // about the months that a deliverable must have left
}

var contracts = map[string]*contract{
	"ZT": {cme, 200_000, 0.06, 1, 21}, "Z3N": {cme, 200_000, 0.06, 1, 33}, "ZF": {cme, 100_000, 0.06, 1, 50},
	"ZN": {cme, 100_000, 0.06, 3, 78}, "TN": {cme, 100_000, 0.06, 3, 113}, "TWE": {cme, 100_000, 0.06, 3, 230},
	"ZB": {cme, 100_000, 0.06, 3, 180}, "UB": {cme, 100_000, 0.06, 3, 300},
	"FGBS": {eurex, 100_000, 0.06, 0, 21}, "FGBM": {eurex, 100_000, 0.06, 0, 54}, "FGBL": {eurex, 100_000, 0.06, 0, 102},
	"FGBX": {eurex, 100_000, 0.04, 0, 288}, "R": {ice, 100_000, 0.04, 0, 105},
}

func (f *FutureTerms) validate() error {
	const latestDelivery = 45 // days into the month
	switch {
	case f == nil || contracts[f.Contract] == nil:
		return wrong("contract", "a future needs one of ZT, Z3N, ZF, ZN, TN, TWE, ZB, UB, FGBS, FGBM, FGBL, FGBX and R")
	case f.Month == NoDate || !f.Month.inRange() || !(f.Month - 1).isMonthEnd():
		return wrong("delivery_month", "a future needs one, such as 2026-06")
	case f.Delivery != NoDate && (f.Delivery < f.Month || f.Delivery > f.Month+latestDelivery):
		return wrong("delivery", "%v is not in the delivery month, %s, or the days just after it", f.Delivery, f.Month.time().Format("2006-01"))
	case !(f.NotionalCoupon >= 0 && f.NotionalCoupon < 1):
		return notARate("notional_coupon", f.NotionalCoupon)
	case f.RepoRate != nil && !(math.Abs(*f.RepoRate) < 1):
		return notARate("repo_rate", *f.RepoRate)
	case len(f.Deliverables) == 0:
		return wrong("deliverables", "a future needs the id of at least the cheapest")
	}
	for i, id := range f.Deliverables {
		if slices.Contains(f.Deliverables[:i], id) {
			return wrong(fmt.Sprintf("deliverables[%d]", i), "%q is listed twice", id)
		}
	}
	return nil
}

// deliveryDay returns the day that the terms give, or else the contract's usual one. The terms must be valid.
func (f *FutureTerms) deliveryDay() Date {
	c := contracts[f.Contract]
	days := openDays{market: calendars[c.calendar]}
	last := days.advance(f.Month.AddMonths(1), -1)
	switch {
	case f.Delivery != NoDate:
		return f.Delivery
	case c.exchange == eurex:
		return days.following(f.Month + 9)
	case c.rounding == 1: // the short notes
		return days.advance(last, 3)
	}
	return last
}

// conversionFactor returns the price of 1 of a deliverable at the notional yield, by its exchange's rule.
func (p *Pricer) conversionFactor(m *Market, f *FutureTerms, bond Terms) (float64, error) {
	c := contracts[f.Contract]
	yield := cmp.Or(f.NotionalCoupon, c.coupon)
	if c.exchange == cme {
		first, _ := f.Month.split()
		last, _ := bond.Maturity.split()
		months := (last - first) / c.rounding * c.rounding
		coupon, part, final := bond.CouponRate/2, float64(months%6)/6, math.Pow(1+yield/2, -float64(months/6))
		return roundTo((coupon+final+coupon/(yield/2)*(1-final))/math.Pow(1+yield/2, part)-coupon*(1-part), 1e4), nil
	}
	day, places := f.deliveryDay(), 1e6
	if c.exchange == ice {
		day, places = f.Month, 1e7
	}
	bond.YieldConvention = Compound
	b, err := m.Resolve(bond, Overrides{Settlement: day})
	if err != nil {
		return 0, err
	}
	p.load(b, nil)
	dirty, _ := p.priceAtYield(b, yield)
	return roundTo((dirty-b.accrued)/100, places), nil
}

func roundTo(x, parts float64) float64 { return math.Round(x*parts) / parts }
