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
}

func (b *Book) newPnLSubtotal(of profile, currency string) *pnlSubtotal {
	t := &pnlSubtotal{curves: unpack(of.curves), groups: unpack(of.groups)}
	t.figures = make([]float64, pnlOpeningKR01+len(t.curves)*engine.MaxKeyRates)
	t.rate, t.openRate = b.rates.rate(of.currency, currency), b.day.rates.rate(of.currency, currency)
	if math.IsNaN(t.openRate) {
		t.openRate = t.rate
	}
	return t
}

func (b *Book) pnlSubtotals(p *portfolio) (all []*pnlSubtotal) {
	byProfile := map[unique.Handle[profile]]*pnlSubtotal{}
	var last *pnlSubtotal // positions of one profile mostly come together, which saves the look-up
	var lastProfile unique.Handle[profile]
	subtotalOf := func(in *instrument) *pnlSubtotal {
		if in.profile != lastProfile {
			last, lastProfile = byProfile[in.profile], in.profile
		}
		if last == nil {
			last = b.newPnLSubtotal(in.profile.Value(), b.currencyOf(p))
			byProfile[in.profile] = last
			all = append(all, last)
		}
		return last
	}
	leftOut := map[*instrument]bool{}
	for _, held := range p.opening {
		t, unit := subtotalOf(held.in), b.unitPnL(held.in)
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
		t := subtotalOf(d.in)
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
	return all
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
	return e
}
