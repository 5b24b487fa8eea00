package kernel

import (
	"math"
	"math/rand/v2"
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
