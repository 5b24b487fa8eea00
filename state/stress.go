package state

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/base/parallel"
	"github.com/keyrate/keyrate/messages"
)

// Outcome is what a Shock does to a portfolio, in its currency. The figures are NaN if every
// position is left out.
type Outcome struct {
	PnL  float64 // by full repricing, with Cash
	Cash float64 // the coupons and redemptions of the days that pass

	// The P&L that today's sensitivities predict is the sum of these.
	Duration, Convexity, Spread, Carry, FX float64

	LeftOut int      // positions that are not in the figures
	Idle    []string // the parts of the shock that reach no position
}

// stressPortfolio is a portfolio made ready for repricing.
type stressPortfolio struct {
	currency   string
	positions  []stressPosition // in order of id
	pairs      []curvePair
	currencies []string
	leftOut    map[string]messages.Code
}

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

func (b *Book) prepareStress(p *portfolio) *stressPortfolio {
	b.readySums()
	open := p.netPositions()
	x := &stressPortfolio{currency: b.currencyOf(p), leftOut: map[string]messages.Code{}, positions: make([]stressPosition, 0, len(open))}
	routes, currencies := map[curvePair]int{}, map[string]int{}
	keys := make([]engine.Date, len(b.settings.keyRates))
	for k := range keys {
		keys[k] = b.keyDate(k)
	}
	for _, h := range open {
		in := h.in
		if in.matured() {
			continue
		}
		if !h.isCounted() {
			x.leftOut[in.id] = in.whyNotCounted()
			continue
		}
		if in.bond.Has(engine.NoRisk) {
			x.leftOut[in.id] = messages.CodeNoRisk
			continue
		}
		v := b.pricers[0].Completed(in.valuation())
		pos := stressPosition{in: in, on: v.On, onFlatCurve: v.On != in.curves(), spread: v.Measures.OAS, scale: h.scale}
		pos.value = in.unit.Value
		if !in.isPriceOnly() {
			pos.value = b.pricers[0].ValueAt(in.bond, pos.on, pos.spread)
		}
		if math.IsNaN(pos.value) {
			x.leftOut[in.id] = messages.CodeSolverFailed
			continue
		}
		pos.pair = intern(routes, &x.pairs, curvePair{in.terms.curve, in.forwardCurve().id})
		pos.currency = intern(currencies, &x.currencies, in.terms.currency)
		for k, day := range keys[1:] {
			if in.riskEnd() > (keys[k]+day)/2 {
				pos.lastKey = k + 1
			}
		}
		x.positions = append(x.positions, pos)
	}
	return x
}

// intern returns an item's index in a list, to which it adds one that is new.
func intern[T comparable](indexes map[T]int, list *[]T, item T) int {
	i, known := indexes[item]
	if !known {
		i = len(*list)
		indexes[item] = i
		*list = append(*list, item)
	}
	return i
}

