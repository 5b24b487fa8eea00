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
