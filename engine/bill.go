package engine

import (
	"cmp"

	"github.com/keyrate/keyrate/internal/base/measure"
)

// Bill is a discount instrument, whose yield is the US Treasury's investment rate unless its convention is Simple.
const Bill Type = "bill"

func init() {
	instrumentTypes[Bill] = &instrumentType{
		takes: []string{"trades_flat", "stated_duration"}, quotes: []QuoteKind{DiscountRate},
		freq: 2, riskFree: true, validate: validateBill, resolve: resolveBill,
	}
}

func validateBill(t Terms) error {
	const reason = "a bill has no coupons"
	switch {
	case t.FirstCoupon != NoDate:
		return wrong("first_coupon", reason)
	case t.LastCoupon != NoDate:
		return wrong("last_coupon", reason)
	}
	return nil
}

type bill struct {
	bullet
	fraction float64 // of a year, for its discount rate
}

// The investment rate is simple interest up to half a year. Beyond that it is
// one compounded half-year and simple interest for the rest.
func resolveBill(r resolver) (*Bond, error) {
	days := float64(r.Maturity - r.settlement)
	halves := 2 * days / float64(r.settlement.AddMonths(12)-r.settlement)
	b := r.market.newBond(r.settlement, 2, 1)
	m := &bill{fraction: days / 360}
	b.model, b.extras, b.simple = m, HasDiscountRate, halves
	if r.YieldConvention == Simple {
		halves = r.DayCount.periods(r.settlement, r.Maturity, new(newSchedule(&r.Terms)))
		b.simple, m.fraction = halves, max(halves/2, 1.0/360)
	} else if halves > 1 && r.Maturity > r.settlement.AddMonths(6) {
		b.simple--
	}
	b.pay(r.days.following(r.Maturity), 0, cmp.Or(r.Redemption, 100), halves-b.simple)
	b.seal(0.03)
	return b, nil
}

func (m *bill) price(p *Pricer, b *Bond, on Curves, q Quote, out *measure.Unit) error {
	quoted := q
	if q.Kind == DiscountRate {
		q = Quote{CleanPrice, b.total * (1 - q.Value*m.fraction)}
	}
	if err := p.pricePayments(b, on.Discount, q, out); err != nil {
		return err
	}
	out.QuotedRate = quoted.Value
	if quoted.Kind != DiscountRate {
		out.QuotedRate = (1 - out.Clean/b.total) / m.fraction
	}
	return nil
}
