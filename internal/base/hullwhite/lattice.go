// Package hullwhite values payments that calls and puts may cut short, under the
// one-factor Hull-White model.
//
// It works in the model's Gaussian form. Measured in the bond that pays on the last
// date, a payment's value is its present value times exp(g·z − g²ζ/2), where z is a
// driftless normal variable of variance ζ. The curve thus enters through the present
// values alone and needs no fitting, and a step back in time is a convolution.
package hullwhite

import (
	"math"
	"slices"
)

// Right says what a slot is.
type Right int8

// A Call or Put slot holds the strike. Exercise cancels all later slots.
const (
	Payment Right = 0
	Call    Right = 1
	Put     Right = -1
	Ignored Right = 2
)

// Slot is a payment or a strike. Both times are years from the valuation date, and
// neither falls from one slot to the next.
type Slot struct {
	Right   Right
	Paid    float64
	Decided float64 // when a right is exercised; above 0
}

// Lattice is the part of a valuation that no curve or spread affects. It is immutable.
type Lattice struct {
	steps  []step   // the first is today, with one node and no right
	series []series // by slot
	nodes  int      // in all steps
	widest int      // the most that a step needs of a work array
}

// step is a date with a right. Its grid is z = (low+i)·spacing for i under nodes.
type step struct {
	right      Right
	slot, end  int // the strike's slot; the payments up to the next right follow it
	low, nodes int
	spacing    float64
	tape       int // where its nodes start among those of all steps

	// The way back from the next step: a convolution gives that grid's nodes from
	// `from` on, and they are interpolated if the spacing differs.
	stencil     []float64 // symmetric, of odd length
	from, count int
	stride      float64 // this spacing over the next's
}

// series is a slot's factor at the lowest node of its step, and its growth from node to node.
type series struct{ first, ratio float64 }

const (
	reach = 5.0 // standard deviations on each side of a grid
	// Before its fineness is counted, a grid has from coarsest to finest nodes to a standard deviation.
	coarsest, finest = 2.6, 14.0
	// resolved is the least variance, in squared nodes, at which a sampled normal density has the right moments.
	resolved = 0.9
	refine   = 1.25 // a new spacing is this much finer than it must be, so that it lasts some steps
	// maxTilt bounds how far, in standard deviations, a payment's weight may lie from the grid's middle.
	maxTilt = 8.0
)

// New lays out the grids. It returns nil if the volatility is too high for so long a bond.
func New(vol, reversion float64, slots []Slot) *Lattice {
	// decay is ∫ exp(−a·t) dt from 0 to t.
	decay := func(a, t float64) float64 {
		if math.Abs(a*t) < 1e-9 {
			return t
		}
		return -math.Expm1(-a*t) / a
	}
	last := slots[len(slots)-1].Paid
	loading := func(t float64) float64 { return vol * math.Exp(-reversion*t) * decay(reversion, last-t) }

	l := &Lattice{steps: []step{{slot: -1}}, series: make([]series, len(slots))}
	variances := []float64{0}
	for i, s := range slots {
		if s.Right == Call || s.Right == Put {
			l.steps[len(l.steps)-1].end = i
			l.steps = append(l.steps, step{right: s.Right, slot: i})
			variances = append(variances, decay(-2*reversion, s.Decided))
		}
	}
	l.steps[len(l.steps)-1].end = len(slots)

	// The error goes with the fourth power of the spacing, and grows with the bond's life.
	spacing, fineness := math.Inf(1), min(1.25+last/30, 2.25)
	for j, s := range slices.Backward(l.steps) {
		deviation := math.Sqrt(variances[j])
		tilt := loading(slots[max(s.slot, 0)].Paid)
		if tilt*deviation > maxTilt {
			return nil
		}
		if s.nodes = 1; j > 0 {
			if need := min(spacingAt(variances, j)/fineness, 0.35/tilt); spacing > need {
				spacing = need / refine
			}
			s.low = -int(math.Ceil(reach * deviation / spacing))
			s.nodes = int(math.Ceil((reach+tilt*deviation)*deviation/spacing)) - s.low + 1
		}
		s.spacing, s.tape = min(spacing, math.MaxFloat64), l.nodes
		if j+1 < len(l.steps) {
			s.connect(&l.steps[j+1], variances[j+1]-variances[j], loading(slots[l.steps[j+1].slot].Paid))
		}
		for i := max(s.slot, 0); i < s.end; i++ {
			if slots[i].Right != Ignored {
				g := loading(slots[i].Paid)
				l.series[i] = series{math.Exp(g * (float64(s.low)*s.spacing - g*variances[j]/2)), math.Exp(min(g*s.spacing, 1))}
			}
		}
		l.steps[j], l.nodes = s, l.nodes+s.nodes
		l.widest = max(l.widest, s.nodes, s.count+2*len(s.stencil))
	}
	return l
}

// spacingAt returns the widest spacing that resolves the moves into and out of step j.
func spacingAt(variances []float64, j int) float64 {
	deviation := math.Sqrt(variances[j])
	spacing := deviation / coarsest
	for _, neighbour := range variances[j-1 : min(j+2, len(variances))] {
		if gap := math.Abs(neighbour - variances[j]); gap > 0 {
			spacing = min(spacing, math.Sqrt(gap/resolved)*refine)
		}
	}
	return max(spacing, deviation/finest)
}

func (s *step) connect(next *step, variance, tilt float64) {
	s.stencil = stencil(variance/(next.spacing*next.spacing), tilt*next.spacing)
	s.from, s.count, s.stride = s.low, s.nodes, s.spacing/next.spacing
	if s.stride != 1 {
		s.from = int(math.Floor(float64(s.low)*s.stride)) - before
		s.count = int(math.Floor(float64(s.low+s.nodes-1)*s.stride)) - before + points - s.from
	}
}

// stencil returns the weights of a normal move of variance v, in squared nodes. They
// reach far enough for values that grow by exp(tilt) a node.
func stencil(v, tilt float64) []float64 {
	if v < resolved {
		// These match the first six moments.
		third := v * (4 + v*(15*v-15)) / 720
		second := v*(3*v-1)/24 - 6*third
		first := v/2 - 4*second - 9*third
		return []float64{third, second, first, 1 - 2*(first+second+third), first, second, third}
	}
	radius := int(math.Ceil(5.5*math.Sqrt(v) + tilt*v))
	weights, sum := make([]float64, 2*radius+1), -1.0
	weight, ratio := 1.0, math.Exp(-0.5/v)
	for k, square := 0, ratio*ratio; k <= radius; k++ {
		weights[radius-k], weights[radius+k] = weight, weight
		sum, weight, ratio = sum+2*weight, weight*ratio, ratio*square
	}
	for k := range weights {
		weights[k] /= sum
	}
	return weights
}
