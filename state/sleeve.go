package state

import (
	"cmp"
	"math/bits"
	"slices"
	"sort"
	"unsafe"

	"github.com/keyrate/keyrate/internal/base/kernel"
	"github.com/keyrate/keyrate/internal/base/measure"
)

// sleeve is a portfolio's positions that share a sleeveKey. They are split into blocks by
// the hash of their ids, so a tick costs one block's sum and not the portfolio's.
// Nothing is ever subtracted, and the order of adding depends only on what is
// held, so the sums carry no trace of how the book came to be.
type sleeve struct {
	portfolio    *portfolio
	watches      []watch // the running totals that it counts in; read them through Book.watchesOf
	watchVersion uint64  // limitMonitor.version when they were found
	stale        bool
	staleBlocks  []bool  // apart from the blocks, so that a tick touches little memory
	blocks       []block // a power of two of them
	count        int
	sums         sums

	key            sleeveKey
	curves, groups []string // the key's, unpacked
}

// sums are in the instruments' own currency. A figure that is null for a sleeve is NaN in them.
type sums struct {
	all     measure.Sums
	byCurve []measure.Sums // only the curve risk, and only if the sleeve has several curves
}

func (s *sums) reset(curves int) {
	s.all = measure.Sums{}
	if curves > 1 {
		s.byCurve = append(s.byCurve[:0], make([]measure.Sums, curves)...)
	}
}

