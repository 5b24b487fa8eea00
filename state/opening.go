package state

import (
	"cmp"
	"math"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/base/measure"
)

// opening explains the P&L of 100 face held since the last close. Its facts are fixed when the date rolls.
// The rest takes several repricings, so it is worked out on request and kept until what it came from changes.
type opening struct {
	openingFacts
	terms   *terms    // those of the close, if they have changed since
	figures []float64 // by pnlOpeningValue and the constants after it

	// What the figures came from, and the step at which that was last seen to be unchanged.
	value   float64
	bond    *engine.Bond
	on      engine.Curves
	sector  *engine.Curve
	checked uint64

	// Today's bond at the closing spread, repriced after each move in turn.
	atOldCurves, atNewCurves float64
	atNewSector              float64 // NaN if it has no sector curve
}

// noCurve stands in for the sector curve of a bond that has none.
var noCurve curve

// unitPnL returns what 100 face held since the close has made, or nil if the bond has lost its price.
func (b *Book) unitPnL(in *instrument) []float64 {
	o := in.opening
	now, repaid := in.presentWorth()
	if math.IsNaN(now) {
		return nil
	}
	if o.checked > b.day.marketSeq && o.bond == in.bond && o.value == now && o.figures != nil {
		return o.figures
	}
	o.checked = b.seq
	on, sector := in.curves(), &noCurve
	if id := in.terms.spreadCurve; id != "" {
		sector = cmp.Or(b.curves[id], sector)
	}
	stale := o.figures == nil || o.bond != in.bond
	if stale {
		b.measureOpening(in)
	}
	if stale || o.on != on || o.sector != sector.built {
		b.measureMoves(in, sector)
	} else if o.value == now {
		return o.figures
	}
	o.bond, o.on, o.sector, o.value = in.bond, on, sector.built, now

	f := o.figures
	f[pnlOpeningValue], f[pnlOpeningGross], f[pnlCash] = o.Value, math.Abs(o.Value), o.Cash
	f[pnlIncome], f[pnlRoll] = o.Income, o.Rolled+o.Cash-o.Value-o.Income
	f[pnlCurve], f[pnlSpread], f[pnlSelection] = 0, 0, 0
	// Since the roll, a fixing may have moved the index, or the terms may have changed.
	restated := 0.0
	switch {
	case in.bond == nil, repaid:
		f[pnlCash], restated = o.Cash+now, now-o.Rolled
	case math.IsNaN(o.atNewCurves): // without a curve, nothing says why the price moved
		restated = o.Rolled * (in.bond.Scale()/o.Scale - 1)
		f[pnlSelection] = now - o.Rolled - restated
	default:
		restated = o.atOldCurves - o.Rolled
		f[pnlCurve], f[pnlSpread] = o.atNewCurves-o.atOldCurves, now-o.atNewCurves
		if !math.IsNaN(o.atNewSector) {
			f[pnlSpread], f[pnlSelection] = o.atNewSector-o.atNewCurves, now-o.atNewSector
		}
	}
	if share := in.paidDownShare(); share != 0 && !repaid {
		cash, lost := share*100*o.Scale, share*o.Rolled
		f[pnlCash] += cash
		f[pnlRoll] += cash - lost
		restated += lost
	}
	switch {
	case o.Amended:
		f[pnlSelection] += restated
	case in.hasBasket(): // its deliverables' spreads have moved
		f[pnlSpread] += restated
	default:
		f[pnlIncome] += restated
	}
	if in.hasBasket() { // it has no value, and all that it makes is paid as margin
		f[pnlOpeningValue], f[pnlOpeningGross], f[pnlCash] = 0, 0, now-o.Value
	}
	return f
}

// presentWorth returns what 100 face held since the close is worth now, or NaN, and whether it was repaid as the date rolled.
func (in *instrument) presentWorth() (now float64, repaid bool) {
	o := in.opening
	switch {
	case in.isDerivative() && in.matured(): // it has ended, or new terms have ended it at its last value
		return o.Rolled, false
	case !in.isDerivative() && o.Rolled == 0 && (in.matured() || !o.Amended): // even if a quote settles sooner
		return 0, true
	case in.matured(): // new terms say that it was called today
		return (in.terms.redemption() + o.CallAccrued) * o.Scale, false
	case in.priced:
		return in.worth(), false
	}
	return math.NaN(), false
}

