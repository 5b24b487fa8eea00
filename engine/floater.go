package engine

import (
	"cmp"
	"math"
	"slices"

	"github.com/keyrate/keyrate/internal/base/kernel"
	"github.com/keyrate/keyrate/internal/base/measure"
)

// Floater is a bond whose coupon is an index plus a margin.
const Floater Type = "floater"

func init() {
	instrumentTypes[Floater] = &instrumentType{
		takes: []string{"quoted_margin", "current_rate", "reset", "forward_curve"}, quotes: []QuoteKind{DiscountMargin},
		validate: validateFloater, resolve: resolveFloater,
	}
}

func validateFloater(t Terms) error {
	switch {
	case !(math.Abs(t.QuotedMargin) < 1):
		return wrong("quoted_margin", "%g is not under 100%%; rates are decimals", t.QuotedMargin)
	case !(math.Abs(t.CurrentRate) < 1):
		return wrong("current_rate", "%g is not under 100%%; rates are decimals", t.CurrentRate)
	}
	return nil
}

// floater's Bond holds the payments with the index flat at its level, which give the yield.
// On a curve, slot first+i pays fixed[first+i] + notional[i]·DF(time[i])/DF(time[i+1]).
type floater struct {
	bullet
	level    float64   // of the index
	reset    float64   // years to the next
	fraction []float64 // of a year, by slot
	stub     float64   // the part of the first fraction that is left
	simple   bool      // the stub earns simple interest

	first           int
	fixed, notional []float64
	time            []float64 // empty if no coupon is projected
	line            *timeline // of time
}

func resolveFloater(r resolver) (*Bond, error) {
	a := newAccruals(&r.Terms, r.settlement)
	m, b := &floater{}, r.market.newBond(r.settlement, r.CouponFreq, a.remaining())
	var err error
	if m.level, err = r.indexLevel(&a); err != nil {
		return nil, err
	}
	elapsed := a.between(a.start, r.settlement)
	b.model, b.extras = m, HasDiscountMargin
	b.simple = simplePeriods(r.YieldConvention, &a, r.settlement, elapsed)
	m.fraction, m.fixed = make([]float64, 1, cap(b.amount)), make([]float64, 1, cap(b.amount))
	m.stub, m.simple = max(a.length-elapsed, 0)/b.freq, b.simple > 0
	if m.reset = m.stub; r.Overnight {
		m.reset = min(m.stub, r.yearsBetween(r.settlement, r.days.advance(r.settlement, 1)))
	}

	exDividend := r.ExDividendDays > 0
	for periods, left := 0.0, a.remaining(); left > 0; left-- {
		fraction, principal := a.length/b.freq, 0.0
		run, err := r.accrue(&a, m.level)
		if err != nil {
			return nil, err
		}
		coupon := 100 * (run.growth*(1+m.level*run.rest) - 1 + r.QuotedMargin*fraction)
		if periods == 0 {
			b.accrued = 100 * (run.accrued + r.QuotedMargin*elapsed/b.freq)
		}
		if exDividend = exDividend && r.settlement > r.days.advance(a.end, -r.ExDividendDays); exDividend {
			b.accrued, coupon, run.until = b.accrued-coupon, 0, a.end
		}
		if left == 1 {
			principal = cmp.Or(r.Redemption, 100)
		}
		if run.until < a.end {
			if m.first == 0 {
				m.first, m.time = len(m.fixed), append(m.time, r.market.years(run.until))
			}
			m.fixed = append(m.fixed, principal+100*(r.QuotedMargin*fraction-1))
			m.notional, m.time = append(m.notional, 100*run.growth), append(m.time, r.market.years(a.end))
		} else {
			m.fixed = append(m.fixed, principal+coupon)
		}
		periods, m.fraction = periods+a.length, append(m.fraction, fraction)
		b.pay(r.days.following(a.end), coupon, principal, periods-elapsed-b.simple)
		a.next()
	}
	m.line = r.market.timeline(m.time)
	m.time = m.line.time
	b.seal(max(m.level+r.QuotedMargin, 0))
	m.fixed = m.fixed[:len(b.amount)]
	return b, nil
}

