package state

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/base/product"
	"github.com/keyrate/keyrate/messages"
)

// One curve depends on another if its swaps are discounted on that, or one of its bonds is priced on it.

func byCurveID(x, y *curve) int { return cmp.Compare(x.id, y.id) }

// discountID returns the id of the other curve that a spec's swaps are discounted on, or "".
func discountID(spec *engine.CurveSpec) string {
	if spec.Swaps == "" {
		return ""
	}
	swap, _ := engine.Convention(spec.Swaps)
	needs, _ := swap.Declare(product.Names{}) // a convention's terms are sound
	if len(needs.Curves) < 2 {
		return ""
	}
	return needs.Curves[0]
}

// sources returns the ids of the curves that a curve depends on directly.
func (c *curve) sources() (ids []string) {
	if id := discountID(&c.spec); id != "" && c.bonds == nil {
		ids = append(ids, id)
	}
	for _, in := range c.bonds {
		if in.terms != nil && in.terms.curve != c.id && !slices.Contains(ids, in.terms.curve) {
			ids = append(ids, in.terms.curve)
		}
	}
	return ids
}

// pathBetween returns the ids by which one curve depends on another, both included, or nil.
func (b *Book) pathBetween(from, to string) []string {
	seen := map[string]bool{}
	var search func(id string) []string
	search = func(id string) []string {
		if id == to {
			return []string{id}
		}
		c := b.curves[id]
		if c == nil || seen[id] {
			return nil
		}
		seen[id] = true
		for _, source := range c.sources() {
			if path := search(source); path != nil {
				return append([]string{id}, path...)
			}
		}
		return nil
	}
	return search(from)
}

// checkNoCircle refuses to make one curve depend on another that depends on it. Its own bonds may be priced on it.
func (b *Book) checkNoCircle(field, id, source string) *messages.Invalid {
	if id == source {
		return nil
	}
	return refuseCircle(field, id, b.pathBetween(source, id))
}

func refuseCircle(field, id string, back []string) *messages.Invalid {
	if back == nil {
		return nil
	}
	return refuse(field, "curves would depend on each other in a circle: %q on %s; build one of them from other quotes",
		id, strings.Join(convertAll(back, strconv.Quote), " on "))
}

// builtOn returns the swap curves that are discounted on a curve, in order of id.
func (b *Book) builtOn(discount *curve) (all []*curve) {
	for _, c := range b.curves {
		if discountID(&c.spec) == discount.id {
			all = append(all, c)
		}
	}
	slices.SortFunc(all, byCurveID)
	return all
}

// buildOn builds a spec for a market. Discount gives the other curve that it may need, or nil.
func (b *Book) buildOn(market *engine.Market, spec engine.CurveSpec, discount func(*curve) *engine.Curve) (*engine.Curve, error) {
	if id := discountID(&spec); id != "" {
		if c := b.curves[id]; c != nil {
			spec.Discount = discount(c)
		}
		if spec.Discount == nil {
			return nil, waitsForCurveError(id)
		}
	}
	return market.Curve(spec)
}

type waitsForCurveError string

func (e waitsForCurveError) Error() string {
	return "its swaps are discounted on curve " + strconv.Quote(string(e)) + ", which is missing"
}
