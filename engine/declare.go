package engine

import (
	"cmp"
	"slices"

	"github.com/keyrate/keyrate/internal/base/product"
)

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

// CheckQuote returns a *FieldError if the instrument with this id and these valid terms cannot be quoted that way.
func (t *Terms) CheckQuote(id string, quote QuoteKind) error {
	if quote != DiscountRate && quote != DiscountMargin {
		return nil
	}
	own := cmp.Or(t.Type, Fixed)
	switch {
	case slices.Contains(instrumentTypes[own].quotes, quote):
		return nil
	case quote == DiscountRate:
		return wrong("discount_rate", "quotes only a %s, and %q is of type %q", Bill, id, own)
	}
	return wrong("discount_margin", "quotes only a %s, and %q is of type %q", Floater, id, own)
}
