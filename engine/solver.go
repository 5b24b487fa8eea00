package engine

import "math"

// Solver sets how yields and spreads are searched for. The zero value gives the defaults.
type Solver struct {
	Tolerance     float64 // a step in the rate that is small enough to stop at; by default, near machine precision
	MaxIter       int     // valuations for each search; by default 200
	PositiveYield bool    // refuse a negative yield
}

const (
	defaultMaxIter = 200
	// Prices outside these bounds are beyond what the kernels' exponentials hold.
	minPrice, maxPrice = 1e-200, 1e200
)

func isFinite(x float64) bool { return x-x == 0 }

func isPrice(p float64) bool { return p > minPrice && p < maxPrice }

// slopes are the derivatives of ln(price) by a rate: −k1, k2 and −k3. For one exponential a
// payment, they are the mean, variance and skew of time, weighted by present value.
type slopes struct{ k1, k2, k3 float64 }

// newSlopes takes the price and the sizes of its first three derivatives.
func newSlopes(price, d1, d2, d3 float64) slopes {
	per := 1 / price
	mean, square := d1*per, d2*per
	variance := square - mean*mean
	return slopes{mean, variance, d3*per - mean*(square+2*variance)}
}

// step returns the move in the rate that takes excess off ln(price). Near the root it is
// Householder's fourth-order step; farther off, Newton's.
func (s slopes) step(excess float64) float64 {
	square := s.k1 * s.k1
	cube, second, third := square*s.k1, s.k2*excess, s.k3*excess*excess
	if !(math.Abs(second) <= square/2 && math.Abs(third) <= math.Abs(cube) && isPrice(math.Abs(cube))) {
		return excess / s.k1
	}
	return excess * (square - second/2) / (cube - s.k1*second + third*(1.0/6))
}

// logRatio returns ln(a/b), without a logarithm when they are close.
func logRatio(a, b float64) float64 {
	if z := (a - b) / (a + b); math.Abs(z) < 0x1p-9 {
		z2 := z * z
		return z * (2 + z2*(2.0/3+z2*(2.0/5)))
	}
	return math.Log(a / b)
}

// roughLogRatio is logRatio to eight digits, for a first guess.
func roughLogRatio(a, b float64) float64 {
	if z := (a - b) / (a + b); math.Abs(z) < 0.2 {
		z2 := z * z
		return z * (2 + z2*(2.0/3+z2*(2.0/5+z2*(2.0/7+z2*(2.0/9)))))
	}
	return math.Log(a / b)
}

// expm1 is math.Expm1, and quicker for a rate of the usual size.
func expm1(x float64) float64 {
	if math.Abs(x) > 0.08 {
		return math.Expm1(x)
	}
	x2 := x * x
	even := 1.0/2 + x2*(1.0/24+x2*(1.0/720+x2*(1.0/40320+x2*(1.0/3628800))))
	odd := 1.0/6 + x2*(1.0/120+x2*(1.0/5040+x2*(1.0/362880)))
	return x + x2*(even+x*odd)
}

// bracket holds the rates that are known to be too low and too high.
type bracket struct{ low, high float64 }

// next narrows the bracket by the rate x, and returns the rate to try: x + step if that is inside,
// else the middle. It reports false when no rate is left to try.
func (b *bracket) next(x, step float64, tooLow bool) (float64, bool) {
	if tooLow {
		b.low = x
	} else {
		b.high = x
	}
	x += step
	if !(x > b.low && x < b.high) {
		// The far end may be vast, so go no more than a stride toward it.
		half := (b.high - b.low) / 2
		if tooLow {
			x = b.low + min(half, 1+math.Abs(b.low))
		} else {
			x = b.high - min(half, 1+math.Abs(b.high))
		}
	}
	return x, x > b.low && x < b.high
}
