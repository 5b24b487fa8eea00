package kernel

import "math"

// A product that feeds a sum is either math.FMA or wrapped in float64(), which stops the
// compiler from fusing it on some processors and not on others.

const (
	maxExponent = 600
	rounder     = 3 << 51 // adding it leaves the nearest integer in a float's low bits
	ln2High     = 0x1.62e42feep-1
	ln2Low      = math.Ln2 - ln2High
	sqrtHalf    = 0x3fe6a09e667f3bcd // the bits of √½
)

// exp is 2^k times the Taylor series, to degree 13, of a remainder within ±ln(2)/2.
func exp(x float64) float64 {
	x = min(max(x, -maxExponent), maxExponent)
	shifted := math.FMA(x, math.Log2E, rounder)
	k := shifted - rounder
	r := math.FMA(k, -ln2Low, math.FMA(k, -ln2High, x))
	r2 := r * r
	even := math.FMA(1.0/479001600, r2, 1.0/3628800)
	odd := math.FMA(1.0/6227020800, r2, 1.0/39916800)
	even, odd = math.FMA(even, r2, 1.0/40320), math.FMA(odd, r2, 1.0/362880)
	even, odd = math.FMA(even, r2, 1.0/720), math.FMA(odd, r2, 1.0/5040)
	even, odd = math.FMA(even, r2, 1.0/24), math.FMA(odd, r2, 1.0/120)
	even, odd = math.FMA(even, r2, 1.0/2), math.FMA(odd, r2, 1.0/6)
	sum := math.FMA(math.FMA(odd, r, even), r2, r) + 1
	return math.Float64frombits(math.Float64bits(sum) + math.Float64bits(shifted)<<52)
}

// log splits u into 2^k·f with f in [√½, √2), and takes ln f = 2·atanh((f−1)/(f+1)) by its series.
func log(u float64) float64 {
	bits := math.Float64bits(u) + (1023<<52 - sqrtHalf)
	k := float64(int(bits>>52) - 1023)
	f := math.Float64frombits(bits&(1<<52-1) + sqrtHalf)
	s := (f - 1) / (f + 1)
	s2 := s * s
	s4 := s2 * s2
	even, odd := math.FMA(2.0/17, s4, 2.0/13), math.FMA(2.0/19, s4, 2.0/15)
	even, odd = math.FMA(even, s4, 2.0/9), math.FMA(odd, s4, 2.0/11)
	even, odd = math.FMA(even, s4, 2.0/5), math.FMA(odd, s4, 2.0/7)
	even, odd = math.FMA(even, s4, 2), math.FMA(odd, s4, 2.0/3)
	return math.FMA(k, math.Ln2, math.FMA(odd, s2, even)*s)
}

// total adds up the lanes in the vector code's order.
func total(l *[Lanes]float64) float64 {
	return ((l[0] + l[4]) + (l[2] + l[6])) + ((l[1] + l[5]) + (l[3] + l[7]))
}

func momentsPlain(amount, period, pv []float64, x float64, sums *[5]float64) {
	var acc [5][Lanes]float64
	for i, a := range amount {
		lane, p := i%Lanes, period[i]
		v := float64(a * exp(p*-x))
		p2 := p * p
		v2 := float64(v * p2)
		pv[i] = v
		acc[0][lane] += v
		acc[1][lane] = math.FMA(v, p, acc[1][lane])
		acc[2][lane] += v2
		acc[3][lane] = math.FMA(v2, p, acc[3][lane])
		acc[4][lane] = math.FMA(v2, p2, acc[4][lane])
	}
	for k := range sums {
		sums[k] = total(&acc[k])
	}
}

func growthPlain(v, t []float64) {
	for i := range v {
		v[i] = exp(v[i] / t[i])
	}
}

func discountPlain(f *Flows, freq, spread float64) {
	var acc [4][Lanes]float64
	shift, perFreq := spread/freq, 1/freq
	for i, a := range f.Amount {
		lane, t := i%Lanes, f.Time[i]
		// Each derivative is the one before times g1, g2 and g3 in turn.
		var factor, g1, g2, g3 float64
		if freq == 0 {
			factor, g1, g2, g3 = exp(-math.FMA(spread, t, f.Level[i])), t, t, t
		} else {
			u := f.Level[i] + shift
			inverse := 1 / u
			factor, g1 = exp(log(u)*(t*-freq)), t*inverse
			g2 = math.FMA(inverse, perFreq, g1)
			g3 = math.FMA(inverse, perFreq, g2)
		}
		v := float64(a * factor)
		v1 := float64(v * g1)
		v2 := float64(v1 * g2)
		f.Factor[i], f.Risk[i] = factor, v1
		acc[0][lane] += v
		acc[1][lane] += v1
		acc[2][lane] += v2
		acc[3][lane] = math.FMA(v2, g3, acc[3][lane])
	}
	for k := range f.Sums {
		f.Sums[k] = total(&acc[k])
	}
}
