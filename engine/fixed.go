package engine

import "slices"

// Fixed is a bond with a fixed coupon, or none. It is the default Type.
const Fixed Type = "fixed"

// bondFields are those that every type with coupons takes.
var bondFields = []string{"sinks", "factor", "trades_flat", "stated_duration"}

func init() {
	instrumentTypes[Fixed] = &instrumentType{
		takes:    slices.Concat(bondFields, []string{"coupon_rate", "coupon_steps", "calls", "puts", "perpetual", "float_from"}),
		validate: validateOptions,
		resolve: func(r resolver) (*Bond, error) {
			switch {
			case r.features().FloatFrom != NoDate:
				return resolveFloater(r)
			case r.Options != nil:
				return resolveOptions(&r)
			case r.YieldConvention == JGB:
				return r.resolveJGB(), nil
			}
			return r.fixedPayments(), nil
		},
	}
}

func (r *resolver) fixedPayments() *Bond {
	t, days, settlement := &r.Terms, r.days, r.settlement
	a, left := newAccruals(t, settlement), r.amortisation()
	payments := a.remaining()
	if t.CouponRate == 0 && t.Features == nil {
		payments = 1
	}
	b := r.market.newBond(settlement, t.CouponFreq, payments)
	freq, firstRate := b.freq, t.couponRate(a.start)
	elapsed := a.between(a.start, settlement)
	b.accrued = 100 * firstRate / freq * elapsed
	if r.redeemedOn == NoDate {
		b.simple = simplePeriods(t.YieldConvention, &a, settlement, elapsed)
	}
	r.applyMarketRules(b, &a, firstRate)

	exDividend := t.ExDividendDays > 0
	for periods := 0.0; ; a.next() {
		last := a.remaining() == 1
		exDividend = exDividend && settlement > days.advance(a.end, -t.ExDividendDays)
		coupon := left.balance * t.couponRate(a.start) / freq
		lost := coupon * a.length
		if r.redeemedOn != NoDate && r.redeemedOn <= a.end {
			a.end, a.length, last = r.redeemedOn, a.between(a.start, r.redeemedOn), true
		}
		periods += a.length
		amount := coupon * a.length
		if exDividend {
			b.accrued -= lost
			amount -= lost
		}
		paid, period := days.following(a.end), periods-elapsed-b.simple
		if t.YieldConvention == BTP {
			period = (period + float64(paid-a.end)/float64(a.end-a.start)) / freq
		}
		if principal := left.repay(t, a.end, last); last || amount != 0 || principal != 0 {
			b.pay(paid, amount, principal, period)
		}
		if last {
			b.seal(max(firstRate, 0))
			return b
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
