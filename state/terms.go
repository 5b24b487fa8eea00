package state

import (
	"cmp"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// terms is an instrument event with its defaults filled in.
type terms struct {
	engine.Terms
	kind         string
	currency     string
	meta         map[string]string
	credit       bool
	mark         string // empty to follow the setting
	unknownField string // the first field of the event that was not understood
	links
}

// links are the ids of what an instrument depends on. Only curve is never empty.
type links struct {
	curve, forwardCurve, spreadCurve, index string
}

// governments gives the currency of each convention whose bonds carry no credit risk.
var governments = map[string]string{"UST": "USD", "gilt": "GBP", "Bund": "EUR"}

func newTerms(e *messages.Instrument, today messages.Date) *terms {
	defaults, _ := engine.Convention(e.Convention)
	currency, government := governments[e.Convention]
	t := &terms{
		Terms:    defaults,
		kind:     cmp.Or(e.Type, "fixed"),
		currency: cmp.Or(e.Currency, currency, defaultCurrency),
		meta:     e.Meta,
		credit:   !government,
		mark:     e.Mark,
	}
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
	t.links = links{cmp.Or(e.Curve, t.currency), e.ForwardCurve, e.SpreadCurve, e.Index}
	switch t.kind {
	case string(engine.Fixed): // stays empty, as in the oldest snapshots
	case string(engine.Bill):
		t.Type, t.credit = engine.Bill, false
	case string(engine.Linker):
		t.Type, t.curve = engine.Linker, cmp.Or(e.Curve, t.currency+"-real")
	default:
		t.Type = engine.Type(t.kind)
	}
	setIfGiven(&t.credit, e.Credit)
	t.QuotedMargin, t.Overnight, t.BaseIndex, t.IndexRatio = e.QuotedMargin, e.Reset == "overnight", e.BaseIndex, e.IndexRatio
	if e.CurrentRate != nil {
		t.CurrentRate, t.CurrentRateDate = *e.CurrentRate, engine.Date(today)
	}
	if len(e.Calls)+len(e.Puts) > 0 {
		t.Options = &engine.Options{Calls: exercises(e.Calls), Puts: exercises(e.Puts), NoticeDays: e.NoticeDays}
	}
	return t
}

func exercises(given []messages.Exercise) (list []engine.Exercise) {
	for _, e := range given {
		list = append(list, engine.Exercise{Date: engine.Date(e.Date), Until: engine.Date(e.Until), Price: e.Price})
	}
	return list
}

// pricesAs reports whether two sets of terms give the same figures.
func (t *terms) pricesAs(u *terms) bool {
	return t.Equal(u.Terms) && t.curve == u.curve && t.forwardCurve == u.forwardCurve && t.index == u.index
}

// resets reports whether u differs from t only in the index's level: current_rate or index_ratio.
func (t *terms) resets(u *terms) bool {
	same := *u
	same.CurrentRate, same.CurrentRateDate, same.IndexRatio = t.CurrentRate, t.CurrentRateDate, t.IndexRatio
	return t.pricesAs(&same)
}