func (s *sums) add(other *sums, rate float64) {
	s.all.Add(&other.all, rate)
	for i := range s.byCurve {
		s.byCurve[i].Add(&other.byCurve[i], rate)
	}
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

// unit is &e.in.unit without the check for nil, which would fetch a line of the instrument that no sum needs.
func (e *entry) unit() *measure.Unit {
	return (*measure.Unit)(unsafe.Add(unsafe.Pointer(e.in), unsafe.Offsetof(e.in.unit)))
}

// blockSize is the most positions that a sleeve's blocks hold on average.
const blockSize = 48

// cachedPositions is about as many as a core's own cache holds the bonds of.
const cachedPositions = 2048

// addToSleeve puts an open holding into the sleeve for its instrument's key, and returns that.
func (p *portfolio) addToSleeve(e entry) *sleeve {
	in := e.in
	i, found := p.findSleeve(in.sleeveKey)
	if !found {
		profile := in.sleeveKey.profile.Value()
		s := &sleeve{portfolio: p, key: in.sleeveKey, curves: unpack(profile.curves), groups: unpack(profile.groups)}
		s.resetBlocks(1)
		p.sleeves = slices.Insert(p.sleeves, i, s)
	}
	p.sleeves[i].put(e)
	return p.sleeves[i]
}

// remove takes an entry out and returns it. The sleeve goes too if that was its last.
func (s *sleeve) remove(in *instrument) entry {
	b := s.invalidate(in)
	i, _ := b.find(in)
	e := b.entries[i]
	b.entries = slices.Delete(b.entries, i, i+1)
	s.count--
	if s.count == 0 {
		i, _ := s.portfolio.findSleeve(s.key)
		s.portfolio.sleeves = slices.Delete(s.portfolio.sleeves, i, i+1)
	}
	return e
}

// resetBlocks gives the sleeve that many empty blocks.
func (s *sleeve) resetBlocks(blocks int) {
	s.blocks, s.staleBlocks = make([]block, blocks), make([]bool, blocks)
}

func (p *portfolio) findSleeve(key sleeveKey) (int, bool) {
	return slices.BinarySearchFunc(p.sleeves, key, func(x *sleeve, key sleeveKey) int { return x.key.compare(key) })
}

func (s *sleeve) blockOf(in *instrument) uint64 {
	return uint64(in.hash) * uint64(len(s.blocks)) >> 32
}

func (s *sleeve) entryOf(in *instrument) *entry {
	b := &s.blocks[s.blockOf(in)]
	i, _ := b.find(in)
	return &b.entries[i]
}

// entries yields them in order of hash.
func (s *sleeve) entries(yield func(*entry) bool) {
	for b := range s.blocks {
		for i := range s.blocks[b].entries {
			if !yield(&s.blocks[b].entries[i]) {
				return
			}
		}
	}
}

// invalidate marks the block of an instrument for adding up again, and returns it.
func (s *sleeve) invalidate(in *instrument) *block {
	index := s.blockOf(in)
	s.stale, s.staleBlocks[index] = true, true
	return &s.blocks[index]
}

func (b *block) find(in *instrument) (int, bool) {
	return slices.BinarySearchFunc(b.entries, in, func(e entry, in *instrument) int {
		if e.in.hash != in.hash {
			return cmp.Compare(e.in.hash, in.hash)
		}
		return byID(e.in, in)
	})
}

func (s *sleeve) put(e entry) {
	b := s.invalidate(e.in)
	i, found := b.find(e.in)
	if found {
		b.entries[i] = e
		return
	}
	b.entries = insert(b.entries, i, e)
	s.count++
	if s.count > 2*blockSize*len(s.blocks) {
		s.rebalance()
	}
}

// rebalance gives the sleeve the number of blocks that its count calls for.
func (s *sleeve) rebalance() {
	want := 1 << bits.Len(uint((s.count-1)/blockSize))
	if want == len(s.blocks) {
		return
	}
	rest := make([]entry, 0, s.count)
	for i := range s.blocks {
		rest = append(rest, s.blocks[i].entries...)
	}
	s.resetBlocks(want)
	s.stale = true
	for i := range s.blocks {
		n := sort.Search(len(rest), func(k int) bool { return s.blockOf(rest[k].in) > uint64(i) })
		s.blocks[i].entries, s.staleBlocks[i] = slices.Clone(rest[:n]), true
		rest = rest[n:]
	}
}

// sumStaleBlocks adds up the stale blocks among those that start in one of so many equal ranges of hashes.
func (s *sleeve) sumStaleBlocks(part, parts, keys int) {
	n := len(s.blocks)
	end := ((part+1)*n + parts - 1) / parts // another worker may have the blocks from here on
	fetched := -1                           // the block whose units have been asked for
	for i := (part*n + parts - 1) / parts; i < end; i++ {
		if !s.staleBlocks[i] {
			continue
		}
		// Each block's entries are an allocation of their own, so the processor cannot foresee the next.
		if i+2 < end && s.staleBlocks[i+2] && len(s.blocks[i+2].entries) > 0 {
			next := s.blocks[i+2].entries
			kernel.Prefetch(&next[0], len(next))
		}
		var coming []entry
		if s.count > cachedPositions {
			if fetched != i {
				prefetchUnits(s.blocks[i].entries, keys)
			}
			if i+1 < end && s.staleBlocks[i+1] {
				coming, fetched = s.blocks[i+1].entries, i+1
			}
		}
		s.blocks[i].sum(len(s.curves), keys, coming)
		s.staleBlocks[i] = false
	}
}

func prefetchUnits(entries []entry, keys int) {
	for i := range entries {
		kernel.Prefetch((*float64)(unsafe.Pointer(entries[i].unit())), measure.KR01Slot+keys)
	}
}

// filter returns a sleeve of the positions that pass a test.
func (s *sleeve) filter(test func(*instrument) bool) *sleeve {
	kept := &sleeve{key: s.key, curves: s.curves, blocks: make([]block, 1), staleBlocks: []bool{true}, stale: true}
	for e := range s.entries {
		if test(e.in) {
			kept.blocks[0].entries = append(kept.blocks[0].entries, *e)
			kept.count++
		}
	}
	return kept
}

// total returns the sleeve's sums over that many key rates.
func (s *sleeve) total(keys int) *sums {
	if !s.stale {
		return &s.sums
	}
	s.rebalance()
	s.sumStaleBlocks(0, 1, keys)
	s.sums.reset(len(s.curves))
	s.sums.all.Merge(&s.blocks[0].sums.all, unsafe.Sizeof(block{}), len(s.blocks), keys)
	for curve := range s.sums.byCurve {
		for i := range s.blocks {
			s.sums.byCurve[curve].Add(&s.blocks[i].sums.byCurve[curve], 1)
		}
	}
	s.stale = false
	return &s.sums
}

// sum adds up a block afresh, and meanwhile fetches the units of the entries that are coming.
func (b *block) sum(curves, keys int, coming []entry) {
	b.sums.reset(curves)
	for rest := b.entries; len(rest) > 0; rest = rest[min(4, len(rest)):] {
		first := rest[0].unit()
		units, held := [4]*measure.Unit{first, first, first, first}, [4]float64{} // a last group is filled up with no face
		for i := range min(4, len(rest)) {
			units[i], held[i] = rest[i].unit(), rest[i].face/100
		}
		b.sums.all.AddFour(&units, &held, keys)
		some := min(4, len(coming))
		prefetchUnits(coming[:some], keys)
		coming = coming[some:]
	}
	prefetchUnits(coming, keys)
	for i := range b.sums.byCurve {
		for _, e := range b.entries {
			b.sums.byCurve[i].AddCurveRisk(e.in.unit.RiskTo(i), e.face/100)
		}
	}
}
