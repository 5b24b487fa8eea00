package engine

import (
	"math"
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
)

// NeedsCurve reports whether a quote of this kind gives no price without a curve.
func (k QuoteKind) NeedsCurve() bool { return k == ZSpread || k == OAS }

// Curves are those that a bond is priced on. One that has not come is nil.
type Curves struct {
	Discount *Curve
	Forward  *Curve // projects a floater's coupons; often the same as Discount
}

// Extras is a set of the measures that only some bonds have.
type Extras uint8

// The members of Extras, named for fields of Measures.
const (
	HasYTW Extras = 1 << iota
	HasOAS
	HasDiscountRate
	HasDiscountMargin
	HasIndexRatio // prices and yields are real
)

// Quote is the one figure from which a bond's others follow.
type Quote struct {
	Kind  QuoteKind
	Value float64
}

// Measures are a bond's figures per 100 face. NaN means that one cannot be computed.
type Measures struct {
	// What a rollup adds up comes first, in few cache lines.
	Value                                         float64 // Dirty, times a linker's index ratio; DV01 and CS01 are of this
	YTM, Macaulay, Modified, Convexity, DV01      float64
	ZSpread, Effective, SpreadDuration, CS01, DTS float64
	KRD                                           [MaxKeyRates]float64 // in the order of the Market's key rates, then zeros

	Clean, Dirty, Accrued float64
	Extrapolated          bool   // a payment falls after the curve's last node
	Has                   Extras // which of the last five mean something
	SpreadErr             error  // why the curve measures are NaN

	// OAS is the spread to hold while the curve moves. Without options it is the Z-spread.
	OAS, YTW, DiscountRate, DiscountMargin, IndexRatio float64
}

// setCurveRisk reports whether the figures are finite.
func (out *Measures) setCurveRisk(spread, spreadDuration float64, risk *curveRisk) bool {
	out.ZSpread, out.OAS, out.Effective, out.SpreadDuration, out.KRD = spread, spread, risk.effective, spreadDuration, risk.krd
	out.CS01, out.DTS, out.SpreadErr = out.Dirty*spreadDuration*basisPoint, spreadDuration*spread/basisPoint, nil
	return isFinite(out.CS01+risk.effective) && !math.IsInf(out.DTS, 0)
}

func (out *Measures) failCurveRisk(b *Bond, spread float64, err error) {
	if err == nil {
		err = ErrNotFinite
	}
	nan := math.NaN()
	out.ZSpread, out.OAS, out.Effective, out.SpreadDuration, out.CS01, out.DTS, out.SpreadErr = spread, spread, nan, nan, nan, nan, err
	out.KRD = [MaxKeyRates]float64{}
	for k := range b.market.keys {
		out.KRD[k] = nan
	}
}
