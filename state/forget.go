package state

import (
	"math"
	"slices"
	"time"

	"github.com/keyrate/keyrate/messages"
)

// memoryTime is the stream time for which a trade's id is remembered, however fast the valuation date moves.
const memoryTime = memoryDays * 24 * time.Hour

// forgetOldHistory drops, at the start of a valuation day, what is too old to remember.
func (b *Book) forgetOldHistory() {
	oldest := b.clock.days - memoryDays
	if oldest <= 0 {
		return
	}
	b.forgetTrades(instantOf(b.now.Add(-memoryTime)))
	for _, p := range b.portfolios {
		for _, h := range p.histories {
			h.forgetJournal(oldest)
			if h.face() == 0 && h.day < oldest {
				delete(p.histories, h.in)
				b.countHolding(p, h.in, -1)
				b.queueReview(h.in)
			} else if h.fills != nil {
				n, _ := slices.BinarySearchFunc(h.fills.list, oldest, func(f fill, day int32) int { return int(f.day - day) })
				h.fills.forgetFirst(n)
			}
		}
	}
}

// forgetTrades drops the ids that are too many valuation days old, and last came before a stream time.
func (b *Book) forgetTrades(before instant) {
	for id, t := range b.trades {
		if t.day >= b.clock.days-memoryDays || t.received >= before {
			continue
		}
		delete(b.trades, id)
		if p := b.portfolios[t.portfolio]; p != nil {
			p.forgottenIDs = max(p.forgottenIDs, t.date)
		}
	}
}

// roomForTrade makes room for a new id at the cost of those that only stream time keeps.
func (b *Book) roomForTrade(old *trade) *messages.Invalid {
	isFull := func() bool { return old == nil && len(b.trades) >= b.capacity.trades }
	if isFull() && b.sweptOn != b.clock.days { // a second sweep on one day would find nothing
		b.sweptOn = b.clock.days
		b.finishSnapshot()
		b.forgetTrades(math.MaxInt64)
	}
	if isFull() {
		return overCapacity("id", "remembered trades", b.capacity.trades)
	}
	return nil
}
