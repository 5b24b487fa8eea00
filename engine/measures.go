package engine

import (
	"cmp"
	"math"

	"github.com/keyrate/keyrate/internal/base/measure"
)

// QuoteKind says what a quote's value is.
type QuoteKind uint8

// The kinds of quote.
const (
	CleanPrice QuoteKind = iota
	DirtyPrice
	Yield
	ZSpread
	DiscountRate   // a bill's
	DiscountMargin // a floater's
	OAS            // the Z-spread, for a bond without options
	YieldToWorst   // the yield, for a bond without calls
)

func (k QuoteKind) isYield() bool { return k == Yield || k == YieldToWorst }

// NeedsCurve reports whether a quote of this kind gives no price without a curve.
func (k QuoteKind) NeedsCurve() bool { return k == ZSpread || k == OAS }

// Curves are those that a bond is priced on. One that has not come is nil.
type Curves struct {
	Discount *Curve
	Forward  *Curve // projects a floater's coupons; often the same as Discount
}

// Extras is a set of the measures that only some bonds have.
type Extras uint8

// The members of Extras. Those that start with Has are named for fields of Measures.
const (
	HasYTW Extras = 1 << iota
	HasOAS
	HasDiscountRate
	HasDiscountMargin
	HasIndexRatio // prices and yields are real
	HasFactor     // and AverageLife
	Approximated  // it is valued by its Fit, and not by its own terms
	NoRisk        // its risk is not known
)

// Quote is the one figure from which a bond's others follow.
type Quote struct {
	Kind  QuoteKind
	Value float64
}

// Measures are a bond's figures per 100 of the face that is outstanding, with its risk as durations. NaN means that one cannot be computed.
type Measures struct {
	Value                                         float64 // Dirty, times a linker's index ratio; DV01 and CS01 are of this
	YTM, Macaulay, Modified, Convexity, DV01      float64
	ZSpread, Effective, SpreadDuration, CS01, DTS float64
	KRD                                           [MaxKeyRates]float64 // in the order of the Market's key rates, then zeros

	Clean, Dirty, Accrued float64
	Extrapolated          bool   // a payment falls after the curve's last node
	Has                   Extras // which of the figures from OAS to AverageLife apply, and how the bond is valued
	SpreadErr             error  // why the curve measures are NaN

	// OAS is the spread to hold while the curve moves. Without options it is the Z-spread.
	OAS, YTW, DiscountRate, DiscountMargin, IndexRatio float64
	Factor, AverageLife                                float64

	WorstCall Date // the day of the call that gives YTW; NoDate if maturity does

	Derivative *DerivativeMeasures // nil for a bond
}

// Measures restates a unit that was priced from this bond. It serves package state, and other modules cannot call it.
func (b *Bond) Measures(u *measure.Unit) Measures {
	if model, is := b.model.(derivative); is {
		return b.derivativeMeasures(model, u)
	}
	dv01OfAYear := u.Value * basisPoint
	m := Measures{
		Value: u.Value, Clean: u.Clean, Dirty: u.Dirty, Accrued: u.Accrued,
		YTM: u.YTM, ZSpread: u.ZSpread, OAS: u.OAS, DV01: u.DV01, CS01: u.CS01, DTS: u.DTS, Macaulay: u.Macaulay,
		Modified: u.Modified01 / dv01OfAYear, Effective: u.Effective01 / dv01OfAYear, SpreadDuration: u.CS01 / dv01OfAYear,
		Convexity:    u.DollarConvexity / u.Value,
		Extrapolated: u.Extrapolated, Has: b.extras, SpreadErr: u.SpreadErr,
	}
	for k := range b.market.keys {
		m.KRD[k] = u.KR01[k] / dv01OfAYear
	}
	if b.Has(HasFactor) {
		m.Value, m.DV01, m.CS01 = m.Value/b.factor, m.DV01/b.factor, m.CS01/b.factor
		m.Factor, m.AverageLife = b.factor, b.averageLife()
	}
	switch b.model.(type) {
	case *mortgages:
		m.AverageLife = u.AverageLife
	case onePayment:
		m.YTM, m.ZSpread, m.DTS = math.NaN(), math.NaN(), math.NaN()
	}
	if b.Has(HasDiscountRate) {
		m.DiscountRate = u.QuotedRate
	}
	if b.Has(HasDiscountMargin) {
		m.DiscountMargin = u.QuotedRate
	}
	if b.Has(HasYTW) {
		m.YTW, m.WorstCall = u.YTW, Date(u.Workout)
	}
	if b.Has(HasIndexRatio) {
		m.IndexRatio = b.ratio
	}
	return m
}

// setSpreadRisk completes a unit that has its curve risk, and reports whether the figures are finite.
func setSpreadRisk(out *measure.Unit, spread, cs01 float64) bool {
	out.ZSpread, out.OAS, out.SpreadErr = spread, spread, nil
	out.CS01 = cs01
	out.DTS = cs01 / (out.Value * basisPoint * basisPoint) * spread
	return isFinite(cs01+out.Effective01) && !math.IsInf(out.DTS, 0)
}

// failCurveRisk sets to NaN the risk that a unit has from its curves. The spread is kept as given, which is NaN unless it is known.
func failCurveRisk(out *measure.Unit, b *Bond, spread float64, err error) {
	nan := math.NaN()
	out.ZSpread, out.OAS, out.SpreadErr = spread, spread, cmp.Or(err, ErrNotFinite)
	out.Effective01, out.CS01, out.DTS = nan, nan, nan
	for k := range b.market.keys {
		out.KR01[k] = nan
	}
}
