package messages

import (
	"math"
	"slices"
)

// Features are the terms that most bonds lack. A pointer is nil if its field is absent.
type Features struct {
	CouponSteps []CouponStep
	Sinks       []Sink
	Factor      float64

	FloatFrom     Date
	FloatFreq     int
	FloatDayCount string

	Perpetual, TradesFlat, EndOfMonth *bool
	IssueDate                         Date
	Holidays                          []Date

	FixingDays, LookbackDays, ObservationShiftDays *int
	AccrualRoll                                    string // "none" or "modified_following"
	Averaging                                      string // "compound" or "simple"
	CouponFloor, CouponCap                         *float64

	GrossCoupon float64
	DelayDays   *int
	PSA, CPR    *float64

	StatedDuration *float64
}

// CouponStep is the rate of the periods that start on or after Date.
type CouponStep struct {
	Date Date
	Rate float64
}

// Sink is a repayment at par, per 100 of original face.
type Sink struct {
	Date   Date
	Amount float64
}

const maxScheduled = 2400

var (
	factorRule   = number(rate, `a share such as 0.85 or "85%"`, aboveZero, 10, "above 0 and at most 10; it is the share of the original face that is outstanding")
	psaRule      = number(decimal, aNumber, 0, 1600, "from 0 to 1600; the standard speed is 100")
	durationRule = number(decimal, aNumber, -1, 100, "from -1 to 100 years")
	sinkRule     = number(decimal, aNumber, aboveZero, math.MaxFloat64, "above 0, per 100 of original face")

	stepsRule = list(newObject("coupon_steps.",
		required("date", dateRule, func(s *CouponStep) *Date { return &s.Date }),
		required("rate", couponRule, func(s *CouponStep) *float64 { return &s.Rate }),
	).nested(nil), maxScheduled, "steps")
	sinksRule = list(newObject("sinks.",
		required("date", dateRule, func(s *Sink) *Date { return &s.Date }),
		required("amount", sinkRule, func(s *Sink) *float64 { return &s.Amount }),
	).nested(nil), maxScheduled, "sinks")
)

// listOfTerms is a list that a patch may give empty, to remove it.
func listOfTerms[V any](name string, r rule[[]V], at func(*Instrument) *[]V) field[Instrument] {
	return when(name, r, at, func(e *Instrument) bool { return len(*at(e)) > 0 || e.Patch && *at(e) != nil })
}

func nilIfEmpty[V any](list []V) []V {
	if len(list) == 0 {
		return nil
	}
	return list
}

func featureFields() []field[Instrument] {
	lag := pointer(integer(0, 30))
	return []field[Instrument]{
		listOfTerms("coupon_steps", stepsRule, func(e *Instrument) *[]CouponStep { return &e.CouponSteps }),
		listOfTerms("sinks", sinksRule, func(e *Instrument) *[]Sink { return &e.Sinks }),
		optional("factor", factorRule, func(e *Instrument) *float64 { return &e.Factor }),
		optional("float_from", dateRule, func(e *Instrument) *Date { return &e.FloatFrom }),
		optional("float_freq", frequencyRule, func(e *Instrument) *int { return &e.FloatFreq }),
		optional("float_day_count", dayCountRule, func(e *Instrument) *string { return &e.FloatDayCount }),
		optional("perpetual", pointer(boolRule), func(e *Instrument) **bool { return &e.Perpetual }),
		optional("trades_flat", pointer(boolRule), func(e *Instrument) **bool { return &e.TradesFlat }),
		optional("end_of_month", pointer(boolRule), func(e *Instrument) **bool { return &e.EndOfMonth }),
		tolerant(optional("issue_date", dateRule, func(e *Instrument) *Date { return &e.IssueDate })),
		listOfTerms("holidays", list(dateRule, maxScheduled, "dates"), func(e *Instrument) *[]Date { return &e.Holidays }),
		optional("fixing_days", lag, func(e *Instrument) **int { return &e.FixingDays }),
		optional("lookback_days", lag, func(e *Instrument) **int { return &e.LookbackDays }),
		optional("observation_shift_days", lag, func(e *Instrument) **int { return &e.ObservationShiftDays }),
		optional("accrual_roll", choice("none|unadjusted", "modified_following|MF"), func(e *Instrument) *string { return &e.AccrualRoll }),
		optional("averaging", choice("compound|compounded", "simple|arithmetic"), func(e *Instrument) *string { return &e.Averaging }),
		optional("coupon_floor", pointer(zeroRule), func(e *Instrument) **float64 { return &e.CouponFloor }),
		optional("coupon_cap", pointer(zeroRule), func(e *Instrument) **float64 { return &e.CouponCap }),
		optional("gross_coupon", couponRule, func(e *Instrument) *float64 { return &e.GrossCoupon }),
		optional("delay_days", pointer(integer(0, 90)), func(e *Instrument) **int { return &e.DelayDays }),
		optional("psa", pointer(psaRule), func(e *Instrument) **float64 { return &e.PSA }),
		optional("cpr", pointer(couponRule), func(e *Instrument) **float64 { return &e.CPR }),
		optional("stated_duration", pointer(durationRule), func(e *Instrument) **float64 { return &e.StatedDuration }),
	}
}

func isTrue(given *bool) bool { return given != nil && *given }

// needsMaturity is false for what may have none.
func (e *Instrument) needsMaturity() bool {
	return !isTrue(e.Perpetual) && !slices.Contains([]string{"cash", "other"}, e.Type)
}
