package engine

import (
	"cmp"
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
	Simple   YieldConvention = "simple"   // a bill's, on its day count

	// These two give way to Compound for a bond with options or resets.
	BTP YieldConvention = "btp" // compounds once a year, to the business day of each payment
	JGB YieldConvention = "jgb" // the coupon and the gain a year, over the price

	Canada YieldConvention = "canada" // compounds, while accrued interest is on ACT/365
)

var yieldConventions = []YieldConvention{"", Compound, Street, Treasury, Simple, BTP, JGB, Canada}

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

	Features *Features // nil for a bond that has none
}

// Equal reports whether the terms describe the same bond.
func (t Terms) Equal(u Terms) bool {
	x, y, alike := t.Options, u.Options, t.features().equal(u.features())
	t.Options, u.Options, t.Features, u.Features = nil, nil, nil, nil
	return t == u && alike && (x == y || x != nil && y != nil &&
		x.NoticeDays == y.NoticeDays && slices.Equal(x.Calls, y.Calls) && slices.Equal(x.Puts, y.Puts))
}

// End returns the maturity or, for a perpetual, the far date to which it is valued for that settlement.
// For a future it is about when its shortest deliverable would mature.
func (t Terms) End(settlement Date) Date {
	if f := t.features().Future; f != nil && contracts[f.Contract] != nil {
		return settlement.AddMonths(contracts[f.Contract].shortest)
	}
	if t.features().Perpetual {
		t.endPerpetual(settlement)
	}
	return t.Maturity
}

const maxLagDays = 366

// Validate returns a *FieldError if the terms are wrong whatever the valuation date.
func (t Terms) Validate() error {
	_, err := t.check(NoDate)
	return err
}

// check returns the terms' type of instrument, if they suit it, and fills in what the type implies as of a date.
func (t *Terms) check(on Date) (*instrumentType, error) {
	kind, err := t.instrumentType()
	if err != nil {
		return nil, err
	}
	t.CouponFreq = cmp.Or(kind.freq, t.CouponFreq, kind.usualFreq)
	if t.features().Perpetual {
		if err := t.validatePerpetual(); err != nil {
			return nil, err
		}
		t.endPerpetual(on)
	}
	err = t.validateShared()
	if err == nil && (t.Maturity != NoDate || !kind.undated) {
		err = t.validateDates()
	}
	if err == nil && t.Features != nil {
		err = t.validateFeatures()
	}
	if err == nil && kind.validate != nil {
		err = kind.validate(*t)
	}
	return kind, err
}

func isFrequency(n int) bool { return n == 1 || n == 2 || n == 4 || n == 12 }

func (t *Terms) validateShared() error {
	_, knownCalendar := calendars[t.Calendar]
	switch yc := t.YieldConvention; {
	case !(math.Abs(t.CouponRate) < 1):
		return notARate("coupon_rate", t.CouponRate)
	case !(t.Redemption >= 0 && t.Redemption <= 1e15):
		return wrong("redemption", "%g is not a price above 0 and up to 1e15", t.Redemption)
	case !isFrequency(t.CouponFreq):
		return wrong("coupon_freq", "%d is not 1, 2, 4 or 12", t.CouponFreq)
	case t.SettlementDays < 0 || t.SettlementDays > maxLagDays:
		return wrong("settlement_days", "%d is not within 0 to %d", t.SettlementDays, maxLagDays)
	case t.ExDividendDays < 0 || t.ExDividendDays > maxLagDays:
		return wrong("ex_dividend_days", "%d is not within 0 to %d", t.ExDividendDays, maxLagDays)
	case !t.DayCount.isKnown():
		return wrong("day_count", "%q is not a known day count", t.DayCount)
	case !knownCalendar:
		return wrong("calendar", "%q is not none, weekends, US, SOFR, UK, TARGET, JP or CA", t.Calendar)
	case !slices.Contains(yieldConventions, yc):
		return wrong("yield_convention", "%q is not compound, street, treasury, simple, btp, jgb or canada", yc)
	case yc == Simple && t.Type != Bill:
		return wrong("yield_convention", "simple is for a bill; street has simple interest in a bond's last period")
	}
	return nil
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
	case t.features().FloatFrom != NoDate && t.features().FloatFrom < t.Maturity: // it is checked against the fixed leg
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
