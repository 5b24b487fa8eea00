// Package kernel holds the loops over a bond's payments, in AVX-512, AVX2/FMA and plain Go.
// All do the same operations in the same order, and so give the same bits.
//
// The first slice of a call sets the length, which is a positive multiple of Lanes; the
// others are at least as long. Exponents are held within ±600, so that no sum overflows.
package kernel

//go:generate go run -C gen . -out ../vector_amd64.s -stubs ../vector_amd64.go -pkg kernel

// Lanes is the number of payments that are worked on at once.
const Lanes = 8

// Set is one implementation of the kernels.
type Set uint8

// A processor that runs one set runs those before it.
const (
	Plain Set = iota
	AVX2
	AVX512
)

// Best returns the fastest set that this processor runs.
func Best() Set { return best }

func (s Set) String() string { return [...]string{"plain", "avx2", "avx512"}[s] }

// Moments sets pv = amount·exp(−x·period), and sums[k] = Σ pv·period^k.
func (s Set) Moments(amount, period, pv []float64, x float64, sums *[5]float64) {
	if s == Plain {
		momentsPlain(amount, period, pv, x, sums)
		return
	}
	last := len(amount) - 1
	_, _ = period[last], pv[last]
	if s == AVX512 {
		momentsAVX512(&amount[0], &period[0], &pv[0], len(amount), x, sums)
	} else {
		momentsAVX2(&amount[0], &period[0], &pv[0], len(amount), x, sums)
	}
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
	amount, time, level, factor, risk := &f.Amount[0], &f.Time[0], &f.Level[0], &f.Factor[0], &f.Risk[0]
	switch {
	case freq == 0 && s == AVX512:
		continuousAVX512(amount, time, level, factor, risk, n, spread, &f.Sums)
	case freq == 0:
		continuousAVX2(amount, time, level, factor, risk, n, spread, &f.Sums)
	case s == AVX512:
		periodicAVX512(amount, time, level, factor, risk, n, spread/freq, -freq, 1/freq, &f.Sums)
	default:
		periodicAVX2(amount, time, level, factor, risk, n, spread/freq, -freq, 1/freq, &f.Sums)
	}
}
