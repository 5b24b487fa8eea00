package engine

import (
	"fmt"
	"math"
	"slices"
)

// YieldConvention names the rule that links a price and a yield.
type YieldConvention string

// The yield conventions. The default is Compound.
const (
	Compound YieldConvention = "compound"
	Street   YieldConvention = "street"   // simple interest in the last period
	Treasury YieldConvention = "treasury" // simple interest up to the next quasi-coupon date
)

// Terms describe a bond. Compare them with Equal.
type Terms struct {
	Maturity    Date
	DatedDate   Date // when interest starts; optional
	FirstCoupon Date // optional: the first regular date after DatedDate
	LastCoupon  Date // the last regular date before an odd last period; optional

	CouponRate float64 // a decimal; 0 for a zero-coupon bond
	Redemption float64 // per 100 face; 0 means 100

	CouponFreq     int // 1, 2, 4 or 12 a year
	SettlementDays int // business days
	ExDividendDays int // business days

	DayCount        DayCount
	Calendar        Calendar
	YieldConvention YieldConvention

	Type Type

	// A floater's. CurrentRate is the whole coupon rate of the period that holds CurrentRateDate.
	QuotedMargin    float64
	CurrentRate     float64
	CurrentRateDate Date // NoDate if there is no CurrentRate
	Overnight       bool // the index compounds daily

	// A linker's. Without IndexRatio, it comes from the fixings.
	BaseIndex, IndexRatio float64

	Options *Options // nil for a bond with neither calls nor puts
}

// Equal reports whether the terms describe the same bond.
func (t Terms) Equal(u Terms) bool {
	x, y := t.Options, u.Options
	t.Options, u.Options = nil, nil
	return t == u && (x == y || x != nil && y != nil &&
		x.NoticeDays == y.NoticeDays && slices.Equal(x.Calls, y.Calls) && slices.Equal(x.Puts, y.Puts))
}

// Convention returns a market's usual terms. The names are "UST", "US corp", "gilt" and "Bund".
func Convention(name string) (Terms, bool) {
	switch name {
	case "UST":
		return Terms{DayCount: ActAct, CouponFreq: 2, Calendar: US, SettlementDays: 1, YieldConvention: Street}, true
	case "US corp":
		return Terms{DayCount: Thirty360, CouponFreq: 2, Calendar: US, SettlementDays: 1, YieldConvention: Street}, true
	case "gilt":
		return Terms{DayCount: ActAct, CouponFreq: 2, Calendar: UK, SettlementDays: 1, ExDividendDays: 7}, true
	case "Bund":
		return Terms{DayCount: ActAct, CouponFreq: 1, Calendar: TARGET, SettlementDays: 2}, true
	}
	return Terms{}, false
}

const maxLagDays = 366

// Validate returns a *FieldError if the terms are wrong whatever the valuation date.
func (t Terms) Validate() error {
	_, err := t.check()
	return err
}

// check returns the terms' type of instrument, if they suit it.
func (t *Terms) check() (*instrumentType, error) {
	kind, err := t.instrumentType()
	if err != nil {
		return nil, err
	}
	if kind.freq != 0 {
		t.CouponFreq = kind.freq
	}
	err = t.validateShared()
	if err == nil && kind.validate != nil {
		err = kind.validate(*t)
	}
	return kind, err
}

func (t *Terms) validateShared() error {
	_, knownCalendar := calendars[t.Calendar]
	switch yc := t.YieldConvention; {
	case !(math.Abs(t.CouponRate) < 1):
		return wrong("coupon_rate", "%g is not under 100%%; rates are decimals", t.CouponRate)
	case !(t.Redemption >= 0 && t.Redemption <= 1e15):
		return wrong("redemption", "%g is not a price above 0 and up to 1e15", t.Redemption)
	case t.CouponFreq != 1 && t.CouponFreq != 2 && t.CouponFreq != 4 && t.CouponFreq != 12:
		return wrong("coupon_freq", "%d is not 1, 2, 4 or 12", t.CouponFreq)
	case t.SettlementDays < 0 || t.SettlementDays > maxLagDays:
		return wrong("settlement_days", "%d is not within 0 to %d", t.SettlementDays, maxLagDays)
	case t.ExDividendDays < 0 || t.ExDividendDays > maxLagDays:
		return wrong("ex_dividend_days", "%d is not within 0 to %d", t.ExDividendDays, maxLagDays)
	case !t.DayCount.isKnown():
		return wrong("day_count", "%q is not a known day count", t.DayCount)
	case !knownCalendar:
		return wrong("calendar", "%q is not none, weekends, US, UK or TARGET", t.Calendar)
	case yc != "" && yc != Compound && yc != Street && yc != Treasury:
		return wrong("yield_convention", "%q is not compound, street or treasury", yc)
	}
	return t.validateDates()
}

func (t *Terms) validateDates() error {
	dated, first, last := t.DatedDate != NoDate, t.FirstCoupon != NoDate, t.LastCoupon != NoDate
	switch {
	case t.Maturity == NoDate:
		return wrong("maturity", "it is required")
	case !t.Maturity.inRange():
		return outOfRange("maturity")
	case !t.DatedDate.inRange():
		return outOfRange("dated_date")
	case !t.FirstCoupon.inRange():
		return outOfRange("first_coupon")
	case !t.LastCoupon.inRange():
		return outOfRange("last_coupon")
	case dated && t.DatedDate >= t.Maturity:
		return wrong("dated_date", "%v is not before maturity, %v", t.DatedDate, t.Maturity)
	case last && t.LastCoupon >= t.Maturity:
		return wrong("last_coupon", "%v is not before maturity, %v", t.LastCoupon, t.Maturity)
	case last && dated && t.LastCoupon < t.DatedDate:
		return wrong("last_coupon", "%v is before dated_date, %v", t.LastCoupon, t.DatedDate)
	case !first:
		return nil
	case dated && t.FirstCoupon <= t.DatedDate:
		return wrong("first_coupon", "%v is not after dated_date, %v", t.FirstCoupon, t.DatedDate)
	case t.FirstCoupon > t.Maturity:
		return wrong("first_coupon", "%v is after maturity, %v", t.FirstCoupon, t.Maturity)
	case last && t.FirstCoupon > t.LastCoupon:
		return wrong("first_coupon", "%v is after last_coupon, %v", t.FirstCoupon, t.LastCoupon)
	}
	s := newSchedule(t)
	if k := s.index(t.FirstCoupon); s.date(k) != t.FirstCoupon {
		return wrong("first_coupon", "%v is off the schedule that steps back from %v, which has %v and %v; give last_coupon if the last period is odd",
			t.FirstCoupon, s.date(0), s.date(k), s.date(k+1))
	}
	return nil
}

func wrong(field, format string, args ...any) error {
	return &FieldError{field, fmt.Sprintf(format, args...)}
}

func outOfRange(field string) error { return wrong(field, "the year is not within 1 to 9999") }
