package state

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/base/product"
	"github.com/keyrate/keyrate/messages"
)

// terms is an instrument event with its defaults filled in.
type terms struct {
	engine.Terms
	name, convention string
	currency         string
	meta             map[string]string
	asOf             messages.Date // of the last change; 0 if they are as they first came, without a date
	credit           bool
	recovery         *float64 // nil to follow the setting
	mark             string   // empty to follow the setting
	unknownField     string   // the first field of the event that was not understood

	// The ids of what it is priced and explained by. Only curve is never empty.
	curve, forwardCurve, spreadCurve, index string
	curveFollows                            bool // a future's curve is that of its deliverables
}

func (t *terms) declare() (product.Declaration, error) {
	return t.Declare(product.Names{Currency: t.currency, Curve: t.curve, ForwardCurve: t.forwardCurve, Index: t.index})
}

// newTerms fills in the defaults of the convention and of the type. Any current_rate is for that date.
func newTerms(e *messages.Instrument, date messages.Date) (*terms, *messages.Invalid) {
	defaults, _ := engine.Convention(e.Convention)
	t := &terms{
		Terms:    defaults,
		currency: cmp.Or(e.Currency, product.CurrencyOf(e.Convention)),
		name:     e.Name, convention: e.Convention,
		meta: e.Meta,
		mark: e.Mark, recovery: e.Recovery,
		curve: e.Curve, forwardCurve: e.ForwardCurve, spreadCurve: e.SpreadCurve, index: e.Index,
	}
	t.Type = cmp.Or(engine.Type(e.Type), t.Type, engine.Fixed)
	t.Maturity, t.DatedDate = engine.Date(e.Maturity), engine.Date(e.DatedDate)
	t.FirstCoupon, t.LastCoupon = engine.Date(e.FirstCoupon), engine.Date(e.LastCoupon)
	t.Redemption = e.Redemption
	t.CouponFreq = cmp.Or(e.CouponFreq, t.CouponFreq)
	t.DayCount = cmp.Or(engine.DayCount(e.DayCount), t.DayCount)
	t.Calendar = cmp.Or(engine.Calendar(e.Calendar), t.Calendar)
	t.YieldConvention = cmp.Or(engine.YieldConvention(e.YieldConvention), t.YieldConvention)
	setIfGiven(&t.CouponRate, e.CouponRate)
	setIfGiven(&t.SettlementDays, e.SettlementDays)
	setIfGiven(&t.ExDividendDays, e.ExDividendDays)
	t.QuotedMargin, t.Overnight = e.QuotedMargin, e.Reset == "overnight" || e.Reset == "" && t.Overnight
	t.Features = featuresOf(&e.Features, t.Features)
	t.addFutureTerms(&e.FutureTerms)
	t.useMoneyMarketYield(e.YieldConvention != "", e.DayCount != "")
	if invalid := t.settleFactor(date); invalid != nil {
		return nil, invalid
	}
	t.BaseIndex, t.IndexRatio = e.BaseIndex, e.IndexRatio
	if e.CurrentRate != nil {
		t.CurrentRate, t.CurrentRateDate = *e.CurrentRate, engine.Date(date)
	}
	if len(e.Calls)+len(e.Puts) > 0 {
		exercise := func(e messages.Exercise) engine.Exercise {
			return engine.Exercise{Date: engine.Date(e.Date), Until: engine.Date(e.Until), Price: e.Price}
		}
		t.Options = &engine.Options{Calls: convertAll(e.Calls, exercise), Puts: convertAll(e.Puts, exercise), NoticeDays: e.NoticeDays}
	}
	needs, err := t.declare()
	if err != nil {
		return nil, refuseFor(err)
	}
	t.curve = needs.Curves[0]
	if needs.Derivative {
		return t, t.completeDerivative(e, &needs)
	}
	t.credit = needs.Credit && !product.IsGovernment(e.Convention)
	setIfGiven(&t.credit, e.Credit)
	return t, nil
}

