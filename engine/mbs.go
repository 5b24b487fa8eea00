package engine

import (
	"cmp"
	"math"

	"github.com/keyrate/keyrate/internal/base/kernel"
	"github.com/keyrate/keyrate/internal/base/measure"
)

// MBS is an agency pass-through of level-payment mortgages, by the Bond Market Association's Standard Formulas.
const MBS Type = "mbs"

func init() {
	instrumentTypes[MBS] = &instrumentType{
		takes: []string{"coupon_rate", "factor", "stated_duration", "trades_flat", "gross_coupon", "delay_days", "psa", "cpr"},
		freq:  12, validate: validateMBS, resolve: resolveMBS,
	}
}

const (
	usualServicing  = 0.0075 // the borrowers' rate less the holders'
	usualDelayDays  = 24
	usualTermMonths = 360
)

func validateMBS(t Terms) error {
	f := t.features()
	switch {
	case t.FirstCoupon != NoDate || t.LastCoupon != NoDate:
		return wrong("first_coupon", "a pool pays each month, and takes neither it nor last_coupon")
	case t.CouponRate < 0:
		return wrong("coupon_rate", "%g is negative", t.CouponRate)
	case f.GrossCoupon != 0 && !(f.GrossCoupon >= t.CouponRate && f.GrossCoupon < 1):
		return wrong("gross_coupon", "%g is not from the net coupon, %g, to under 100%%", f.GrossCoupon, t.CouponRate)
	case f.DelayDays != nil && (*f.DelayDays < 0 || *f.DelayDays > 90):
		return wrong("delay_days", "%d is not within 0 to 90", *f.DelayDays)
	case f.PSA != nil && f.CPR != nil:
		return wrong("psa", "it and cpr each fix the speed; give one")
	case f.PSA != nil && !(*f.PSA >= 0 && *f.PSA <= 1600):
		return wrong("psa", "%g is not from 0 to 1600; the standard speed is 100", *f.PSA)
	case f.CPR != nil && !(*f.CPR >= 0 && *f.CPR < 1):
		return wrong("cpr", "%g is not from 0 to under 100%%; rates are decimals", *f.CPR)
	}
	return nil
}

// mortgages is the model of a pass-through. Its Bond has the payments at its fixed speed or, if it has none, at a usual one.
type mortgages struct {
	bullet
	coupon, gross float64
	age           int       // in months, at the end of the month of settlement
	scheduled     []float64 // the share of the balance that is due in each month
	psa, cpr      *float64
	benchmark     *Bond   // the coupons of a 10-year par bond, for each unit of its rate; nil at a fixed speed
	averageLife   float64 // at a fixed speed
}

func resolveMBS(r resolver) (*Bond, error) {
	f := r.features()
	month, _ := r.settlement.split()
	lastMonth, _ := r.Maturity.split()
	firstMonth := lastMonth - usualTermMonths
	if r.DatedDate != NoDate {
		firstMonth, _ = r.DatedDate.split()
	}
	months := lastMonth - month
	if months <= 0 {
		return nil, ErrMatured
	}
	m := &mortgages{
		coupon: r.CouponRate, gross: cmp.Or(f.GrossCoupon, r.CouponRate+usualServicing),
		age: max(month-firstMonth, 0) + 1, psa: f.PSA, cpr: f.CPR, scheduled: make([]float64, months),
	}
	b := r.market.newBond(r.settlement, 2, months)
	elapsed, delay := daysUS(monthStart(month), r.settlement, false), *cmp.Or(f.DelayDays, new(usualDelayDays))
	for k := 1; k <= months; k++ {
		m.scheduled[k-1] = m.gross / 12 / math.Expm1(float64(months-k+1)*math.Log1p(m.gross/12))
		b.pay(r.days.following(monthStart(month+k)+Date(delay)), 0, 0, float64(30*k+delay-elapsed)/180)
	}
	b.model, b.extras, b.accrued = m, HasFactor, 100*m.coupon*float64(elapsed)/360
	m.averageLife = m.amortise(b.amount, b.period, m.speedAt(m.gross))
	for _, amount := range b.amount {
		b.total += amount
	}
	b.seal(m.coupon)
	if m.psa == nil && m.cpr == nil {
		m.benchmark = r.market.tenYearCoupons()
	}
	return b, nil
}

// amortise fills in the payments at a speed, and returns their average life.
func (m *mortgages) amortise(amounts, periods []float64, s speed) (averageLife float64) {
	balance, interest := 100.0, m.coupon/12
	amounts, periods = amounts[1:len(m.scheduled)+1], periods[1:len(m.scheduled)+1]
	for k, scheduled := range m.scheduled {
		kept := (1 - scheduled) * (1 - s.monthly(m.age+k))
		principal := balance * (1 - kept)
		amounts[k] = principal + balance*interest
		averageLife += principal * periods[k]
		balance *= kept
	}
	return averageLife / 200
}

// project returns the bond with its payments at a mortgage rate, until p's next use.
func (m *mortgages) project(p *Pricer, b *Bond, mortgageRate float64) (projected *Bond, averageLife float64) {
	p.reserve(len(b.amount) + kernel.Lanes)
	amounts := p.amounts[:len(b.amount)]
	amounts[0] = 0
	clear(amounts[1+b.payments:])
	averageLife = m.amortise(amounts, b.period, m.speedAt(mortgageRate))
	return p.withAmounts(b, amounts), averageLife
}

func (m *mortgages) dirtyAt(p *Pricer, b *Bond, on Curves, spread float64) float64 {
	if m.benchmark != nil {
		b, _ = m.project(p, b, m.mortgageRates(p, on.Discount, 0)[1])
	}
	return m.bullet.dirtyAt(p, b, on, spread)
}

