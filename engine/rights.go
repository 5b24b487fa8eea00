package engine

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/keyrate/keyrate/internal/base/hullwhite"
	"github.com/keyrate/keyrate/internal/base/kernel"
	"github.com/keyrate/keyrate/internal/base/measure"
)

// rights is what fixed and floating bonds with options share: the lattice, and the calls that a yield may run to.
type rights struct {
	layout   []hullwhite.Slot
	halved   []bool // by slot: only the fine lattice has this exercise day
	lattices []weightedLattice
	workouts []workout
}

func newRights() rights {
	return rights{layout: []hullwhite.Slot{{Right: hullwhite.Ignored}}, halved: []bool{false}} // for settlement
}

func (m *rights) addSlot(market *Market, paid Date, c exerciseDay) {
	m.layout = append(m.layout, hullwhite.Slot{Right: c.right, Paid: market.years(paid), Decided: market.years(c.day), Undercut: c.undercut})
	m.halved = append(m.halved, c.halved)
}

// onLattices returns what the slots are worth today. Unless share is 0, it adds that times each
// one's chance of being paid to p.weights, and leaves those of the last lattice alone in p.lastWeights.
func (m *rights) onLattices(p *Pricer, pv []float64, share float64) (value float64) {
	own := p.lastWeights[:len(pv)]
	for _, l := range m.lattices {
		value += l.weight * l.Value(&p.lattice, p.kernels, pv)
		if share == 0 {
			continue
		}
		clear(own)
		l.AddWeights(&p.lattice, p.kernels, 1, own)
		for i, weight := range own {
			p.weights[i] += float64(share * l.weight * weight)
		}
	}
	return value
}

// priceToWorst turns a yield to worst into the lowest of the prices to maturity and to each call.
func (m *rights) priceToWorst(p *Pricer, b *Bond, q Quote) Quote {
	if q.Kind != YieldToWorst {
		return q
	}
	lowest, _ := p.priceAtYield(b, q.Value)
	for _, w := range m.workouts {
		price, _ := p.priceAtYield(w.bond(p, b), q.Value)
		lowest = min(lowest, price)
	}
	return Quote{DirtyPrice, lowest + b.accruedBeyondYield}
}

// optionDetail fills in the measures of the options themselves. Straight prices the bond without them, and dirtyAt with a
// parallel move of the curves, on the lattices of these rights or of others.
func (m *rights) optionDetail(p *Pricer, v *Valuation, straight model, d *Detail, dirtyAt func(on rights, move float64) float64) {
	b, out, options := v.Bond, v.Measures, v.Bond.market.options
	h := options.BumpBP * basisPoint
	if !math.IsNaN(out.YTW) {
		d.Workout = cmp.Or(out.WorstCall, v.Terms.Maturity)
	}
	d.OptionValue, d.OptionCost = new(straight.dirtyAt(p, b, v.On, out.OAS)-out.Dirty), new(out.ZSpread-out.OAS)
	d.DurationUp = new((out.Dirty - dirtyAt(*m, h)) / (out.Dirty * h))
	d.DurationDown = new((dirtyAt(*m, -h) - out.Dirty) / (out.Dirty * h))
	at := func(vol float64) float64 {
		other := *m
		other.lattices = m.buildLattices(OptionModel{Vol: vol, Reversion: options.Reversion})
		if other.lattices == nil {
			return math.NaN()
		}
		return dirtyAt(other, 0)
	}
	low, high := max(options.Vol-basisPoint, 0), options.Vol+basisPoint
	d.Vega = new((at(high) - at(low)) / (high - low) * basisPoint)
}

type weightedLattice struct {
	*hullwhite.Lattice
	weight float64
}

// workout is the bond cut short by a call.
type workout struct {
	day            Date
	payments       int // that come first
	amount         float64
	period, simple float64 // from settlement, and how much of that earns simple interest
}

var errTooVolatile = errors.New("rate_vol is too high, or mean_reversion too low, for options on so long a bond")

// buildLattices returns nil if the volatility is too high.
func (m *rights) buildLattices(model OptionModel) []weightedLattice {
	return m.extrapolate(func(layout []hullwhite.Slot) *hullwhite.Lattice {
		return hullwhite.New(model.Vol, model.Reversion, layout)
	})
}

// extrapolate allows exercise on only some days of a period. The error of that is in proportion to the step
// between them, so it takes twice the value at half the step, less the value at the whole (Richardson's extrapolation).
func (m *rights) extrapolate(build func([]hullwhite.Slot) *hullwhite.Lattice) []weightedLattice {
	fine := build(m.layout)
	if fine == nil {
		return nil
	}
	if !slices.Contains(m.halved, true) {
		return []weightedLattice{{fine, 1}}
	}
	layout := slices.Clone(m.layout)
	for i, halved := range m.halved {
		if halved {
			layout[i].Right = hullwhite.Ignored
		}
	}
	return []weightedLattice{{fine, 2}, {build(layout), -1}}
}

