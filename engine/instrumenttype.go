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
	usualFreq   int         // stands in for a CouponFreq of 0
	undated     bool        // it needs no maturity, and outlives any that it has
	curveSuffix string      // its default curve is named for its currency, with this after it
	riskFree    bool        // it has no credit risk by default
	derivative  bool        // it has no settlement lag, and its own resolve function says when it has matured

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
	special := t.special()
	for _, fields := range [][]specialField{special[:], t.specialFeatures()} {
		for _, field := range fields {
			if field.given && !t.takes(kind, field.name) {
				return nil, t.notTaken(field.name)
			}
		}
	}
	return kind, nil
}

func (t *Terms) takes(kind *instrumentType, field string) bool {
	return slices.Contains(kind.takes, field) || t.features().FloatFrom != NoDate && slices.Contains(floatingFields, field)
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

func (t *Terms) specialFeatures() []specialField {
	f := t.Features
	if f == nil {
		return nil
	}
	return []specialField{
		{"float_from", f.FloatFrom != NoDate}, {"coupon_steps", f.CouponSteps != nil}, {"sinks", f.Sinks != nil}, {"factor", f.Factor != 0},
		{"perpetual", f.Perpetual}, {"trades_flat", f.TradesFlat}, {"stated_duration", f.StatedDuration != nil},
		{"fixing_days", f.FixingDays != 0}, {"lookback_days", f.LookbackDays != 0}, {"observation_shift_days", f.ObservationShiftDays != 0},
		{"accrual_roll", f.ModifiedFollowing}, {"averaging", f.SimpleAveraging}, {"coupon_floor", f.CouponFloor != nil}, {"coupon_cap", f.CouponCap != nil},
		{"gross_coupon", f.GrossCoupon != 0}, {"delay_days", f.DelayDays != nil}, {"psa", f.PSA != nil}, {"cpr", f.CPR != nil},
		{"convention", f.SwapConvention != ""}, {"contract", f.Future != nil},
	}
}

// Declare says what an instrument depends on. It serves package state, and other modules cannot call it.
func (t Terms) Declare(names product.Names) (product.Declaration, error) {
	kind, err := t.instrumentType()
	if err != nil {
		return product.Declaration{}, err
	}
	if names.ForwardCurve != "" && !t.takes(kind, "forward_curve") {
		return product.Declaration{}, t.notTaken("forward_curve")
	}
	d := product.Declaration{Quoted: t.Type != Cash && t.Type != Swap, PriceOnly: t.isPriceOnly(), Derivative: kind.derivative}
	if m, name := t.swapMarket(), t.features().SwapConvention; m != nil {
		names.Curve, names.ForwardCurve, names.Index = cmp.Or(names.Curve, m.discount), cmp.Or(names.ForwardCurve, name), cmp.Or(names.Index, name)
		d.Currency = m.currency
	}
	if f := t.features().Future; t.Type == Future {
		if err := f.validate(); err != nil {
			return product.Declaration{}, err
		}
		d.Instruments, d.Currency, d.Delivery = f.Deliverables, contracts[f.Contract].currency, int32(f.deliveryDay())
	}
	discount := cmp.Or(names.Curve, cmp.Or(d.Currency, names.Currency)+kind.curveSuffix)
	d.Curves, d.Index = []string{discount}, names.Index
	d.Credit = !kind.riskFree && (t.Type != Other || t.CouponRate != 0)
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
	return err == nil && t.takes(kind, field)
}

// CheckQuote returns a *FieldError if the instrument with this id and these valid terms cannot be quoted that way.
func (t *Terms) CheckQuote(id string, quote QuoteKind) error {
	if quote <= DirtyPrice {
		return nil
	}
	return t.checkTypesQuote(id, quote) // a function of its own, so that CheckQuote is inlined on a tick's path
}

func (t *Terms) checkTypesQuote(id string, quote QuoteKind) error {
	own := cmp.Or(t.Type, Fixed)
	switch {
	case own == Future:
		return wrong("price", "%q is a future, which is quoted only by its price", id)
	case quote != DiscountRate && quote != DiscountMargin:
		return nil
	case slices.Contains(instrumentTypes[own].quotes, quote), quote == DiscountMargin && t.features().FloatFrom != NoDate:
		return nil
	case quote == DiscountRate:
		return wrong("discount_rate", "quotes only a %s, and %q is of type %q", Bill, id, own)
	}
	return wrong("discount_margin", "quotes only a %s, and %q is of type %q", Floater, id, own)
}
