package state

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// A curve of bonds is kept as the dated zero rates that its bonds last gave. So it is stored, rolled and shocked as any
// other curve is, and the last good one stays when they give none. It is fitted again after each of their ticks.

// refits is the work that an event leaves for the curves of bonds.
type refits struct {
	curves []*curve
	bond   *instrument // the bond whose quote or terms changed, if that is the cause
	time   time.Time   // the event's own
	asOf   messages.Date
}

func (b *Book) applyBondCurve(e *messages.Curve) *messages.Invalid {
	switch {
	case e.Interp != "" && e.Interp != string(engine.LogDF):
		return refuse("interp", "a curve of bonds is bootstrapped in log_df")
	case e.CouponFreq != 0:
		return refuse("coupon_freq", "a curve of bonds takes each bond's own")
	}
	if invalid := b.roomForUnknown("instruments", e.Instruments); invalid != nil {
		return invalid
	}
	for _, id := range e.Instruments {
		if in := b.instruments[id]; in != nil && in.terms != nil {
			if invalid := b.checkNoCircle("instruments", e.ID, in.terms.curve); invalid != nil {
				return invalid
			}
		}
	}
	b.stopDeferring()
	c := b.curveNamed(e.ID)
	b.setCurveBonds(c, e.Instruments)
	c.compounding, c.time = compoundingOf(e), e.Time
	b.refits.time, b.refits.asOf = e.Time, e.AsOf
	b.queueRefit(c)
	return nil
}

// setCurveBonds changes the bonds that a curve is built from. It has none if it comes as rates.
func (b *Book) setCurveBonds(c *curve, ids []string) {
	for _, in := range c.bonds {
		in.references--
		b.queueReview(in)
		unlist(b.curvesOf, in, c)
	}
	c.bonds = convertAll(ids, b.instrumentNamed)
	for _, in := range c.bonds {
		in.references++
		b.curvesOf[in] = append(b.curvesOf[in], c)
	}
}

func (c *curve) bondIDs() []string {
	return convertAll(c.bonds, func(in *instrument) string { return in.id })
}

// CurveBonds returns the ids of all the bonds that curves are built from, in order.
func (b *Book) CurveBonds() []string {
	ids := []string{}
	for in := range b.curvesOf {
		ids = append(ids, in.id)
	}
	slices.Sort(ids)
	return ids
}

// noteQuote follows a change of a bond's quote or terms to what is built or priced from it.
func (b *Book) noteQuote(in *instrument, at time.Time, asOf messages.Date) {
	if len(b.curvesOf) == 0 || b.curvesOf[in] == nil {
		b.repriceFutures(in)
		return
	}
	// Its futures wait for the curves, or their basis would take up the move.
	b.refits = refits{slices.Clone(b.curvesOf[in]), in, at, asOf}
}

func (b *Book) queueRefit(c *curve) {
	if !slices.Contains(b.refits.curves, c) {
		b.refits.curves = append(b.refits.curves, c)
	}
}

// queueRefitsOn queues each curve that is built from a bond which is priced on the curve that has moved.
func (b *Book) queueRefitsOn(moved *curve) {
	for in, curves := range b.curvesOf {
		for _, c := range curves {
			if c != moved && in.terms != nil && in.discountCurve() == moved {
				b.queueRefit(c)
			}
		}
	}
}

func (b *Book) refitIfDue() {
	if len(b.refits.curves) > 0 {
		b.refitCurves()
	}
}

// refitCurves does each refit after any that it depends on.
func (b *Book) refitCurves() {
	r := &b.refits
	for len(r.curves) > 0 {
		slices.SortFunc(r.curves, byCurveID)
		i := slices.IndexFunc(r.curves, func(c *curve) bool {
			return !slices.ContainsFunc(r.curves, func(other *curve) bool { return other != c && b.pathBetween(c.id, other.id) != nil })
		})
		c := r.curves[i]
		r.curves = slices.Delete(r.curves, i, i+1)
		b.refit(c)
	}
	b.repriceFutures(r.bond)
	*r = refits{}
}

func (b *Book) refit(c *curve) {
	old := *c
	bonds, err := c.quotedBonds()
	spec := engine.CurveSpec{Interp: engine.LogDF, Compounding: c.compounding}
	if err == nil {
		spec.Nodes, err = engine.FitNodes(bonds, c.compounding)
	}
	b.setFailure(c, err)
	if err != nil || isSameCurve(&spec, &c.spec) {
		b.rebuildCurve(c) // which bonds it is quoted by may have changed
	} else {
		c.spec, c.date = spec, max(c.date, b.dateOf(b.refits.asOf))
		c.built, c.buildErr = b.buildCurve(c, c.spec)
		b.moveCurve(c, &old, curveUpdate{time: b.refits.time, asOf: b.refits.asOf, patch: true})
	}
	if err == nil { // it is as old as its oldest price
		c.received = b.now
		for _, in := range bonds {
			if received := b.instruments[in.ID].received; received.Before(c.received) {
				c.received = received
			}
		}
		b.markStaleCurves()
	}
}

// isSameCurve allows for the rounding of a price that has come from the curve itself.
func isSameCurve(x, y *engine.CurveSpec) bool {
	return x.Compounding == y.Compounding && x.Interp == y.Interp && y.ParFreq == 0 && y.Swaps == "" &&
		slices.EqualFunc(x.Nodes, y.Nodes, func(m, n engine.Node) bool { return m.Date == n.Date && math.Abs(m.Rate-n.Rate) < 1e-12 })
}

// quotedBonds returns a curve's bonds at their prices. One that has matured has left it.
func (c *curve) quotedBonds() (bonds []engine.CurveBond, err error) {
	for _, in := range c.bonds {
		switch {
		case in.terms == nil:
			return nil, fmt.Errorf("%q has no terms", in.id)
		case in.matured():
		case !in.priced:
			return nil, fmt.Errorf("%q has no price", in.id)
		case in.terms.currency != c.bonds[0].terms.currency:
			return nil, errors.New("its bonds are not all in one currency")
		default:
			bonds = append(bonds, engine.CurveBond{ID: in.id, Bond: in.bond, Dirty: in.unit.Dirty})
		}
	}
	return bonds, nil
}

// resolvedBonds returns a curve's bonds without prices. It does not wait for them to be resolved for a new market.
func (c *curve) resolvedBonds(market *engine.Market) (bonds []engine.CurveBond) {
	for _, in := range c.bonds {
		if in.terms == nil {
			continue
		}
		if bond, err := market.Resolve(in.terms.Terms, in.overrides); err == nil {
			bonds = append(bonds, engine.CurveBond{ID: in.id, Bond: bond})
		}
	}
	return bonds
}

// keepsPriceInRefit says that a bond's price already has the move of a curve of bonds.
func (b *Book) keepsPriceInRefit(in *instrument, c *curve) bool {
	isOfSameClose := b.refits.asOf != 0 && in.quoteDate >= b.refits.asOf && !in.implied
	return isOfSameClose || slices.Contains(b.curvesOf[in], c)
}

// queueAllRefits follows a change of the date, on which a bond may have matured or kept its price.
func (b *Book) queueAllRefits() {
	for curves := range maps.Values(b.curvesOf) {
		for _, c := range curves {
			b.queueRefit(c)
		}
	}
}