// guessOAS moves the Z-spread by as much as the calls take off the yield.
func guessOAS(zSpread float64, out *measure.Unit, hasCurves bool) float64 {
	guess := out.YTW - out.YTM
	if hasCurves {
		guess += zSpread
	}
	if !(math.Abs(guess) < 0.5) {
		return 0
	}
	return guess
}

// solveOAS takes what gives the dirty price at a spread, and the risk of its payments. It leaves
// p.weights as at the last spread tried, which is within the tolerance of the answer.
func (p *Pricer) solveOAS(dirty, x float64, weigh func(spread float64) (price, risk float64)) (float64, error) {
	within := bracket{-maxPrice, maxPrice}
	lastX, lastSlope := math.NaN(), math.NaN()
	for range p.solver.MaxIter {
		p.iterations++
		price, risk := weigh(x)
		step, tooLow := math.NaN(), price > dirty || math.IsNaN(price) && x < 0
		if isPrice(price) {
			slope, excess := risk/(price*p.flows.Factor[0])-p.settlementSlopes(x).k1, logRatio(price, dirty)
			step = slopes{k1: slope}.step(excess)
			if slope > 0 && (math.Abs(step) < max(2e-7, p.solver.Tolerance) && math.Abs(excess) < 0.1 || math.Abs(excess) < 1e-13) {
				return x + step, nil
			}
			if bend := (lastSlope - slope) / (x - lastX); isFinite(bend) {
				step = slopes{k1: slope, k2: bend}.step(excess)
			}
			lastX, lastSlope = x, slope
			// Where the price has flattened out at a strike, its slope says little of the root.
			step = math.Copysign(min(math.Abs(step), 0.05+math.Abs(x)), excess)
		}
		var ok bool
		x, ok = within.next(x, step, tooLow)
		if !ok || math.Abs(x) > 1e9 {
			return 0, ErrNoSolution
		}
	}
	return 0, ErrMaxIter
}

// worst returns the lowest yield, to maturity or a call, and that call's day if it is one.
// If a call's yield is too low to be found, the figures are NaN.
func (m *rights) worst(p *Pricer, b *Bond, out *measure.Unit) (yieldRisk, Date) {
	worst, day := yieldRisk{ytm: out.YTM, macaulay: out.Macaulay, modified: out.Modified01 / (out.Value * basisPoint)}, NoDate
	dirty := out.Dirty - b.accruedBeyondYield
	var prices []float64
	for i, w := range m.workouts {
		if prices == nil {
			prices = m.pricesToCalls(p, b, worst.ytm)
		}
		if w.simple == 0 && b.simple == 0 && prices[i] > dirty*(1+1e-12) {
			continue
		}
		called := w.bond(p, b)
		if price, _ := p.priceAtYield(called, worst.ytm); price >= dirty*(1-1e-13) {
			continue
		}
		called.guess = called.expand(b.guess.x)
		y, err := p.solveYield(called, dirty)
		if err != nil && called.total < dirty {
			return yieldRisk{math.NaN(), math.NaN(), math.NaN(), math.NaN()}, NoDate
		}
		if err == nil && y.ytm < worst.ytm {
			worst, day, prices = y, w.day, nil
		}
	}
	return worst, day
}

// pricesToCalls returns the price to each call at one yield, with no simple interest, until p's next use of its projection.
// It takes two passes for them all, and so passes over most calls quickly.
func (m *rights) pricesToCalls(p *Pricer, b *Bond, ytm float64) []float64 {
	n := (len(m.workouts) + kernel.Lanes - 1) / kernel.Lanes * kernel.Lanes
	amounts, periods, prices := p.projection.Amount[:n], p.projection.Level[:n], p.projection.Risk[:n]
	clear(amounts[len(m.workouts):])
	clear(periods[len(m.workouts):])
	for i := range m.workouts {
		amounts[i], periods[i] = m.workouts[i].amount, m.workouts[i].period
	}
	var sums [5]float64
	x := math.Log1p(ytm / b.freq)
	if !(x > minX && x < maxX) {
		clear(prices)
		return prices
	}
	p.kernels.Moments(amounts, periods, prices, x, &sums)
	p.kernels.Moments(b.amount, b.period, p.pv, x, &sums)
	paid, before := 0, 0.0
	for i := range m.workouts {
		for ; paid < m.workouts[i].payments; paid++ {
			before += p.pv[paid+1]
		}
		prices[i] += before
	}
	return prices
}

// bond returns the payments up to the call, as far as a yield needs them, until p's next use.
func (w *workout) bond(p *Pricer, b *Bond) *Bond {
	n := (w.payments + 1 + kernel.Lanes) / kernel.Lanes * kernel.Lanes
	called := p.withAmounts(b, p.amounts[:n])
	called.period, called.total = p.projection.Level[:n], w.amount
	called.simple, called.lastPeriod = w.simple, w.period-w.simple
	clear(called.amount)
	clear(called.period)
	for i := 1; i <= w.payments; i++ {
		called.amount[i], called.period[i] = b.amount[i], max(b.period[i]+b.simple-w.simple, 0)
		called.total += b.amount[i]
	}
	called.amount[w.payments+1], called.period[w.payments+1] = w.amount, called.lastPeriod
	return called
}
