package state

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/keyrate/keyrate/engine"
)

// The figures that are summed. From sumMacaulay on, each is weighted by value.
const (
	sumValue = iota
	sumGross
	sumDV01
	sumCS01
	sumMacaulay
	sumModified
	sumConvexity
	sumYTM
	sumEffective
	sumSpreadDuration
	sumZSpread
	sumDTS
	sumKRD
)

// sums is in the instruments' own currency. A measure that is null for a class is NaN in its sums.
type sums [sumKRD + engine.MaxKeyRates]float64

// cell is a portfolio's positions of one class. They are split into blocks by
// the hash of their ids, so a tick costs one block's sum and not the portfolio's.
// Nothing is ever subtracted, and the order of adding depends only on what is
// held, so the sums carry no trace of how the book came to be.
type cell struct {
	class  class
	groups []string // its profile's group values
	count  int
	blocks []block // a power of two of them
	sums   sums
	stale  bool
	rate   float64 // into the portfolio's currency when it was last summed
}

type block struct {
	stale   bool
	entries []entry // in order of hash, then id
	sums    sums
}

type entry struct {
	in   *instrument
	face float64
}

// blockSize is the most positions that a cell's blocks hold on average.
const blockSize = 48

// file puts an open holding into the cell of its instrument's class.
func (p *portfolio) file(h *holding) {
	i, found := p.findCell(h.in.class)
	if !found {
		c := &cell{class: h.in.class, groups: h.in.class.profile.Value().groupValues(), blocks: make([]block, 1)}
		p.cells = slices.Insert(p.cells, i, c)
	}
	h.cell = p.cells[i]
	h.cell.put(h.in, h.face())
}

func (p *portfolio) unfile(h *holding) {
	if h.cell.remove(h.in); h.cell.count == 0 {
		i, _ := p.findCell(h.cell.class)
		p.cells = slices.Delete(p.cells, i, i+1)
	}
	h.cell = nil
}

func (p *portfolio) findCell(c class) (int, bool) {
	return slices.BinarySearchFunc(p.cells, c, func(x *cell, c class) int { return x.class.compare(c) })
}

// disturb marks the block of an instrument for adding up again, and returns it.
func (c *cell) disturb(in *instrument) *block {
	index, _ := bits.Mul64(in.hash, uint64(len(c.blocks)))
	c.stale, c.blocks[index].stale = true, true
	return &c.blocks[index]
}

func (b *block) find(in *instrument) (int, bool) {
	return slices.BinarySearchFunc(b.entries, in, func(e entry, in *instrument) int {
		if e.in.hash != in.hash {
			return cmp.Compare(e.in.hash, in.hash)
		}
		return byID(e.in, in)
	})
}

func (c *cell) put(in *instrument, face float64) {
	b := c.disturb(in)
	i, found := b.find(in)
	if found {
		b.entries[i].face = face
		return
	}
	b.entries = slices.Insert(b.entries, i, entry{in, face})
	if c.count++; c.count > 2*blockSize*len(c.blocks) {
		c.fit()
	}
}

func (c *cell) remove(in *instrument) {
	b := c.disturb(in)
	i, _ := b.find(in)
	b.entries = slices.Delete(b.entries, i, i+1)
	c.count--
}

// fit gives the cell the number of blocks that its count calls for.
func (c *cell) fit() {
	want := 1 << bits.Len(uint((c.count-1)/blockSize))
	if want == len(c.blocks) {
		return
	}
	old := c.blocks
	c.blocks = make([]block, want)
	for i := range old {
		for _, e := range old[i].entries {
			b := c.disturb(e.in)
			b.entries = append(b.entries, e)
		}
	}
}

// only returns a cell of the positions that pass a test.
func (c *cell) only(test func(*instrument) bool) *cell {
	kept := &cell{class: c.class, blocks: []block{{stale: true}}, stale: true}
	for i := range c.blocks {
		for _, e := range c.blocks[i].entries {
			if test(e.in) {
				kept.blocks[0].entries = append(kept.blocks[0].entries, e)
				kept.count++
			}
		}
	}
	return kept
}

// total returns the cell's sums over that many key rates.
func (c *cell) total(keys int) *sums {
	if !c.stale {
		return &c.sums
	}
	c.fit()
	c.sums, c.stale = sums{}, false
	for i := range c.blocks {
		b := &c.blocks[i]
		if b.stale {
			b.add(keys)
		}
		for k, x := range b.sums[:sumKRD+keys] {
			c.sums[k] += x
		}
	}
	return &c.sums
}

// add sums a block afresh. The conversions keep a compiler from fusing a product
// with its sum, which would give other bits on other processors.
func (b *block) add(keys int) {
	var s sums
	krd := s[sumKRD : sumKRD+keys]
	for _, e := range b.entries {
		m, hundreds := &e.in.measures, e.face/100
		value := float64(hundreds * m.Value)
		s[sumValue] += value
		s[sumGross] += math.Abs(value)
		s[sumDV01] += float64(hundreds * m.DV01)
		s[sumCS01] += float64(hundreds * m.CS01)
		s[sumMacaulay] += float64(value * m.Macaulay)
		s[sumModified] += float64(value * m.Modified)
		s[sumConvexity] += float64(value * m.Convexity)
		s[sumYTM] += float64(value * m.YTM)
		s[sumEffective] += float64(value * m.Effective)
		s[sumSpreadDuration] += float64(value * m.SpreadDuration)
		s[sumZSpread] += float64(value * m.ZSpread)
		s[sumDTS] += float64(value * m.DTS)
		for k, x := range m.KRD[:len(krd)] {
			krd[k] += float64(value * x)
		}
	}
	b.sums, b.stale = s, false
}
