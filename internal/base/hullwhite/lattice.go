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

	hasPuts bool
	certain []span    // the slots of the payments before the first right, which are nearly always one run
	steps   []step    // one for each right
	weights []float64 // the density and then each step's arrival, in one piece so that they can be fetched ahead
	density []float64 // at the first step's nodes

	extent   int // no step reads a node that is further than this from 0
	blocks   int // in all the steps' rows
	readings int // of all the steps that interpolate
}

// Prefetch starts to bring the lattice into the cache. A large book's do not fit there, and a valuation would wait at each step.
func (l *Lattice) Prefetch() {
	if len(l.steps) > 0 {
		kernel.Prefetch(&l.steps[0], len(l.steps))
		kernel.Prefetch(&l.weights[0], len(l.weights))
	}
	if len(l.certain) > 0 {
		kernel.Prefetch(&l.certain[0], 1)
	}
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
	l := listSteps(slots)
	l.Trimmed = d.reachAbove < reach
	if len(l.steps) == 0 {
		return l
	}
	variances := make([]float64, 1+len(l.steps)) // today's, and then each step's
	for j := range l.steps {
		variances[j+1] = m.variance(slots[l.steps[j].strike.slot].Decided)
	}
	spacing, moves, room := math.Inf(1), make([]move, len(l.steps)), 0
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
		moves[j] = newMove(variances[j+1]-variances[j], spacing, tilt, d.stencilReach)
		if j > 0 {
			room += kernel.StencilLength(moves[j].radius)
		}
	}
	first := l.steps[0].nodes
	l.weights = make([]float64, first.hi-first.lo, first.hi-first.lo+room)
	l.density = l.weights
	for j := range l.steps {
		l.connect(j, moves[j])
		l.steps[j].addSeries(m, slots, variances[j+1], moves[j].spacing)
	}
	return l
}

// listSteps returns a lattice with a step for each right, and no grids yet.
func listSteps(slots []Slot) *Lattice {
	rights := 0
	for _, s := range slots {
		if isRight(s) {
			rights++
		}
	}
	l := &Lattice{steps: make([]step, 0, rights)}
	for i, s := range slots {
		switch last := len(l.certain) - 1; {
		case isRight(s):
			l.steps = append(l.steps, step{right: s.Right, strike: slotSeries{slot: i}, stride: 1})
			l.hasPuts = l.hasPuts || s.Right == Put
		case s.Right != Payment || len(l.steps) > 0:
		case last >= 0 && l.certain[last].hi == i:
			l.certain[last].hi++
		default:
			l.certain = append(l.certain, span{i, i + 1})
		}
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

// connect works out the weights of the move to step j, from the step before or from today.
func (l *Lattice) connect(j int, to move) {
	s := &l.steps[j]
	s.row, s.arrival = s.nodes.inBlocks(), stay
	if j == 0 {
		weights := make([]float64, to.radius+1)
		to.weigh(weights)
		for k := -to.radius; k <= to.radius; k++ {
			l.density[min(max(k, s.nodes.lo), s.nodes.hi-1)-s.nodes.lo] += weights[max(k, -k)]
		}
	} else {
		taken := len(l.weights)
		l.weights = l.weights[:taken+kernel.StencilLength(to.radius)]
		s.arrival = l.weights[taken:]
		to.weigh(s.arrival)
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
	return span{firstRead(float64(s.nodes.lo) * s.stride), firstRead(float64(s.nodes.hi-1)*s.stride) + points}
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
