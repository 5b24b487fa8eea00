package state

import (
	"cmp"
	"fmt"
	"math"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/messages"
)

// closingMarket is the market of the last close, which is built only if a late price needs it.
type closingMarket struct {
	*engine.Market
	curves map[*curve]*engine.Curve
}

func (b *Book) closingMarket() *closingMarket {
	if b.day.closing == nil {
		market, _ := b.market.On(engine.Date(b.day.from)) // the same settings gave today's
		b.day.closing = &closingMarket{market, map[*curve]*engine.Curve{}}
	}
	return b.day.closing
}

func (b *Book) closingCurve(c *curve) *engine.Curve {
	m := b.closingMarket()
	built, known := m.curves[c]
	if !known && c.openedSpec.Nodes != nil {
		built, _ = b.buildOn(m.Market, c.openedSpec, b.closingCurve) // one that fails was missing at the close too
		m.curves[c] = built
	}
	return built
}

// closingTerms returns the terms that a bond had at the last close.
func (in *instrument) closingTerms() *terms {
	if in.opening != nil && in.opening.terms != nil {
		return in.opening.terms
	}
	return in.terms
}

func (b *Book) resolveAtClose(in *instrument, overrides engine.Overrides) (*engine.Bond, error) {
	market, t := b.closingMarket().Market, in.closingTerms()
	bond, err := market.ResolveWith(t.Terms, overrides, in.fixings())
	if err == nil && t.Type == engine.Future {
		return b.basketAtClose(market, bond, t)
	}
	return bond, err
}

// priceAtClose prices a quote as it would have been just before the last close.
func (b *Book) priceAtClose(in *instrument, q *quote) (*engine.Bond, *measure.Unit, error) {
	bond, err := b.resolveAtClose(in, q.overrides)
	if err != nil {
		return nil, nil, err
	}
	unit := new(measure.Unit)
	return bond, unit, b.pricers[0].PriceUnit(bond, b.closingCurves(in), q.Quote, unit)
}

func (b *Book) closingCurves(in *instrument) engine.Curves {
	return engine.Curves{Discount: b.closingCurve(in.discountCurve()), Forward: b.closingCurve(in.forwardCurve())}
}

// closingClean returns the clean price at the last close of a bond with an opening.
func (o *opening) closingClean(then *engine.Bond) float64 {
	return cmp.Or(o.Clean, o.Value/then.Scale()-then.Accrued()) // older snapshots have only the value
}

// correction is what a new closing price changes, per 100 face.
type correction struct {
	in                *instrument
	hadPrice          bool
	clean, scale      float64                 // the new price, and what turns it into value
	value, dv01, cs01 float64                 // their changes
	followers         map[string][]*portfolio // by their benchmarks at the close
}

// correctClose replaces a bond's mark at the last close. Today then opens from it, and the closes that it was in are restated.
func (b *Book) correctClose(in *instrument, q *quote) *messages.Invalid {
	bond, unit, err := b.priceAtClose(in, q)
	if err != nil {
		return refuse("close", "the quote gives no price at the close of %s: %v", b.day.from, err)
	}
	c := correction{in: in, hadPrice: in.opening != nil, clean: unit.Clean, scale: bond.Scale(), value: bond.Worth(unit), dv01: unit.DV01, cs01: unit.CS01}
	was := "no price"
	if c.hadPrice {
		old := quote{Quote: engine.Quote{Kind: engine.CleanPrice, Value: in.opening.closingClean(bond)}, overrides: q.overrides}
		if math.Abs(unit.Clean-old.Value) < 1e-9 {
			return nil
		}
		was, c.value = fmt.Sprintf("%.8g", old.Value), c.value-in.opening.Value
		if _, before, err := b.priceAtClose(in, &old); err == nil {
			c.dv01, c.cs01 = unit.DV01-before.DV01, unit.CS01-before.CS01
		}
	}
	held, portfolios := false, b.sortedPortfolios()
	c.followers = map[string][]*portfolio{}
	for _, p := range portfolios {
		if b.hasLastClose(p) && p.closed.Benchmark != "" {
			c.followers[p.closed.Benchmark] = append(c.followers[p.closed.Benchmark], p)
		}
	}
	for _, p := range portfolios {
		held = b.correctPortfolio(p, &c) || held
	}
	if !held && !c.hadPrice {
		return nil
	}
	b.reopenBond(closingMark{in: in, bond: bond, value: bond.Worth(unit), clean: unit.Clean, accrued: unit.Accrued, spread: unit.OAS, dv01: unit.DV01})
	in.opening.Corrected = true
	b.notice(messages.CodeCloseRestated, "close", fmt.Sprintf(
		"the close of %s now has %q at %.8g, where it had %s; the closes of its holders are restated, and today opens from it",
		b.day.from, in.id, unit.Clean, was))
	return nil
}

// correctPortfolio restates the closes that a portfolio's holding of the bond was in. It reports whether it had the bond on that day.
func (b *Book) correctPortfolio(p *portfolio, c *correction) bool {
	face, dealt := p.faceAtClose(c.in), p.closedDeals[c.in.id]
	if face == 0 && dealt == (closedDeal{}) {
		return false
	}
	b.savePortfolio(p)
	if !c.hadPrice && face != 0 { // it becomes an opening position
		d := p.dealIn(c.in)
		d.unpricedFace -= face
		p.opening = append(p.opening, openingPosition{c.in, face})
		d.heldUnpriced = 0
	}
	// The tree may have changed since, and the closes say what it was.
	for q := p; b.hasLastClose(q); q = b.portfolios[q.closed.Parent] {
		b.restate(q, c, face, dealt)
		for _, follower := range c.followers[q.id] {
			b.restateAgainst(follower, q.closed, c, face, dealt)
		}
	}
	return true
}

// hasLastClose says that a portfolio has a final attribution of the last close. It is false for a nil portfolio.
func (b *Book) hasLastClose(p *portfolio) bool {
	return p != nil && p.closed != nil && p.closed.Date == b.day.from
}

// faceAtClose takes the day's deals back off a holding.
func (p *portfolio) faceAtClose(in *instrument) (face float64) {
	if i, open := in.findHolder(p); open {
		face = in.holders[i].face
	}
	if i, dealt := p.dealt[in]; dealt {
		d := &p.deals[i]
		face -= d.face + d.unpricedFace - d.heldUnpriced
	}
	return amountOf(face).float() // which drops the rounding of the sums
}
