package engine

import (
	"cmp"
	"fmt"
	"math"
	"reflect"
	"slices"
)

// Features are the terms that most bonds lack. They are never changed once Terms have them.
type Features struct {
	CouponSteps []CouponStep // in order of date, like Sinks and Holidays
	Sinks       []Sink
	Factor      float64 // the share of the original face that is outstanding, where no Sinks give it; 0 means 1

	// From FloatFrom on, a fixed-rate bond is a floater.
	FloatFrom     Date
	FloatFreq     int      // 0 means 4
	FloatDayCount DayCount // the default is Act360

	Perpetual      bool // there is no Maturity
	TradesFlat     bool // it is in default
	KeepsDayNumber bool // a maturity on the last day of a month does not put every coupon on one
	IssueDate      Date // settlement is not before it
	Holidays       []Date

	// A floater's. The first three are business days.
	FixingDays, LookbackDays, ObservationShiftDays int
	ModifiedFollowing                              bool // interest runs between business days
	SimpleAveraging                                bool // the daily fixings do not compound
	CouponFloor, CouponCap                         *float64

	// A mortgage pool's. With neither PSA nor CPR, prepayments follow the curve.
	GrossCoupon float64 // 0 means the coupon plus 0.75%
	DelayDays   *int    // nil means 24
	PSA, CPR    *float64

	StatedDuration *float64 // an effective duration from the source of terms that may be incomplete
	Fit            *Fit     // nil until Pricer.Fit has compared the terms with StatedDuration

	SwapConvention string // a swap's, as Convention gives it
	Future         *FutureTerms
}

// CouponStep is the rate of the periods that start on or after a date.
type CouponStep struct {
	Date Date
	Rate float64
}

// Sink is a repayment at par on a coupon date, per 100 of original face.
type Sink struct {
	Date   Date
	Amount float64
}

var noFeatures Features

func (t *Terms) features() *Features { return cmp.Or(t.Features, &noFeatures) }

// withFeatures returns the terms with a changed copy of their features.
func (t Terms) withFeatures(change func(*Features)) Terms {
	t.Features = new(*t.features())
	change(t.Features)
	return t
}

func (f *Features) equal(g *Features) bool { return f == g || reflect.DeepEqual(f, g) }

// FactorOn returns the share of the original face that is outstanding for settlement on a date.
func (t *Terms) FactorOn(settlement Date) float64 {
	f := t.features()
	if f.Factor != 0 {
		return f.Factor
	}
	left := 100.0
	for _, sink := range f.Sinks {
		if sink.Date <= settlement && sink.Date < t.Maturity {
			left -= sink.Amount
		}
	}
	return left / 100
}

// couponRate returns that of a period which starts on a date.
func (t *Terms) couponRate(start Date) float64 {
	steps := t.features().CouponSteps
	n, _ := slices.BinarySearchFunc(steps, start+1, func(s CouponStep, d Date) int { return cmp.Compare(s.Date, d) })
	if n == 0 {
		return t.CouponRate
	}
	return steps[n-1].Rate
}

// amortisation walks a bond's balance forward from settlement, per 100 that is outstanding then.
type amortisation struct {
	balance, factor float64
	sinks           []Sink
}

func (r *resolver) amortisation() amortisation {
	sinks := r.features().Sinks
	for len(sinks) > 0 && sinks[0].Date <= r.settlement {
		sinks = sinks[1:]
	}
	return amortisation{100, r.FactorOn(r.settlement), sinks}
}

// repay returns the principal that is due on the next coupon date. The last pays the rest, at the redemption price.
func (a *amortisation) repay(t *Terms, due Date, last bool) (principal float64) {
	if len(a.sinks) > 0 && a.sinks[0].Date <= due {
		principal = min(a.sinks[0].Amount/a.factor, a.balance)
		a.sinks = a.sinks[1:]
	}
	a.balance -= principal
	if last {
		principal += a.balance / 100 * cmp.Or(t.Redemption, 100)
		a.balance = 0
	}
	return principal
}

const maxScheduled = 2400 // steps, sinks or holidays

