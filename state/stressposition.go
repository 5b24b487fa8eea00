package state

import (
	"cmp"
	"math"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// stressPosition is one instrument's net position, made ready for repricing.
type stressPosition struct {
	in             *instrument
	on             engine.Curves
	onFlatCurve    bool    // on is flat, for want of a curve
	spread         float64 // on those curves
	value          float64 // per 100 face, by the arithmetic that reprices it, so that no shock is no P&L
	scale          float64
	pair, currency int // in the stressPortfolio
	lastKey        int // the key rate that is nearest to maturity
}

// agedBond is a bond once some days have passed, with what it has paid per 100 face.
type agedBond struct {
	days        int
	bond        *engine.Bond // nil if it has matured, or failed
	failed      bool
	cash, carry float64
	lapsed      []engine.Lapse
}

func (pos *stressPosition) age(pricer *engine.Pricer, sc *scenario) agedBond {
	in := pos.in
	if sc.Days == 0 || in.isPriceOnly() {
		return agedBond{days: sc.Days, bond: in.bond}
	}
	t := in.terms.Terms
	later, receipts, err := pricer.Age(&engine.Valuation{Terms: t, Fixings: in.fixings(), Bond: in.bond, On: pos.on}, sc.market)
	if err != nil {
		return agedBond{days: sc.Days, failed: true}
	}
	a := agedBond{days: sc.Days, bond: later, cash: cashOf(receipts)}
	start, end := in.bond.Settlement(), t.Maturity
	if later != nil {
		end = later.Settlement()
	}
	if m, freq := &in.unit, float64(cmp.Or(t.CouponFreq, 2)); !math.IsNaN(m.YTM) {
		a.carry = m.Value * math.Expm1(freq*float64(end-start)/365*math.Log1p(m.YTM/freq))
	}
	a.lapsed = sc.market.Lapses(t, in.bond, later)
	return a
}

func cashOf(receipts []engine.Receipt) (cash float64) {
	for _, r := range receipts {
		cash += r.Interest + r.Principal
	}
	return cash
}

// shockedBond is a bond under a scenario, per 100 face. Its value is NaN if it has none.
type shockedBond struct {
	value, cash, widening float64
	redeemed              bool
	bond                  *engine.Bond // that has this value
}

func (pos *stressPosition) reprice(pricer *engine.Pricer, sc *scenario, later *agedBond, today messages.Date) shockedBond {
	if pos.in.isPriceOnly() {
		return shockedBond{value: pos.value}
	}
	r := shockedBond{cash: later.cash, redeemed: later.bond == nil, bond: later.bond}
	switch in := pos.in; {
	case !in.isDerivative():
		r.widening = sc.widening(in, today)
	case in.hasBasket() && r.redeemed: // it ends at its last price
		r.value = pos.value
	case in.hasBasket() && sc.Spreads != nil:
		r.bond = r.bond.Widened(func(i int) float64 { return sc.widening(in.inputs.underlyings[i], today) })
	}
	to := &sc.pairs[pos.pair]
	on := to.on
	if pos.onFlatCurve {
		to = to.onFlat
		on, _ = sc.move(to, pos.on) // the scenario has tried these shifts, and a flat curve always rolls
	}
	switch {
	case later.failed:
		r.value = math.NaN()
	case !r.redeemed:
		r.value = pricer.ValueAt(r.bond, on, pos.spread+r.widening)
	}
	used := pricer.Exercised(later.lapsed, func(then *engine.Market) engine.Curves {
		curves, _ := to.shift(on, then) // a curve that fails is nil, and gives no exercise
		return curves
	}, pos.spread+r.widening)
	if used != nil {
		return shockedBond{cash: cashOf(used.Receipts), widening: r.widening, redeemed: true}
	}
	return r
}

// widening returns how far a scenario moves a bond's spread.
func (sc *scenario) widening(in *instrument, today messages.Date) (by float64) {
	for i := range sc.Spreads {
		if s := &sc.Spreads[i]; s.covers(in, today) {
			by += s.By
			sc.used[i] = true
		}
	}
	return by
}

// settled returns the values before and after, and the cash between. A future has no value, and its move is paid as margin.
func (pos *stressPosition) settled(r *shockedBond) (before, after, cash float64) {
	if pos.in.hasBasket() {
		return 0, 0, r.value - pos.value
	}
	return pos.value, r.value, r.cash
}

func (pos *stressPosition) pnl(sc *scenario, r *shockedBond) float64 {
	before, after, cash := pos.settled(r)
	return pos.scale * (after + cash - before + (after+cash)*sc.fx[pos.currency])
}
