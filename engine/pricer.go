// Package engine is keyrate's bond mathematics: schedules, day counts, calendars, curves,
// yields, spreads and key-rate risk.
//
// A Market resolves Terms into a Bond and a CurveSpec into a Curve, once for a valuation date.
// A Pricer then turns each Quote into Measures. Rates are decimals, prices are per 100 face,
// and durations are years.
package engine

import (
	"errors"
	"math"

	"github.com/keyrate/keyrate/internal/base/hullwhite"
	"github.com/keyrate/keyrate/internal/base/kernel"
	"github.com/keyrate/keyrate/internal/base/measure"
)

// Kernel names the code that prices on this processor: "avx512", "avx2" or "plain".
func Kernel() string { return kernel.Best().String() }

// Pricer holds the scratch space of pricing, and so serves one goroutine at a time.
type Pricer struct {
	solver     Solver
	kernels    kernel.Set
	flows      kernel.Flows
	pv         []float64        // each payment's value at the last yield tried
	running    []kernel.Running // the risk, and its moment in time, before each slot
	iterations uint64
	spreadOnly bool // no risk is wanted of this pricing
	discounting
	unit measure.Unit // what PriceOn restates

	// For the models.
	projection       kernel.Flows
	scratchBond      Bond // the bond with other amounts
	amounts, weights []float64
	lastWeights      []float64
	linked           []float64 // what each coupon gains for each unit that the logarithm of its index grows
	paid, grown      []discountDay
	projecting       keyedRisk
	forwardRisk      measure.CurveRisk
	lattice          hullwhite.Work
}

// reserve makes room for that many slots. If the scratch space has to grow, what it held is lost.
func (p *Pricer) reserve(slots int) {
	if slots <= len(p.pv) {
		return
	}
	scratch := func() []float64 { return make([]float64, 2*slots) }
	p.running = make([]kernel.Running, 2*slots+1)
	p.pv, p.amounts, p.weights, p.linked = scratch(), scratch(), scratch(), scratch()
	p.lastWeights = scratch()
	p.flows = kernel.Flows{Level: scratch(), Factor: scratch(), Risk: scratch()}
	p.projection = kernel.Flows{Amount: scratch(), Level: scratch(), Factor: scratch(), Risk: scratch()}
}

// load makes the bond's payments those that are valued, on a curve if there is one.
func (p *Pricer) load(b *Bond, c *Curve) {
	kernel.Prefetch(&b.amount[0], len(b.amount)) // the amounts arrive while the curve is read
	p.reserve(len(b.time))
	p.flows.Amount, p.flows.Time, p.flows.Level = b.amount, b.time, p.flows.Level[:len(b.time)]
	if c != nil {
		c.levels(p.kernels, b.line, p.flows.Level)
		p.discounting = discounting{c.freq, c.lowest}
	}
}

// NewPricer returns a Pricer, whose scratch space grows to suit the longest bond.
func NewPricer(s Solver) *Pricer {
	if s.MaxIter <= 0 {
		s.MaxIter = defaultMaxIter
	}
	s.MaxIter = min(s.MaxIter, 10_000) // more than halving can take to exhaust a float64
	p := &Pricer{solver: s, kernels: kernel.Best()}
	p.reserve(64)
	return p
}

// Iterations counts the valuations that the Pricer has made in its searches.
func (p *Pricer) Iterations() uint64 { return p.iterations }

var (
	errOtherMarket = errors.New("the bond and the curve are of different markets")
	errQuoteKind   = errors.New("this type of bond cannot be quoted that way")
)

// Price works out every measure from a quote. The result depends on the arguments alone and
// holds the quoted value unchanged. An error leaves out untouched.
//
// With a nil curve, curve risk is measured on a flat curve at the bond's yield, and ZSpread and
// DTS are NaN. If only the spread cannot be found, Price returns nil and sets out.SpreadErr.
// With no day-count time left, YTM is NaN and the yield's risk is 0.
func (p *Pricer) Price(b *Bond, c *Curve, q Quote, out *Measures) error {
	return p.PriceOn(b, Curves{c, c}, q, out)
}

// PriceOn is Price for a bond that may need two curves.
func (p *Pricer) PriceOn(b *Bond, on Curves, q Quote, out *Measures) error {
	err := p.PriceUnit(b, on, q, &p.unit)
	if err == nil {
		*out = b.Measures(&p.unit)
	}
	return err
}

// PriceUnit is PriceOn with the risk as money. It serves package state, and other modules cannot call it.
func (p *Pricer) PriceUnit(b *Bond, on Curves, q Quote, out *measure.Unit) error {
	var err error
	switch {
	case !isFinite(q.Value):
		return ErrNotFinite
	case !on.Discount.isOfSameDate(b) || !on.Forward.isOfSameDate(b):
		return errOtherMarket
	case b.model != nil:
		err = b.model.price(p, b, on, q, out)
	default:
		err = p.pricePayments(b, on.Discount, q, out)
	}
	if b.factor != 1 && err == nil {
		out.ScaleMoney(b.factor, len(b.market.keys))
	}
	return err
}

