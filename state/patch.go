package state

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/base/product"
	"github.com/keyrate/keyrate/messages"
)

// wholeTerms returns the terms that an instrument event leaves a bond with. Known is nil for a bond that is new.
func (b *Book) wholeTerms(e *messages.Instrument, known *terms) (*terms, *messages.Invalid) {
	date := b.dateOf(e.AsOf)
	if known != nil && b.isSuperseded(e.AsOf, known.asOf) {
		b.reportSuperseded("terms", e.AsOf, known.asOf)
		return known.withGapsFilled(e), nil
	}
	whole := e
	var invalid *messages.Invalid
	switch {
	case e.Patch && known == nil:
		whole, invalid = e.Onto(nil)
	case e.Patch:
		e = b.fitPatch(*e, known)
		whole, invalid = e.Onto(known.event())
	}
	if invalid != nil {
		return nil, invalid
	}
	t, invalid := newTerms(whole, date)
	if invalid != nil {
		return nil, invalid
	}
	if e.AsOf != 0 {
		t.asOf = date
	}
	if known == nil {
		return t, nil
	}
	if e.Patch {
		t.unknownField = known.unknownField
		if whole.CurrentRate != nil && e.CurrentRate == nil {
			t.CurrentRateDate = known.CurrentRateDate
		}
	}
	t.asOf = max(t.asOf, known.asOf)
	if !known.resets(t) || !maps.Equal(known.meta, t.meta) {
		t.asOf = date
	}
	return t, nil
}

// fitPatch returns a patch without what it says less exactly than the known terms do.
func (b *Book) fitPatch(e messages.Instrument, known *terms) *messages.Instrument {
	assumes := func(field string) bool { return slices.Contains(e.Assumed, field) }
	if assumes("type") { // the sender does not know the type, so its coupon may be a floater's or a bill's
		coupon, features := e.CouponRate, known.features()
		if features.Perpetual { // sheets give it a date all the same
			e.Maturity = 0
		}
		if !known.Takes("stated_duration") {
			e.StatedDuration = nil
		}
		hasReset := known.hasResetBy(b.clock.date)
		if !known.Takes("coupon_rate") || hasReset || features.CouponSteps != nil {
			e.CouponRate = nil
		}
		if known.Takes("current_rate") && (features.FloatFrom == engine.NoDate || hasReset) && coupon != nil && *coupon != 0 {
			e.CurrentRate = cmp.Or(e.CurrentRate, coupon)
		}
	}
	if known.CurrentRateDate > engine.Date(b.dateOf(e.AsOf)) && b.isPast(e.AsOf) {
		e.CurrentRate = nil
	}
	e.CouponRate = b.unrounded(e.CouponRate, known.CouponRate)
	e.CurrentRate = b.unrounded(e.CurrentRate, known.CurrentRate)

	options := cmp.Or(known.Options, &engine.Options{})
	fillsGap := map[string]bool{
		"name":  known.name == "",
		"calls": !saysMore(options.Calls, e.Calls),
		"puts":  !saysMore(options.Puts, e.Puts),
	}
	e.Assumed = slices.DeleteFunc(slices.Clone(e.Assumed), func(field string) bool { return fillsGap[field] })
	return &e
}

// saysMore reports whether a known schedule says more than a sheet's row can, which has room for the next right alone.
func saysMore(known []engine.Exercise, given []messages.Exercise) bool {
	if len(known) != 1 || len(given) != 1 {
		return len(known) > len(given)
	}
	next := engine.Date(given[0].Date)
	return given[0].Until == 0 && known[0].Date <= next && next <= known[0].Until
}

// unrounded returns the known coupon in place of one that is only that coupon rounded, as 4.13% is of 4.125%.
func (b *Book) unrounded(given *float64, known float64) *float64 {
	const noise = 1e-7
	if given == nil || *given == known {
		return given
	}
	for places := 1; places <= 6; places++ {
		unit := math.Pow10(-2 - places) // the last place, of a percentage
		units, excess := *given/unit, (*given-known)/unit
		if math.Abs(units-math.Round(units)) > noise {
			continue
		}
		// Some programs round a half to the even digit, but 4.2% for 4.25% is likelier to be a correction.
		if math.Abs(excess) > 0.5+noise || places == 1 && excess < noise-0.5 {
			return given
		}
		if math.Abs(*given-known) > 0.5*basisPoint*(1+noise) {
			b.notice(messages.CodeCouponRounded, "coupon_rate", fmt.Sprintf(
				"a coupon of %.6g%% was taken for the known %.6g%%, rounded; to change the coupon, send whole terms", 100**given, 100*known))
		}
		return &known
	}
	return given
}