// indexAccrual is what the index is known to earn in one period, without the margin.
type indexAccrual struct {
	growth  float64 // of 1, from the start to until
	until   Date
	rest    float64 // years from there to the end
	accrued float64 // interest on 1, to settlement
}

// givenRate returns the index that current_rate implies, if it was sent for this period.
func (r *resolver) givenRate(a *accruals) (float64, bool) {
	sent := r.CurrentRateDate
	return r.CurrentRate - r.QuotedMargin, sent != NoDate && sent < a.end && (sent >= a.start || a.start == r.DatedDate)
}

// fixingFor returns the fixing in force on a day: its own or, if none is published then, the one before.
func (r *resolver) fixingFor(day Date) (float64, error) {
	first := day
	for r.isClosed(first) {
		first--
	}
	fixing, ok := r.fixings.latest(first, day)
	switch {
	case !ok:
		return 0, missingFixing("the coupon needs the fixing dated %v", first)
	case fixing.Value >= 1:
		return 0, missingFixing("the fixing of %g on %v is not under 100%%; rates are decimals", fixing.Value, fixing.Date)
	}
	return fixing.Value, nil
}

// isClosed says that a day need have no fixing. Under no calendar, a weekend need not.
func (r *resolver) isClosed(day Date) bool { return cmp.Or(r.days, weekdays).isClosed(day) }

func (r *resolver) yearsBetween(start, end Date) float64 {
	if r.DayCount == Act360 || r.DayCount == Thirty360 || r.DayCount == ThirtyE360 {
		return float64(end-start) / 360
	}
	return float64(end-start) / 365
}

// indexLevel returns the latest that is known of the index, given the running period.
func (r *resolver) indexLevel(a *accruals) (float64, error) {
	today := r.market.date
	if r.earlier != nil {
		return r.earlier.model.(*floater).level, nil
	}
	given, running := r.givenRate(a)
	latest, known := r.fixings.latest(minDate, today)
	switch {
	case known && (!running || latest.Date > a.start):
		return r.fixingFor(latest.Date)
	case r.CurrentRateDate != NoDate:
		return given, nil
	}
	return 0, missingFixing("the coupon needs current_rate, or an index with a fixing dated %v", min(a.start, today))
}

func (r *resolver) accrue(a *accruals, level float64) (indexAccrual, error) {
	freq := float64(r.CouponFreq)
	years := func(until Date) float64 { return a.between(a.start, max(until, a.start)) / freq }
	simple := func(rate float64, until Date) indexAccrual {
		known := years(until)
		if until == a.end {
			known = a.length / freq
		}
		return indexAccrual{1 + rate*known, until, a.length/freq - known, rate * years(r.settlement)}
	}
	rate, given := r.givenRate(a)
	switch {
	case given && !r.Overnight:
		return simple(rate, a.end), nil
	case a.start > r.market.date:
		return simple(level, a.start), nil
	}
	until := a.end
	var run indexAccrual
	var err error
	if r.Overnight {
		run, err = r.compound(a)
		until = min(r.market.date, a.end)
	} else {
		var fixing float64
		fixing, err = r.fixingFor(a.start)
		run = simple(fixing, until)
	}
	switch {
	case err != nil && given:
		return simple(rate, until), nil
	case err != nil && r.earlier != nil:
		return simple(level, until), nil
	}
	return run, err
}

