package state

import (
	"maps"
	"math"
	"slices"

	"github.com/keyrate/keyrate/engine"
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
}

// closingMark is a bond as it stood at the close.
type closingMark struct {
	in                            *instrument
	bond                          *engine.Bond
	value, clean, accrued, spread float64
}

// closeDay ends the valuation date, which is about to become next, and returns the bonds that
// are held and priced. A date that goes back leaves nothing to explain.
func (b *Book) closeDay(next messages.Date) (held []closingMark) {
	forward := next > b.clock.date && len(b.portfolios) > 0
	if forward && b.step.item != nil && b.step.index > 0 {
		b.step.priorSeq, b.step.priorTime = b.seq, b.now // the events before the clock in this array belong to the closing day
		b.review()
	}
	b.invalidateSums()
	portfolios := b.sortedPortfolios()
	if forward && b.day.from != 0 && b.options.Closes {
		for _, p := range portfolios {
			p.closed = new(b.attribute(p))
			p.closed.Seq, p.closed.Time, p.closed.Final = b.step.priorSeq, b.step.priorTime, true
			b.keepClose(p)
		}
	}

	for _, in := range b.instruments {
		in.opening, in.firstClean = nil, 0
		if forward && in.priced && len(in.holders) > 0 {
			m := &in.unit
			held = append(held, closingMark{in, in.bond, m.Value, m.Clean, m.Accrued, m.OAS})
		}
	}
	for _, c := range b.curves {
		c.openedSpec = engine.CurveSpec{}
		if forward {
			c.openedSpec = c.spec
		}
	}
	b.day.from, b.day.rates = 0, nil
	if forward {
		b.day.from, b.day.rates = b.clock.date, maps.Clone(b.rates)
	}
	for _, p := range portfolios {
		b.reopen(p)
	}
	return held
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
	p.ledger = ledger{opening: p.opening[:0], closed: p.closed}
	if b.day.from == 0 {
		return
	}
	p.opening = slices.Grow(p.opening, p.size)
	for _, s := range p.sleeves {
		for e := range s.entries {
			if s.key.priced {
				p.opening = append(p.opening, openingPosition{e.in, e.face})
			} else if s.key.conditions&matured == 0 {
				p.dealIn(e.in).unpricedFace = e.face
			}
		}
	}
}

// openDay works out what the passing of time alone did to each bond.
func (b *Book) openDay(held []closingMark) {
	parallel.For(b.options.Workers, len(held), repriceGrain, func(worker, lo, hi int) {
		for _, c := range held[lo:hi] {
			c.in.opening = &opening{openingFacts: c.roll(b.market, b.pricers[worker])}
		}
	})
}

// roll takes a bond from the close to the new date, with the curves and its spread unchanged.
func (c *closingMark) roll(market *engine.Market, pricer *engine.Pricer) openingFacts {
	in, later, before := c.in, c.in.bond, c.bond.Scale()
	if in.lacksFixing() { // the fixing may come during the day, so the last level stands in
		later, _ = market.ResolveLater(in.terms.Terms, in.fixings(), c.bond)
	}
	o := openingFacts{Value: c.value, Spread: c.spread, Scale: before, Income: -c.accrued * before}
	if later == nil && !in.matured() {
		return openingFacts{Value: c.value, Spread: math.NaN(), Rolled: c.value, Scale: before}
	}
	for _, r := range engine.Receipts(in.terms.Terms, in.fixings(), c.bond, later) {
		o.Income += r.Interest
		o.Cash += r.Interest + r.Principal
		o.Scale = r.Scale
	}
	if later != nil {
		o.Scale = later.Scale()
		o.Income += later.Accrued() * o.Scale
		o.Rolled = pricer.ValueAt(later, in.curves(), c.spread)
		if math.IsNaN(o.Rolled) {
			o.Rolled, o.Spread = (c.clean+later.Accrued())*o.Scale, math.NaN()
		}
	}
	o.Income += c.clean * (o.Scale - before) // a linker's indexation
	return o
}
