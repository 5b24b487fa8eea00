package engine

import "cmp"

// maxYears bounds a bond's payments. It leaves room for a settlement long before a 150-year bond's valuation date.
const maxYears = 200

// Resolve turns terms into payments. It returns ErrMatured if none is left, and a *FieldError
// for wrong input. It is safe for concurrent use.
func (m *Market) Resolve(t Terms, o Overrides) (*Bond, error) {
	if err := t.Validate(); err != nil {
		return nil, err
	}
	days, _ := t.Calendar.days()
	settlement := o.Settlement
	if settlement == NoDate {
		settlement = days.advance(m.date, t.SettlementDays)
	}
	if t.DatedDate != NoDate {
		settlement = max(settlement, t.DatedDate)
	}
	switch {
	case settlement >= t.Maturity:
		return nil, ErrMatured
	case !settlement.inRange():
		return nil, outOfRange("settlement")
	case t.Maturity-settlement > maxYears*366:
		return nil, wrong("maturity", "%v is over %d years after settlement on %v", t.Maturity, maxYears, settlement)
	case t.DatedDate == NoDate && t.FirstCoupon != NoDate && settlement < t.FirstCoupon:
		return nil, wrong("dated_date", "it is needed to work out the first coupon, due on %v", t.FirstCoupon)
	case o.Accrued != nil && !isFinite(*o.Accrued):
		return nil, wrong("accrued", "%g is not a finite number", *o.Accrued)
	}
	b := m.fixedPayments(&t, days, settlement)
	if o.Accrued != nil {
		b.accrued = *o.Accrued
	}
	b.seal(max(t.CouponRate, 0))
	return b, nil
}

func (m *Market) fixedPayments(t *Terms, days *businessDays, settlement Date) *Bond {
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
		if exDividend = exDividend && settlement > days.advance(a.end, -t.ExDividendDays); exDividend {
			b.accrued -= amount
			amount = 0
		}
		if a.remaining() == 1 {
			b.pay(days.following(a.end), amount+cmp.Or(t.Redemption, 100), periods-elapsed-b.simple)
			return b
		}
		if amount != 0 {
			b.pay(days.following(a.end), amount, periods-elapsed-b.simple)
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
