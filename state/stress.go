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

func (b *Book) prepareStress(p *portfolio) *stressPortfolio {
	b.readySums()
	open := p.netPositions()
	x := &stressPortfolio{currency: b.currencyOf(p), leftOut: map[string]messages.Code{}, positions: make([]stressPosition, 0, len(open))}
	pairs, currencies := map[curvePair]int{}, map[string]int{}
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
		pos.pair = intern(pairs, &x.pairs, curvePair{in.terms.curve, in.forwardCurve().id})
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