// compound multiplies up the daily fixings of a period that has begun. The last business day's
// is published only the next morning, so until it comes the one before stands in.
func (r *resolver) compound(a *accruals) (indexAccrual, error) {
	today, run := r.market.date, indexAccrual{growth: 1, until: a.start}
	latest, _ := r.fixings.latest(minDate, today)
	rate, settled := latest.Value, r.settlement <= a.start
	for day := a.start; day < a.end && (day < today || day == latest.Date); {
		next := day + 1
		for _, fixed := r.fixings.latest(next, next); !fixed && r.isClosed(next) && next < a.end; _, fixed = r.fixings.latest(next, next) {
			next++
		}
		fixing, err := r.fixingFor(day)
		if err != nil && next >= today && latest.Date < day {
			fixing, err = r.fixingFor(cmp.Or(r.days, weekdays).advance(day+1, -2))
		}
		if rate = fixing; err != nil {
			return run, err
		}
		if !settled && r.settlement <= next {
			run.accrued, settled = run.growth*(1+rate*r.yearsBetween(day, r.settlement))-1, true
		}
		run.growth *= 1 + rate*r.yearsBetween(day, next)
		day, run.until = next, next
	}
	if !settled {
		run.accrued = run.growth*(1+rate*r.yearsBetween(run.until, r.settlement)) - 1
	}
	run.rest = r.yearsBetween(run.until, a.end)
	return run, nil
}

// project returns the bond with its coupons read off the forward curve. It leaves the
// curve's discount factors in p.projection.Factor and their risks in p.projection.Risk.
func (m *floater) project(p *Pricer, b *Bond, forward *Curve) *Bond {
	p.reserve(len(b.amount) + kernel.Lanes)
	amounts := p.amounts[:len(b.amount)]
	copy(amounts, m.fixed)
	if f := &p.projection; len(m.time) > 0 {
		f.Amount, f.Time = f.Amount[:len(m.time)], m.time
		for i := range f.Amount {
			f.Amount[i] = 1
		}
		forward.levels(p.kernels, m.line, f.Level)
		p.kernels.Discount(f, forward.freq, 0)
		for i, notional := range m.notional {
			amounts[m.first+i] += notional * f.Factor[i] / f.Factor[i+1]
		}
	}
	return p.withAmounts(b, amounts)
}

func (m *floater) dirtyAt(p *Pricer, b *Bond, on Curves, spread float64) float64 {
	if on.Forward == nil {
		return math.NaN()
	}
	return m.bullet.dirtyAt(p, m.project(p, b, on.Forward), on, spread)
}

func (m *floater) withFallback(b *Bond, on Curves, ytm float64) Curves {
	if on.Discount == nil || on.Forward == nil {
		return Curves{b.market.flatCurve(ytm, b.freq), b.market.flatCurve(m.level, b.freq)}
	}
	return on
}

func (m *floater) price(p *Pricer, b *Bond, on Curves, q Quote, out *measure.Unit) error {
	quoted, complete := q, on.Discount != nil && on.Forward != nil
	switch {
	case q.Kind == DiscountMargin:
		dirty, _ := m.atRate(b, m.level+q.Value)
		q = Quote{DirtyPrice, dirty}
	case q.Kind.NeedsCurve() && !complete:
		return ErrNoCurve
	case q.Kind.NeedsCurve():
		q = Quote{DirtyPrice, m.dirtyAt(p, b, on, q.Value)}
	}
	p.reserve(len(b.amount) + kernel.Lanes)
	if err := p.yieldMeasures(b, on.Discount, q, out); err != nil {
		return err
	}
	out.DiscountMargin = quoted.Value
	if quoted.Kind != DiscountMargin {
		out.DiscountMargin = m.solveRate(b, out.Dirty, out.YTM) - m.level
	}
	out.Macaulay, out.DV01 = m.reset, out.Value*m.reset*basisPoint
	if !math.IsNaN(out.YTM) {
		out.DV01 /= 1 + out.YTM*m.reset
	}
	out.Modified01 = out.DV01
	out.ConvexInSpread = false // the coupons follow the curves, and not the spread
	out.Extrapolated = complete && (out.Extrapolated || len(m.time) > 0 && m.time[len(m.time)-1] > on.Forward.lastNode)

	var err error
	spread, valuedAt, held := quoted.Value, quoted.Value, quoted.Value
	oneCurve := complete && on.Discount == on.Forward
	on = m.withFallback(b, on, out.YTM)
	if !quoted.Kind.NeedsCurve() {
		projected := m.project(p, b, on.Forward)
		p.load(projected, on.Discount)
		spread, valuedAt, err = p.solveSpread(projected, out.Dirty, out.YTM)
		held = math.NaN()
	}
	if !complete {
		spread = math.NaN()
	}
	var projection [MaxKeyRates]float64
	if err == nil {
		err = m.measureCurveRisk(p, b, on, spread, valuedAt, out, &projection)
	}
	if err != nil {
		failCurveRisk(out, b, held, err)
		out.DollarConvexity, projection = math.NaN(), out.KR01
	}
	if !oneCurve {
		// DV01 is to the yield, which moves no coupon, so it stays with the discount curve.
		out.ByCurve = append(out.ByCurve, out.CurveRisk, measure.CurveRisk{KR01: projection})
		for k, kr01 := range projection {
			out.ByCurve[0].KR01[k] -= kr01
		}
	}
	return nil
}

