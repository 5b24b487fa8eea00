package state

import (
	"math"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/base/parallel"
)

// solveSpread takes the spread that an unsolved price had when its curve first moved.
func (in *instrument) solveSpread(pricer *engine.Pricer) {
	err := pricer.SolveUnit(in.bond, engine.Curves{Discount: in.anchor, Forward: in.anchor}, in.mark, &in.unit)
	if err == nil && !math.IsNaN(in.unit.OAS) {
		in.mark = engine.Quote{Kind: engine.OAS, Value: in.unit.OAS}
	}
}

// catchUp prices one instrument, if it is behind.
func (b *Book) catchUp(in *instrument) {
	if in.isBehind() {
		b.catchUpAmong([]*instrument{in}, 1, nil)
	}
}

// catchUpAmong prices, on all the workers, those of some instruments that are behind and wanted. A nil wanted takes them all.
func (b *Book) catchUpAmong(all []*instrument, grain int, wanted func(*instrument) bool) {
	b.saveInstruments(all)
	parallel.For(b.options.Workers, len(all), grain, func(worker, lo, hi int) {
		notes := b.notes[worker]
		for i, in := range all[lo:hi] {
			prefetchAhead(all[lo:hi], i)
			prefetchBonds(all[lo:hi], i)
			if in.isBehind() && (wanted == nil || wanted(in)) {
				b.reprice(in, worker, &notes)
			}
		}
		b.notes[worker] = notes
	})
	b.gatherNotes(func(in *instrument) {
		if in.conditions() != in.reported {
			b.queueReview(in)
		} else if !in.touched && b.monitor.isActive() {
			b.updateRunningTotals(in)
		}
	})
}

func (b *Book) catchUpCurve(c *curve, wanted func(*instrument) bool) {
	c.tabulate()
	for set := range c.dependents {
		if set.mayLag() {
			b.catchUpAmong(set.instruments, repriceGrain, wanted)
		}
	}
}

// tickedGrain is the fewest bonds with calls that are worth another core. Each takes far longer to price than a bullet.
const tickedGrain = 16

// catchUpTicked prices the wanted bonds whose ticks were only noted. The rest are then behind with their curves.
func (b *Book) catchUpTicked(wanted func(*instrument) bool) {
	d := &b.deferred
	if len(d.ticked) == 0 {
		return
	}
	b.catchUpAmong(d.ticked, tickedGrain, wanted)
	for _, in := range d.ticked {
		in.ticked = false
		if in.isBehind() {
			in.discountCurve().behind, d.behind = true, true
		}
	}
	d.ticked = d.ticked[:0]
}

// catchUpAll leaves nothing behind.
func (b *Book) catchUpAll() {
	if d := &b.deferred; d.behind {
		b.dropBaselines(func(*portfolio) bool { return true })
		for _, c := range b.curves {
			if c.behind {
				b.catchUpCurve(c, nil)
			}
			c.behind, c.unread = false, false
		}
		d.behind, d.unread = false, false
	}
	b.catchUpTicked(nil)
}

// catchUpReported leaves behind only what no reported figure comes from, which for a shard is the other shards' bonds.
func (b *Book) catchUpReported() {
	if b.reportsAll {
		b.catchUpAll()
		return
	}
	isReported := func(p *portfolio) bool { return p.reported }
	wanted := func(in *instrument) bool {
		return in.countsIn(isReported) || b.options.Instruments && b.options.Reports(in.id)
	}
	if b.deferred.unread {
		b.dropBaselines(isReported)
		for _, c := range b.curves {
			if c.unread {
				b.catchUpCurve(c, wanted)
			}
			c.unread = false
		}
		b.deferred.unread = false
	}
	b.catchUpTicked(wanted)
}

// countsIn says that an instrument has a part in the figures of some portfolio that passes a test.
func (in *instrument) countsIn(test func(*portfolio) bool) bool {
	for _, held := range in.holders {
		for p := held.sleeve.portfolio; p != nil; p = p.parent.to {
			if test(p) {
				return true
			}
			for _, follower := range p.followers {
				if test(follower) {
					return true
				}
			}
		}
	}
	return false
}

// stopDeferring must come before a change that bears on which instruments may lag, or on all their marks.
func (b *Book) stopDeferring() {
	b.catchUpAll()
	for _, set := range b.inputs {
		set.visitAll = true
	}
}
