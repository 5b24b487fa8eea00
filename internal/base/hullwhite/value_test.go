package hullwhite

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/keyrate/keyrate/internal/base/kernel"
)

// near is false for NaN.
func near(got, want, tolerance float64) bool { return math.Abs(got-want) <= tolerance }

func TestOneRightMatchesTheClosedForm(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for n := range 400 {
		right := []Right{Call, Put}[n%2]
		d := randomDeal(random, func(periods int) map[int]Right { return map[int]Right{1 + random.IntN(periods-1): right} })
		strike := slices.IndexFunc(d.slots, func(s Slot) bool { return s.Right == right })
		option, chance := d.jamshidian(strike)
		want := d.straight() - float64(right)*option

		lattice, work, weights := New(d.vol, d.reversion, d.slots), new(Work), make([]float64, len(d.slots))
		got := lattice.Value(work, kernel.Best(), d.presentValues())
		lattice.AddWeights(work, kernel.Best(), 1, weights)
		if !near(got, want, 2e-4) {
			t.Errorf("deal %d is worth %.6f, want %.6f", n, got, want)
		}
		if !near(weights[strike], chance, 2e-4) {
			t.Errorf("deal %d is exercised with the chance %.6f, want %.6f", n, weights[strike], chance)
		}
	}
}

func TestManyRightsMatchQuadratureOfTheShortRate(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for n := range 18 {
		kinds := [][]Right{{Call}, {Put}, {Call, Put}}[n%3]
		d := randomDeal(random, someRights(random, kinds...))
		got, want := d.value(), d.byQuadrature()
		// The lattice's grid costs up to 0.002 here. One that is four times as fine agrees to 0.0003.
		if !near(got, want, 3e-3) {
			t.Errorf("deal %d is worth %.5f, want %.5f", n, got, want)
		}
	}
}

func TestWithoutVolatilityTheBestDateIsKnown(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for n := range 100 {
		d := randomDeal(random, someRights(random, Call, Put))
		d.vol = 0
		pv, want := d.presentValues(), 0.0
		for i, slot := range slices.Backward(d.slots) {
			switch slot.Right {
			case Call:
				want = min(want, pv[i])
			case Put:
				want = max(want, pv[i])
			default:
				want += pv[i]
			}
		}
		if got := d.value(); !near(got, want, 1e-10) {
			t.Errorf("deal %d is worth %.12f, want %.12f", n, got, want)
		}
	}
}

func TestACallAndAPutOnOneDateMakeTheStrikeCertain(t *testing.T) {
	callable := newDeal(20, 5, map[int]Right{8: Call}, 101)
	putable := newDeal(20, 5, map[int]Right{8: Put}, 101)
	redeemed := newDeal(8, 5, nil, 0).straight() + callable.discount(4)
	// The lesser and the greater of two values add up to the two.
	if got, want := callable.value()+putable.value(), callable.straight()+redeemed; !near(got, want, 2e-5) {
		t.Errorf("the callable and the putable are worth %.7f together, want %.7f", got, want)
	}

	both := callable
	both.slots = slices.Insert(slices.Clone(both.slots), 8, putable.slots[8])
	both.amounts = slices.Insert(slices.Clone(both.amounts), 8, 101)
	// The put meets a kink that the call has already rounded off, which leaves more error than one right does.
	if got := both.value(); !near(got, redeemed, 3e-3) {
		t.Errorf("with both rights the bond is worth %.7f, want %.7f", got, redeemed)
	}
}

func TestRightsThatAreIgnoredOrWorthlessLeaveThePayments(t *testing.T) {
	for name, d := range map[string]deal{
		"none":           newDeal(20, 5, nil, 0),
		"ignored":        newDeal(20, 5, map[int]Right{4: Ignored, 9: Ignored}, 50),
		"a call at 1000": newDeal(20, 5, map[int]Right{4: Call, 5: Call, 15: Call}, 1000),
		"a put at 1":     newDeal(20, 5, map[int]Right{4: Put, 5: Put, 15: Put}, 1),
	} {
		if got, want := d.value(), d.straight(); !near(got, want, 2e-5) {
			t.Errorf("%s: the bond is worth %.7f, want %.7f", name, got, want)
		}
	}
}

func TestManyCallsAreWorthMoreThanAnyAndLessThanAll(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for n := range 60 {
		d := randomDeal(random, someRights(random, Call))
		best, sum := 0.0, 0.0
		for i, slot := range d.slots {
			if slot.Right == Call {
				option, _ := d.jamshidian(i)
				best = max(best, option)
				sum += option
			}
		}
		if got := d.straight() - d.value(); !near(got, (best+sum)/2, (sum-best)/2+2e-4) {
			t.Errorf("the calls of deal %d are worth %.5f, want from %.5f to %.5f", n, got, best, sum)
		}
	}
}

func TestWeightsAreTheDerivativesOfTheValue(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	const scale, start, step = -2.0, 7.0, 1e-5
	for n := range 20 {
		d := randomDeal(random, someRights(random, Call, Put, Ignored))
		lattice, work, pv := New(d.vol, d.reversion, d.slots), new(Work), d.presentValues()
		weights := slices.Repeat([]float64{start}, len(pv))
		lattice.Value(work, kernel.Best(), pv)
		lattice.AddWeights(work, kernel.Best(), scale, weights)
		for i := range pv {
			moved := slices.Clone(pv)
			moved[i] = pv[i] + step
			up := lattice.Value(work, kernel.Best(), moved)
			moved[i] = pv[i] - step
			down := lattice.Value(work, kernel.Best(), moved)
			if want := start + scale*(up-down)/(2*step); !near(weights[i], want, 1e-6) {
				t.Errorf("deal %d, slot %d: the weight is %.8f, want %.8f", n, i, weights[i], want)
			}
		}
	}
}

// The book's figures must not depend on the CPU, or on which bond a worker valued before.
func TestKernelsAndUsedScratchSpaceGiveTheSameBits(t *testing.T) {
	random := rand.New(rand.NewPCG(6, 6))
	used := new(Work)
	for n := range 50 {
		d := randomDeal(random, someRights(random, Call, Put))
		lattice := New(d.vol, d.reversion, d.slots)
		results := func(work *Work, kernels kernel.Set) []float64 {
			weights := make([]float64, len(d.slots))
			value := lattice.Value(work, kernels, d.presentValues())
			lattice.AddWeights(work, kernels, 1, weights)
			return append(weights, value)
		}
		want := results(new(Work), kernel.Plain)
		for kernels := kernel.Plain; kernels <= kernel.Best(); kernels++ {
			if got := results(used, kernels); !slices.Equal(got, want) {
				t.Errorf("deal %d with %s gives\n%v, want\n%v", n, kernels, got, want)
			}
		}
	}
}

func TestTooMuchVolatilityForALongBondIsRefused(t *testing.T) {
	century := newDeal(200, 5, map[int]Right{60: Call}, 100)
	if New(0.1, 0, century.slots) != nil {
		t.Error("a volatility of 10% without reversion has a lattice for 100 years")
	}
	option, _ := century.jamshidian(60)
	if got, want := century.value(), century.straight()-option; !near(got, want, 5e-4) {
		t.Errorf("at the usual volatility it is worth %.6f, want %.6f", got, want)
	}
}
