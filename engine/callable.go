package engine

import (
	"errors"
	"math"
	"slices"

	"github.com/keyrate/keyrate/internal/base/hullwhite"
	"github.com/keyrate/keyrate/internal/base/kernel"
	"github.com/keyrate/keyrate/internal/base/measure"
)

// callable is the model of a bond with calls or puts. Its Bond holds the payments to maturity,
// which give the yield and the Z-spread.
type callable struct {
	bullet
	slots    *Bond // the payments and the strikes together
	layout   []hullwhite.Slot
	halved   []bool // by slot: only the fine lattice has this exercise day
	lattices []weightedLattice
	workouts []workout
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

func resolveOptions(r *resolver) (*Bond, error) {
	b, chances := r.fixedPayments(), r.exerciseDays()
	m := &callable{slots: r.market.newBond(r.settlement, r.CouponFreq, int(b.payments)+len(chances))}
	m.layout, m.halved = []hullwhite.Slot{{Right: hullwhite.Ignored}}, []bool{false} // for settlement
	b.model, b.extras = m, HasYTW|HasOAS
	add := func(day Date, amount, principal float64, c exerciseDay) {
		m.slots.pay(day, amount-principal, principal, 0)
		m.layout = append(m.layout, hullwhite.Slot{Right: c.right, Paid: r.market.years(day), Decided: r.market.years(c.day)})
		m.halved = append(m.halved, c.halved)
	}

	a, coupon := newAccruals(&r.Terms, r.settlement), 100*r.CouponRate/b.freq
	toCoupon := a.length - a.between(a.start, r.settlement)
	paid, periods := 0, toCoupon-a.length // periods run to a.start
	for left := a.remaining(); left > 0; left-- {
		// A coupon that is the seller's has no slot, unless the redemption comes with it.
		lost := r.ExDividendDays > 0 && r.settlement > r.days.advance(a.end, -r.ExDividendDays)
		for ; len(chances) > 0 && chances[0].day < a.end; chances = chances[1:] {
			c := chances[0]
			elapsed := a.between(a.start, c.day)
			w := workout{day: c.day, payments: paid, amount: c.price + coupon*elapsed, period: periods + elapsed, simple: b.simple}
			if lost {
				w.amount -= coupon * a.length
			}
			if w.period < b.simple || r.YieldConvention == Street && w.period <= toCoupon+1e-12 {
				w.simple = w.period
			}
			add(r.days.following(c.day), w.amount, c.price, c)
			if c.right == hullwhite.Call && w.period > 0 {
				m.workouts = append(m.workouts, w)
			}
		}
		if left == 1 || !lost && coupon != 0 {
			paid++
			add(r.days.following(a.end), b.amount[paid], b.principal(paid), exerciseDay{})
		}
		periods += a.length
		a.next()
	}
	m.slots.seal(0)
	m.lattices = m.buildLattices(r.market.options)
	if m.lattices == nil {
		return nil, errTooVolatile
	}
	return b, nil
}

// buildLattices allows exercise on only some days of a period. The error of that is in proportion to the step
// between them, so it takes twice the value at half the step, less the value at the whole (Richardson's extrapolation).
func (m *callable) buildLattices(model OptionModel) []weightedLattice {
	fine := hullwhite.New(model.Vol, model.Reversion, m.layout)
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
	return []weightedLattice{{fine, 2}, {hullwhite.New(model.Vol, model.Reversion, layout), -1}}
}

// value returns the dirty price of the slots, which p must be using. It adds share times each
// slot's chance of being paid to p.weights.
func (m *callable) value(p *Pricer, spread, share float64) float64 {
	if straight := p.priceAtSpread(spread); !isFinite(straight) {
		return straight
	}
	pv, dirty := p.amounts[:len(m.layout)], 0.0
	for i := range pv {
		pv[i] = m.slots.amount[i] * p.flows.Factor[i]
	}
	for _, l := range m.lattices {
		dirty += l.weight * l.Value(&p.lattice, p.kernels, pv)
		if share != 0 {
			l.AddWeights(&p.lattice, p.kernels, share*l.weight, p.weights)
		}
	}
	return dirty / p.flows.Factor[0]
}

func (m *callable) dirtyAt(p *Pricer, _ *Bond, on Curves, spread float64) float64 {
	p.load(m.slots, on.Discount)
	return m.value(p, spread, 0)
}

// weigh returns the dirty price, and sets p.weights.
func (m *callable) weigh(p *Pricer, spread float64) float64 {
	clear(p.weights[:len(m.slots.amount)])
	return m.value(p, spread, 1)
}

// expected returns the slots times p.weights, as certain payments.
func (m *callable) expected(p *Pricer) *Bond {
	amounts := p.amounts[:len(m.slots.amount)]
	for i, amount := range m.slots.amount {
		amounts[i] = amount * p.weights[i]
	}
	return p.withAmounts(m.slots, amounts)
}

// solveOAS leaves p.weights as at the last spread tried, which is within the tolerance of the answer.
func (m *callable) solveOAS(p *Pricer, dirty, x float64) (float64, error) {
	within := bracket{-maxPrice, maxPrice}
	lastX, lastSlope := math.NaN(), math.NaN()
	for range p.solver.MaxIter {
		p.iterations++
		price := m.weigh(p, x)
		step, tooLow := math.NaN(), price > dirty || math.IsNaN(price) && x < 0
		if isPrice(price) {
			risk := 0.0
			for i, weight := range p.weights[:len(m.layout)] {
				risk += weight * p.flows.Risk[i]
			}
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

func (m *callable) price(p *Pricer, b *Bond, on Curves, q Quote, out *measure.Unit) error {
	p.reserve(len(m.slots.amount) + kernel.Lanes)
	oas, held := q.Value, q.Kind == OAS
	if held {
		if on.Discount == nil {
			return ErrNoCurve
		}
		p.load(m.slots, on.Discount)
		q = Quote{DirtyPrice, m.weigh(p, oas)}
	}
	if err := p.pricePayments(b, on.Discount, q, out); err != nil {
		return err
	}
	worst, _ := m.worst(p, b, out)
	out.YTW, out.Macaulay = worst.ytm, worst.macaulay
	out.Modified01 = out.Value * worst.modified * basisPoint
	if m.hasLapsed(b) {
		return nil
	}

	var err error
	zSpread, guess := out.ZSpread, out.YTW-out.YTM
	if on.Discount != nil {
		guess += zSpread
	}
	p.load(m.slots, m.withFallback(b, on, out.YTM).Discount)
	if !held {
		if !(math.Abs(guess) < 0.5) {
			guess = 0
		}
		oas, err = m.solveOAS(p, out.Dirty, guess)
	}
	if err == nil {
		err = m.measureCurveRisk(p, oas, zSpread, out)
	}
	if err != nil {
		failCurveRisk(out, b, zSpread, err)
		out.DV01, out.DollarConvexity = math.NaN(), math.NaN()
	}
	out.OAS = oas
	if on.Discount == nil || out.SpreadErr != nil && !held {
		out.OAS, out.DTS = math.NaN(), math.NaN()
	}
	return nil
}

// hasLapsed says that no right is left.
func (m *callable) hasLapsed(b *Bond) bool { return m.slots.payments == b.payments }

// measureCurveRisk needs p.weights at the OAS. The duration is over the whole bump, so the
// key rates share it by the weights averaged over the bump, by Simpson's rule.
func (m *callable) measureCurveRisk(p *Pricer, oas, zSpread float64, out *measure.Unit) error {
	h := m.slots.market.options.BumpBP * basisPoint
	for i := range m.layout {
		p.weights[i] *= 4.0 / 6
	}
	up, down := m.value(p, oas+h, 1.0/6), m.value(p, oas-h, 1.0/6)
	p.flows.Amount = m.expected(p).amount
	p.priceAtSpread(oas)
	p.differentiate(m.slots, oas, out)
	out.DV01 = (down - up) / (2 * h) * basisPoint
	scale := out.DV01 / out.Effective01
	for k := range m.slots.market.keys {
		out.KR01[k] *= scale
	}
	out.Effective01, out.DollarConvexity = out.DV01, (up+down-2*out.Dirty)/(h*h)
	finite := setSpreadRisk(out, oas, out.DV01)
	out.ZSpread = zSpread
	if !finite || !isFinite(scale) {
		return ErrNotFinite
	}
	return nil
}

// worst returns the lowest yield, to maturity or a call, and that call's day if it is one.
// If a call's yield is too low to be found, the figures are NaN.
func (m *callable) worst(p *Pricer, b *Bond, out *measure.Unit) (yieldRisk, Date) {
	worst, day := yieldRisk{ytm: out.YTM, macaulay: out.Macaulay, modified: out.Modified01 / (out.Value * basisPoint)}, NoDate
	for _, w := range m.workouts {
		called := w.bond(p, b)
		if price, _ := p.priceAtYield(called, worst.ytm); price >= out.Dirty*(1-1e-13) {
			continue
		}
		called.guess = called.expand(b.guess.x)
		y, err := p.solveYield(called, out.Dirty)
		if err != nil && called.total < out.Dirty {
			return yieldRisk{math.NaN(), math.NaN(), math.NaN(), math.NaN()}, NoDate
		}
		if err == nil && y.ytm < worst.ytm {
			worst, day = y, w.day
		}
	}
	return worst, day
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

func (m *callable) exposures(p *Pricer, _ *Bond, on Curves, spread float64) []exposure {
	p.load(m.slots, on.Discount)
	m.weigh(p, spread)
	return m.bullet.exposures(p, m.expected(p), on, spread)
}

func (m *callable) detail(p *Pricer, v *Valuation, against Benchmarks, d *Detail) {
	b, out, options := v.Bond, v.Measures, v.Bond.market.options
	oas, h := out.OAS, options.BumpBP*basisPoint
	p.reserve(len(m.slots.amount) + kernel.Lanes)
	var toMaturity measure.Unit
	if err := p.yieldMeasures(b, nil, Quote{DirtyPrice, out.Dirty}, &toMaturity); err == nil {
		_, d.Workout = m.worst(p, b, &toMaturity)
		if d.Workout == NoDate && !math.IsNaN(out.YTW) {
			d.Workout = v.Terms.Maturity
		}
	}
	// An asset swap runs to maturity whatever the options.
	d.ASW = p.assetSwapSpread(v, bullet{}, against.Swap)
	if !m.hasLapsed(b) {
		d.ConvexityEffective = out.Convexity
	}
	d.OptionValue, d.OptionCost = new(m.bullet.dirtyAt(p, b, v.On, oas)-out.Dirty), new(out.ZSpread-oas)
	d.DurationUp = new((out.Dirty - m.dirtyAt(p, b, v.On, oas+h)) / (out.Dirty * h))
	d.DurationDown = new((m.dirtyAt(p, b, v.On, oas-h) - out.Dirty) / (out.Dirty * h))

	at := func(vol float64) float64 {
		other := *m
		other.lattices = m.buildLattices(OptionModel{Vol: vol, Reversion: options.Reversion})
		if other.lattices == nil {
			return math.NaN()
		}
		return other.dirtyAt(p, b, v.On, oas)
	}
	low, high := max(options.Vol-basisPoint, 0), options.Vol+basisPoint
	d.Vega = new((at(high) - at(low)) / (high - low) * basisPoint)

	m.weigh(p, oas)
	m.bullet.dirtyAt(p, m.expected(p), v.On, oas)
	// Extrapolation doubles the chance of a halving day and takes as much from the next, so the two are listed as one.
	listed := Bond{market: b.market, payments: m.slots.payments, time: slices.Clone(m.slots.time)}
	for i, halved := range slices.Backward(m.halved) {
		if halved {
			listed.time[i] = listed.time[i+1]
		}
	}
	d.CashFlows = p.flowsOnCurve(&listed, oas)
	exact := 0.0
	for _, flow := range d.CashFlows {
		exact += flow.DV01
	}
	for i := range d.CashFlows {
		d.CashFlows[i].DV01 *= out.DV01 / exact
	}
}
