package state

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
	"sort"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/base/kernel"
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

// sleeve is a portfolio's positions of one class. They are split into blocks by
// the hash of their ids, so a tick costs one block's sum and not the portfolio's.
// Nothing is ever subtracted, and the order of adding depends only on what is
// held, so the sums carry no trace of how the book came to be.
type sleeve struct {
	portfolio   *portfolio
	rate        float64 // into the portfolio's currency when it was last summed
	stale       bool
	staleBlocks []bool  // apart from the blocks, so that a tick touches little memory
	blocks      []block // a power of two of them
	key         sleeveKey
	groups      []string // its profile's group values
	count       int
	sums        sums
}

type block struct {
	entries []entry // in order of hash, then id
	sums    sums
}

type entry struct {
	in   *instrument
	face float64
	asOf instant // of its holding
}

// blockSize is the most positions that a cell's blocks hold on average.
const blockSize = 48

// addToSleeve puts an open holding into the cell of its instrument's class, and returns that.
func (p *portfolio) addToSleeve(e entry) *sleeve {
	in := e.in
	i, found := p.findSleeve(in.sleeveKey)
	if !found {
		c := &sleeve{portfolio: p, key: in.sleeveKey, groups: unpack(in.sleeveKey.profile.Value().groups)}
		c.resetBlocks(1)
		p.sleeves = slices.Insert(p.sleeves, i, c)
	}
	p.sleeves[i].put(e)
	return p.sleeves[i]
}

// remove takes an entry out and returns it. The cell goes too if that was its last.
func (c *sleeve) remove(in *instrument) entry {
	b := c.invalidate(in)
	i, _ := b.find(in)
	e := b.entries[i]
	b.entries = slices.Delete(b.entries, i, i+1)
	if c.count--; c.count == 0 {
		i, _ := c.portfolio.findSleeve(c.key)
		c.portfolio.sleeves = slices.Delete(c.portfolio.sleeves, i, i+1)
	}
	return e
}

// resetBlocks gives the cell that many empty blocks.
func (c *sleeve) resetBlocks(blocks int) {
	c.blocks, c.staleBlocks = make([]block, blocks), make([]bool, blocks)
}

func (p *portfolio) findSleeve(c sleeveKey) (int, bool) {
	return slices.BinarySearchFunc(p.sleeves, c, func(x *sleeve, c sleeveKey) int { return x.key.compare(c) })
}

func (c *sleeve) blockOf(in *instrument) uint64 {
	index, _ := bits.Mul64(in.hash, uint64(len(c.blocks)))
	return index
}

func (c *sleeve) entryOf(in *instrument) *entry {
	b := &c.blocks[c.blockOf(in)]
	i, _ := b.find(in)
	return &b.entries[i]
}

// entries yields them in order of hash.
func (c *sleeve) entries(yield func(*entry) bool) {
	for b := range c.blocks {
		for i := range c.blocks[b].entries {
			if !yield(&c.blocks[b].entries[i]) {
				return
			}
		}
	}
}