// paidDownShare returns the share of the balance that a new factor has repaid today. In default, that is a loss and no cash.
func (in *instrument) paidDownShare() float64 {
	before := in.opening.terms
	if before == nil || in.bond == nil || in.terms.features().TradesFlat {
		return 0
	}
	return 1 - in.bond.Factor()/before.FactorOn(in.bond.Settlement())
}

// measureOpening prices today's bond on the curves and at the spread of the last close.
func (b *Book) measureOpening(in *instrument) {
	o, keys, curves := in.opening, len(b.settings.keyNames), len(in.inputs.curves)
	o.figures, o.atOldCurves = make([]float64, pnlOpeningKR01+curves*keys), math.NaN()
	if in.bond == nil {
		return
	}
	var u measure.Unit
	if err := b.pricers[0].PriceUnit(in.bond, in.openedCurves(), engine.Quote{Kind: engine.OAS, Value: o.Spread}, &u); err != nil {
		return
	}
	o.atOldCurves = in.bond.Worth(&u)
	for i := 0; i < curves && u.SpreadErr == nil; i++ {
		copy(o.figures[pnlOpeningKR01+i*keys:], u.RiskTo(i).KR01[:keys])
	}
}

func (b *Book) measureMoves(in *instrument, sector *curve) {
	o, pricer := in.opening, b.pricers[0]
	o.atNewCurves, o.atNewSector = math.NaN(), math.NaN()
	if math.IsNaN(o.atOldCurves) {
		return
	}
	o.atNewCurves = pricer.ValueAt(in.bond, in.curves(), o.Spread)
	if sector.built != nil && sector.opened != nil {
		o.atNewSector = pricer.ValueAt(in.bond, in.curves(), o.Spread+sector.moveAt(in.riskEnd()))
	}
}

// moveAt returns how far a zero rate has risen since the open.
func (c *curve) moveAt(date engine.Date) float64 { return zeroMove(c.opened, c.built, date) }

// restFallsToSelection says that a bond's move beyond its curve's is not its spread effect today, as in unitPnL.
func (b *Book) restFallsToSelection(in *instrument) bool {
	isKnown := func(c *curve) bool { return c != nil && c.built != nil && c.opened != nil }
	return in.opening == nil || math.IsNaN(in.opening.Spread) || !isKnown(in.discountCurve()) || !isKnown(in.forwardCurve()) ||
		isKnown(b.curves[in.terms.spreadCurve])
}

// keyMoves returns how far each key rate has risen since the open. It is nil for a curve that is missing now or was at the open.
func (b *Book) keyMoves(c *curve) []float64 {
	if c.built == nil || c.opened == nil {
		return nil
	}
	if c.movesOf != c.built {
		c.movesOf, c.moves = c.built, make([]float64, len(b.settings.keyRates))
		for k := range c.moves {
			c.moves[k] = c.moveAt(b.keyDate(k))
		}
	}
	return c.moves
}

// openingFacts are a bond's figures, per 100 face, at the last close and once the date had rolled.
type openingFacts struct {
	Value, Spread float64 // at the close; the spread is NaN if it had none
	Income, Cash  float64
	Rolled        float64 // the value on the new date, at the old curve and spread
	Scale         float64 // the index ratio then
	Clean         float64 // at the close
	CallAccrued   float64 // the interest due, if a change of terms has redeemed it
	Amended       bool    // the terms have changed since
	ToSelection   bool    // a correction of Clean falls in the closed day's selection, and not in its spread
	Corrected     bool    // Clean has been corrected

	DV01, RolledDV01 float64 // at the close and on the new date; 0 where there is none
	Workout          bucket  // at the close
}

// noteAmendment notes that new terms have replaced old. A maturity that has already passed is the news of a call.
func (b *Book) noteAmendment(in *instrument, old *terms) {
	if in.opening == nil {
		return
	}
	in.opening.Amended, in.opening.figures = true, nil
	if then, err := b.market.ResolveWith(old.Terms, engine.Overrides{Settlement: in.terms.Maturity}, in.fixings()); err == nil {
		in.opening.CallAccrued = then.Accrued()
	}
}

func (t *terms) redemption() float64 { return cmp.Or(t.Redemption, 100) }

// riskEnd returns the date at which a bond that is priced is read off a curve: its maturity or, for a perpetual, a far one.
func (in *instrument) riskEnd() engine.Date {
	return cmp.Or(in.terms.End(in.bond.Settlement()), in.bond.Settlement())
}