// measureCurveRisk also gives the part of the KR01s that is due to the forward curve, as an exact
// derivative. It needs the projected flows to be valued at valuedAt.
func (m *floater) measureCurveRisk(p *Pricer, b *Bond, on Curves, spread, valuedAt float64, out *measure.Unit, projection *[MaxKeyRates]float64) error {
	p.differentiate(b, valuedAt, out)
	cs01, settle := out.Effective01, p.settlementSlopes(valuedAt)
	per := out.Value / p.flows.Sums[0]
	gain, bend := m.projectionRisk(p, on.Forward, valuedAt)
	out.Effective01 += gain * per * basisPoint
	if len(m.time) > 0 {
		p.allocateToKeyRates(b.market.keys, m.line, p.projection.Risk, per*basisPoint, projection)
	}
	for k := range b.market.keys {
		out.KR01[k] += projection[k]
	}
	out.DollarConvexity = (p.flows.Sums[2]+bend)*per - 2*settle.k1*out.Effective01/basisPoint - out.Value*(settle.k1*settle.k1+settle.k2)

	if h := b.market.bumpBP * basisPoint; b.market.bumpBP != 1 {
		at := func(moves ...point) float64 { return m.dirtyAt(p, b, on.shiftedBy(moves...), valuedAt) }
		middle, up, down := at(point{}), at(point{rate: h}), at(point{rate: -h})
		per := out.Value * basisPoint / (2 * h * middle)
		out.Effective01 = (down - up) * per
		out.DollarConvexity = out.Value * (up + down - 2*middle) / (middle * h * h)
		cs01 = (m.dirtyAt(p, b, on, valuedAt-h) - m.dirtyAt(p, b, on, valuedAt+h)) * per
		for k, key := range b.market.keys {
			out.KR01[key.index] = (at(b.market.bump(k, -h)...) - at(b.market.bump(k, h)...)) * per
		}
	}
	finite := setSpreadRisk(out, spread, cs01)
	if !finite || !isFinite(out.DollarConvexity) {
		return ErrNotFinite
	}
	return nil
}

// bump returns key k's triangle.
func (m *Market) bump(k int, size float64) []point {
	var moves []point
	for i := max(k-1, 0); i < min(k+2, len(m.keys)); i++ {
		moves = append(moves, point{time: m.keys[i].time})
		if n := len(moves) - 1; n > 0 && moves[n].time <= moves[n-1].time {
			moves[n].time = moves[n-1].time + 1e-4 // two key rates on one date
		}
		if i == k {
			moves[len(moves)-1].rate = size
		}
	}
	return moves
}

