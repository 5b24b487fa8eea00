package state

import (
	"math"
	"slices"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// closingRates returns the exchange rates at the end and at the start of the day that closed.
func (b *Book) closingRates(from, to string) (rate, openRate float64) {
	rate, openRate = b.day.rates.rate(from, to), b.day.closedRates.rate(from, to)
	if math.IsNaN(openRate) {
		return rate, rate
	}
	return rate, openRate
}

// changeOfClose returns what a corrected price adds to a close, or false for a holding that the close has left out
// for good. Income, roll and curve do not depend on the closing mark, so the change can be added on.
func (b *Book) changeOfClose(currency string, c *correction, face float64, dealt closedDeal) (closeChange, bool) {
	t := c.in.closingTerms()
	rate, openRate := b.closingRates(t.currency, currency)
	openingFace := amountOf(face - dealt.face - dealt.unpricedFace).float()
	if math.IsNaN(rate) || !c.hadPrice && openingFace != 0 { // a price alone does not bring it back
		return closeChange{}, false
	}
	change := closeChange{dv01: face / 100 * c.dv01 * rate, dealtDV01: (face - openingFace - dealt.heldUnpriced) / 100 * c.dv01 * rate}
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
	return change, true
}

// amendClose returns a portfolio's last close, ready to be changed. A message of many corrections gives one new close.
func (b *Book) amendClose(p *portfolio) *messages.Attribution {
	b.savePortfolio(p)
	if p.closed.Seq != b.seq || !p.closed.Restated {
		p.closed = new(*p.closed)
		p.closed.Groups = slices.Clone(p.closed.Groups)
		p.closed.Seq, p.closed.Time, p.closed.Restated = b.seq, b.now, true
		b.keepClose(p)
	}
	return p.closed
}

// restate amends the close of a portfolio that had a holding, or whose descendant did.
func (b *Book) restate(p *portfolio, c *correction, face float64, dealt closedDeal) {
	change, counts := b.changeOfClose(p.closed.Currency, c, face, dealt)
	if !counts {
		return
	}
	closed := b.amendClose(p)
	before := closed.BPS
	change.addTo(&closed.Explained)
	if closed.ActiveBPS != nil {
		closed.ActiveBPS = combineEffects(*closed.ActiveBPS, *combineEffects(closed.BPS, before, -1), 1)
	}
	var workout bucket
	if c.hadPrice {
		workout = c.in.opening.Workout
	}
	for i := range closed.Groups {
		if group := &closed.Groups[i]; c.in.closingTerms().isIn(group.Key, b.day.from, workout) {
			change.addTo(&group.Explained)
		}
	}
}

// restateAgainst amends the active return of a portfolio whose benchmark had a holding.
func (b *Book) restateAgainst(p *portfolio, benchmark *messages.Attribution, c *correction, face float64, dealt closedDeal) {
	change, counts := b.changeOfClose(p.closed.Currency, c, face, dealt)
	if !counts {
		return
	}
	var gained messages.Explained
	_, openRate := b.closingRates(benchmark.Currency, p.closed.Currency)
	gained.OpeningGrossMV = benchmark.OpeningGrossMV * messages.Number(openRate)
	change.addTo(&gained)
	closed := b.amendClose(p)
	closed.ActiveBPS = combineEffects(*closed.ActiveBPS, gained.BPS, -1)
	closed.BenchmarkUnpriced += gained.Unpriced
}

// closeChange is what a correction adds to one portfolio's close, in its currency.
type closeChange struct {
	spread, fx, selection, cash, dv01, cs01 float64
	dealtDV01                               float64 // the part of dv01 that is of the day's deals
	nowPriced                               bool
}

func (c closeChange) addTo(e *messages.Explained) {
	if c.nowPriced {
		e.Unpriced--
	}
	if e.Amount.Total.IsNull() { // every position was left out
		*e = messages.Explained{DV01: e.DV01, SDV01: e.SDV01, Unpriced: e.Unpriced, OpeningDV01: e.OpeningDV01, DV01Change: e.DV01Change}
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
	if was := e.DV01Change; was != nil { // which the close that this replaces still has
		trades := plus(was.Trades, c.dealtDV01)
		e.DV01Change = &messages.DV01Change{Time: was.Time, Market: e.DV01 - *e.OpeningDV01 - was.Time - trades, Trades: trades}
	}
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
