// Package kernel holds the loops over a bond's payments, in AVX2/FMA and in plain Go.
// The two do the same operations in the same order, and so give the same bits.
//
// The first slice of a call sets the length, which is a positive multiple of Lanes; the
// others are at least as long. Exponents are held within ±600, so that no sum overflows.
package kernel

//go:generate go run -C gen . -out ../avx2_amd64.s -stubs ../avx2_amd64.go -pkg kernel

// Lanes is the number of payments that are worked on at once.
const Lanes = 4

// Set is one implementation of the kernels.
type Set bool

// Plain runs on any processor.
const Plain Set = false

// Best returns the fastest set that this processor runs.
func Best() Set { return Set(hasVector) }

// String returns "avx2" or "plain".
func (s Set) String() string {
	if s == Plain {
		return "plain"
	}
	return "avx2"
}

// Moments sets pv = amount·exp(−x·period), and sums[k] = Σ pv·period^k.
func (s Set) Moments(amount, period, pv []float64, x float64, sums *[5]float64) {
	if s == Plain {
		momentsPlain(amount, period, pv, x, sums)
		return
	}
	last := len(amount) - 1
	_, _ = period[last], pv[last]
	momentsAVX2(&amount[0], &period[0], &pv[0], len(amount), x, sums)
}

// Growth replaces each v by exp(v/t).
func (s Set) Growth(v, t []float64) {
	if s == Plain {
		growthPlain(v, t)
		return
	}
	_ = t[len(v)-1]
	growthAVX2(&v[0], &t[0], len(v))
}

// Flows are the arguments and results of Discount, one element a payment.
type Flows struct {
	Amount []float64
	Time   []float64 // years
	Level  []float64 // 1 + rate/freq, or rate·time under continuous compounding
	Factor []float64 // result: the discount factor
	Risk   []float64 // result: −∂(Amount·Factor)/∂rate
	// Sums[k] is the result (−1)^k times the k-th derivative of Σ Amount·Factor by the spread.
	Sums [4]float64
}

// Discount values the flows with spread added to each rate. The rates compound freq times
// a year, or continuously if freq is 0. Every Level + spread/freq must be above 0.
func (s Set) Discount(f *Flows, freq, spread float64) {
	if s == Plain {
		discountPlain(f, freq, spread)
		return
	}
	n := len(f.Amount)
	_, _, _, _ = f.Time[n-1], f.Level[n-1], f.Factor[n-1], f.Risk[n-1]
	if freq == 0 {
		continuousAVX2(&f.Amount[0], &f.Time[0], &f.Level[0], &f.Factor[0], &f.Risk[0], n, spread, &f.Sums)
		return
	}
	periodicAVX2(&f.Amount[0], &f.Time[0], &f.Level[0], &f.Factor[0], &f.Risk[0], n, spread/freq, -freq, 1/freq, &f.Sums)
}
