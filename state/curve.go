package state

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// curve is a curve and the bonds priced on it. It may be named before it comes.
type curve struct {
	id         string
	spec       engine.CurveSpec
	built      *engine.Curve // nil until it comes
	time       time.Time     // its own, or zero
	received   time.Time
	date       messages.Date // the valuation date that it is of
	jump       curveJump
	buildErr   error
	dependents dependents

	// As it stood at the last close, on today's date.
	openedSpec engine.CurveSpec
	opened     *engine.Curve
	moves      []float64 // of the key rates since, to the curve in movesOf
	movesOf    *engine.Curve

	stale, reportedStale, reportedJump, touched bool
}

// build makes the curve, now and at the open, for a market. A par curve that could be
// bootstrapped on one date may fail on another, and then counts as missing.
func (c *curve) build(market *engine.Market) {
	c.built, c.opened = nil, nil
	if c.spec.Nodes != nil {
		c.built, c.buildErr = market.Curve(c.spec)
	}
	if c.openedSpec.Nodes != nil {
		c.opened, _ = market.Curve(c.openedSpec)
	}
}

// tabulatedFrom is the fewest bonds for which a table of the curve saves more than it costs.
const tabulatedFrom = 128

func (c *curve) tabulate() {
	bonds := 0
	for set := range c.dependents {
		bonds += len(set.instruments)
	}
	if bonds >= tabulatedFrom {
		c.built = c.built.Tabulated()
	}
}

func (b *Book) roomForCurves(field string, ids ...string) *messages.Invalid {
	count := len(b.curves)
	for _, id := range ids {
		if b.curves[id] == nil {
			count++
		}
	}
	if count > b.capacity.curves {
		return overCapacity(field, "curves", b.capacity.curves)
	}
	return nil
}

func (b *Book) curveNamed(id string) *curve {
	c := b.curves[id]
	if c == nil {
		c = &curve{id: id, dependents: dependents{}}
		b.curves[id] = c
	}
	return c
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
	if b.isSuperseded(e.AsOf, old.date) {
		b.reportSuperseded("curve", e.AsOf, old.date)
		return nil
	}
	if invalid := b.roomForCurves("id", e.ID); invalid != nil {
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
	c.spec, c.built, c.buildErr = spec, built, nil
	c.time, c.received, c.date, c.stale = e.Time, b.receivedAt(e.AsOf, old.received), b.dateOf(e.AsOf), false
	update := b.checkCurveJump(c, &old, e.Patch)
	b.day.marketSeq = b.seq
	c.tabulate()
	b.touchCurve(c)
	b.ageCurve(c)
	// A quote and the curve of the same move are stamped a moment apart, in either order.
	quotedBy, isPast := e.Time, b.isPast(e.AsOf)
	if !quotedBy.IsZero() {
		quotedBy = quotedBy.Add(-b.settings.quoteWindow)
	}
	b.repriceDependents(c.dependents, func(in *instrument) {
		inThePrice := old.built == nil || notAfter(quotedBy, in.markTime.time()) || isPast && in.quoteDate >= e.AsOf
		if in.keepsPriceThrough(update) || inThePrice {
			in.holdPrice()
		} else {
			b.holdSpreadOrPrice(in)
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
	if e.Type == "par" {
		spec.ParFreq = cmp.Or(e.CouponFreq, 2)
	}
	if e.Patch {
		switch {
		case old.spec.Nodes == nil:
			return spec, refuse("patch", "curve %q has not come; send it whole first", e.ID)
		case e.Compounding != "" && spec.Compounding != old.spec.Compounding:
			return spec, refuse("compounding", "a patch cannot change %s to %s, which would restate the other nodes; send the curve whole",
				old.spec.Compounding, spec.Compounding)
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

func (b *Book) nodeDate(node engine.Node) engine.Date {
	if node.Date != engine.NoDate {
		return node.Date
	}
	return node.Tenor.From(engine.Date(b.clock.date))
}

// Curves returns every curve that has come, in order of id.
func (b *Book) Curves() []messages.CurveRates {
	all := []messages.CurveRates{}
	for _, id := range slices.Sorted(maps.Keys(b.curves)) {
		c := b.curves[id]
		if c.built == nil {
			continue
		}
		zeros := func(built *engine.Curve) messages.Ladder {
			if built == nil {
				return nil
			}
			return ladder(b.settings.keyNames, func(k int) messages.Number { return messages.Number(built.Zero(b.keyDate(k), c.built.Freq())) })
		}
		rates := messages.CurveRates{
			Curve: id, Type: "zero", Compounding: string(c.spec.Compounding), Received: c.received, Stale: c.stale,
			Zero: zeros(c.built), OpeningZero: zeros(c.opened),
		}
		if c.spec.ParFreq != 0 {
			rates.Type = "par"
		}
		for _, node := range slices.SortedStableFunc(slices.Values(c.spec.Nodes), b.byNodeDate) {
			rates.Nodes = append(rates.Nodes, messages.Rung{Key: nodeName(node), Value: messages.Number(node.Rate)})
		}
		all = append(all, rates)
	}
	return all
}

func (b *Book) keyDate(k int) engine.Date {
	return engine.Tenor(b.settings.keyRates[k]).From(engine.Date(b.clock.date))
}

func (b *Book) byNodeDate(x, y engine.Node) int { return cmp.Compare(b.nodeDate(x), b.nodeDate(y)) }

func nodeName(node engine.Node) string {
	if node.Date != engine.NoDate {
		return node.Date.String()
	}
	return messages.Tenor(node.Tenor).String()
}

func (b *Book) touchCurve(c *curve) {
	if !c.touched {
		c.touched = true
		b.touchedCurves = append(b.touchedCurves, c)
	}
}
