package state

import (
	"cmp"
	"slices"
)

// holder is an open holding, listed under its instrument so that a tick finds all that it changes in one array.
type holder struct {
	sleeve *sleeve
	face   float64
}

// findHolder returns a portfolio's place among an instrument's holders, and whether it is one.
func (in *instrument) findHolder(p *portfolio) (int, bool) {
	return slices.BinarySearchFunc(in.holders, p.serial, func(s holder, serial int) int { return cmp.Compare(s.sleeve.portfolio.serial, serial) })
}

// holding returns an open or remembered holding, or nil. A change to it counts only after recordHolding.
func (p *portfolio) holding(in *instrument) *holding {
	if h := p.histories[in]; h != nil || in == nil {
		return h
	}
	i, open := in.findHolder(p)
	if !open {
		return nil
	}
	return p.holdingAt(in.holders[i].sleeve.entryOf(in))
}

func (p *portfolio) holdingAt(e *entry) *holding {
	return &holding{portfolio: p, in: e.in, position: e.face, asOf: e.asOf, statement: p.statement}
}

// absentHolding returns a holding that is neither open nor remembered, as the last reload left it.
func (p *portfolio) absentHolding(in *instrument) *holding {
	return &holding{portfolio: p, in: in, asOf: p.reloaded, statement: p.statement}
}

// holdings yields every holding, open or remembered, in no useful order.
func (p *portfolio) holdings(yield func(*instrument, *holding) bool) {
	for in, h := range p.histories {
		if !yield(in, h) {
			return
		}
	}
	for _, c := range p.sleeves {
		for e := range c.entries {
			if p.histories[e.in] == nil && !yield(e.in, p.holdingAt(e)) {
				return
			}
		}
	}
}

// holdingOf returns a holding, starting its portfolio and instrument if
// need be. The caller has checked that there is room, and calls recordHolding after.
func (b *Book) holdingOf(portfolioID, instrumentID string) *holding {
	p, in := b.portfolioNamed(portfolioID), b.instrumentNamed(instrumentID)
	if h := p.holding(in); h != nil {
		return h
	}
	return p.absentHolding(in)
}

func (b *Book) findHolding(portfolioID, instrumentID string) *holding {
	if p := b.portfolios[portfolioID]; p != nil {
		return p.holding(b.instruments[instrumentID])
	}
	return nil
}

// viewHolding returns a holding to read, without starting its portfolio or its instrument.
func (b *Book) viewHolding(portfolioID, instrumentID string) *holding {
	if h := b.findHolding(portfolioID, instrumentID); h != nil {
		return h
	}
	if p := b.portfolios[portfolioID]; p != nil {
		return p.absentHolding(nil)
	}
	return &holding{}
}

// recordHolding brings the sums and indexes into line with a holding's new face.
func (b *Book) recordHolding(h *holding) {
	p, in := h.portfolio, h.in
	b.catchUp(in)
	e := entry{in, h.face(), h.asOf}
	i, open := in.findHolder(p)
	if open || p.histories[in] != nil {
		b.countHolding(p, in, -1)
	}
	var faceBefore float64
	switch {
	case open && e.face != 0:
		faceBefore, in.holders[i].face = in.holders[i].face, e.face
		in.holders[i].sleeve.put(e)
	case e.face != 0:
		if len(in.holders) == 0 { // no sleeve has it under its old key, so it can take the new one at once
			in.sleeveKey = in.currentSleeveKey()
		}
		in.holders = insert(in.holders, i, holder{p.addToSleeve(e), e.face})
		b.countCurrency(p, in.countedCurrency(), 1)
	case open:
		in.holders[i].sleeve.remove(in)
		in.holders = slices.Delete(in.holders, i, i+1)
		b.countCurrency(p, in.countedCurrency(), -1)
	}

	// The entry alone cannot say that a face is part trades, or when a holding was closed.
	h.tidyJournal()
	remembered := h.fills != nil || h.journal != nil || h.statement != p.statement ||
		e.face == 0 && h.asOf != p.reloaded || e.face != 0 && h.traded != (amount{})
	h.day = b.clock.days
	if remembered {
		p.histories[in] = h
	} else {
		delete(p.histories, in)
	}
	if remembered || e.face != 0 {
		b.countHolding(p, in, 1)
	}
	if e.face != 0 && b.monitor.canFollowFace(in) {
		b.followFace(in, in.holders[i], faceBefore)
		b.markChanged(p)
	} else {
		b.touchPortfolio(p)
	}
	b.queueReview(in)
}

func (b *Book) countHolding(p *portfolio, in *instrument, holdings int) {
	in.references += int32(holdings)
	p.size += holdings
	b.holdings += holdings
}

// insert is slices.Insert that leaves less room to spare, for the lists that a large book has most of.
func insert[T any](list []T, i int, item T) []T {
	if len(list) == cap(list) {
		list = append(make([]T, 0, len(list)+len(list)/8+2), list...)
	}
	return slices.Insert(list, i, item)
}
