package engine

import (
	"math"

	"github.com/keyrate/keyrate/internal/base/measure"
)

// workout is the bond cut short by a call.
type workout struct {
	day            Date
	payments       int // that come first
	amount         float64
	period, simple float64 // from settlement, and how much of that earns simple interest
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
	n := wholeVectors(len(m.workouts))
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
	n := wholeVectors(w.payments + 2) // settlement and the call have a slot each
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
