package engine

import (
	"cmp"
	"slices"

	"github.com/keyrate/keyrate/internal/base/product"
)

// Type names a type of instrument. Each has a file of its own, which adds it to instrumentTypes.
type Type string

type instrumentType struct {
	takes       []string    // the fields that only some types have
	quotes      []QuoteKind // the quotes that only some types have
	freq        int         // overrides CouponFreq, if not 0
	curveSuffix string      // its default curve is named for its currency, with this after it
	riskFree    bool        // it has no credit risk by default

	validate func(Terms) error // optional
	resolve  func(resolver) (*Bond, error)
}

var instrumentTypes = map[Type]*instrumentType{}

func (t *Terms) instrumentType() (*instrumentType, error) {
	name := cmp.Or(t.Type, Fixed)
	kind := instrumentTypes[name]
	if kind == nil {
		return nil, wrong("type", "%q is not a known type of instrument", name)
	}
	for _, field := range t.special() {
		if field.given && !slices.Contains(kind.takes, field.name) {
			return nil, t.notTaken(field.name)
		}
	}
	return kind, nil
}

func (t *Terms) notTaken(field string) error {
	return wrong(field, "type %q does not take it; remove it, or correct the type", cmp.Or(t.Type, Fixed))
}

type specialField struct {
	name  string
	given bool
}

// special lists the fields that only some types have.
func (t *Terms) special() [8]specialField {
	return [...]specialField{
		{"coupon_rate", t.CouponRate != 0},
		{"quoted_margin", t.QuotedMargin != 0},
		{"current_rate", t.CurrentRateDate != NoDate},
		{"reset", t.Overnight},
		{"base_index", t.BaseIndex != 0},
		{"index_ratio", t.IndexRatio != 0 && t.IndexRatio != 1},
		{"calls", t.Options != nil && len(t.Options.Calls) > 0},
		{"puts", t.Options != nil && len(t.Options.Puts) > 0},
	}
}

// resolver has valid terms, and all else that a type needs to turn them into a Bond.
type resolver struct {
	Terms
	market     *Market
	days       *businessDays
	settlement Date
	fixings    Fixings
	earlier    *Bond // if set, its index level stands in for missing fixings
}

// maxYears bounds a bond's payments. It leaves room for a settlement long before a 150-year bond's valuation date.
const maxYears = 200

// Resolve turns terms into payments. It returns ErrMatured if none is left, and a *FieldError
// for wrong input. It is safe for concurrent use.
func (m *Market) Resolve(t Terms, o Overrides) (*Bond, error) { return m.resolve(t, o, nil, nil) }

// ResolveWith is Resolve for a bond that may follow an index. Its error may also wrap ErrFixingMissing.
func (m *Market) ResolveWith(t Terms, o Overrides, fixings Fixings) (*Bond, error) {
	return m.resolve(t, o, fixings, nil)
}

// ResolveLater resolves a bond on a date that has not come. Where a fixing is not yet known,
// the index stays at its level for the earlier bond, which has the same terms.
func (m *Market) ResolveLater(t Terms, fixings Fixings, earlier *Bond) (*Bond, error) {
	return m.resolve(t, Overrides{}, fixings, earlier)
}

func (m *Market) resolve(t Terms, o Overrides, fixings Fixings, earlier *Bond) (*Bond, error) {
	kind, err := t.check()
	if err != nil {
		return nil, err
	}
	days := calendars[t.Calendar]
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
	b, err := kind.resolve(resolver{t, m, days, settlement, fixings, earlier})
	if err == nil && o.Accrued != nil {
		b.accrued = *o.Accrued
	}
	return b, err
}

// Declare says what an instrument depends on. It serves package state, and other modules cannot call it.
func (t Terms) Declare(names product.Names) (product.Declaration, error) {
	kind, err := t.instrumentType()
	if err != nil {
		return product.Declaration{}, err
	}
	if names.ForwardCurve != "" && !slices.Contains(kind.takes, "forward_curve") {
		return product.Declaration{}, t.notTaken("forward_curve")
	}
	discount := cmp.Or(names.Curve, names.Currency+kind.curveSuffix)
	d := product.Declaration{Curves: []string{discount}, Index: names.Index, Quoted: true, Credit: !kind.riskFree}
	if names.ForwardCurve != "" && names.ForwardCurve != discount {
		d.Curves = append(d.Curves, names.ForwardCurve)
	}
	if t.Options != nil {
		d.Rights = len(t.Options.Calls) + len(t.Options.Puts)
	}
	return d, nil
}

// Takes reports whether bonds of these terms' type have a field that only some types have, such as "coupon_rate".
func (t *Terms) Takes(field string) bool {
	kind, err := t.instrumentType()
	return err == nil && slices.Contains(kind.takes, field)
}

// CheckQuote returns a *FieldError if the instrument with this id and these valid terms cannot be quoted that way.
func (t *Terms) CheckQuote(id string, quote QuoteKind) error {
	if quote != DiscountRate && quote != DiscountMargin {
		return nil
	}
	return t.checkTypesQuote(id, quote) // apart, so that a tick's path is inlined
}

func (t *Terms) checkTypesQuote(id string, quote QuoteKind) error {
	own := cmp.Or(t.Type, Fixed)
	switch {
	case slices.Contains(instrumentTypes[own].quotes, quote):
		return nil
	case quote == DiscountRate:
		return wrong("discount_rate", "quotes only a %s, and %q is of type %q", Bill, id, own)
	}
	return wrong("discount_margin", "quotes only a %s, and %q is of type %q", Floater, id, own)
}
