package state

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/internal/base/parallel"
	"github.com/keyrate/keyrate/messages"
)

// day is what the book keeps of the last close, to explain the P&L since.
type day struct {
	from        messages.Date // 0 until a date has closed on a portfolio
	rates       fxRates
	marketSeq   uint64 // the last step that changed a curve, a rate or a setting
	closes      []*messages.Attribution
	published   bool         // attributions have been given out
	toAttribute []*portfolio // those that Attributions has yet to look at in this round

	left        []messages.Date // those that it has gone back from, until it returns or closes
	lastFinal   messages.Date   // the latest that has had final attributions
	closedRates fxRates         // at the open of the day that closed
	closing     *closingMarket  // nil until it is needed
}

// closingMark is a bond as it stood at the close.
type closingMark struct {
	in                            *instrument
	bond                          *engine.Bond
	value, clean, accrued, spread float64
	dv01                          float64
	toSelection                   bool
	workout                       bucket
}

// isDayOpen says that there is a close to explain the P&L from. While the date is back at or before that close, the P&L waits.
func (b *Book) isDayOpen() bool { return b.day.from != 0 && b.clock.date > b.day.from }

// closeDay ends the valuation date, and returns the bonds that are priced and in some portfolio's P&L.
// Unless the date is going forward, it leaves nothing to explain.
func (b *Book) closeDay(forward bool) (held []closingMark) {
	forward = forward && len(b.portfolios) > 0
	if forward && b.step.item != nil && b.step.index > 0 {
		b.step.priorSeq, b.step.priorTime = b.seq, b.now // the events before the clock in this array belong to the closing day
		b.review()
	}
	b.invalidateSums()
	portfolios := b.sortedPortfolios()
	for _, p := range portfolios {
		p.closedDeals = nil
	}
	if forward && b.day.from != 0 {
		b.makeFinal(portfolios)
	}

	for _, in := range b.instruments {
		if forward && in.priced && in.references > 0 {
			m := &in.unit
			held = append(held, closingMark{in, in.bond, in.worth(), m.Clean, m.Accrued, m.OAS, m.DV01, b.restFallsToSelection(in), in.workoutBucket(b.clock.date)})
		}
		in.opening, in.firstClean = nil, 0
	}
	for _, c := range b.curves {
		c.openedSpec = engine.CurveSpec{}
		if forward {
			c.openedSpec = c.spec
		}
	}
	b.day.from, b.day.left = 0, nil
	b.day.rates, b.day.closedRates = nil, b.day.rates
	if forward {
		b.day.from, b.day.rates = b.clock.date, maps.Clone(b.rates)
	}
	for _, p := range portfolios {
		b.reopen(p)
	}
	return held
}

// makeFinal gives each portfolio its close.
func (b *Book) makeFinal(portfolios []*portfolio) {
	again := b.clock.date <= b.day.lastFinal // only after restart_pnl
	if again {
		b.report(messages.CodeCloseRestated, fmt.Sprintf("%s has closed since the P&L was restarted, and replaces any earlier close of that date", b.clock.date))
	}
	b.day.lastFinal = max(b.day.lastFinal, b.clock.date)
	if !b.options.Closes {
		return
	}
	memo := pnlMemo{}
	for _, p := range portfolios {
		p.closed = new(b.attribute(p, memo))
		p.closed.Seq, p.closed.Time, p.closed.Final, p.closed.Restated = b.step.priorSeq, b.step.priorTime, true, again
		p.closedDeals = make(map[string]closedDeal, len(p.deals))
		for i := range p.deals {
			p.closedDeals[p.deals[i].in.id] = p.deals[i].closed()
		}
		b.keepClose(p)
	}
}

func (b *Book) keepClose(p *portfolio) {
	if !b.options.Reports(p.id) {
		return
	}
	if len(b.day.closes) >= maxCloses {
		b.day.closes = b.day.closes[1:]
	}
	b.day.closes = append(b.day.closes, p.closed)
}

// reopen starts a portfolio's ledger afresh from what it holds.
func (b *Book) reopen(p *portfolio) {
	for _, d := range p.deals {
		d.in.references--
		b.queueReview(d.in)
	}
	p.ledger = ledger{opening: p.opening[:0], closed: p.closed, closedDeals: p.closedDeals}
	if b.day.from == 0 {
		return
	}
	p.opening = slices.Grow(p.opening, p.size)
	for _, s := range p.sleeves {
		for e := range s.entries {
			if s.key.priced {
				p.opening = append(p.opening, openingPosition{e.in, e.face})
			} else { // even one that has matured, since a correction of its terms may bring it back
				d := p.dealIn(e.in)
				d.unpricedFace, d.heldUnpriced = e.face, e.face
			}
		}
	}
}

// openDay works out what the passing of time alone did to each bond.
func (b *Book) openDay(held []closingMark) {
	parallel.For(b.options.Workers, len(held), repriceGrain, func(worker, lo, hi int) {
		for _, c := range held[lo:hi] {
			in := c.in
			in.opening = &opening{openingFacts: c.roll(rolledBond{in.terms, in.bond, in.resolveErr, in.curves()}, b.market, b.pricers[worker])}
		}
	})
}

