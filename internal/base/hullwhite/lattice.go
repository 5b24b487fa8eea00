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

	"github.com/keyrate/keyrate/internal/base/kernel"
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
	// Undercut says that a call is followed within days by one at a much lower price, and so is not worth using.
	Undercut bool
}

// Lattice is the part of a valuation that no curve or spread affects. It is immutable.
type Lattice struct {
	Trimmed bool // its first right is some way off, and so its grids have shorter tails

	certain []int     // the slots of the payments before the first right
	steps   []step    // one for each right
	density []float64 // at the first step's nodes
	hasPuts bool

	extent   int // no step reads a node that is further than this from 0
	blocks   int // in all the steps' rows
	readings int // of all the steps that interpolate
}

// span is the nodes from lo up to hi. Node i of a grid has z = i·spacing.
type span struct{ lo, hi int }

func (s span) widened(by int) span { return span{s.lo - by, s.hi + by} }

func (s span) inBlocks() span {
	return span{s.lo &^ (kernel.Lanes - 1), (s.hi + kernel.Lanes - 1) &^ (kernel.Lanes - 1)}
}

// step is a date with a right.
type step struct {
	right   Right
	strike  slotSeries
	payment slotSeries   // the first before the next right; its First is 0 if there is none
	more    []slotSeries // the others
	nodes   span         // past the ends of these, their values stand
	row     span         // whole blocks, which also take in all that the step before reads
	arrival kernel.Stencil

	stride          float64 // this spacing over the next step's
	block, readings int     // where its own start among those of all steps
}

// slotSeries is a slot's factor at each node of its step's row.
type slotSeries struct {
	slot int
	kernel.Series
	across float64 // the term above a node less the one below, over its own
}

func (s *slotSeries) times(pv []float64) kernel.Series {
	return kernel.Series{First: s.First * pv[s.slot], Ratio: s.Ratio}
}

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

// model gives the variance of z and the payments' loadings on it.
type model struct {
	vol, reversion float64
	last           float64 // the time of the last payment
}

// decay is ∫ exp(−a·t) dt from 0 to t.
func decay(a, t float64) float64 {
	if math.Abs(a*t) < 1e-9 {
		return t
	}
	return -math.Expm1(-a*t) / a
}

func (m model) variance(t float64) float64 { return decay(-2*m.reversion, t) }

func (m model) loading(t float64) float64 {
	return m.vol * math.Exp(-m.reversion*t) * decay(m.reversion, m.last-t)
}

func isRight(s Slot) bool { return s.Right == Call || s.Right == Put }

func (m model) layOut(slots []Slot, d design) *Lattice {
	l := &Lattice{Trimmed: d.reachAbove < reach}
	variances := []float64{0} // today's, and then each step's
	for i, s := range slots {
		if isRight(s) {
			l.steps = append(l.steps, step{right: s.Right, strike: slotSeries{slot: i}, stride: 1})
			variances, l.hasPuts = append(variances, m.variance(s.Decided)), l.hasPuts || s.Right == Put
		} else if s.Right == Payment && l.steps == nil {
			l.certain = append(l.certain, i)
		}
	}
	spacing, spacings := math.Inf(1), make([]float64, len(l.steps))
	for j := len(l.steps) - 1; j >= 0; j-- {
		s, deviation := &l.steps[j], math.Sqrt(variances[j+1])
		tilt := m.loading(slots[s.strike.slot].Paid)
		if tilt*deviation > maxTilt {
			return nil
		}
		if need := min(spacingAt(variances, j+1)/d.fineness, 0.35/tilt); spacing > need {
			s.stride, spacing = need/refine/spacing, need/refine
		}
		s.nodes = span{-int(math.Ceil(reach * deviation / spacing)), int(math.Ceil((d.reachAbove+tilt*deviation)*deviation/spacing)) + 1}
		spacings[j] = spacing
	}
	for j := range l.steps {
		s := &l.steps[j]
		l.connect(j, stencil((variances[j+1]-variances[j])/(spacings[j]*spacings[j]), m.loading(slots[s.strike.slot].Paid)*spacings[j], d.stencilReach))
		s.addSeries(m, slots, variances[j+1], spacings[j])
	}
	return l
}

