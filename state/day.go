package state

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/parallel"
	"github.com/keyrate/keyrate/messages"
)

// day is what the book keeps of the last close, to explain the P&L since.
type day struct {
	from      messages.Date // 0 until a date has closed on a portfolio
	rates     fxRates
	marketSeq uint64 // the last step that changed a curve, a rate or a setting
	closes    []*messages.Attribution
	shown     bool         // attributions have been given out
	next      []*portfolio // those that Attributions has yet to look at in this round
}

// ledger is a portfolio's day.
type ledger struct {
	opening []line // what it held, with a price, at the last close
	deals   []deal // in the order in which they began
	dealt   map[*instrument]int
	closed  *messages.Attribution // the last final one, which never changes

	explained   bool // no holding has changed since explainedAt
	explainedAt uint64
}

type line struct {
	in   *instrument
	face float64
}

// deal is the day's trades and transfers in one instrument.
type deal struct {
	in         *instrument
	face, cost float64 // cost is Σ face × clean price
	blind      float64 // the face that came without a price, and so at the first
}

func (l *ledger) dealIn(in *instrument) *deal {
	i, known := l.dealt[in]
	if !known {
		if l.dealt == nil {
			l.dealt = map[*instrument]int{}
		}
		i, l.dealt[in], l.deals = len(l.deals), len(l.deals), append(l.deals, deal{in: in})
		in.references++
	}
	return &l.deals[i]
}

// deal notes a change of face at a clean price, which is 0 if none is known.
func (b *Book) deal(h *holding, face, price float64) {
	if b.day.from == 0 || face == 0 {
		return
	}
	if d := h.portfolio.dealIn(h.in); price == 0 {
		d.blind += face
	} else {
		d.face, d.cost = d.face+face, d.cost+float64(face*price)
	}
}

// cleanNow returns the clean price, or 0.
func (in *instrument) cleanNow() float64 {
	if in.priced {
		return in.measures.Clean
	}
	return 0
}

// noteFirstPrice follows a successful pricing.
func (in *instrument) noteFirstPrice(hadPrice bool) {
	if !hadPrice && in.firstClean == 0 {
		in.firstClean = in.measures.Clean
	}
}

// openingFacts are a bond's figures, per 100 face, at the last close and once the date had rolled.
// They are part of a snapshot.
type openingFacts struct {
	Value, Spread float64 // at the close; the spread is NaN if it had none
	Income, Cash  float64
	Rolled        float64 // the value on the new date, at the old curve and spread
	Scale         float64 // the index ratio then
	Amended       bool    // the terms have changed since
	CallAccrued   float64 // the interest due, if that change has redeemed it
}

// amend notes that new terms have replaced old. A maturity that has already passed is the news of a call.
func (b *Book) amend(in *instrument, old *terms) {
	if in.opening == nil {
		return
	}
	in.opening.Amended, in.opening.figures = true, nil
	if then, err := b.market.ResolveWith(old.Terms, engine.Overrides{Settlement: in.terms.Maturity}, in.index.history()); err == nil {
		in.opening.CallAccrued = then.Accrued()
	}
}

func (t *terms) redemption() float64 { return cmp.Or(t.Redemption, 100) }

// closing is a bond as it stood at the close.
type closing struct {
	in                            *instrument
	bond                          *engine.Bond
	value, clean, accrued, spread float64
}

// closeDay ends the valuation date, which is about to become next, and returns the bonds that
// are held and priced. A date that goes back leaves nothing to explain.
func (b *Book) closeDay(next messages.Date) (held []closing) {
	forward := next > b.clock.date && len(b.portfolios) > 0
	if forward && b.step.item != nil && b.step.index > 0 {
		b.step.priorSeq, b.step.priorTime = b.seq, b.now // earlier events of this step count
		b.review()
	}
	b.settle()
	portfolios := slices.SortedFunc(maps.Values(b.portfolios), byPortfolioID)
	if forward && b.day.from != 0 && b.options.Closes {
		for _, p := range portfolios {
			p.closed = new(b.explain(p))
			p.closed.Seq, p.closed.Time, p.closed.Final = b.step.priorSeq, b.step.priorTime, true
			b.keepClose(p)
		}
	}

	for _, in := range b.instruments {
		if in.opening, in.firstClean = nil, 0; forward && in.priced && len(in.holders) > 0 {
			m := &in.measures
			held = append(held, closing{in, in.bond, m.Value, m.Clean, m.Accrued, m.OAS})
		}
	}
	for _, c := range b.curves {
		if c.openedSpec = (engine.CurveSpec{}); forward {
			c.openedSpec = c.spec
		}
	}
	if b.day.from, b.day.rates = 0, nil; forward {
		b.day.from, b.day.rates = b.clock.date, maps.Clone(b.rates)
	}
	for _, p := range portfolios {
		b.reopen(p)
	}
	return held
}

func (b *Book) keepClose(p *portfolio) {
	if b.options.Reports != nil && !b.options.Reports(p.id) {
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
		b.recheck(d.in)
	}
	if p.ledger = (ledger{opening: p.opening[:0], closed: p.closed}); b.day.from == 0 {
		return
	}
	p.opening = slices.Grow(p.opening, p.size)
	for _, c := range p.cells {
		for e := range c.entries {
			if c.class.priced {
				p.opening = append(p.opening, line{e.in, e.face})
			} else if c.class.conditions&matured == 0 {
				p.dealIn(e.in).blind = e.face
			}
		}
	}
}

// openDay works out what the passing of time alone did to each bond.
func (b *Book) openDay(held []closing) {
	parallel.For(b.options.Workers, len(held), repriceGrain, func(worker, lo, hi int) {
		for _, c := range held[lo:hi] {
			c.in.opening = &opening{openingFacts: c.roll(b.market, b.pricers[worker])}
		}
	})
}

func (c *closing) roll(market *engine.Market, pricer *engine.Pricer) openingFacts {
	in, later, before := c.in, c.in.bond, c.bond.Scale()
	if in.lacksFixing() { // it may come during the day
		later, _ = market.ResolveLater(in.terms.Terms, in.index.history(), c.bond)
	}
	o := openingFacts{Value: c.value, Spread: c.spread, Scale: before, Income: -c.accrued * before}
	if later == nil && !in.matured() {
		return openingFacts{Value: c.value, Spread: math.NaN(), Rolled: c.value, Scale: before}
	}
	for _, r := range engine.Receipts(in.terms.Terms, in.index.history(), c.bond, later) {
		o.Income, o.Cash, o.Scale = o.Income+r.Interest, o.Cash+r.Interest+r.Principal, r.Scale
	}
	if later != nil {
		o.Scale = later.Scale()
		o.Income += later.Accrued() * o.Scale
		if o.Rolled = pricer.ValueAt(later, in.curves(), c.spread); math.IsNaN(o.Rolled) {
			o.Rolled, o.Spread = (c.clean+later.Accrued())*o.Scale, math.NaN()
		}
	}
	o.Income += c.clean * (o.Scale - before)
	return o
}
