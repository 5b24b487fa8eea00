package state

import (
	"slices"

	"github.com/keyrate/keyrate/internal/base/kernel"
)

// markChanged notes a change of a portfolio's figures, and so of its ancestors', and of the active risk against any of them.
func (b *Book) markChanged(p *portfolio) {
	for ; p != nil && p.markedAt != b.readings; p = p.parent.to {
		p.markedAt, p.familySleeves, p.yardstick = b.readings, nil, nil
		b.listChanged(p)
		for _, follower := range p.followers {
			b.listChanged(follower)
		}
	}
}

func (b *Book) listChanged(p *portfolio) {
	p.attributed = false
	if !p.changed {
		p.changed = true
		b.changedPortfolios = append(b.changedPortfolios, p)
	}
}

// readySums prices whatever is behind and marks what is stale, so that the sums of any portfolio can be read.
func (b *Book) readySums() {
	b.catchUpAll()
	b.invalidateSums()
}

// invalidateSums passes the repricings since it was last called on to the sleeves that hold those
// instruments. A portfolio's sums can then be read, if none of its bonds is behind.
func (b *Book) invalidateSums() {
	positions := 0
	for _, in := range b.repriced {
		positions += len(in.holders)
	}
	// When most positions have changed, one pass over the blocks is quicker than a visit for each position.
	scanned := 2*positions > b.holdings+len(b.portfolios)
	if scanned {
		b.invalidateByScan()
	}
	for n, in := range b.repriced {
		prefetchAhead(b.repriced, n)
		if next := n + 2; next < len(b.repriced) {
			b.repriced[next].prefetchForSleeves(!scanned)
		}
		key := in.currentSleeveKey()
		moves := key != in.sleeveKey // as when it has lost its price, or gained a flag
		in.sleeveKey, in.repriced = key, false
		for i := 0; i < len(in.holders) && (moves || !scanned); i++ {
			held := &in.holders[i]
			if moves {
				held.sleeve = held.sleeve.portfolio.addToSleeve(held.sleeve.remove(in))
			} else {
				held.sleeve.invalidate(in)
			}
			b.markChanged(held.sleeve.portfolio)
		}
		if in.marked || !in.isQuoted() {
			b.markInstrumentChanged(in)
		}
	}
	b.repriced = b.repriced[:0]
	b.readings++
}

// prefetchForSleeves fetches what an instrument's sleeve key is made from and, if asked, the first of its holders.
func (in *instrument) prefetchForSleeves(holders bool) {
	if in.bond != nil {
		kernel.Prefetch(in.bond, 1)
	}
	if holders && len(in.holders) > 0 {
		kernel.Prefetch(&in.holders[0], 1)
	}
}

func (b *Book) markInstrumentChanged(in *instrument) {
	if b.options.Instruments && !in.changed {
		in.changed = true
		b.changedInstruments = append(b.changedInstruments, in)
	}
}

// invalidateByScan marks the blocks and the portfolios that hold a repriced instrument.
func (b *Book) invalidateByScan() {
	for _, p := range b.portfolios {
		for _, s := range p.sleeves {
			for i := range s.blocks {
				if slices.ContainsFunc(s.blocks[i].entries, func(e entry) bool { return e.in.repriced }) {
					s.stale, s.staleBlocks[i] = true, true
					b.markChanged(p)
				}
			}
		}
	}
}
