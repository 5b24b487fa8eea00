package engine

import "math"

// The prepayment model. Rates are a year's; docs/types.md has the equations.
const (
	fullTurnover, lockedInTurnover = 0.085, 0.055 // of a seasoned pool: at the money, and far out of it
	lockInWidth                    = 0.01
	fullRefinancing                = 0.35
	halfIncentive, incentiveWidth  = 0.003, 0.01 // the lead at which half of that is reached, and how gradually
	turnoverRamp, refinancingRamp  = 30, 12      // months of seasoning
	burntOut, burnoutMonths        = 0.4, 60     // the share of refinancing that an old pool keeps, and how fast it gets there
)

// DefaultMortgageSpread is the mortgage rate's lead over the 10-year par rate in a new Market.
const DefaultMortgageSpread = 0.0175

// WithMortgageSpread returns the market with another lead of the mortgage rate over the 10-year par rate.
func (m *Market) WithMortgageSpread(spread float64) (*Market, error) {
	if !(math.Abs(spread) <= 0.2) {
		return nil, wrong("mortgage_spread", "%g is not within ±20%%; rates are decimals", spread)
	}
	with := *m
	with.mortgageSpread = spread
	return &with, nil
}

// ageProfile has, for each month of a pool's age, the shares of its turnover and of its refinancing that it shows.
var ageProfile = func() (all [512]struct{ turnover, refinancing float64 }) {
	for age := range all {
		months := float64(age)
		all[age].turnover = min(months/turnoverRamp, 1)
		all[age].refinancing = min(months/refinancingRamp, 1) * (burntOut + (1-burntOut)*math.Exp(-months/burnoutMonths))
	}
	return all
}()

// speed gives the share of a pool's balance that is prepaid in a month.
type speed struct {
	turnover, refinancing float64 // by the month
	psa                   float64 // if not 0, it stands for the others
	flat                  float64
}

func monthlyOf(cpr float64) float64 { return -math.Expm1(math.Log1p(-cpr) / 12) }

func (s *speed) monthly(age int) float64 {
	if s.psa != 0 {
		return monthlyOf(s.psa / 100 * 0.002 * float64(min(age, 30)))
	}
	profile := &ageProfile[min(age, len(ageProfile)-1)]
	return s.flat + s.turnover*profile.turnover + s.refinancing*profile.refinancing
}

func (m *mortgages) speedAt(mortgageRate float64) speed {
	switch {
	case m.psa != nil:
		return speed{psa: *m.psa}
	case m.cpr != nil:
		return speed{flat: monthlyOf(*m.cpr)}
	}
	lead := m.gross - mortgageRate
	logistic := func(x float64) float64 { return 1 / (1 + math.Exp(-x)) }
	return speed{
		turnover:    monthlyOf(lockedInTurnover + (fullTurnover-lockedInTurnover)*logistic(lead/lockInWidth+2)),
		refinancing: monthlyOf(fullRefinancing * logistic((lead-halfIncentive)/incentiveWidth)),
	}
}

const benchmarkCoupons = 20

// tenYearCoupons returns the coupons of a par bond that starts today, for each unit of its rate.
func (m *Market) tenYearCoupons() *Bond {
	b := m.newBond(m.date, 2, benchmarkCoupons)
	for k := 1; k <= benchmarkCoupons; k++ {
		b.pay(m.date.AddMonths(6*k), 0.5, 0, float64(k))
	}
	b.seal(0)
	return b
}

// mortgageRates returns the rate with the curve moved down by h, as it is, and moved up. It leaves the benchmark in p.flows, unmoved.
// A curve that stands in for a missing one is at the pool's own yield, which a new mortgage's rate leads by its servicing.
func (m *mortgages) mortgageRates(p *Pricer, c *Curve, h float64) (rates [3]float64) {
	lead := m.benchmark.market.mortgageSpread
	if c.quoted == nil {
		lead = usualServicing
	}
	p.load(m.benchmark, c)
	at := func(move float64) float64 {
		annuity := p.priceAtSpread(move)
		return (1-p.flows.Factor[benchmarkCoupons])/annuity + lead
	}
	if h != 0 {
		rates[0], rates[2] = at(-h), at(h)
	}
	rates[1] = at(0)
	return rates
}

// weighBenchmark leaves in p.flows.Risk each zero rate's share of a move of the par rate. Call it straight after mortgageRates.
func weighBenchmark(p *Pricer) {
	f := &p.flows
	rate := (1 - f.Factor[benchmarkCoupons]) / f.Sums[0]
	f.Risk[benchmarkCoupons] *= 1 + 2/rate
	sum := f.Sums[1] + f.Risk[benchmarkCoupons]*2/(rate+2)
	if !isFinite(sum) { // at a rate of 0, the redemption is all that there is
		clear(f.Risk[:benchmarkCoupons])
		f.Risk[benchmarkCoupons], sum = 1, 1
	}
	for i := range f.Time {
		f.Risk[i] /= sum
	}
}

func (m *mortgages) shareByKeyRate(p *Pricer, shares *[MaxKeyRates]float64) {
	weighBenchmark(p)
	p.allocateToKeyRates(m.benchmark.market.keys, m.benchmark.line, p.flows.Risk, 1, shares)
}

func (m *mortgages) benchmarkExposures(p *Pricer, c *Curve) (all []exposure) {
	weighBenchmark(p)
	for i := 1; i <= benchmarkCoupons; i++ {
		all = append(all, exposure{c, m.benchmark.time[i], p.flows.Risk[i]})
	}
	return all
}
