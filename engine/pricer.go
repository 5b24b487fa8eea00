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

	"github.com/keyrate/keyrate/internal/kernel"
)

// QuoteKind says what a quote's value is.
type QuoteKind uint8

// The kinds of quote.
const (
	CleanPrice QuoteKind = iota
	DirtyPrice
	Yield
	ZSpread
)

// Quote is the one figure from which a bond's others follow.
type Quote struct {
	Kind  QuoteKind
	Value float64
}

// Measures are a bond's figures per 100 face. NaN means that one cannot be computed.
type Measures struct {
	Clean, Dirty, Accrued                         float64
	YTM, Macaulay, Modified, Convexity, DV01      float64
	ZSpread, Effective, SpreadDuration, CS01, DTS float64

	KRD          [MaxKeyRates]float64 // in the order of the Market's key rates, then zeros
	Extrapolated bool                 // a payment falls after the curve's last node
	SpreadErr    error                // why the curve measures are NaN
}

// Kernel names the code that prices on this processor: "avx2" or "plain".
func Kernel() string { return kernel.Best().String() }

// Pricer holds the scratch space of pricing, and so serves one goroutine at a time.
type Pricer struct {
	solver  Solver
	kernels kernel.Set
	flows   kernel.Flows
	pv      []float64 // each payment's value at the last yield tried
	tries   uint64
	discounting
	curveRisk
}

// maxSlots is enough for monthly payments over maxYears.
const maxSlots = (maxYears + 2) * 12

// NewPricer returns a Pricer with room for any bond.
func NewPricer(s Solver) *Pricer {
	if s.MaxIter <= 0 {
		s.MaxIter = defaultMaxIter
	}
	s.MaxIter = min(s.MaxIter, 10_000) // more than halving can take to exhaust a float64
	scratch := func() []float64 { return make([]float64, maxSlots) }
	return &Pricer{
		solver: s, kernels: kernel.Best(), pv: scratch(),
		flows: kernel.Flows{Level: scratch(), Factor: scratch(), Risk: scratch()},
	}
}

// Iterations counts the valuations that the Pricer has made in its searches.
func (p *Pricer) Iterations() uint64 { return p.tries }

var (
	errOtherMarket = errors.New("the bond and the curve are of different markets")
	errQuoteKind   = errors.New("the kind of quote is not known")
)

// Price works out every measure from a quote. The result depends on the arguments alone,
// holds the quoted value unchanged, and takes no allocation. An error leaves out untouched.
//
// With a nil curve, curve risk is measured on a flat curve at the bond's yield, and ZSpread and
// DTS are NaN. If only the spread cannot be found, Price returns nil and sets out.SpreadErr.
// With no day-count time left, YTM is NaN and the yield's risk is 0.
func (p *Pricer) Price(b *Bond, c *Curve, q Quote, out *Measures) error {
	if !isFinite(q.Value) {
		return ErrNotFinite
	}
	p.flows.Amount, p.flows.Time, p.flows.Level = b.amount, b.time, p.flows.Level[:len(b.time)]
	if c != nil {
		if c.market.date != b.market.date {
			return errOtherMarket
		}
		p.load(c)
	}
	dirty, y, err := p.priceAndYield(b, c, q)
	if err != nil {
		return err
	}
	dv01 := dirty * y.modified * basisPoint
	switch {
	case math.IsInf(y.ytm, 0) || !isFinite(dv01+y.convexity+y.macaulay+(dirty-b.accrued)):
		return ErrNotFinite
	case p.solver.PositiveYield && y.ytm < -1e-12: // a solved yield of 0 may be rounded either way
		return ErrNegativeYield
	}

	out.Clean, out.Dirty, out.Accrued = dirty-b.accrued, dirty, b.accrued
	if q.Kind == CleanPrice {
		out.Clean = q.Value
	}
	out.YTM, out.Macaulay, out.Modified, out.Convexity, out.DV01 = y.ytm, y.macaulay, y.modified, y.convexity, dv01
	out.Extrapolated = c != nil && b.lastTime() > c.lastNode
	p.curveMeasures(b, c, q, out)
	return nil
}

func (p *Pricer) priceAndYield(b *Bond, c *Curve, q Quote) (dirty float64, y yieldRisk, err error) {
	switch q.Kind {
	case CleanPrice:
		dirty = q.Value + b.accrued
	case DirtyPrice:
		dirty = q.Value
	case Yield:
		if dirty, y = p.priceAtYield(b, q.Value); !isPrice(dirty) {
			err = ErrNotFinite
		}
		return dirty, y, err
	case ZSpread:
		if c == nil {
			return 0, y, ErrNoCurve
		}
		if dirty = p.priceAtSpread(q.Value); !isPrice(dirty) || !isPrice(p.flows.Sums[0]) {
			return 0, y, ErrNotFinite
		}
	default:
		return 0, y, errQuoteKind
	}
	if !isPrice(dirty) {
		return 0, y, ErrNoSolution
	}
	y, err = p.solveYield(b, dirty)
	return dirty, y, err
}

// curveMeasures completes out, which has the price and the yield.
func (p *Pricer) curveMeasures(b *Bond, c *Curve, q Quote, out *Measures) {
	var err error
	nan := math.NaN()
	spread, valuedAt := q.Value, q.Value
	switch {
	case c == nil:
		spread, valuedAt = nan, 0
		if p.loadFlat(b, out.YTM); !isPrice(p.priceAtSpread(0)) {
			err = ErrNotFinite
		}
	case q.Kind != ZSpread:
		if spread, valuedAt, err = p.solveSpread(b, out.Dirty, out.YTM); err != nil {
			spread = nan
		}
	}
	if err == nil && p.measureCurveRisk(b, valuedAt) {
		out.ZSpread, out.Effective, out.SpreadDuration, out.KRD = spread, p.effective, p.effective, p.krd
		out.CS01, out.DTS = out.Dirty*p.effective*basisPoint, p.effective*spread/basisPoint
		if out.SpreadErr = nil; !math.IsInf(out.CS01, 0) && !math.IsInf(out.DTS, 0) {
			return
		}
	}
	if err == nil {
		err = ErrNotFinite
	}
	if q.Kind != ZSpread {
		spread = nan
	}
	out.ZSpread, out.Effective, out.SpreadDuration, out.CS01, out.DTS, out.SpreadErr = spread, nan, nan, nan, nan, err
	out.KRD = [MaxKeyRates]float64{}
	for k := range b.market.keys {
		out.KRD[k] = nan
	}
}