// validateFeatures checks those that several types share. The terms have a maturity, if only a stand-in.
func (t *Terms) validateFeatures() error {
	f := t.features()
	switch {
	case !(f.Factor >= 0 && f.Factor <= 10): // interest that is paid in kind takes it over 1
		return wrong("factor", "%g is not a share of the original face, above 0 and up to 10", f.Factor)
	case f.Factor != 0 && f.Sinks != nil && !f.TradesFlat:
		return wrong("factor", "it follows from the sinks; give one or the other")
	case f.Perpetual && f.Sinks != nil:
		return wrong("sinks", "a perpetual repays nothing; remove one or the other")
	case !f.IssueDate.inRange():
		return outOfRange("issue_date")
	case f.IssueDate != NoDate && t.Maturity != NoDate && f.IssueDate >= t.Maturity:
		return wrong("issue_date", "%v is not before maturity, %v", f.IssueDate, t.Maturity)
	case len(f.Holidays) > maxScheduled || !slices.IsSorted(f.Holidays):
		return wrong("holidays", "they are not in order, or there are over %d", maxScheduled)
	case f.StatedDuration != nil && !(*f.StatedDuration >= -1 && *f.StatedDuration <= 100):
		return wrong("stated_duration", "%g is not from -1 to 100 years", *f.StatedDuration)
	}
	if err := t.validateFloatFrom(); err != nil {
		return err
	}
	return cmp.Or(t.validateSteps(), t.validateSinks())
}

func (t *Terms) validateSteps() error {
	f := t.features()
	end := cmp.Or(f.FloatFrom, t.Maturity)
	for i, step := range f.CouponSteps {
		field := func(part string) string { return fmt.Sprintf("coupon_steps[%d].%s", i, part) }
		switch {
		case !(math.Abs(step.Rate) < 1):
			return notARate(field("rate"), step.Rate)
		case i > 0 && step.Date <= f.CouponSteps[i-1].Date:
			return wrong(field("date"), "%v is not after the step before it", step.Date)
		case step.Date >= end:
			return wrong(field("date"), "%v is not before the last fixed coupon, on %v", step.Date, end)
		case step.Date != t.DatedDate && !t.paysOn(step.Date):
			return t.offSchedule(field("date"), step.Date)
		}
	}
	return nil
}

func (t *Terms) validateSinks() error {
	const rounding = 1e-6
	sinks, total := t.features().Sinks, 0.0
	for i, sink := range sinks {
		field := func(part string) string { return fmt.Sprintf("sinks[%d].%s", i, part) }
		total += sink.Amount
		switch {
		case !(sink.Amount > 0):
			return wrong(field("amount"), "%g is not above 0", sink.Amount)
		case i > 0 && sink.Date <= sinks[i-1].Date:
			return wrong(field("date"), "%v is not after the sink before it", sink.Date)
		case sink.Date > t.Maturity:
			return wrong(field("date"), "%v is after maturity, %v", sink.Date, t.Maturity)
		case !t.paysOn(sink.Date):
			return t.offSchedule(field("date"), sink.Date)
		case total > 100+rounding*float64(100*len(sinks)):
			return wrong(field("amount"), "it takes the sinks to %.8g, which is over 100; they are per 100 of original face", total)
		case total > 100-rounding && sink.Date < t.Maturity:
			return wrong(field("amount"), "it takes the sinks to %.8g by %v, and leaves nothing for maturity, %v", total, sink.Date, t.Maturity)
		}
	}
	return nil
}

// couponAfter returns the first coupon date after a day that is before maturity.
func (t *Terms) couponAfter(day Date) Date {
	leg := *t
	if from := t.features().FloatFrom; from != NoDate && day < from {
		leg = t.fixedLeg()
	} else if from != NoDate {
		leg = t.floatingLeg()
	}
	if leg.DatedDate != NoDate {
		day = max(day, leg.DatedDate)
	}
	return newAccruals(&leg, day).end
}

func (t *Terms) paysOn(day Date) bool { return day.inRange() && t.couponAfter(day-1) == day }

func (t *Terms) offSchedule(field string, day Date) error {
	if !day.inRange() {
		return outOfRange(field)
	}
	return wrong(field, "%v is not a coupon date; the next is %v", day, t.couponAfter(day))
}