// addFutureTerms copies in a future's fields, if the event has any. The terms must not be shared yet.
func (t *terms) addFutureTerms(e *messages.FutureTerms) {
	if reflect.ValueOf(e).Elem().IsZero() {
		return
	}
	t.Features = new(t.features())
	t.Features.Future = &engine.FutureTerms{
		Contract: e.Contract, Month: engine.Date(e.DeliveryMonth), Deliverables: e.Deliverables,
		RepoRate: e.RepoRate, Delivery: engine.Date(e.Delivery), NotionalCoupon: e.NotionalCoupon,
	}
}

// completeDerivative fills in what a swap's convention or a future's contract decides, and refuses what contradicts it.
func (t *terms) completeDerivative(e *messages.Instrument, needs *product.Declaration) *messages.Invalid {
	switch {
	case e.Currency != "" && e.Currency != needs.Currency:
		return refuse("currency", "this %s is in %s, not %s", t.Type, needs.Currency, e.Currency)
	case e.Credit != nil && *e.Credit:
		return refuse("credit", "a %s has no spread, and so no credit risk; remove it", t.Type)
	case e.SpreadCurve != "":
		return refuse("spread_curve", "a %s has no spread; remove it", t.Type)
	}
	t.currency = needs.Currency
	if needs.Delivery != 0 {
		t.Maturity, t.curveFollows = engine.Date(needs.Delivery), e.Curve == ""
	}
	return nil
}

// yearOf365Days has the currencies whose money markets count ACT/365F. The others count ACT/360.
var yearOf365Days = []string{"GBP", "AUD", "CAD", "NZD", "JPY", "HKD", "SGD", "ZAR", "INR", "KRW", "PLN", "THB", "MYR", "ILS"}

// useMoneyMarketYield gives a bill that is not in dollars its market's simple interest, unless its terms say otherwise.
func (t *terms) useMoneyMarketYield(conventionGiven, dayCountGiven bool) {
	if t.Type != engine.Bill || t.currency == "USD" {
		return
	}
	if !conventionGiven {
		t.YieldConvention = engine.Simple
	}
	if !dayCountGiven {
		t.DayCount = engine.Act360
		if slices.Contains(yearOf365Days, t.currency) {
			t.DayCount = engine.Act365F
		}
	}
}

// pricesAs reports whether two sets of terms give the same figures.
func (t *terms) pricesAs(u *terms) bool {
	return t.Equal(u.Terms) && t.curve == u.curve && t.forwardCurve == u.forwardCurve && t.index == u.index
}

// resets reports whether u differs from t only in what moves in the ordinary course: current_rate, index_ratio or factor.
func (t *terms) resets(u *terms) bool {
	same, features := *u, u.features()
	same.CurrentRate, same.CurrentRateDate, same.IndexRatio = t.CurrentRate, t.CurrentRateDate, t.IndexRatio
	features.Factor, features.Fit = t.features().Factor, t.features().Fit
	same.Features = &features
	return t.pricesAs(&same)
}

// keepFitOf keeps the fit to a stated duration when the same terms come again, so that the bond goes on ageing.
// The terms must not be shared yet.
func (t *terms) keepFitOf(old *terms) {
	if old != nil && old.features().Fit != t.features().Fit && old.resets(t) {
		t.Features.Fit = old.Features.Fit
	}
}

// hasResetBy says that a fixed-to-float bond is floating on a date.
func (t *terms) hasResetBy(date messages.Date) bool {
	from := t.features().FloatFrom
	return from != engine.NoDate && from <= engine.Date(date)
}

// fixedCoupon returns the rate on a date, after any steps. It is null for what has none, or floats by then.
func (t *terms) fixedCoupon(date messages.Date) messages.Number {
	f, today := t.features(), engine.Date(date)
	if !t.Takes("coupon_rate") || t.hasResetBy(date) || t.Type == engine.Other && t.CouponRate == 0 {
		return messages.Null()
	}
	rate := t.CouponRate
	for _, step := range f.CouponSteps {
		if step.Date <= today {
			rate = step.Rate
		}
	}
	return messages.Number(rate)
}
