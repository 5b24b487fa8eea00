package measure

import (
	"math"

	"github.com/keyrate/keyrate/internal/base/kernel"
)

// Sums is the figures of some positions by slot, with each of the Means times its base.
type Sums [GrossSlot + 1]float64

// The conversions to float64 keep a compiler from fusing a product with its sum, which would give other bits on other processors.

// AddFour adds the units held of each of four instruments, over that many key rates. Taking four at
// a time lets the processor wait for their memory together.
func (s *Sums) AddFour(units *[4]*Unit, held *[4]float64, keys int) {
	w, x, y, z := units[0].Figures(), units[1].Figures(), units[2].Figures(), units[3].Figures()
	hw, hx, hy, hz := held[0], held[1], held[2], held[3]
	s[GrossSlot] += (math.Abs(hw*w[ValueSlot]) + math.Abs(hx*x[ValueSlot])) + (math.Abs(hy*y[ValueSlot]) + math.Abs(hz*z[ValueSlot]))
	bases := [4]float64{hw * w[BaseSlot], hx * x[BaseSlot], hy * y[BaseSlot], hz * z[BaseSlot]}
	kernel.Best().AddFour(s[:KR01Slot+keys], w[:], x[:], y[:], z[:], &bases, held)
}

// The kernel's leading figures must be the Means, or this does not compile.
var _ [kernel.Leading]float64 = [ValueSlot]float64{}

// AddCurveRisk adds one unit's risk to one curve, times the units held.
func (s *Sums) AddCurveRisk(risk *CurveRisk, held float64) {
	s[DV01Slot] += float64(held * risk.DV01)
	for k, x := range &risk.KR01 {
		s[KR01Slot+k] += float64(held * x)
	}
}

// Merge adds some sums that lie stride bytes apart in one array, over that many key rates. There must be at least one.
func (s *Sums) Merge(first *Sums, stride uintptr, count, keys int) {
	kernel.Best().AddRows(s[:KR01Slot+keys], &first[0], stride, count)
	kernel.Best().AddRows(s[GrossSlot:], &first[GrossSlot], stride, count)
}

// Add adds other sums, times an exchange rate.
func (s *Sums) Add(other *Sums, rate float64) {
	for i, x := range other {
		s[i] += float64(x * rate)
	}
}

// Vanishing is the share of the gross below which a net figure is rounding, and no divisor.
const Vanishing = 1e-9

// Sum adds up one measure. A position that lacks it is left out, weight and all.
type Sum struct {
	Sum, Weight, Gross float64
	Counted, LeftOut   int  // positions
	HasBase            bool // some position is no derivative
}

// Add takes in the figure of some positions, with their weight and gross value.
func (s *Sum) Add(x, weight, gross float64, positions int) {
	if math.IsNaN(x) {
		s.LeftOut += positions
		return
	}
	s.Sum += x
	s.Weight += weight
	s.Gross += gross
	s.Counted += positions
}

// Total is NaN only if every position was left out. With none at all it is 0.
func (s *Sum) Total() float64 {
	if s.LeftOut > 0 && s.Counted == 0 {
		return math.NaN()
	}
	return s.Sum
}

// PerWeight divides x by the weight, or gives NaN if longs and shorts cancel that.
func (s *Sum) PerWeight(x float64) float64 {
	if s.Weight == 0 || math.Abs(s.Weight) < Vanishing*s.Gross {
		return math.NaN()
	}
	return x/s.Weight + 0 // adding zero turns a short book's -0 into 0
}

// ShareOfDV01 returns a part of a portfolio's DV01, or NaN if the whole vanishes beside the
// DV01 that its gross value would have at a duration of one year.
func ShareOfDV01[N ~float64](part, whole, gross N) N {
	if whole == 0 || math.Abs(float64(whole)) < Vanishing*BasisPoint*float64(gross) {
		return N(math.NaN())
	}
	return part / whole
}

// Unreliable reports whether longs and shorts so nearly cancel that figures weighted by market value say little.
func Unreliable[N ~float64](net, gross N) bool { return math.Abs(float64(net)) < 0.1*float64(gross) }

// tradingDays is how many daily returns make a year.
const tradingDays = 252

// TrackingError returns the sample standard deviation of daily active returns, for a year. It is NaN with fewer than two.
func TrackingError(returns []float64) float64 {
	var mean, squares float64
	for _, r := range returns {
		mean += r / float64(len(returns))
	}
	for _, r := range returns {
		squares += (r - mean) * (r - mean)
	}
	if len(returns) < 2 {
		return math.NaN()
	}
	return math.Sqrt(squares / float64(len(returns)-1) * tradingDays)
}