// redateDay gives the open day another date, without a close. Its openings are taken from the last close to that date afresh.
func (b *Book) redateDay() {
	for _, futures := range [...]bool{false, true} { // a future's opening is worked out from its deliverables'
		for _, in := range b.instruments {
			if in.opening != nil && (in.closingTerms().Type == engine.Future) == futures {
				b.redoOpening(in)
			}
		}
	}
}

// redoOpening takes a bond from the last close to today again.
func (b *Book) redoOpening(in *instrument) {
	if c, known := b.closingMarkOf(in); known {
		b.reopenBond(c)
	}
}

// closingMarkOf works a bond's mark at the last close out from its opening.
func (b *Book) closingMarkOf(in *instrument) (closingMark, bool) {
	then, err := b.resolveAtClose(in, engine.Overrides{})
	if err != nil {
		return closingMark{}, false
	}
	o := in.opening
	c := closingMark{in: in, bond: then, value: o.Value, clean: o.closingClean(then), spread: o.Spread, dv01: o.DV01}
	c.accrued = o.Value/then.Scale() - c.clean
	if in.closingTerms().Type == engine.Swap {
		c.accrued += atFixedRate
	}
	return c, true
}

// rollAgain takes a bond from its closing mark to today, during the day.
func (b *Book) rollAgain(c closingMark) openingFacts {
	to := rolledBond{terms: c.in.closingTerms(), on: c.in.openedCurves()}
	to.bond, to.err = b.market.ResolveWith(to.terms.Terms, engine.Overrides{}, c.in.fixings())
	if to.err == nil && to.terms.Type == engine.Future {
		to.bond, to.err = b.basketAtClose(b.market, to.bond, to.terms)
	}
	return c.roll(to, b.market, b.pricers[0])
}

// reopenBond works out a bond's opening again during the day, and keeps what has happened to its terms since the close.
func (b *Book) reopenBond(c closingMark) {
	in := c.in
	next := &opening{openingFacts: b.rollAgain(c)}
	if o := in.opening; o != nil {
		next.terms, next.Amended, next.CallAccrued = o.terms, o.Amended, o.CallAccrued
		next.ToSelection, next.Corrected, next.Workout = o.ToSelection, o.Corrected, o.Workout
	}
	in.opening, b.day.marketSeq = next, b.seq
}

// rolledBond is the terms and the curves of the close, on the new date.
type rolledBond struct {
	terms *terms
	bond  *engine.Bond
	err   error // why there is no bond
	on    engine.Curves
}

// roll takes a bond from the close to the new date, with the curves and its spread unchanged.
func (c *closingMark) roll(to rolledBond, market *engine.Market, pricer *engine.Pricer) openingFacts {
	in, later, before := c.in, to.bond, c.bond.Scale()
	if errors.Is(to.err, engine.ErrFixingMissing) { // the fixing may come during the day, so the last level stands in
		later, _ = market.ResolveLater(to.terms.Terms, in.fixings(), c.bond)
	}
	o := openingFacts{Value: c.value, Clean: c.clean, Spread: c.spread, Scale: before, ToSelection: c.toSelection, DV01: orZero(c.dv01), Workout: c.workout}
	if later != nil {
		o.RolledDV01 = c.dv01Of(later, to.on, pricer)
	} else if !errors.Is(to.err, engine.ErrMatured) {
		o.RolledDV01 = o.DV01
	}
	if later == nil && (!errors.Is(to.err, engine.ErrMatured) || to.terms.Type == engine.Future) { // a future ends at its last price
		o.Spread, o.Rolled = math.NaN(), c.value
		return o
	}
	o.Income = -c.accrued * before
	for _, r := range engine.Receipts(to.terms.Terms, in.fixings(), c.bond, later) {
		o.Income += r.Interest
		o.Cash += r.Interest + r.Principal
		o.Scale = r.Scale
	}
	indexed := o.Scale // the closing balance, at the new index ratio
	if later != nil {
		o.Scale = later.Scale()
		indexed = o.Scale / later.Factor() * c.bond.Factor()
		o.Income += later.Accrued() * o.Scale
		o.Rolled = pricer.ValueAt(later, to.on, c.spread)
		if math.IsNaN(o.Rolled) {
			o.Rolled, o.Spread = (c.clean+later.Accrued())*o.Scale, math.NaN()
			if to.terms.Type == engine.Swap {
				o.Rolled -= atFixedRate
			}
		}
	}
	o.Income += c.clean * (indexed - before) // a linker's indexation
	return o
}

// dv01Of measures a bond at the closing spread or, without one, at the closing price.
func (c *closingMark) dv01Of(bond *engine.Bond, on engine.Curves, pricer *engine.Pricer) float64 {
	var unit measure.Unit
	for _, q := range [...]engine.Quote{{Kind: engine.OAS, Value: c.spread}, {Kind: engine.CleanPrice, Value: c.clean}} {
		if pricer.PriceUnit(bond, on, q, &unit) == nil {
			return orZero(unit.DV01)
		}
	}
	return orZero(c.dv01)
}

// orZero leaves a null out of a sum.
func orZero(x float64) float64 {
	if math.IsNaN(x) {
		return 0
	}
	return x
}