// SolveUnit is PriceUnit for the OAS alone, which spares a callable its valuations at the bumps.
func (p *Pricer) SolveUnit(b *Bond, on Curves, q Quote, out *measure.Unit) error {
	p.spreadOnly = true
	err := p.PriceUnit(b, on, q, out)
	p.spreadOnly = false
	return err
}

func (c *Curve) isOfSameDate(b *Bond) bool { return c == nil || c.market.date == b.market.date }

// ValueAt returns the value of 100 of original face with that OAS, or NaN. It is the quick way to reprice.
// A future has no value, and gives its price in money.
func (p *Pricer) ValueAt(b *Bond, on Curves, spread float64) float64 {
	if on.Discount == nil || !on.Discount.isOfSameDate(b) || !on.Forward.isOfSameDate(b) {
		return math.NaN()
	}
	dirty := b.pricingModel().dirtyAt(p, b, on, spread)
	if _, isSwap := b.model.(*swap); isPrice(dirty) || isSwap && isFinite(dirty) {
		return dirty * b.Scale()
	}
	return math.NaN()
}

// pricePayments prices a bond whose payments are certain.
func (p *Pricer) pricePayments(b *Bond, c *Curve, q Quote, out *measure.Unit) error {
	if q.Kind == OAS {
		q.Kind = ZSpread
	}
	p.load(b, c)
	if err := p.yieldMeasures(b, c, q, out); err != nil {
		return err
	}
	p.curveMeasures(b, c, q, out)
	return nil
}

// yieldMeasures begins a unit with the price, the yield and the risk to the yield.
func (p *Pricer) yieldMeasures(b *Bond, c *Curve, q Quote, out *measure.Unit) error {
	dirty, y, err := p.priceAndYield(b, c, q)
	if err != nil {
		return err
	}
	value := dirty * b.ratio
	dv01, convexity := value*y.modified*basisPoint, value*y.convexity
	switch {
	case math.IsInf(y.ytm, 0) || !isFinite(dv01+convexity+y.macaulay+(dirty-b.accrued)):
		return ErrNotFinite
	case p.solver.PositiveYield && y.ytm < -1e-12: // a solved yield of 0 may be rounded either way
		return ErrNegativeYield
	}

	out.Clean, out.Dirty, out.Accrued = dirty-b.accrued, dirty, b.accrued
	if q.Kind == CleanPrice {
		out.Clean = q.Value
	}
	out.Value, out.Base = value, value
	out.YTM, out.YTW, out.Macaulay = y.ytm, y.ytm, y.macaulay
	out.DV01, out.Modified01 = dv01, dv01
	out.DollarConvexity, out.ConvexInSpread = convexity, true
	out.Extrapolated = c != nil && b.lastTime() > c.lastNode
	out.QuotedRate = 0
	out.ByCurve = out.ByCurve[:0]
	return nil
}

func (p *Pricer) priceAndYield(b *Bond, c *Curve, q Quote) (dirty float64, y yieldRisk, err error) {
	switch q.Kind {
	case CleanPrice:
		dirty = q.Value + b.accrued
	case DirtyPrice:
		dirty = q.Value
	case Yield, YieldToWorst:
		dirty, y = p.priceAtYield(b, q.Value)
		dirty += b.accruedBeyondYield
		if !isPrice(dirty) {
			err = ErrNotFinite
		}
		return dirty, y, err
	case ZSpread:
		if c == nil {
			return 0, y, ErrNoCurve
		}
		dirty = p.priceAtSpread(q.Value)
		if !isPrice(dirty) || !isPrice(p.flows.Sums[0]) {
			return 0, y, ErrNotFinite
		}
	default:
		return 0, y, errQuoteKind
	}
	if !isPrice(dirty) {
		return 0, y, ErrNoSolution
	}
	y, err = p.solveYield(b, dirty-b.accruedBeyondYield)
	return dirty, y, err
}

// curveMeasures completes out, which has the price and the yield.
func (p *Pricer) curveMeasures(b *Bond, c *Curve, q Quote, out *measure.Unit) {
	var err error
	nan := math.NaN()
	spread, valuedAt := q.Value, q.Value
	switch {
	case c == nil:
		spread, valuedAt = nan, 0
		p.loadFlat(b, out.YTM)
		if !isPrice(p.priceAtSpread(0)) {
			err = ErrNotFinite
		}
	case q.Kind != ZSpread:
		spread, valuedAt, err = p.solveSpread(b, out.Dirty, out.YTM)
		if err != nil {
			spread = nan
		}
	}
	if err == nil {
		p.measureCurveRisk(b, valuedAt, out)
		finite := setSpreadRisk(out, spread, out.Effective01)
		if finite {
			return
		}
	}
	if q.Kind != ZSpread {
		spread = nan
	}
	failCurveRisk(out, b, spread, err)
}
