package engine

import (
	"cmp"
	"math"

	"github.com/keyrate/keyrate/internal/base/measure"
)

// Convention returns a market's usual terms. The names are "UST", "UST FRN", "US corp", "muni", "gilt", "Bund", "OAT", "BTP", "JGB" and "Canada",
// and for swaps "SOFR", "ESTR", "SONIA", "EURIBOR6M" and "EURIBOR3M".
func Convention(name string) (Terms, bool) {
	switch name {
	case "UST":
		return Terms{DayCount: ActAct, CouponFreq: 2, Calendar: US, SettlementDays: 1, YieldConvention: Street}, true
	case "UST FRN":
		return Terms{
			Type: Floater, DayCount: Act360, CouponFreq: 4, Calendar: US, SettlementDays: 1, YieldConvention: Treasury,
			Overnight: true, Features: &Features{SimpleAveraging: true, CouponFloor: new(0.0)},
		}, true
	case "US corp", "muni":
		return Terms{DayCount: Thirty360, CouponFreq: 2, Calendar: US, SettlementDays: 1, YieldConvention: Street}, true
	case "gilt":
		return Terms{DayCount: ActAct, CouponFreq: 2, Calendar: UK, SettlementDays: 1, ExDividendDays: 7}, true
	case "Bund":
		return Terms{DayCount: ActAct, CouponFreq: 1, Calendar: TARGET, SettlementDays: 2, YieldConvention: Street}, true
	case "OAT":
		return Terms{DayCount: ActAct, CouponFreq: 1, Calendar: TARGET, SettlementDays: 2}, true
	case "BTP":
		return Terms{DayCount: ActAct, CouponFreq: 2, Calendar: TARGET, SettlementDays: 2, YieldConvention: BTP}, true
	case "JGB":
		return Terms{DayCount: ActAct, CouponFreq: 2, Calendar: JP, SettlementDays: 1, YieldConvention: JGB}, true
	case "Canada":
		return Terms{DayCount: ActAct, CouponFreq: 2, Calendar: CA, SettlementDays: 1, YieldConvention: Canada}, true
	}
	return swapConvention(name)
}

// applyMarketRules applies what is peculiar to a market's yield convention: the BTP's annual compounding, and the
// JGB's and Canada's accrued interest. The accruals are at the period that holds settlement.
func (r *resolver) applyMarketRules(b *Bond, a *accruals, rate float64) {
	switch r.YieldConvention {
	case BTP:
		b.freq = 1
	case JGB:
		b.accrued = 100 * rate * yearsWithoutLeapDays(a.start, r.settlement)
	case Canada:
		accrued := 100 * rate * float64(r.settlement-a.start) / 365
		if float64(r.settlement-a.start) >= 365/b.freq*max(a.length, 1) { // or it would pass the coupon itself
			accrued = 100 * rate * (a.length/b.freq - float64(a.end-r.settlement)/365)
		}
		b.accruedBeyondYield, b.accrued = accrued-b.accrued, accrued
	}
}

// yearsWithoutLeapDays is the days between two dates, less each 29 February, over 365.
func yearsWithoutLeapDays(start, end Date) float64 {
	count := func(d Date) int {
		month, day := d.split()
		const february = 1
		if month%12 == february {
			day = min(day, 28)
		}
		return month/12*365 + int(NewDate(2001, 1, 1).AddMonths(month%12)-NewDate(2001, 1, 1)) + day
	}
	return float64(count(end)-count(start)) / 365
}

// jgb is the model of a bond that is quoted by its simple yield. Its risk is to the compound one.
type jgb struct {
	bullet
	coupon, redemption, years float64
}

func (r *resolver) resolveJGB() *Bond {
	b := r.fixedPayments()
	years := max(yearsWithoutLeapDays(r.settlement, r.Maturity), 1.0/365)
	b.model = &jgb{coupon: 100 * r.couponRate(r.settlement), redemption: cmp.Or(r.Redemption, 100), years: years}
	return b
}

func (m *jgb) price(p *Pricer, b *Bond, on Curves, q Quote, out *measure.Unit) error {
	quoted := q
	if q.Kind.isYield() {
		q = Quote{CleanPrice, (m.coupon*m.years + m.redemption) / (1 + q.Value*m.years)}
	}
	if err := p.pricePayments(b, on.Discount, q, out); err != nil {
		return err
	}
	out.YTM = quoted.Value
	if !quoted.Kind.isYield() {
		out.YTM = (m.coupon + (m.redemption-out.Clean)/m.years) / out.Clean
	}
	out.YTW = out.YTM
	return nil
}

func (m *jgb) detail(p *Pricer, v *Valuation, _ Benchmarks, d *Detail) {
	compound := Measures{Dirty: v.Measures.Dirty, YTM: math.NaN()}
	if y, err := p.solveYield(v.Bond, compound.Dirty); err == nil {
		compound.YTM = y.ytm
	}
	d.CashFlows = p.flowsAtYield(v.Bond, &compound)
}
