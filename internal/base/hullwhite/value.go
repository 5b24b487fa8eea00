package hullwhite

import (
	"math/bits"
	"slices"

	"github.com/keyrate/keyrate/internal/base/kernel"
)

// Value returns what the slots are worth, given what each would be worth today if it were certain.
func (l *Lattice) Value(w *Work, kernels kernel.Set, pv []float64) (value float64) {
	for _, run := range l.certain {
		for _, payment := range pv[run.lo:run.hi] {
			value += payment
		}
	}
	if len(l.steps) == 0 {
		return value
	}
	w.fit(l)
	// If no payment is negative, a bond that is called at one node is called at all those under it, which can be skipped.
	maySkip := !l.hasPuts && !slices.ContainsFunc(pv[l.steps[0].strike.slot:], func(x float64) bool { return !(x >= 0) })
	for j := len(l.steps) - 1; j >= 0; j-- {
		s := &l.steps[j]
		lowest := s.nodes.inBlocks().lo
		from := lowest
		if maySkip && j+1 < len(l.steps) && s.more == nil {
			const margin = 5 // the boundary is seldom further than this under the next step's
			boundary := w.outcomes[j+1].lowestAlive
			if s.stride != 1 {
				boundary = int(float64(boundary) / s.stride)
			}
			from = max((min(boundary, s.nodes.hi-1)-margin)&^(kernel.Lanes-1), lowest)
		}
		l.stepBack(w, kernels, pv, j, from)
		if from > lowest && w.outcomes[j].lowestAlive <= from {
			l.stepBack(w, kernels, pv, j, lowest)
		}
		w.grids[0], w.grids[1] = w.grids[1], w.grids[0]
	}
	return value + dot(l.density, w.grids[0].in(l.steps[0].nodes))
}

// dot keeps four sums, so that each need not wait for the last.
func dot(x, y []float64) float64 {
	var a, b, c, d float64
	for ; len(x) >= 4; x, y = x[4:], y[4:] {
		u, v := (*[4]float64)(x), (*[4]float64)(y)
		a, b, c, d = a+float64(u[0]*v[0]), b+float64(u[1]*v[1]), c+float64(u[2]*v[2]), d+float64(u[3]*v[3])
	}
	for i := range x {
		a += float64(x[i] * y[i])
	}
	return (a + b) + (c + d)
}

// stepBack works out step j's values in w.grids[1] from the next step's in w.grids[0]. Under the node `from`, it takes the right as used.
func (l *Lattice) stepBack(w *Work, kernels kernel.Set, pv []float64, j, from int) {
	s := &l.steps[j]
	row := span{s.row.lo, s.nodes.inBlocks().hi}
	expected, move := l.expectations(w, kernels, j, from)
	for _, payment := range s.more {
		kernels.AddSeries(expected.in(row), kernel.Series{First: payment.First * pv[payment.slot], Ratio: payment.Ratio})
	}
	r := &w.row
	r.Payment.First, r.Payment.Ratio = s.payment.First*pv[s.payment.slot], s.payment.Ratio
	r.Strike.First, r.Strike.Ratio = s.strike.First*pv[s.strike.slot], s.strike.Ratio
	r.Sign = float64(s.right)
	r.Used = w.used[s.block:][:(s.row.hi-s.row.lo)/kernel.Lanes]
	values := w.grids[1].in(row)
	skipped, lo, hi := from-row.lo, s.nodes.lo-row.lo, s.nodes.hi-row.lo
	kinks := w.roomForKinks(len(r.Used))
	kinks = kinks[:kernels.StepBack(r, values, w.gains, expected.in(row.widened(move.Margin())), move, skipped, max(skipped, lo)+1, hi-1, kinks)]
	w.kinks = w.kinks[:len(w.kinks)+len(kinks)]
	lowestAlive := keepUsedWithin(r.Used, lo, hi)
	if len(kinks) > 0 {
		lowestAlive = min(lowestAlive, kinks[0].Start+bits.TrailingZeros64(kinks[0].Lanes)-1)
	}
	found := &w.outcomes[j]
	found.lowestAlive, found.kinks = row.lo+lowestAlive, kinks
}

// expectations returns what gives the next step's values as seen from step j, from a node on, once it is blurred by the stencil.
func (l *Lattice) expectations(w *Work, kernels kernel.Set, j, from int) (grid, kernel.Stencil) {
	s, later, blurred, own := &l.steps[j], w.grids[0], w.grids[2], w.grids[3]
	if j+1 == len(l.steps) {
		clear(own.in(s.row))
		return own, stay
	}
	next, read := &l.steps[j+1], s.nodes
	read.lo = max(read.lo, from)
	var readings []reading
	if s.stride != 1 {
		readings = w.readingsOf(l, s)[read.lo-s.nodes.lo:]
		read = span{readings[0].from, readings[len(readings)-1].from + points}
	}
	reached := read.widened(next.arrival.Radius())
	later.fill(span{reached.lo, next.nodes.lo}, *later.at(next.nodes.lo))
	later.fill(span{next.nodes.hi, reached.hi}, *later.at(next.nodes.hi - 1))
	if readings == nil && s.more == nil {
		return later, next.arrival
	}
	kernels.Blur(blurred.in(read.inBlocks()), later.in(read.inBlocks().widened(next.arrival.Margin())), next.arrival)
	if readings == nil {
		return blurred, stay
	}
	values := own.in(span{s.nodes.hi - len(readings), s.nodes.hi})
	for i := range readings {
		c, v := &readings[i].weights, (*[points]float64)(blurred[len(blurred)/2+readings[i].from:])
		values[i] = (c[0]*v[0] + c[1]*v[1]) + (c[2]*v[2] + c[3]*v[3]) + (c[4]*v[4] + c[5]*v[5])
	}
	return own, stay
}

// keepUsedWithin clears the bits of a row that are not from lo up to hi, and returns the first of those that is clear, or hi.
func keepUsedWithin(used []byte, lo, hi int) (firstClear int) {
	first, last := lo/kernel.Lanes, (hi-1)/kernel.Lanes
	under := byte(1)<<(lo%kernel.Lanes) - 1
	used[last] &= 0xff >> (kernel.Lanes - 1 - (hi-1)%kernel.Lanes)
	for i := last + 1; i < len(used); i++ {
		used[i] = 0
	}
	block, set := first, used[first]|under
	for set == 0xff && block < last {
		block++
		set = used[block]
	}
	for i := range first {
		used[i] = 0
	}
	used[first] &^= under
	return block*kernel.Lanes + bits.TrailingZeros8(^set)
}
