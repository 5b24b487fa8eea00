package state

import (
	"cmp"
	"slices"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

func compoundingOf(e *messages.Curve) engine.Compounding {
	return cmp.Or(engine.Compounding(e.Compounding), engine.Annual)
}

// curveSpec returns the whole curve that an event leaves.
func (b *Book) curveSpec(e *messages.Curve, old *curve) (engine.CurveSpec, *messages.Invalid) {
	spec := engine.CurveSpec{
		Interp:      cmp.Or(engine.Interp(e.Interp), "log_df"),
		Compounding: compoundingOf(e), Swaps: e.Convention,
	}
	if e.Patch && e.Type != "zero" && e.Nodes[0].Par != nil && old.spec.Swaps != "" {
		e = &messages.Curve{
			ID: e.ID, Type: "swap", Patch: true, Nodes: e.Nodes, Interp: e.Interp, Compounding: e.Compounding, CouponFreq: e.CouponFreq,
		}
		spec.Swaps = cmp.Or(spec.Swaps, old.spec.Swaps)
	}
	if e.Type == "swap" && (e.CouponFreq != 0 || spec.Interp != engine.LogDF) {
		return spec, refuse("type", "a swap curve is bootstrapped in log_df on its convention's terms; remove interp and coupon_freq")
	}
	if e.Type == "par" {
		spec.ParFreq = cmp.Or(e.CouponFreq, 2)
	}
	if e.Patch {
		switch {
		case old.bonds != nil:
			return spec, refuse("patch", "curve %q is built from bonds; send a price for one of them", e.ID)
		case old.spec.Nodes == nil:
			return spec, refuse("patch", "curve %q has not come; send it whole first", e.ID)
		case e.Compounding != "" && spec.Compounding != old.spec.Compounding:
			return spec, refuse("compounding", "a patch cannot change %s to %s, which would restate the other nodes; send the curve whole",
				old.spec.Compounding, spec.Compounding)
		case spec.Swaps != old.spec.Swaps, e.Type == "swap" && spec.Swaps == "":
			return spec, refuse("type", "a patch cannot mix swap rates with others, or change their convention; send the curve whole")
		case (spec.ParFreq == 0) != (old.spec.ParFreq == 0):
			return spec, refuse("type", "a patch cannot mix zero and par rates; send the curve whole")
		case e.CouponFreq != 0 && spec.ParFreq != old.spec.ParFreq:
			return spec, refuse("coupon_freq", "a patch cannot change it, which would restate the other nodes; send the curve whole")
		}
		spec.Compounding, spec.ParFreq = old.spec.Compounding, old.spec.ParFreq
		spec.Interp = cmp.Or(engine.Interp(e.Interp), old.spec.Interp)
	}

	given := make(map[engine.Date]int, len(e.Nodes))
	ahead := false
	for i, n := range e.Nodes {
		node := engine.Node{Tenor: engine.Tenor(n.Tenor), Date: engine.Date(n.Date), Rate: n.Zero}
		setIfGiven(&node.Rate, n.Par)
		date := b.nodeDate(node)
		if first, seen := given[date]; seen && spec.Nodes[first].Rate != node.Rate {
			return spec, refuse("nodes", "nodes %d and %d both fall on %s with different rates; give one", first, i, date)
		}
		given[date] = i
		ahead = ahead || date > engine.Date(b.clock.date)
		spec.Nodes = append(spec.Nodes, node)
	}
	if !ahead {
		return spec, refuse("nodes", "none is after the valuation date, %s", b.clock.date)
	}
	if e.Patch {
		kept := slices.DeleteFunc(slices.Clone(old.spec.Nodes), func(node engine.Node) bool {
			_, replaced := given[b.nodeDate(node)]
			return replaced
		})
		spec.Nodes = append(kept, spec.Nodes...)
	}
	if len(spec.Nodes) > messages.MaxCurveNodes {
		return spec, refuse("nodes", "the curve would have %d, over the limit of %d", len(spec.Nodes), messages.MaxCurveNodes)
	}
	return spec, nil
}
