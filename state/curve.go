package state

import (
	"cmp"
	"slices"
	"time"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// curve is a curve and the bonds priced on it. It may be named before it comes.
type curve struct {
	id       string
	spec     engine.CurveSpec
	built    *engine.Curve // nil until it comes
	time     time.Time     // its own, or zero
	received time.Time
	bonds    []*instrument

	stale, reportedStale, touched bool
}

func (b *Book) roomForCurve(id, field string) *messages.Invalid {
	if b.curves[id] == nil && len(b.curves) >= b.limits.curves {
		return overLimit(field, "curves", b.limits.curves)
	}
	return nil
}

func (b *Book) curveNamed(id string) *curve {
	c := b.curves[id]
	if c == nil {
		c = &curve{id: id}
		b.curves[id] = c
	}
	return c
}

// attach moves an instrument to the curve of that id.
func (b *Book) attach(in *instrument, id string) {
	if old := in.curve; old != nil {
		last := old.bonds[len(old.bonds)-1]
		old.bonds[in.slot], last.slot = last, in.slot
		old.bonds = old.bonds[:len(old.bonds)-1]
		if len(old.bonds) == 0 && old.built == nil {
			delete(b.curves, old.id)
		}
	}
	in.curve = b.curveNamed(id)
	in.slot = len(in.curve.bonds)
	in.curve.bonds = append(in.curve.bonds, in)
}

func (b *Book) applyCurve(e *messages.Curve) *messages.Invalid {
	var old curve
	if c := b.curves[e.ID]; c != nil {
		old = *c
	}
	if older(e.Time, old.time) {
		b.reportLate("curve", old.time)
		return nil
	}
	if invalid := b.roomForCurve(e.ID, "id"); invalid != nil {
		return invalid
	}
	spec, invalid := b.curveSpec(e, &old)
	if invalid != nil {
		return invalid
	}
	built, err := b.market.Curve(spec)
	if err != nil {
		return refuseFor(err)
	}

	c := b.curveNamed(e.ID)
	c.spec, c.built, c.time, c.received, c.stale = spec, built, e.Time, b.now, false
	b.touchCurve(c)
	b.ageCurve(c)
	b.repriceAll(c.bonds, func(in *instrument) {
		if old.built == nil || notAfter(e.Time, in.markTime) {
			in.holdPrice() // this curve is already in the price
		} else {
			b.hold(in)
		}
	})
	return nil
}

// curveSpec returns the whole curve that an event leaves.
func (b *Book) curveSpec(e *messages.Curve, old *curve) (engine.CurveSpec, *messages.Invalid) {
	spec := engine.CurveSpec{
		Interp:      cmp.Or(engine.Interp(e.Interp), "log_df"),
		Compounding: cmp.Or(engine.Compounding(e.Compounding), "annual"),
	}
	if e.Patch {
		switch {
		case old.built == nil:
			return spec, refuse("patch", "curve %q has not come; send it whole first", e.ID)
		case e.Compounding != "" && spec.Compounding != old.spec.Compounding:
			return spec, refuse("compounding", "a patch cannot change %s to %s, which would restate the other nodes; send the curve whole",
				old.spec.Compounding, spec.Compounding)
		}
		spec.Compounding = old.spec.Compounding
		spec.Interp = cmp.Or(engine.Interp(e.Interp), old.spec.Interp)
	}

	given := make(map[engine.Date]int, len(e.Nodes))
	ahead := false
	for i, n := range e.Nodes {
		node := engine.Node{Tenor: engine.Tenor(n.Tenor), Date: engine.Date(n.Date), Rate: n.Zero}
		date := b.nodeDate(node)
		if first, seen := given[date]; seen && e.Nodes[first].Zero != n.Zero {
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

func (b *Book) nodeDate(node engine.Node) engine.Date {
	if node.Date != engine.NoDate {
		return node.Date
	}
	return node.Tenor.From(engine.Date(b.clock.date))
}

func (b *Book) touchCurve(c *curve) {
	if !c.touched {
		c.touched = true
		b.touchedCurves = append(b.touchedCurves, c)
	}
}