// projectionRisk replaces p.projection.Risk by what the coupons' value gains when the forward curve's
// rate at each time falls. It returns their sum, and what they add to the second derivative
// for a parallel move. p.projection.Level is left with each coupon's own gain.
func (m *floater) projectionRisk(p *Pricer, forward *Curve, spread float64) (gain, bend float64) {
	if len(m.time) == 0 {
		return 0, 0
	}
	f := &p.projection
	// slope is −∂ln DF/∂rate, and curl is its derivative.
	measure := func(i int) (slope, curl float64) {
		if forward.freq == 0 {
			return m.time[i], 0
		}
		inverse := 1 / f.Level[i]
		slope = m.time[i] * inverse
		return slope, -slope * inverse / forward.freq
	}
	startSlope, startCurl := measure(0)
	clear(f.Risk[:len(m.time)])
	for i := range m.notional {
		slot := m.first + i
		endSlope, endCurl := measure(i + 1)
		value, discounting := (p.flows.Amount[slot]-m.fixed[slot])*p.flows.Factor[slot], p.flows.Time[slot]
		if p.freq != 0 {
			discounting /= p.flows.Level[slot] + spread/p.freq
		}
		span := endSlope - startSlope
		f.Risk[i] += value * startSlope
		f.Risk[i+1] -= value * endSlope
		f.Level[i] = -value * span
		gain, bend = gain-value*span, bend+value*(span*(span-2*discounting)+endCurl-startCurl)
		startSlope, startCurl = endSlope, endCurl
	}
	return gain, bend
}

// atRate returns the dirty price when each period is discounted at simple interest, and its fall by the rate.
func (m *floater) atRate(b *Bond, rate float64) (dirty, risk float64) {
	for slot := int(b.payments); slot > 0; slot-- {
		fraction := m.fraction[slot]
		if slot == 1 && m.simple {
			fraction = m.stub
		}
		factor := 1 / (1 + rate*fraction)
		slope := fraction * factor
		if !(factor > 0) {
			return math.NaN(), math.NaN()
		}
		if slot == 1 && !m.simple && fraction > 0 {
			factor, slope = math.Exp(math.Log(factor)*m.stub/fraction), m.stub*factor
		}
		dirty += b.amount[slot]
		dirty, risk = dirty*factor, (risk+dirty*slope)*factor
	}
	return dirty, risk
}

// solveRate inverts atRate, starting from the yield, which differs only where periods are uneven.
func (m *floater) solveRate(b *Bond, dirty, rate float64) float64 {
	for range 50 {
		price, risk := m.atRate(b, rate)
		step := logRatio(price, dirty) * price / risk
		if rate += step; !(math.Abs(step) >= 1e-8) {
			return rate
		}
	}
	return math.NaN()
}

func (m *floater) exposures(p *Pricer, b *Bond, on Curves, spread float64) []exposure {
	all := slices.Grow(m.bullet.exposures(p, m.project(p, b, on.Forward), on, spread), len(m.time))
	m.projectionRisk(p, on.Forward, spread)
	for i, t := range m.time {
		all = append(all, exposure{on.Forward, t, p.projection.Risk[i] / p.flows.Factor[0]})
	}
	return all
}

func (m *floater) detail(p *Pricer, v *Valuation, _ Benchmarks, d *Detail) {
	b, spread := v.Bond, v.Measures.OAS
	_, risk := m.atRate(b, m.level+v.Measures.DiscountMargin)
	d.DM01 = new(risk * basisPoint)
	if v.On.Forward.quoted == nil { // a stand-in
		d.ASW = math.NaN()
	}
	m.dirtyAt(p, b, v.On, spread)
	m.projectionRisk(p, v.On.Forward, spread)
	for i := range m.notional {
		p.flows.Risk[m.first+i] += p.projection.Level[i]
	}
	d.CashFlows = p.flowsOnCurve(b, spread)
}