// invalidate marks the block of an instrument for adding up again, and returns it.
func (c *sleeve) invalidate(in *instrument) *block {
	index := c.blockOf(in)
	c.stale, c.staleBlocks[index] = true, true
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

func (c *sleeve) put(e entry) {
	b := c.invalidate(e.in)
	i, found := b.find(e.in)
	if found {
		b.entries[i] = e
		return
	}
	b.entries = insert(b.entries, i, e)
	if c.count++; c.count > 2*blockSize*len(c.blocks) {
		c.rebalance()
	}
}

// rebalance gives the cell the number of blocks that its count calls for.
func (c *sleeve) rebalance() {
	want := 1 << bits.Len(uint((c.count-1)/blockSize))
	if want == len(c.blocks) {
		return
	}
	rest := make([]entry, 0, c.count)
	for i := range c.blocks {
		rest = append(rest, c.blocks[i].entries...)
	}
	c.resetBlocks(want)
	for i := range c.blocks {
		n := sort.Search(len(rest), func(k int) bool { return c.blockOf(rest[k].in) > uint64(i) })
		c.blocks[i].entries, c.staleBlocks[i], c.stale = slices.Clone(rest[:n]), true, true
		rest = rest[n:]
	}
}

// sumStaleBlocks adds up the stale blocks among those that start in one of so many equal ranges of hashes.
func (c *sleeve) sumStaleBlocks(part, parts, keys int) {
	n := len(c.blocks)
	end := ((part+1)*n + parts - 1) / parts // another worker may have the blocks from here on
	for i := (part*n + parts - 1) / parts; i < end; i++ {
		if c.staleBlocks[i] {
			if i+1 < end && c.staleBlocks[i+1] && len(c.blocks[i+1].entries) > 0 { // its own allocation, which the processor cannot foresee
				next := c.blocks[i+1].entries
				kernel.Prefetch(&next[0], len(next))
			}
			c.blocks[i].sum(keys)
			c.staleBlocks[i] = false
		}
	}
}

// filter returns a cell of the positions that pass a test.
func (c *sleeve) filter(test func(*instrument) bool) *sleeve {
	kept := &sleeve{key: c.key, blocks: make([]block, 1), staleBlocks: []bool{true}, stale: true}
	for e := range c.entries {
		if test(e.in) {
			kept.blocks[0].entries = append(kept.blocks[0].entries, *e)
			kept.count++
		}
	}
	return kept
}

// total returns the cell's sums over that many key rates.
func (c *sleeve) total(keys int) *sums {
	if !c.stale {
		return &c.sums
	}
	c.rebalance()
	c.sumStaleBlocks(0, 1, keys)
	c.sums, c.stale = sums{}, false
	for i := range c.blocks {
		for k, x := range c.blocks[i].sums[:sumKRD+keys] {
			c.sums[k] += x
		}
	}
	return &c.sums
}

// sum sums a block afresh, four entries at a time so that their measures are fetched together.
// The conversions keep a compiler from fusing a product with its sum, which would give other bits on other processors.
func (b *block) sum(keys int) {
	b.sums = sums{}
	s, krd := &b.sums, b.sums[sumKRD:sumKRD+keys]
	for rest := b.entries; len(rest) > 0; rest = rest[min(4, len(rest)):] {
		w, hw := rest[0].per100()
		x, hx, y, hy, z, hz := w, 0.0, w, 0.0, w, 0.0 // an entry of no face adds nothing
		switch len(rest) {
		default:
			z, hz = rest[3].per100()
			fallthrough
		case 3:
			y, hy = rest[2].per100()
			fallthrough
		case 2:
			x, hx = rest[1].per100()
		case 1:
		}
		vw, vx, vy, vz := float64(hw*w.Value), float64(hx*x.Value), float64(hy*y.Value), float64(hz*z.Value)
		byFace := func(w, x, y, z float64) float64 {
			return (float64(hw*w) + float64(hx*x)) + (float64(hy*y) + float64(hz*z))
		}
		byValue := func(w, x, y, z float64) float64 {
			return (float64(vw*w) + float64(vx*x)) + (float64(vy*y) + float64(vz*z))
		}
		s[sumValue] += (vw + vx) + (vy + vz)
		s[sumGross] += (math.Abs(vw) + math.Abs(vx)) + (math.Abs(vy) + math.Abs(vz))
		s[sumDV01] += byFace(w.DV01, x.DV01, y.DV01, z.DV01)
		s[sumCS01] += byFace(w.CS01, x.CS01, y.CS01, z.CS01)
		s[sumMacaulay] += byValue(w.Macaulay, x.Macaulay, y.Macaulay, z.Macaulay)
		s[sumModified] += byValue(w.Modified, x.Modified, y.Modified, z.Modified)
		s[sumConvexity] += byValue(w.Convexity, x.Convexity, y.Convexity, z.Convexity)
		s[sumYTM] += byValue(w.YTM, x.YTM, y.YTM, z.YTM)
		s[sumEffective] += byValue(w.Effective, x.Effective, y.Effective, z.Effective)
		s[sumSpreadDuration] += byValue(w.SpreadDuration, x.SpreadDuration, y.SpreadDuration, z.SpreadDuration)
		s[sumZSpread] += byValue(w.ZSpread, x.ZSpread, y.ZSpread, z.ZSpread)
		s[sumDTS] += byValue(w.DTS, x.DTS, y.DTS, z.DTS)
		for k := range w.KRD[:len(krd)] {
			krd[k] += byValue(w.KRD[k], x.KRD[k], y.KRD[k], z.KRD[k])
		}
	}
}

func (e entry) per100() (*engine.Measures, float64) { return &e.in.measures, e.face / 100 }
