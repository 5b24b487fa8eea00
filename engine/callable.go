package engine

import (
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
	slots *Bond // the payments and the strikes together
	rights

	optionYears, lowest, highest float64 // as in product.Bounds
}

func resolveOptions(r *resolver) (*Bond, error) {
	if r.YieldConvention == BTP {
		r.YieldConvention = Compound
	}
	b, chances := r.fixedPayments(), r.exerciseDays()
	m := &callable{rights: newRights(), slots: r.market.newBond(r.settlement, r.CouponFreq, int(b.payments)+len(chances))}
	b.model, b.extras = m, HasYTW|HasOAS
	add := func(day Date, amount, principal float64, c exerciseDay) {
		m.slots.pay(day, amount-principal, principal, 0)
		m.addSlot(r.market, day, c)
	}

	a, owed := newAccruals(&r.Terms, r.settlement), r.amortisation()
	toCoupon := a.length - a.between(a.start, r.settlement)
	paid, periods := 0, toCoupon-a.length // periods run to a.start
	for left := a.remaining(); left > 0; left-- {
		coupon, outstanding := owed.balance*r.couponRate(a.start)/b.freq, owed.balance/100
		// A coupon that is the seller's has no slot, unless the redemption comes with it.
		lost := r.ExDividendDays > 0 && r.settlement > r.days.advance(a.end, -r.ExDividendDays)
		for ; len(chances) > 0 && chances[0].day < a.end; chances = chances[1:] {
			c := chances[0]
			elapsed := a.between(a.start, c.day)
			w := workout{day: c.day, payments: paid, amount: c.price*outstanding + coupon*elapsed, period: periods + elapsed, simple: b.simple}
			if lost {
				w.amount -= coupon * a.length
			}
			if w.period < b.simple || r.YieldConvention == Street && w.period <= toCoupon+1e-12 {
				w.simple = w.period
			}
			add(r.days.following(c.day), w.amount, c.price*outstanding, c)
			if c.right == hullwhite.Call && w.period > 0 {
				m.workouts = append(m.workouts, w)
			}
		}
		if sunk := owed.repay(&r.Terms, a.end, false); left == 1 || sunk != 0 || !lost && coupon != 0 {
			paid++
			add(r.days.following(a.end), b.amount[paid], b.principal(paid), exerciseDay{})
		}
		periods += a.length
		a.next()
	}
	m.slots.seal(0)
	m.findBounds(b)
	m.lattices = m.buildLattices(r.market.options)
	if m.lattices == nil {
		return nil, errTooVolatile
	}
	return b, nil
}

// value returns the dirty price of the slots, which p must have loaded. It adds share times each
// slot's chance of being paid to p.weights.
func (m *callable) value(p *Pricer, spread, share float64) float64 {
	if straight := p.priceAtSpread(spread); !isFinite(straight) {
		return straight
	}
	pv := p.amounts[:len(m.layout)]
	for i := range pv {
		pv[i] = m.slots.amount[i] * p.flows.Factor[i]
	}
	return m.onLattices(p, pv, share) / p.flows.Factor[0]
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

func (m *callable) price(p *Pricer, b *Bond, on Curves, q Quote, out *measure.Unit) error {
	m.prefetch()
	p.reserve(len(m.slots.amount) + kernel.Lanes)
	oas, held := q.Value, q.Kind == OAS
	if held && !m.hasLapsed(b) {
		if on.Discount == nil {
			return ErrNoCurve
		}
		p.load(m.slots, on.Discount)
		q = Quote{DirtyPrice, m.weigh(p, oas)}
	}
	if err := p.pricePayments(b, on.Discount, m.priceToWorst(p, b, q), out); err != nil {
		return err
	}
	worst, day := m.worst(p, b, out)
	out.YTW, out.Macaulay, out.Workout = worst.ytm, worst.macaulay, int32(day)
	out.Modified01 = out.Value * worst.modified * basisPoint
	if m.hasLapsed(b) {
		return nil
	}

	var err error
	zSpread := out.ZSpread
	p.load(m.slots, m.withFallback(b, on, out.YTM).Discount)
	if !held {
		oas, err = p.solveOAS(out.Dirty, guessOAS(zSpread, out, on.Discount != nil), func(x float64) (price, risk float64) {
			price = m.weigh(p, x)
			for i, weight := range p.weights[:len(m.layout)] {
				risk += weight * p.flows.Risk[i]
			}
			return price, risk
		})
	}
	if err == nil && !p.spreadOnly {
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

// prefetch asks for all that a pricing reads at once, where the pricing would wait for each part in turn.
func (m *callable) prefetch() {
	kernel.Prefetch(m.slots, 1)
	for _, l := range m.lattices {
		kernel.Prefetch(l.Lattice, 1)
	}
	if len(m.workouts) > 0 {
		kernel.Prefetch(&m.workouts[0], len(m.workouts))
	}
	m.slots.prefetchAll()
	for _, l := range m.lattices {
		l.Prefetch()
	}
}

// hasLapsed reports whether no call or put is left, so that the slots are only the payments.
func (m *callable) hasLapsed(b *Bond) bool { return m.slots.payments == b.payments }

// atBumps returns the dirty prices on each side of the OAS. It also turns p.weights, which are those at the OAS,
// into their mean over the bump, by Simpson's rule. The mean differs little from the weights at the OAS, so where
// the grids are trimmed the coarse lattice alone gives the difference.
func (m *callable) atBumps(p *Pricer, oas, h float64) (up, down float64) {
	const side = 1.0 / 6
	if len(m.lattices) == 1 || !m.lattices[0].Trimmed {
		for i := range m.layout {
			p.weights[i] *= 1 - 2*side
		}
		return m.value(p, oas+h, side), m.value(p, oas-h, side)
	}
	for i := range m.layout {
		p.weights[i] -= 2 * side * p.lastWeights[i]
	}
	at := func(spread float64) float64 {
		dirty := m.value(p, spread, 0)
		if isFinite(dirty) {
			m.lattices[1].AddWeights(&p.lattice, p.kernels, side, p.weights)
		}
		return dirty
	}
	return at(oas + h), at(oas - h)
}

// measureCurveRisk takes the duration over the whole bump, and shares it among the key rates by the mean of
// the weights over that bump. It needs p.weights at the OAS.
func (m *callable) measureCurveRisk(p *Pricer, oas, zSpread float64, out *measure.Unit) error {
	h := m.slots.market.options.BumpBP * basisPoint
	up, down := m.atBumps(p, oas, h)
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

func (m *callable) exposures(p *Pricer, _ *Bond, on Curves, spread float64) []exposure {
	p.load(m.slots, on.Discount)
	m.weigh(p, spread)
	return m.bullet.exposures(p, m.expected(p), on, spread)
}

func (m *callable) detail(p *Pricer, v *Valuation, against Benchmarks, d *Detail) {
	b, out, oas := v.Bond, v.Measures, v.Measures.OAS
	p.reserve(len(m.slots.amount) + kernel.Lanes)
	// An asset swap runs to maturity whatever the options.
	d.ASW = p.assetSwapSpread(v, bullet{}, against.Swap)
	if !m.hasLapsed(b) {
		d.ConvexityEffective = out.Convexity
	}
	m.optionDetail(p, v, bullet{}, d, func(on rights, move float64) float64 {
		other := *m
		other.rights = on
		return other.dirtyAt(p, b, v.On, oas+move)
	})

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
	scaleDV01s(d.CashFlows, out.DV01)
}