// spacingAt returns the widest spacing that resolves the moves into and out of the date with variances[j].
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

var stay = kernel.Stencil{1}

// connect takes the weights of the move to step j, from the step before or from today.
func (l *Lattice) connect(j int, move []float64) {
	s := &l.steps[j]
	s.row, s.arrival = s.nodes.inBlocks(), stay
	if j == 0 {
		l.density = make([]float64, s.nodes.hi-s.nodes.lo)
		for k := 1 - len(move); k < len(move); k++ {
			l.density[min(max(k, s.nodes.lo), s.nodes.hi-1)-s.nodes.lo] += move[max(k, -k)]
		}
	} else {
		s.arrival = kernel.NewStencil(move)
		read := l.steps[j-1].onNextGrid().widened(s.arrival.Radius())
		s.row = span{min(s.nodes.lo, read.lo), max(s.nodes.hi, read.hi)}.inBlocks()
	}
	if j == len(l.steps)-1 {
		s.stride = 1
	}
	s.block, s.readings = l.blocks, l.readings
	l.blocks += (s.row.hi - s.row.lo) / kernel.Lanes
	if s.stride != 1 {
		l.readings += s.nodes.hi - s.nodes.lo
	}
	l.extent = max(l.extent, max(-s.row.lo, s.row.hi)+s.arrival.Margin())
}

// onNextGrid returns the nodes of the next step's grid that this step's values come from.
func (s *step) onNextGrid() span {
	if s.stride == 1 {
		return s.nodes
	}
	first, _ := interpolation(float64(s.nodes.lo) * s.stride)
	last, _ := interpolation(float64(s.nodes.hi-1) * s.stride)
	return span{first, last + points}
}

func (s *step) addSeries(m model, slots []Slot, variance, spacing float64) {
	series := func(slot int) slotSeries {
		g := m.loading(slots[slot].Paid)
		first, ratio := math.Exp(g*(float64(s.row.lo)*spacing-g*variance/2)), math.Exp(g*spacing)
		return slotSeries{slot, kernel.Series{First: first, Ratio: ratio}, ratio - 1/ratio}
	}
	s.strike = series(s.strike.slot)
	s.payment = slotSeries{slot: s.strike.slot, Series: kernel.Series{Ratio: 1}}
	for i := s.strike.slot + 1; i < len(slots) && !isRight(slots[i]); i++ {
		switch {
		case slots[i].Right == Ignored:
		case s.payment.slot == s.strike.slot:
			s.payment = series(i)
		default:
			s.more = append(s.more, series(i))
		}
	}
}

// stencil returns the weights of a normal move of variance v, in squared nodes, by 0, 1, 2 and more
// nodes either way. They go out to reach standard deviations, and further for values that grow by exp(tilt) a node.
func stencil(v, tilt, reach float64) []float64 {
	if v < resolved {
		// These match the first six moments.
		third := v * (4 + v*(15*v-15)) / 720
		second := v*(3*v-1)/24 - 6*third
		first := v/2 - 4*second - 9*third
		return []float64{1 - 2*(first+second+third), first, second, third}
	}
	radius := int(math.Ceil(reach*math.Sqrt(v) + tilt*v))
	weights, sum := make([]float64, radius+1), -1.0
	weight, ratio := 1.0, math.Exp(-0.5/v)
	for k, square := 0, ratio*ratio; k <= radius; k++ {
		weights[k] = weight
		sum, weight, ratio = sum+2*weight, weight*ratio, ratio*square
	}
	for k := range weights {
		weights[k] /= sum
	}
	return weights
}

// Interpolation is by the polynomial through this many nodes, of which `before` precede the one at or under z.
const points, before = 6, 2

// interpolation returns the first of the nodes around z, and their weights.
func interpolation(z float64) (int, [points]float64) {
	floor := math.Floor(z)
	x := z - floor
	outer, middle, inner := (x+2)*(x-3), (x+1)*(x-2), x*(x-1)
	a, b, c := middle*inner*(1.0/120), outer*inner*(1.0/24), outer*middle*(1.0/12)
	return int(floor) - before, [points]float64{-a * (x - 3), b * (x - 2), -c * (x - 1), c * x, -b * (x + 1), a * (x + 2)}
}
