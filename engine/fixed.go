package engine

import "cmp"

// Fixed is a bond with a fixed coupon, or none. It is the default Type.
const Fixed Type = "fixed"

func init() {
	instrumentTypes[Fixed] = &instrumentType{
		takes:    []string{"coupon_rate", "calls", "puts"},
		validate: validateOptions,
		resolve: func(r resolver) (*Bond, error) {
			if r.Options != nil {
				return resolveOptions(&r)
			}
			return r.fixedPayments(), nil
		},
	}
}

func (r *resolver) fixedPayments() *Bond {
	m, t, days, settlement := r.market, &r.Terms, r.days, r.settlement
	a := newAccruals(t, settlement)
	payments := a.remaining()
	if t.CouponRate == 0 {
		payments = 1
	}
	b := m.newBond(settlement, t.CouponFreq, payments)
	coupon := 100 * t.CouponRate / b.freq
	elapsed := a.between(a.start, settlement)
	b.accrued = coupon * elapsed
	b.simple = simplePeriods(t.YieldConvention, &a, settlement, elapsed)

	exDividend := t.ExDividendDays > 0
	for periods := 0.0; ; a.next() {
		periods += a.length
		amount := coupon * a.length
		exDividend = exDividend && settlement > days.advance(a.end, -t.ExDividendDays)
		if exDividend {
			b.accrued -= amount
			amount = 0
		}
		if a.remaining() == 1 {
			b.pay(days.following(a.end), amount, cmp.Or(t.Redemption, 100), periods-elapsed-b.simple)
			b.seal(max(t.CouponRate, 0))
			return b
		}
		if amount != 0 {
			b.pay(days.following(a.end), amount, 0, periods-elapsed-b.simple)
		}
	}
}

// simplePeriods returns the time after settlement over which the yield earns simple interest.
func simplePeriods(convention YieldConvention, a *accruals, settlement Date, elapsed float64) float64 {
	toCoupon := max(a.length-elapsed, 0)
	switch {
	case convention == Street && a.remaining() == 1:
		return toCoupon
	case convention == Treasury:
		if quasi := a.date(a.index(settlement) + 1); quasi < a.end {
			return a.between(a.start, quasi) - elapsed
		}
		return toCoupon
	}
	return 0
}