// withGapsFilled returns the terms with the name and the labels that they lack and an older event has.
func (t *terms) withGapsFilled(older *messages.Instrument) *terms {
	filled := *t
	filled.name = cmp.Or(t.name, older.Name)
	meta := map[string]string{}
	maps.Copy(meta, older.Meta)
	maps.Copy(meta, t.meta)
	if len(meta) > len(t.meta) && len(meta) <= messages.MaxMetaKeys {
		filled.meta = meta
	}
	return &filled
}

// event returns an event that gives these terms. It leaves out what they have by default,
// so that a patch of the convention, the currency or the type brings its own defaults.
func (t *terms) event() *messages.Instrument {
	defaults, _ := engine.Convention(t.convention)
	e := &messages.Instrument{
		Name: t.name, Type: string(t.Type), Convention: t.convention, Meta: t.meta, Mark: t.mark, Recovery: t.recovery,
		Maturity: messages.Date(t.Maturity), DatedDate: messages.Date(t.DatedDate),
		FirstCoupon: messages.Date(t.FirstCoupon), LastCoupon: messages.Date(t.LastCoupon),
		Redemption: t.Redemption, QuotedMargin: t.QuotedMargin, BaseIndex: t.BaseIndex, IndexRatio: t.IndexRatio,
		Features:     featuresEvent(t.Features, defaults.Features),
		ForwardCurve: t.forwardCurve, SpreadCurve: t.spreadCurve, Index: t.index,

		CouponFreq:      unlessDefault(t.CouponFreq, defaults.CouponFreq),
		DayCount:        string(unlessDefault(t.DayCount, defaults.DayCount)),
		Calendar:        string(unlessDefault(t.Calendar, defaults.Calendar)),
		YieldConvention: string(unlessDefault(t.YieldConvention, defaults.YieldConvention)),
		SettlementDays:  givenUnlessDefault(t.SettlementDays, defaults.SettlementDays),
		ExDividendDays:  givenUnlessDefault(t.ExDividendDays, defaults.ExDividendDays),
		Currency:        unlessDefault(t.currency, product.CurrencyOf(t.convention)),
	}
	byDefault, _ := t.Declare(product.Names{Currency: t.currency}) // the terms were accepted
	e.Curve = unlessDefault(t.curve, byDefault.Curves[0])
	if byDefault.Derivative {
		e.Currency = ""
	}
	if f := t.features().Future; f != nil {
		e.Maturity, e.Curve = 0, t.curve
		e.FutureTerms = messages.FutureTerms{
			Contract: f.Contract, DeliveryMonth: messages.Date(f.Month), Deliverables: f.Deliverables,
			RepoRate: f.RepoRate, Delivery: messages.Date(f.Delivery), NotionalCoupon: f.NotionalCoupon,
		}
	}
	if t.curveFollows {
		e.Curve = ""
	}
	e.Credit = givenUnlessDefault(t.credit, byDefault.Credit && !product.IsGovernment(t.convention))
	if t.Takes("coupon_rate") {
		e.CouponRate = new(t.CouponRate)
	}
	if t.CurrentRateDate != engine.NoDate {
		e.CurrentRate = new(t.CurrentRate)
	}
	if t.Overnight != defaults.Overnight {
		e.Reset = map[bool]string{true: "overnight", false: "term"}[t.Overnight]
	}
	if o := t.Options; o != nil {
		exercise := func(x engine.Exercise) messages.Exercise {
			return messages.Exercise{Date: messages.Date(x.Date), Until: messages.Date(x.Until), Price: x.Price}
		}
		e.Calls, e.Puts, e.NoticeDays = convertAll(o.Calls, exercise), convertAll(o.Puts, exercise), o.NoticeDays
	}
	return e
}

func unlessDefault[T comparable](value, byDefault T) (given T) {
	if value != byDefault {
		return value
	}
	return given
}

func givenUnlessDefault[T comparable](value, byDefault T) *T {
	if value != byDefault {
		return &value
	}
	return nil
}