func (m *mortgages) price(p *Pricer, b *Bond, on Curves, q Quote, out *measure.Unit) error {
	if m.benchmark == nil {
		err := p.pricePayments(b, on.Discount, q, out)
		if err == nil {
			out.AverageLife = m.averageLife
		}
		return err
	}
	c := on.Discount
	if c == nil {
		ytm, err := m.yieldWithoutCurve(p, b, q)
		if err != nil {
			return err
		}
		c = b.market.flatCurve(ytm, b.freq)
	}
	h := b.market.options.BumpBP * basisPoint
	rates := m.mortgageRates(p, c, h)
	var byKey [MaxKeyRates]float64
	m.shareByKeyRate(p, &byKey)
	projected, averageLife := m.project(p, b, rates[1])
	if err := p.pricePayments(projected, on.Discount, q, out); err != nil {
		return err
	}
	out.AverageLife, out.ConvexInSpread = averageLife, false
	spread := out.OAS
	if on.Discount == nil {
		spread, _, _ = p.solveSpread(projected, out.Dirty, out.YTM) // on a curve at its own yield the spread is near 0, so the 0 of a failure serves
	}
	at := func(rate, move float64) float64 {
		m.project(p, b, rate) // in the place of the amounts that are loaded
		return p.priceAtSpread(spread + move)
	}
	down, up := at(rates[0], -h), at(rates[2], h)
	out.DV01, out.DollarConvexity = (down-up)/(2*h)*basisPoint, (up+down-2*out.Dirty)/(h*h)
	for k := range b.market.keys {
		out.KR01[k] += (out.DV01 - out.Effective01) * byKey[k]
	}
	out.Effective01 = out.DV01
	if !isFinite(out.DV01) {
		failCurveRisk(out, b, out.OAS, out.SpreadErr)
	}
	return nil
}

// yieldWithoutCurve returns the yield that the pool has if the mortgage rate follows from that same yield.
func (m *mortgages) yieldWithoutCurve(p *Pricer, b *Bond, q Quote) (ytm float64, err error) {
	ytm = m.coupon
	for range 20 {
		projected, _ := m.project(p, b, ytm+usualServicing)
		_, y, err := p.priceAndYield(projected, nil, q)
		if err != nil || math.Abs(y.ytm-ytm) < 1e-8 {
			return y.ytm, err
		}
		ytm += (y.ytm - ytm) * 0.75 // a whole step would overshoot at a premium
	}
	return ytm, nil
}

func (m *mortgages) exposures(p *Pricer, b *Bond, on Curves, spread float64) []exposure {
	if m.benchmark == nil {
		return m.bullet.exposures(p, b, on, spread)
	}
	h := b.market.options.BumpBP * basisPoint
	rates := m.mortgageRates(p, on.Discount, h)
	ofRate := m.benchmarkExposures(p, on.Discount)
	at := func(rate float64) float64 {
		projected, _ := m.project(p, b, rate)
		return m.bullet.dirtyAt(p, projected, on, spread)
	}
	gain := (at(rates[0]) - at(rates[2])) / (2 * h)
	for i := range ofRate {
		ofRate[i].risk *= gain
	}
	projected, _ := m.project(p, b, rates[1])
	return append(m.bullet.exposures(p, projected, on, spread), ofRate...)
}

// projection returns the bond with the payments that a valuation expects, until p's next use.
func (m *mortgages) projection(p *Pricer, v *Valuation) *Bond {
	if m.benchmark == nil {
		return v.Bond
	}
	projected, _ := m.project(p, v.Bond, m.mortgageRates(p, v.On.Discount, 0)[1])
	return projected
}

func (m *mortgages) detail(p *Pricer, v *Valuation, _ Benchmarks, d *Detail) {
	d.CashFlows = p.flowsAtYield(m.projection(p, v), v.Measures)
	if m.benchmark != nil {
		d.ConvexityEffective = v.Measures.Convexity
		scaleDV01s(d.CashFlows, v.Measures.DV01)
	}
}

// monthsUntil counts the accrual months that end before a later bond's, which is nil once the pool has matured.
func (m *mortgages) monthsUntil(b, later *Bond) int {
	if later == nil {
		return int(b.payments)
	}
	from, _ := b.settlement.split()
	to, _ := later.settlement.split()
	return min(max(to-from, 0), int(b.payments))
}

// interestUntil is Receipts for a pool. Its principal is known only from its next factor, or when it matures.
func (m *mortgages) interestUntil(b, later *Bond) (receipts []Receipt) {
	for i := 1; i <= m.monthsUntil(b, later); i++ {
		receipts = append(receipts, Receipt{b.market.day(b.time[i]), 100 * m.coupon / 12 * b.factor, 0, b.factor})
	}
	if later == nil {
		receipts[len(receipts)-1].Principal = 100 * b.factor
	}
	return receipts
}

// payDown returns what a valuation expects of the months to a later bond, and the factor that they leave.
func (m *mortgages) payDown(p *Pricer, v *Valuation, later *Bond) (receipts []Receipt, factor float64) {
	b, balance := m.projection(p, v), 100.0
	for i := 1; i <= m.monthsUntil(b, later); i++ {
		interest := balance * m.coupon / 12
		principal := b.amount[i] - interest
		receipts = append(receipts, Receipt{b.market.day(b.time[i]), interest * b.factor, principal * b.factor, b.factor})
		balance -= principal
	}
	return receipts, b.factor * balance / 100
}
