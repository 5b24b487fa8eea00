package state

import (
	"cmp"
	"math"
	"reflect"
	"slices"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// featuresOf lays an event's features over those of its convention. It returns nil if there are none.
func featuresOf(e *messages.Features, defaults *engine.Features) *engine.Features {
	f := *cmp.Or(defaults, &engine.Features{})
	f.CouponSteps = convertAll(e.CouponSteps, func(s messages.CouponStep) engine.CouponStep {
		return engine.CouponStep{Date: engine.Date(s.Date), Rate: s.Rate}
	})
	f.Sinks = convertAll(e.Sinks, func(s messages.Sink) engine.Sink { return engine.Sink{Date: engine.Date(s.Date), Amount: s.Amount} })
	f.Holidays = convertAll(e.Holidays, func(d messages.Date) engine.Date { return engine.Date(d) })
	slices.SortStableFunc(f.CouponSteps, func(x, y engine.CouponStep) int { return cmp.Compare(x.Date, y.Date) })
	slices.SortStableFunc(f.Sinks, func(x, y engine.Sink) int { return cmp.Compare(x.Date, y.Date) })
	slices.Sort(f.Holidays)

	f.Factor, f.IssueDate, f.StatedDuration = e.Factor, engine.Date(e.IssueDate), e.StatedDuration
	f.FloatFrom, f.FloatFreq, f.FloatDayCount = engine.Date(e.FloatFrom), e.FloatFreq, engine.DayCount(e.FloatDayCount)
	setIfGiven(&f.Perpetual, e.Perpetual)
	setIfGiven(&f.TradesFlat, e.TradesFlat)
	if e.EndOfMonth != nil {
		f.KeepsDayNumber = !*e.EndOfMonth
	}

	setIfGiven(&f.FixingDays, e.FixingDays)
	setIfGiven(&f.LookbackDays, e.LookbackDays)
	setIfGiven(&f.ObservationShiftDays, e.ObservationShiftDays)
	f.ModifiedFollowing = e.AccrualRoll == "modified_following"
	if e.Averaging != "" {
		f.SimpleAveraging = e.Averaging == "simple"
	}
	f.CouponFloor, f.CouponCap = cmp.Or(e.CouponFloor, f.CouponFloor), e.CouponCap
	f.GrossCoupon, f.DelayDays, f.PSA, f.CPR = e.GrossCoupon, e.DelayDays, e.PSA, e.CPR
	if reflect.ValueOf(&f).Elem().IsZero() {
		return nil
	}
	return new(f)
}

// featuresEvent is the inverse of featuresOf.
func featuresEvent(f, defaults *engine.Features) messages.Features {
	f, defaults = cmp.Or(f, &engine.Features{}), cmp.Or(defaults, &engine.Features{})
	e := messages.Features{
		CouponSteps: convertAll(f.CouponSteps, func(s engine.CouponStep) messages.CouponStep {
			return messages.CouponStep{Date: messages.Date(s.Date), Rate: s.Rate}
		}),
		Sinks:    convertAll(f.Sinks, func(s engine.Sink) messages.Sink { return messages.Sink{Date: messages.Date(s.Date), Amount: s.Amount} }),
		Holidays: convertAll(f.Holidays, func(d engine.Date) messages.Date { return messages.Date(d) }),
		Factor:   f.Factor, IssueDate: messages.Date(f.IssueDate), StatedDuration: f.StatedDuration,
		FloatFrom: messages.Date(f.FloatFrom), FloatFreq: f.FloatFreq, FloatDayCount: string(f.FloatDayCount),
		Perpetual: givenUnlessDefault(f.Perpetual, false), TradesFlat: givenUnlessDefault(f.TradesFlat, false), EndOfMonth: givenUnlessDefault(!f.KeepsDayNumber, !defaults.KeepsDayNumber),
		FixingDays: givenUnlessDefault(f.FixingDays, 0), LookbackDays: givenUnlessDefault(f.LookbackDays, 0),
		ObservationShiftDays: givenUnlessDefault(f.ObservationShiftDays, 0), CouponFloor: f.CouponFloor, CouponCap: f.CouponCap,
		GrossCoupon: f.GrossCoupon, DelayDays: f.DelayDays, PSA: f.PSA, CPR: f.CPR,
	}
	if f.ModifiedFollowing {
		e.AccrualRoll = "modified_following"
	}
	if f.SimpleAveraging != defaults.SimpleAveraging {
		e.Averaging = map[bool]string{true: "simple", false: "compound"}[f.SimpleAveraging]
	}
	return e
}

func (t *terms) features() engine.Features { return *cmp.Or(t.Features, &engine.Features{}) }

// settleFactor checks a factor against the sinks beside it and then drops it, unless the bond is in default and
// has stopped sinking. It changes the terms, so they must not be shared yet.
func (t *terms) settleFactor(date messages.Date) *messages.Invalid {
	const rounding, settlementLag = 5e-4, 7
	f := t.Features
	if f == nil || f.Sinks == nil {
		return nil
	}
	given := f.Factor
	f.Factor = 0
	now, soon := t.FactorOn(engine.Date(date)), t.FactorOn(engine.Date(date)+settlementLag)
	switch {
	case f.TradesFlat:
		f.Factor = cmp.Or(given, now)
	case given != 0 && math.Abs(given-now) > rounding && math.Abs(given-soon) > rounding:
		return refuse("factor", "%g contradicts the sinks, which leave %.8g on %s", given, now, date)
	}
	return nil
}

// fitToDuration compares a bond that has just been priced with its stated duration, and approximates it if its terms miss that.
// It touches nothing but the instrument.
func (in *instrument) fitToDuration(market *engine.Market, pricer *engine.Pricer) {
	hasCurves := in.missingCurve() == nil
	if !in.terms.NeedsFit(hasCurves) {
		return
	}
	q := in.mark
	if q.Kind != engine.DirtyPrice && q.Kind != engine.YieldToWorst { // any other is of the bond as its terms have it
		q = engine.Quote{Kind: engine.CleanPrice, Value: in.unit.Clean}
	}
	fitted, wasApproximated := *in.terms, in.bond.Has(engine.Approximated)
	fitted.Terms = pricer.Fit(market, fitted.Terms, in.fixings(), in.curves(), q)
	in.terms, in.mayNeedFit = &fitted, !hasCurves
	if fitted.Features.Fit.Date == engine.NoDate && !wasApproximated {
		return
	}
	in.mark = q
	in.resolve(market)
	if in.bond != nil {
		in.markErr = pricer.PriceUnit(in.bond, in.curves(), q, &in.unit)
	}
	in.priced = in.bond != nil && in.markErr == nil
}
