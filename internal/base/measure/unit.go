package measure

import (
	"math"
	"unsafe"
)

// MaxKeyRates is the longest that a ladder of key rates may be.
const MaxKeyRates = 20

// BasisPoint is the fall of a rate that an 01 is the gain from.
const BasisPoint = 1e-4

// Unit is what one unit held is worth, and its risk. A bond's unit is 100 of original face. Risk is kept as
// money and not as durations, since a swap is worth nothing and still has risk. NaN is null.
type Unit struct {
	// These two hold only float64s and come first, so that a sum can treat them as one array.
	Means
	Money
	// ByCurve splits the CurveRisk among the curves that the instrument declares, if there are several.
	ByCurve []CurveRisk

	Clean, Dirty, Accrued float64
	QuotedRate            float64 // a bill's discount rate, a floater's discount margin or a swap's par rate
	AverageLife           float64 // of a pool, whose payments depend on the curve
	Cheapest              uint16  // of a future's deliverables
	Extrapolated          bool    // a payment falls after a curve's last node
	ConvexInSpread        bool    // DollarConvexity holds for a move of the spread as for one of the curves
	Workout               int32   // the day of the call that gives the yield to worst, or 0; only for a bond with options
	SpreadErr             error   // why the curve risk is null
}

// Means are the figures that a portfolio averages, with Money.Base for weight.
type Means struct {
	YTM, ZSpread  float64
	YTW, OAS      float64 // without options, the two above
	Macaulay, DTS float64
}

// Money is the figures that a portfolio adds up.
type Money struct {
	Value           float64
	Base            float64 // a bond's value; 0 for what has no part in yields and spreads
	CS01            float64
	Modified01      float64 // for the yield
	Effective01     float64 // for all its curves together
	DollarConvexity float64
	CurveRisk
}

// CurveRisk is the part of Money that is also split by curve.
type CurveRisk struct {
	DV01 float64
	KR01 [MaxKeyRates]float64 // in the order of the key rates; what follows them means nothing
}

// A slot is a figure's place in Unit.Figures and in Sums.
const (
	ValueSlot = int(unsafe.Offsetof(Unit{}.Value) / 8) // the Means are before it
	BaseSlot  = int(unsafe.Offsetof(Unit{}.Base) / 8)
	DV01Slot  = int(unsafe.Offsetof(Unit{}.DV01) / 8)
	KR01Slot  = int(unsafe.Offsetof(Unit{}.KR01) / 8)
	GrossSlot = KR01Slot + MaxKeyRates // only in Sums
	NoSlot    = -1
)

// Figures returns the Means and the Money by slot.
func (u *Unit) Figures() *[GrossSlot]float64 { return (*[GrossSlot]float64)(unsafe.Pointer(u)) }

var noCurveRisk CurveRisk

// RiskTo returns the part of the risk that is due to one of the instrument's curves. Unless it is split, all is to the first.
func (u *Unit) RiskTo(curve int) *CurveRisk {
	switch {
	case len(u.ByCurve) > 0:
		return &u.ByCurve[curve]
	case curve == 0:
		return &u.CurveRisk
	}
	return &noCurveRisk
}

// SplitOff sets ByCurve, given the part of the risk that is due to the forward curve. The rest is the discount curve's.
func (u *Unit) SplitOff(forward *CurveRisk) {
	u.ByCurve = append(u.ByCurve[:0], u.CurveRisk, *forward)
	u.ByCurve[0].DV01 -= forward.DV01
	for k, kr01 := range &forward.KR01 {
		u.ByCurve[0].KR01[k] -= kr01
	}
}

// ScaleMoney multiplies the value and the risk.
func (u *Unit) ScaleMoney(by float64, keyRates int) {
	figures := u.Figures()
	for slot := ValueSlot; slot < KR01Slot+keyRates; slot++ {
		figures[slot] *= by
	}
	for i := range u.ByCurve {
		u.ByCurve[i].DV01 *= by
		for k := range keyRates {
			u.ByCurve[i].KR01[k] *= by
		}
	}
}

// Contribution returns what a unit held long adds to one slot of Sums.
func (u *Unit) Contribution(slot int) float64 {
	switch {
	case slot == GrossSlot:
		return math.Abs(u.Value)
	case slot < ValueSlot:
		return u.Base * u.Figures()[slot]
	}
	return u.Figures()[slot]
}

// Nulls returns a bit for each figure that is null. The key rates are null together, and share one.
func (u *Unit) Nulls() (nulls uint16) {
	const _ uint16 = 1 << KR01Slot // this stops compiling when the bits run out
	figures := u.Figures()
	var even, odd float64
	for slot := 0; slot < KR01Slot; slot += 2 {
		even, odd = even+figures[slot], odd+figures[slot+1]
	}
	if !math.IsNaN(even + odd + figures[KR01Slot]) { // as for nearly every bond
		return 0
	}
	for slot, x := range figures[:KR01Slot+1] {
		if math.IsNaN(x) {
			nulls |= 1 << slot
		}
	}
	return nulls
}
