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
	plain          *engine.Curve // built without its table; the pointer changes only when the curve moves, so it identifies the rates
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
	moves      []float64 // of the key rates, from opened to movesOf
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

// setFailure records why a curve's latest quotes gave no curve. A nil error clears that.
func (b *Book) setFailure(c *curve, err error) {
	cause := ""
	if field, is := errors.AsType[*engine.FieldError](err); is {
		cause = field.Reason
	} else if err != nil {
		cause = err.Error()
	}
	if (cause == "") != (c.failure == "") {
		b.touchCurveAndDependents(c)
	}
	c.failure = cause
}

// tabulatedFrom is the fewest bonds for which a table of the curve saves more than it costs.
const tabulatedFrom = 128

// tabulate has a curve with many bonds evaluated once for each day, and not once for each payment.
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

// touchCurveAndDependents follows a change of a curve's conditions, which its instruments carry as flags.
func (b *Book) touchCurveAndDependents(c *curve) {
	b.touchCurve(c)
	for _, in := range c.dependents.instruments() {
		b.touch(in)
	}
}
