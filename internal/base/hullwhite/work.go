package hullwhite

import (
	"math/bits"
	"slices"

	"github.com/keyrate/keyrate/internal/base/kernel"
)

// Work is the scratch space of valuations, and the record of the last one.
type Work struct {
	row      kernel.Row // set field by field, since a copy of a whole one would stall the processor
	grids    [4]grid
	gains    []float64
	arrivals []kernel.Arrivals

	used     []byte // for each block of each step's row, the nodes at which its right is used
	outcomes []outcome
	kinks    []kernel.Kinks

	// A bond with a call period has two lattices, and values each several times.
	tables [2]readingTable
}

// outcome is what a valuation found at a step.
type outcome struct {
	lowestAlive int // under this node the right is used, with no kink
	kinks       []kernel.Kinks
}

// grid has a figure for each node, with node 0 in its middle.
type grid []float64

func (g grid) at(node int) *float64 { return &g[len(g)/2+node] }

func (g grid) in(s span) []float64 { return g[len(g)/2+s.lo : len(g)/2+s.hi] }

// fill sets a span that may be empty or reversed.
func (g grid) fill(s span, value float64) {
	for i := len(g)/2 + s.lo; i < len(g)/2+s.hi; i++ {
		g[i] = value
	}
}

func (w *Work) fit(l *Lattice) {
	if size := 4 * (l.extent + 2*kernel.Lanes); len(w.gains) < size {
		size = 1 << bits.Len(uint(size)) // the allocator then aligns each block with the cache's lines
		for i := range w.grids {
			w.grids[i] = make(grid, size)
		}
		w.gains, w.arrivals = make([]float64, size), make([]kernel.Arrivals, size/kernel.Lanes)
	}
	if len(w.used) < l.blocks {
		w.used = make([]byte, l.blocks)
	}
	if len(w.outcomes) < len(l.steps) {
		w.outcomes = make([]outcome, len(l.steps))
	}
	w.kinks = w.kinks[:0]
}

// roomForKinks returns the free space after those that the valuation has found.
func (w *Work) roomForKinks(blocks int) []kernel.Kinks {
	if cap(w.kinks)-len(w.kinks) < blocks {
		w.kinks = slices.Grow(w.kinks, blocks)
	}
	return w.kinks[len(w.kinks):cap(w.kinks)]
}

// readingTable has a lattice's readings, which would take too much room if each lattice kept its own.
type readingTable struct {
	of       *Lattice
	readings []reading
}

// readingsOf returns one for each node of a step whose spacing is not the next's.
func (w *Work) readingsOf(l *Lattice, s *step) []reading {
	if w.tables[0].of != l {
		w.tables[0], w.tables[1] = w.tables[1], w.tables[0]
	}
	t := &w.tables[0]
	if t.of != l {
		t.fill(l)
	}
	return t.readings[s.readings:][:s.nodes.hi-s.nodes.lo]
}

func (t *readingTable) fill(l *Lattice) {
	t.of, t.readings = l, slices.Grow(t.readings[:0], l.readings)[:l.readings]
	for j := range l.steps {
		s := &l.steps[j]
		if s.stride == 1 {
			continue
		}
		own := t.readings[s.readings:][:s.nodes.hi-s.nodes.lo]
		for i := range own {
			own[i].set(float64(s.nodes.lo+i) * s.stride)
		}
	}
}
