package state

import (
	"cmp"
	"fmt"
	"math"
	"slices"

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
	on := engine.Curves{Discount: b.closingCurve(in.discountCurve()), Forward: b.closingCurve(in.forwardCurve())}
	return bond, unit, b.pricers[0].PriceUnit(bond, on, q.Quote, unit)
}

// closingClean returns the clean price at the last close of a bond with an opening.
func (o *opening) closingClean(then *engine.Bond) float64 {
	return cmp.Or(o.Clean, o.Value/then.Scale()-then.Accrued()) // older snapshots have only the value
}

// correction is what a new closing price changes, per 100 face.
type correction struct {
	in                *instrument
	hadPrice          bool
	clean, scale      float64 // the new price, and what turns it into value
	value, dv01, cs01 float64 // their changes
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
	held := false
	for _, p := range b.sortedPortfolios() {
		held = b.correctPortfolio(p, &c) || held
	}
	if !held && !c.hadPrice {
		return nil
	}
	b.reopenBond(closingMark{in: in, bond: bond, value: bond.Worth(unit), clean: unit.Clean, accrued: unit.Accrued, spread: unit.OAS})
	in.opening.Corrected = true
	b.notice(messages.CodeCloseRestated, "close", fmt.Sprintf(
		"the close of %s now has %q at %.8g, where it had %s; the closes of its holders are restated, and today opens from it",
		b.day.from, in.id, unit.Clean, was))
	return nil
}

// correctPortfolio reports whether a portfolio had the bond on the day that closed.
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
	if p.closed != nil && p.closed.Date == b.day.from {
		b.restate(p, c, face, dealt)
	}
	return true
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

// restate amends a final attribution. Every effect but one was fixed before the closing mark came into it, so the change can be added on.
func (b *Book) restate(p *portfolio, c *correction, face float64, dealt closedDeal) {
	t := c.in.closingTerms()
	rate := b.day.rates.rate(t.currency, p.closed.Currency)
	openRate := b.day.closedRates.rate(t.currency, p.closed.Currency)
	if math.IsNaN(openRate) {
		openRate = rate
	}
	openingFace := amountOf(face - dealt.face - dealt.unpricedFace).float()
	if math.IsNaN(rate) || !c.hadPrice && openingFace != 0 { // it was left out, and a price alone does not bring it back
		return
	}
	change := closeChange{dv01: face / 100 * c.dv01 * rate}
	if t.credit {
		change.cs01 = face / 100 * c.cs01 * rate
	}
	if c.hadPrice {
		gain := openingFace / 100 * c.value
		change.spread, change.fx, change.selection = gain*openRate, gain*(rate-openRate), dealt.face/100*c.value*rate
		if c.in.opening.ToSelection {
			change.spread, change.selection = 0, change.selection+change.spread
		}
	} else {
		change.selection, change.nowPriced = (dealt.face*c.clean-dealt.cost)/100*c.scale*rate, true
	}
	if t.Type == engine.Future {
		change.cash = change.spread + change.fx + change.selection
	}

	if p.closed.Seq != b.seq || !p.closed.Restated { // a message of many corrections gives one new close
		p.closed = new(*p.closed)
		p.closed.Groups = slices.Clone(p.closed.Groups)
		p.closed.Seq, p.closed.Time, p.closed.Restated = b.seq, b.now, true
		b.keepClose(p)
	}
	change.addTo(&p.closed.Explained)
	for i := range p.closed.Groups {
		if group := &p.closed.Groups[i]; t.isIn(group.Key, b.day.from) {
			change.addTo(&group.Explained)
		}
	}
}

// closeChange is what a correction adds to one portfolio's close, in its currency.
type closeChange struct {
	spread, fx, selection, cash, dv01, cs01 float64
	nowPriced                               bool
}

func (c closeChange) addTo(e *messages.Explained) {
	if c.nowPriced {
		e.Unpriced--
	}
	if e.Amount.Total.IsNull() { // every position was left out
		*e = messages.Explained{DV01: e.DV01, SDV01: e.SDV01, Unpriced: e.Unpriced}
	}
	plus := func(n messages.Number, x float64) messages.Number {
		switch {
		case math.IsNaN(x):
			return n
		case n.IsNull():
			return messages.Number(x)
		}
		return n + messages.Number(x)
	}
	e.DV01, e.SDV01 = plus(e.DV01, c.dv01), plus(e.SDV01, c.cs01)
	e.Cash = plus(e.Cash, c.cash)
	a := &e.Amount
	a.Spread, a.FX, a.Selection = plus(a.Spread, c.spread), plus(a.FX, c.fx), plus(a.Selection, c.selection)
	a.Total = a.Income + a.Roll + a.Curve + a.Spread + a.FX + a.Selection
	perBP := messages.Null()
	if e.OpeningGrossMV > 0 {
		perBP = 1 / (basisPoint * e.OpeningGrossMV)
	}
	e.BPS = messages.Effects{
		Income: a.Income * perBP, Roll: a.Roll * perBP, Curve: a.Curve * perBP, Spread: a.Spread * perBP,
		FX: a.FX * perBP, Selection: a.Selection * perBP, Total: a.Total * perBP,
	}
}
