package engine

import "math"

// HazardRate returns the flat rate of default at which a bond is worth its price on its curve, if a default pays
// a share of the outstanding face at once. It is negative for a bond that is dearer than the curve, and NaN if
// no rate gives the price. A bond with options is taken to its worst date, at the price that its OAS gives that.
func (p *Pricer) HazardRate(v Valuation, recovery float64) float64 {
	if v.On.Discount == nil || v.Bond.payments == 0 || math.IsNaN(v.Measures.OAS) {
		return math.NaN()
	}
	claims := p.claims(&v)
	if claims == nil {
		return math.NaN()
	}
	risky := newRiskyBond(claims, v.On.Discount, v.Bond.time[0], recovery)
	price := v.Measures.Dirty
	if v.Bond.Has(HasOAS) {
		price = valueAtSpread(claims, v.On.Discount, v.Bond.time[0], v.Measures.OAS)
	}
	return risky.solve(price)
}

// claim is a payment, and the face that is outstanding until it is made.
type claim struct{ time, amount, face float64 }

// claims returns the payments that a valuation expects, or nil if there is no curve to project them on.
func (p *Pricer) claims(v *Valuation) (all []claim) {
	b, principal := v.Bond, func(slot int, _ float64) float64 { return v.Bond.principal(slot) }
	model := b.model
	if withCalls, is := model.(*callableFloater); is {
		model = withCalls.floater
	}
	switch m := model.(type) {
	case *floater:
		if v.On.Forward == nil {
			return nil
		}
		b = m.project(p, b, v.On.Forward)
	case *mortgages:
		b = m.projection(p, v)
		principal = func(slot int, face float64) float64 { return b.amount[slot] - face*m.coupon/12 }
	}
	face, called := 100.0, math.Inf(1)
	if v.Measures.WorstCall != NoDate {
		called = b.market.years(v.Measures.WorstCall)
	}
	for slot := 1; slot <= int(b.payments); slot++ {
		if b.time[slot] > called {
			return append(all, claim{called, face, face})
		}
		all = append(all, claim{b.time[slot], b.amount[slot], face})
		face = max(face-principal(slot, face), 0)
	}
	return all
}

func valueAtSpread(claims []claim, c *Curve, settlement, spread float64) (value float64) {
	logDiscount := func(t float64) float64 { return restate(c.zeroAt(t)+spread, c.freq, 0) * t }
	for _, paid := range claims {
		value += paid.amount * math.Exp(logDiscount(settlement)-logDiscount(paid.time))
	}
	return value
}

// riskyBond is a bond's life from settlement, in steps so short that the forward rate is nearly constant in each.
type riskyBond []riskyStep

type riskyStep struct {
	years, growth float64 // growth is the logarithm of what money earns in the step
	amount        float64 // paid at its end
	recovered     float64 // paid at a default within it
}

const longestRiskyStep = 0.25

func newRiskyBond(claims []claim, c *Curve, settlement, recovery float64) (steps riskyBond) {
	from, logDiscount := settlement, c.logDiscount(settlement)
	for _, paid := range claims {
		count := max(math.Ceil((paid.time-from)/longestRiskyStep), 1)
		years := (paid.time - from) / count
		for i := 1.0; i <= count; i++ {
			next := c.logDiscount(from + i*years)
			steps = append(steps, riskyStep{years: years, growth: next - logDiscount, recovered: recovery * paid.face})
			logDiscount = next
		}
		steps[len(steps)-1].amount, from = paid.amount, paid.time
	}
	return steps
}

func (steps riskyBond) value(hazard float64) (value float64) {
	reached := 1.0 // the discount factor, times the chance of survival
	for _, s := range steps {
		decay := s.growth + hazard*s.years
		lost, meanReached := -math.Expm1(-decay), 1.0
		if decay != 0 {
			meanReached = lost / decay
		}
		value += reached * meanReached * hazard * s.years * s.recovered
		reached *= 1 - lost
		value += reached * s.amount
	}
	return value
}

// solve finds the hazard rate that is nearest to 0. The value need not fall for ever as the rate rises, since it
// tends to the recovery, so the search first walks outwards until it has passed the price.
func (steps riskyBond) solve(price float64) float64 {
	const firstTry, furthest, tolerance = 0.002, 1e4, 1e-13
	excess := func(hazard float64) float64 { return steps.value(hazard)/price - 1 }
	near, atNear := 0.0, excess(0)
	if math.Abs(atNear) < tolerance {
		return 0
	}
	far := math.Copysign(firstTry, atNear)
	atFar := excess(far)
	for atFar*atNear > 0 {
		if math.Abs(far) > furthest || math.Abs(atFar) > math.Abs(atNear) {
			return math.NaN()
		}
		near, atNear, far = far, atFar, 2*far
		atFar = excess(far)
	}
	// This is false position, with the Illinois rule to keep one end from sticking.
	for i := 0; i < defaultMaxIter && math.Abs(atFar) >= tolerance; i++ {
		next := far - atFar*(far-near)/(atFar-atNear)
		atNext := excess(next)
		if atNext*atFar < 0 {
			near, atNear = far, atFar
		} else {
			atNear /= 2
		}
		far, atFar = next, atNext
	}
	if !(math.Abs(atFar) < 1e3*tolerance) {
		return math.NaN()
	}
	return far
}
