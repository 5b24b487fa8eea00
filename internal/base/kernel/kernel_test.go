package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestExpAndLogAgreeWithMath(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for range 100_000 {
		x := (2*r.Float64() - 1) * []float64{1e-6, 1, maxExponent}[r.IntN(3)]
		u := math.Exp(x)
		if got := exp(x); math.Abs(got-u) > 1e-15*u {
			t.Fatalf("exp(%g) = %g, want %g", x, got, u)
		}
		if got, want := log(u), math.Log(u); math.Abs(got-want) > 1e-15*math.Abs(want) {
			t.Fatalf("log(%g) = %g, want %g", u, got, want)
		}
	}
}

func TestRowsAddUpToTheSameBitsInEverySet(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for n := 12; n <= 34; n++ {
		var rows [4][]float64
		var lead, weights [4]float64
		want := make([]float64, n)
		for k := range rows {
			lead[k], weights[k] = r.NormFloat64(), r.NormFloat64()
			for i := range n {
				rows[k] = append(rows[k], r.NormFloat64())
				if i < Leading {
					want[i] += lead[k] * rows[k][i]
				} else {
					want[i] += weights[k] * rows[k][i]
				}
			}
		}
		sum := func(set Set) []float64 {
			sums := make([]float64, n)
			set.AddFour(sums, rows[0], rows[1], rows[2], rows[3], &lead, &weights)
			set.AddRows(sums, &slices.Concat(rows[0], rows[1], rows[2])[0], uintptr(8*2*n), 2)
			return sums
		}
		got := sum(Best())
		if !slices.Equal(got, sum(Plain)) {
			t.Errorf("%d figures: %v, but %v in plain Go", n, got, sum(Plain))
		}
		for i := range got {
			if math.Abs(got[i]-rows[0][i]-rows[2][i]-want[i]) > 1e-14 {
				t.Errorf("figure %d of %d is %v, want %v", i, n, got[i], want[i]+rows[0][i]+rows[2][i])
			}
		}
	}
}

func TestANudgeGivesTheDiscountFactorsOfTheNewSpread(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	for range 2000 {
		freq, spread, last := float64(1+r.IntN(12)), 0.1*r.Float64()-0.05, math.Exp(5*r.Float64())
		step := min(MaxNudge, MaxNudgeDrift/last) * float64(2*r.IntN(2)-1)
		var amounts, times, levels []float64
		for i := range 2 * Lanes {
			amounts, times = append(amounts, 1), append(times, last*float64(i)/(2*Lanes-1))
			levels = append(levels, 1+(0.15*r.Float64()-0.04)/freq)
		}
		nudged := func(set Set) *Flows {
			f := &Flows{Amount: amounts, Time: times, Level: levels, Factor: make([]float64, len(times)), Risk: make([]float64, len(times))}
			set.Discount(f, freq, spread-step)
			set.Nudge(f, freq, spread, step)
			return f
		}
		want := nudged(Plain)
		for i, factor := range want.Factor {
			// The rounding of one period's growth is compounded over all the periods.
			if exact := math.Pow(levels[i]+spread/freq, -freq*times[i]); math.Abs(factor/exact-1) > 1e-15*(4+freq*times[i]) {
				t.Fatalf("%v years at %v a year, after a step of %v: %v, want %v", times[i], freq, step, factor, exact)
			}
		}
		for set := Plain; set <= Best(); set++ {
			if got := nudged(set); got.Sums != want.Sums || !slices.Equal(got.Factor, want.Factor) || !slices.Equal(got.Risk, want.Risk) {
				t.Fatalf("%v gives %v, and plain Go %v", set, got, want)
			}
		}
	}
}
