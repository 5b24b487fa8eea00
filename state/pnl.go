package state

import (
	"cmp"
	"math"
	"unique"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// The figures of a position's day, in its own currency.
const (
	pnlOpeningValue = iota
	pnlOpeningGross
	pnlCash
	pnlIncome
	pnlRoll
	pnlCurve
	pnlSpread
	pnlSelection
	pnlOpeningKR01 // from here on, a ladder for each of its curves
)

// pnlSubtotal is the P&L of a portfolio's positions of one profile.
type pnlSubtotal struct {
	figures              []float64
	dealing              float64 // the day's deals, against today's marks
	lateIncome, lateCash float64 // of its late trades
	counted, unpriced    int
	curves, groups       []string
	openRate, rate       float64 // into the portfolio's currency

	profile                 unique.Handle[profile]
	closingDV01, rolledDV01 float64 // of the opening positions
	dealtDV01               float64 // of the day's deals, now
	hadRate                 bool    // at the close, so that its positions were in that DV01
}

func (b *Book) newPnLSubtotal(of unique.Handle[profile], currency string) *pnlSubtotal {
	own := of.Value()
	t := &pnlSubtotal{profile: of, curves: unpack(own.curves), groups: unpack(own.groups)}
	t.figures = make([]float64, pnlOpeningKR01+len(t.curves)*engine.MaxKeyRates)
	t.rate, t.openRate = b.rates.rate(own.currency, currency), b.day.rates.rate(own.currency, currency)
	t.hadRate = !math.IsNaN(t.openRate)
	if !t.hadRate {
		t.openRate = t.rate
	}
	return t
}

// add takes in the subtotal of a child, which is in the same currency.
func (t *pnlSubtotal) add(other *pnlSubtotal) {
	for i, x := range other.figures {
		t.figures[i] += x
	}
	t.dealing += other.dealing
	t.lateIncome += other.lateIncome
	t.lateCash += other.lateCash
	t.counted += other.counted
	t.unpriced += other.unpriced
	t.closingDV01 += other.closingDV01
	t.rolledDV01 += other.rolledDV01
	t.dealtDV01 += other.dealtDV01
}

// pnlMemo lets the attributions that are taken at one step share their work: a parent's is mostly its children's.
type pnlMemo map[pnlSubject][]*pnlSubtotal

type pnlSubject struct {
	portfolio *portfolio
	currency  string
}

// pnlSubtotals returns the P&L of a portfolio and its descendants, in any currency. The caller must not change them.
func (b *Book) pnlSubtotals(p *portfolio, currency string, memo pnlMemo) []*pnlSubtotal {
	all, known := memo[pnlSubject{p, currency}]
	if known {
		return all
	}
	byProfile := map[unique.Handle[profile]]*pnlSubtotal{}
	var last *pnlSubtotal // positions of one profile mostly come together, which saves the look-up
	subtotalOf := func(of unique.Handle[profile]) *pnlSubtotal {
		if last == nil || last.profile != of {
			last = byProfile[of]
		}
		if last == nil {
			last = b.newPnLSubtotal(of, currency)
			byProfile[of] = last
			all = append(all, last)
		}
		return last
	}
	b.addUpLedger(p, func(in *instrument) *pnlSubtotal { return subtotalOf(in.profile) })
	for _, child := range p.children {
		for _, t := range b.pnlSubtotals(child, currency, memo) {
			subtotalOf(t.profile).add(t)
		}
	}
	if p.parent.to != nil || len(p.followers) > 0 {
		memo[pnlSubject{p, currency}] = all
	}
	return all
}

// addUpLedger adds the day of each of a portfolio's own positions to the subtotal that is chosen for it.
func (b *Book) addUpLedger(p *portfolio, subtotalOf func(*instrument) *pnlSubtotal) {
	leftOut := map[*instrument]bool{}
	for _, held := range p.opening {
		b.catchUp(held.in) // a shard may have left behind one that it has sold
		t, unit := subtotalOf(held.in), b.unitPnL(held.in)
		t.closingDV01 += float64(held.face / 100 * held.in.opening.DV01)
		t.rolledDV01 += float64(held.face / 100 * held.in.opening.RolledDV01)
		if unit == nil || math.IsNaN(t.rate) {
			t.unpriced++
			leftOut[held.in] = true
			continue
		}
		units, gross, sums := held.face/100, t.figures[pnlOpeningGross], t.figures[:len(unit)]
		for i, x := range unit {
			sums[i] += float64(units * x)
		}
		sums[pnlOpeningGross] = gross + math.Abs(units*unit[pnlOpeningGross])
		t.counted++
	}
	for _, d := range p.deals {
		if d.isIdle() {
			continue
		}
		b.catchUp(d.in)
		t := subtotalOf(d.in)
		if d.in.priced {
			t.dealtDV01 += float64((d.face + d.unpricedFace - d.heldUnpriced) / 100 * orZero(d.in.unit.DV01))
		}
		switch gain, known := d.gain(); {
		case known && !math.IsNaN(t.rate):
			t.dealing += gain
			t.lateIncome += d.income
			t.lateCash += d.cash
			if d.in.hasBasket() { // variation margin
				t.lateCash += gain
			}
			t.counted++
		case !leftOut[d.in] && (d.face != 0 || d.cost != 0 || d.unpricedFace != 0):
			t.unpriced++
		}
	}
}

// gain values the day's deals in an instrument at its mark, or at its redemption once it has matured.
func (d *deal) gain() (gain float64, known bool) {
	switch in := d.in; {
	case in.priced:
		clean := in.unit.Clean
		sinceFirstPrice := float64(d.unpricedFace * (clean - cmp.Or(in.firstClean, clean)))
		return float64((float64(d.face*clean) - d.cost + sinceFirstPrice) / 100 * in.bond.Scale()), true
	case in.matured():
		scale, last := 1.0, in.terms.redemption()
		if in.opening != nil {
			scale = in.opening.Scale
		}
		if in.hasBasket() {
			if in.opening == nil {
				return 0, false
			}
			last = in.opening.Clean
		}
		return float64((float64(d.face*last) - d.cost) / 100 * scale), true
	}
	return 0, false
}

// sumPnL adds up subtotals in the portfolio's currency. The effects are at the opening
// exchange rates, and what the rates' moves add to the closing value and the cash is fx.
func (b *Book) sumPnL(subtotals []*pnlSubtotal, risk *messages.Rollup) messages.Explained {
	var sum [pnlOpeningKR01]float64
	var byKeyRate [engine.MaxKeyRates]float64
	var fx, dealing, cash float64
	e, counted := messages.Explained{DV01: risk.DV01, SDV01: risk.CS01}, 0
	for _, t := range subtotals {
		e.Unpriced += t.unpriced
		counted += t.counted
		if t.counted == 0 {
			continue
		}
		f := t.figures
		for i := range sum {
			sum[i] += float64(f[i] * t.openRate)
		}
		for i, id := range t.curves {
			kr01 := f[pnlOpeningKR01+i*len(b.settings.keyNames):]
			for k, move := range b.keyMoves(b.curves[id]) {
				byKeyRate[k] -= float64(kr01[k] * move / basisPoint * t.openRate)
			}
		}
		closing := f[pnlOpeningValue] + f[pnlIncome] + f[pnlRoll] + f[pnlCurve] + f[pnlSpread] + f[pnlSelection]
		fx += float64(closing * (t.rate - t.openRate))
		dealing += float64(t.dealing * t.rate)
		cash += float64((f[pnlCash] + t.lateCash) * t.rate)
		sum[pnlIncome] += float64(t.lateIncome * t.rate)
	}
	number := func(x float64) messages.Number {
		if counted == 0 && e.Unpriced > 0 {
			return messages.Null()
		}
		return messages.Number(x + 0) // adding zero turns -0 into 0
	}
	effects := func(scale float64) messages.Effects {
		x := messages.Effects{
			Income: number(sum[pnlIncome] * scale), Roll: number(sum[pnlRoll] * scale), Curve: number(sum[pnlCurve] * scale),
			Spread: number(sum[pnlSpread] * scale), FX: number(fx * scale), Selection: number((sum[pnlSelection] + dealing) * scale),
		}
		x.Total = x.Income + x.Roll + x.Curve + x.Spread + x.FX + x.Selection
		return x
	}
	e.OpeningMV, e.OpeningGrossMV, e.Cash = number(sum[pnlOpeningValue]), number(sum[pnlOpeningGross]), number(cash)
	e.Amount, e.BPS = effects(1), effects(math.NaN())
	if sum[pnlOpeningGross] > 0 {
		e.BPS = effects(1 / (basisPoint * sum[pnlOpeningGross]))
	}
	e.CurveByKeyRate = ladder(b.settings.keyNames, func(k int) messages.Number { return number(byKeyRate[k]) })
	e.CurveConvexity = e.Amount.Curve
	for _, rung := range e.CurveByKeyRate {
		e.CurveConvexity -= rung.Value
	}
	e.OpeningDV01, e.DV01Change = explainDV01(subtotals, risk.DV01)
	return e
}

// explainDV01 splits the move from the last close's DV01 to the present one. A position that has
// gained or lost its price since, like a move of an exchange rate, counts with the market.
func explainDV01(subtotals []*pnlSubtotal, now messages.Number) (*messages.Number, *messages.DV01Change) {
	var opening, rolled, dealt float64
	for _, t := range subtotals {
		if t.hadRate {
			opening += float64(t.closingDV01 * t.openRate)
			rolled += float64(t.rolledDV01 * t.openRate)
		}
		dealt += orZero(t.dealtDV01 * t.rate)
	}
	change := messages.DV01Change{Time: messages.Number(rolled - opening), Market: now - messages.Number(rolled+dealt), Trades: messages.Number(dealt)}
	if math.Abs(float64(change.Market)) < 1e-12*(math.Abs(rolled)+math.Abs(dealt)) { // the two sums are taken in different orders
		change.Market = 0
	}
	return new(messages.Number(opening)), &change
}

// combineEffects returns x plus a multiple of y.
func combineEffects(x, y messages.Effects, times messages.Number) *messages.Effects {
	plus := func(a, b messages.Number) messages.Number { return a + messages.Number(b*times) }
	return &messages.Effects{
		Income: plus(x.Income, y.Income), Roll: plus(x.Roll, y.Roll), Curve: plus(x.Curve, y.Curve), Spread: plus(x.Spread, y.Spread),
		FX: plus(x.FX, y.FX), Selection: plus(x.Selection, y.Selection), Total: plus(x.Total, y.Total),
	}
}
