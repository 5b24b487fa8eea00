package engine

import (
	"cmp"
	"slices"
)

// A perpetual is valued as a bond so long that its redemption is worth next to nothing.
// One with options or resets costs more a year, and stays nearer to par.
const perpetualYears, perpetualYearsWithOptions = 300, 100

// perpetualAnchor returns a date that a perpetual's coupons follow, or NoDate.
func (t *Terms) perpetualAnchor() Date {
	anchor := cmp.Or(t.features().FloatFrom, t.FirstCoupon, t.DatedDate)
	if anchor == NoDate && t.Options != nil && len(t.Options.Calls) > 0 {
		return slices.MinFunc(t.Options.Calls, func(x, y Exercise) int { return cmp.Compare(x.Date, y.Date) }).Date
	}
	return anchor
}

func (t *Terms) validatePerpetual() error {
	switch anchor := t.perpetualAnchor(); {
	case t.Maturity != NoDate:
		return wrong("maturity", "a perpetual has none; remove one or the other")
	case t.LastCoupon != NoDate:
		return wrong("last_coupon", "a perpetual has none")
	case anchor == NoDate && !t.features().TradesFlat:
		return wrong("dated_date", "a perpetual needs it, or a call, to say when its coupons fall")
	case !anchor.inRange():
		return outOfRange("dated_date")
	}
	return nil
}

// endPerpetual gives a perpetual its stand-in maturity, as seen from a date, and cuts its rights off there.
func (t *Terms) endPerpetual(from Date) {
	anchor, years := t.perpetualAnchor(), perpetualYears
	if t.Options != nil || t.Type == Floater || t.features().FloatFrom != NoDate {
		years = perpetualYearsWithOptions
	}
	t.Maturity = extend(anchor, min(max(from, anchor).AddMonths(12*years), maxDate-2000))
	if t.Options == nil {
		return
	}
	cut := func(rights []Exercise) (kept []Exercise) {
		for _, e := range rights {
			if e.Date < t.Maturity {
				kept = append(kept, Exercise{e.Date, min(e.Until, t.Maturity), e.Price})
			}
		}
		return kept
	}
	t.Options = &Options{cut(t.Options.Calls), cut(t.Options.Puts), t.Options.NoticeDays}
}

// extend moves a coupon date on to one that is not before a day. Steps of four years keep 28 February what it was.
func extend(coupon, day Date) Date {
	const fourYears = 4*365 + 1
	if coupon >= day {
		return coupon
	}
	return coupon.AddMonths(48 * int((day-coupon)/fourYears+1))
}