func (in *instrument) whyNotCounted() messages.Code {
	switch {
	case in.terms == nil:
		return messages.CodeUnknownInstrument
	case in.priced:
		return messages.CodeFXMissing
	case in.lacksFixing():
		return messages.CodeFixingMissing
	case in.lacksDeliverable():
		return messages.CodeDeliverableMissing
	case in.isDerivative() && in.missingCurve() != nil:
		return messages.CodeCurveMissing
	case in.marked || !in.isQuoted():
		return messages.CodeSolverFailed
	}
	return messages.CodeNoPrice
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

// add puts a position into an outcome, with the estimate from its 01s, convexity and yield.
func (o *Outcome) add(pos *stressPosition, sc *scenario, later *agedBond, r *shockedBond, keys int) {
	u, to, fx := &pos.in.unit, &sc.pairs[pos.pair], sc.fx[pos.currency]
	var loss, size, move float64 // move is the mean of the key rates', weighted by the size of their risk
	for k, kr01 := range u.KR01[:keys] {
		loss += kr01 * to.keyMoves[k]
		size += math.Abs(kr01)
		move += math.Abs(kr01) * to.keyMoves[k]
	}
	if size > 0 {
		move /= size
	}
	// CS01 is the risk of discounting, so the rest is that of projecting coupons, which lies mostly at maturity.
	loss += (u.Effective01 - u.CS01) * to.basisMoves[pos.lastKey]
	if u.ConvexInSpread {
		move += r.widening
	}
	duration := -pos.scale * loss / basisPoint
	convexity := pos.scale * u.DollarConvexity * move * move / 2
	spread := -pos.scale * u.CS01 * r.widening / basisPoint
	carry := pos.scale * later.carry
	o.PnL += pos.pnl(sc, r)
	_, _, cash := pos.settled(r)
	o.Cash += pos.scale * cash * (1 + fx)
	o.Duration += duration
	o.Convexity += convexity
	o.Spread += spread
	o.Carry += carry
	o.FX += (pos.scale*u.Value + duration + convexity + spread + carry) * fx
}

const (
	// scenariosAtOnce are repriced bond by bond, which keeps each bond in the cache.
	scenariosAtOnce = 64
	// maxStressWork bounds a call to some tens of seconds, counted in repricings of a bullet.
	maxStressWork = 100_000_000
	latticeWork   = 200
	resolvingWork = 10
)

func (x *stressPortfolio) work(shocks []Shock) (total float64) {
	var each, rights float64
	for i := range x.positions {
		pos := &x.positions[i]
		each++
		if pos.onFlatCurve {
			each += resolvingWork
		}
		each += float64(len(pos.in.inputs.underlyings))
		if pos.in.bond.Has(engine.HasFactor) {
			each += resolvingWork // a pool's payments are projected each time
		}
		if needs, _ := pos.in.terms.declare(); needs.Rights > 0 {
			each += latticeWork
			rights += float64(needs.Rights)
		}
	}
	for i := range shocks {
		s := &shocks[i]
		total += each*float64(max(len(s.Curves), 1)) + float64(len(x.positions)*len(s.Spreads)+len(x.pairs)*len(s.Curves)*resolvingWork)
		if s.Days > 0 {
			// Rights lapse at about the pace of coupons.
			total += (each + rights*latticeWork*min(float64(s.Days)/3650, 1)) * resolvingWork
		}
	}
	return total
}

// Stress reprices a portfolio under each shock. It also returns the positions that any outcome
// leaves out, with the code that says why. The book's figures do not change.
func (b *Book) Stress(id string, shocks []Shock) (outcomes []Outcome, leftOut map[string]messages.Code, err error) {
	p, err := b.findPortfolio(id)
	if err != nil {
		return nil, nil, err
	}
	x := b.prepareStress(p)
	for i := range shocks {
		if err := shocks[i].Validate(); err != nil {
			return nil, nil, fmt.Errorf("shock %d: %w", i, err)
		}
	}
	if work := x.work(shocks); work > maxStressWork {
		return nil, nil, fmt.Errorf("%d scenarios on these %d positions are %.1f times the work that one request may ask for; ask for fewer at a time",
			len(shocks), len(x.positions), work/maxStressWork)
	}
	outcomes = make([]Outcome, len(shocks))
	batch := max(min(scenariosAtOnce, scenariosAtOnce*scenariosAtOnce/(len(x.pairs)+1)), 1) // bounds the curves that are held
	errs, failed := make([]error, (len(shocks)+batch-1)/batch), make([]map[string]messages.Code, b.options.Workers)
	parallel.For(b.options.Workers, len(errs), 1, func(worker, lo, hi int) {
		if failed[worker] == nil {
			failed[worker] = map[string]messages.Code{}
		}
		for n := lo; n < hi; n++ {
			var scenarios []*scenario
			for i := n * batch; i < min((n+1)*batch, len(shocks)); i++ {
				sc, err := b.buildScenario(x, &shocks[i], i)
				if err != nil {
					errs[n] = err
					return
				}
				scenarios = append(scenarios, sc)
			}
			b.stress(x, b.pricers[worker], scenarios, outcomes, failed[worker])
		}
	})
	if err := cmp.Or(b.cancelled(), cmp.Or(errs...)); err != nil {
		return nil, nil, err
	}
	for _, some := range failed {
		maps.Copy(x.leftOut, some)
	}
	return outcomes, x.leftOut, nil
}

func (b *Book) stress(x *stressPortfolio, pricer *engine.Pricer, scenarios []*scenario, outcomes []Outcome, failed map[string]messages.Code) {
	slices.SortStableFunc(scenarios, func(a, b *scenario) int { return cmp.Compare(a.Days, b.Days) })
	for i := 0; i < len(x.positions) && b.cancelled() == nil; i++ {
		pos := &x.positions[i]
		later := agedBond{bond: pos.in.bond}
		for _, sc := range scenarios {
			if sc.Days != later.days {
				later = pos.age(pricer, sc)
			}
			if r := pos.reprice(pricer, sc, &later, b.clock.date); math.IsNaN(r.value) {
				outcomes[sc.index].LeftOut++
				failed[pos.in.id] = messages.CodeSolverFailed
			} else {
				outcomes[sc.index].add(pos, sc, &later, &r, len(b.settings.keyRates))
			}
		}
	}
	for _, sc := range scenarios {
		o, nan := &outcomes[sc.index], math.NaN()
		o.LeftOut += len(x.leftOut)
		if o.LeftOut > 0 && o.LeftOut == len(x.leftOut)+len(x.positions) {
			*o = Outcome{nan, nan, nan, nan, nan, nan, nan, o.LeftOut, nil}
		}
		o.Idle = sc.unusedParts(x)
	}
}
