package state

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// curve is a curve and the bonds priced on it. It may be named before it comes.
type curve struct {
	id             string
	spec           engine.CurveSpec
	built          *engine.Curve // nil until it comes
	plain          *engine.Curve // the same without its table, which stays the same value until the rates move
	behind, unread bool          // some of its bonds may be behind; it has left some behind since the last read
	time           time.Time     // its own, or zero
	received       time.Time
	date           messages.Date // the valuation date that it is of
	jump           curveJump
	buildErr       error
	failure        string // why its latest quotes gave no curve, so that spec is the last good one
	dependents     dependents

	// Of a curve of bonds.
	bonds       []*instrument
	compounding engine.Compounding

	// As it stood at the last close, on today's date.
	openedSpec engine.CurveSpec
	opened     *engine.Curve
	moves      []float64 // of the key rates since, to the curve in movesOf
	movesOf    *engine.Curve

	stale, reportedStale, reportedJump, reportedFailure, touched bool
}

func (c *curve) hasCome() bool { return c.spec.Nodes != nil || c.bonds != nil }

// buildCurve builds a spec of a curve for today.
func (b *Book) buildCurve(c *curve, spec engine.CurveSpec) (*engine.Curve, error) {
	spec.ID = c.id
	built, err := b.buildOn(b.market, spec, func(discount *curve) *engine.Curve { return discount.built })
	if err == nil && c.bonds != nil {
		built = b.pricers[0].QuotedBy(built, c.resolvedBonds(b.market))
	}
	return built, err
}

// buildCurves makes every curve, now and at the open, for a new market. A curve that could be
// bootstrapped on one date may fail on another, and then counts as missing.
func (b *Book) buildCurves() {
	for _, onAnother := range []bool{false, true} {
		for _, c := range b.curves {
			if c.spec.Nodes != nil && (discountID(&c.spec) != "") == onAnother {
				c.built, c.buildErr = b.buildCurve(c, c.spec)
				c.plain = c.built
			}
			if (discountID(&c.openedSpec) != "") == onAnother {
				c.opened, _ = b.buildOn(b.market, c.openedSpec, func(discount *curve) *engine.Curve { return discount.opened })
			}
		}
	}
}

// rebuildCurve builds a curve again from the same spec, which changes no figure.
func (b *Book) rebuildCurve(c *curve) {
	if c.spec.Nodes != nil {
		c.built, c.buildErr = b.buildCurve(c, c.spec)
		c.tabulate()
	}
	for _, other := range b.builtOn(c) {
		b.rebuildCurve(other)
	}
}

// setFailure flags a curve whose quotes gave none, or with nil clears that.
func (b *Book) setFailure(c *curve, err error) {
	cause := ""
	if field, is := errors.AsType[*engine.FieldError](err); is {
		cause = field.Reason
	} else if err != nil {
		cause = err.Error()
	}
	if (cause == "") != (c.failure == "") {
		b.touchCurve(c)
		for _, in := range c.dependents.instruments() {
			b.touch(in)
		}
	}
	c.failure = cause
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
	if e.Type == "bonds" {
		return b.applyBondCurve(e)
	}
	spec, invalid := b.curveSpec(e, &old)
	if invalid != nil {
		return invalid
	}
	if id := discountID(&spec); id != "" {
		if invalid := refuseCircle("convention", e.ID, b.pathBetween(id, e.ID)); invalid != nil {
			return invalid
		}
	}
	built, err := b.buildCurve(&curve{id: e.ID}, spec)
	_, waits := errors.AsType[waitsForCurveError](err)
	if waits { // its quotes can still be tried on their own
		_, err = b.market.Curve(spec)
	}
	if err != nil && (spec.Swaps == "" || old.built == nil) {
		return refuseFor(err)
	}
	c := b.curveNamed(e.ID)
	b.setFailure(c, err)
	if c.failure != "" { // the last good curve stays
		return nil
	}
	b.setCurveBonds(c, nil)
	c.spec, c.built, c.buildErr = spec, built, nil
	if waits {
		c.buildErr = waitsForCurveError(discountID(&spec))
	}
	c.time, c.received, c.date, c.stale = e.Time, b.receivedAt(e.AsOf, old.received), b.dateOf(e.AsOf), false
	b.moveCurve(c, &old, curveUpdate{time: e.Time, asOf: e.AsOf, patch: e.Patch})
	return nil
}

// curveUpdate is what an event says of a curve besides its rates.
type curveUpdate struct {
	time  time.Time
	asOf  messages.Date
	patch bool // it may have fewer nodes than before
}

// quotedBy returns the time from which a quote already has a curve's move in it, or zero.
// A quote and the curve of the same move are stamped a moment apart, in either order.
func (b *Book) quotedBy(u curveUpdate) time.Time {
	if u.time.IsZero() {
		return u.time
	}
	return u.time.Add(-b.settings.quoteWindow)
}

// moveCurve follows a curve that has just replaced old to the curves that are built on it, and to all that they price.
func (b *Book) moveCurve(c, old *curve, u curveUpdate) {
	update := b.checkCurveJump(c, old, u.patch)
	b.day.marketSeq = b.seq
	b.touchCurve(c)
	quotedBy, isPast := b.quotedBy(u), b.isPast(u.asOf)
	keepsPrice := func(in *instrument) bool {
		inThePrice := old.built == nil || notAfter(quotedBy, in.markTime.time()) || isPast && in.quoteDate >= u.asOf ||
			c.bonds != nil && b.keepsPriceInRefit(in, c)
		return in.keepsPriceThrough(update) || inThePrice
	}
	deferring, builtOn := isOrdinaryMove(c, old, update) && !b.deferred.never, b.builtOn(c)
	moved, lagging, urgent := c.dependents, dependents{}, []*instrument(nil)

	// Whatever is behind catches up on the curves as they were.
	built := c.built
	c.built = old.built
	if !deferring || len(builtOn) > 0 {
		b.catchUpAll()
	}
	for set := range c.dependents {
		if deferring && set.mayLag() {
			lagging[set], urgent = struct{}{}, append(urgent, b.leaveBehind(set, u, keepsPrice)...)
		}
	}
	c.built, c.plain = built, built

	for _, next := range append([]*curve{c}, builtOn...) {
		if next != c {
			next.built, next.buildErr = b.buildCurve(next, next.spec)
			next.plain, moved = next.built, maps.Clone(moved)
			maps.Copy(moved, next.dependents)
		}
		if next != c || !deferring {
			next.tabulate()
		}
		b.ageCurve(next)
		b.queueRefitsOn(next)
	}
	if len(lagging) > 0 {
		c.behind, c.unread, b.deferred.behind, b.deferred.unread = true, true, true, true
		b.checkLeeways(c, old.plain)
	}
	b.repriceAllBut(moved, lagging, urgent, func(in *instrument) {
		if keepsPrice(in) {
			in.holdPrice()
		} else {
			b.holdSpreadOrPrice(in)
		}
	})
}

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
			Curve: id, Type: "zero", Compounding: string(c.spec.Compounding), Received: c.received, Stale: c.stale, Failed: c.failure,
			Zero: zeros(c.built), OpeningZero: zeros(c.opened),
		}
		switch {
		case c.bonds != nil:
			rates.Type, rates.Instruments = "bonds", c.bondIDs()
		case c.spec.Swaps != "":
			rates.Type, rates.Convention = "swap", c.spec.Swaps
		case c.spec.ParFreq != 0:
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
