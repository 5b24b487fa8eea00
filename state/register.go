package state

import (
	"cmp"
	"slices"
)

// stake is an open holding as its instrument sees it: all that a tick needs, side by side with the others.
type stake struct {
	cell *cell
	face float64
}

// stakeOf returns a portfolio's place among an instrument's holders, and whether it is one.
func (in *instrument) stakeOf(p *portfolio) (int, bool) {
	return slices.BinarySearchFunc(in.holders, p.serial, func(s stake, serial int) int { return cmp.Compare(s.cell.portfolio.serial, serial) })
}

// holding returns an open or remembered holding, or nil. A change to it counts once it is refiled.
func (p *portfolio) holding(in *instrument) *holding {
	if h := p.histories[in]; h != nil || in == nil {
		return h
	}
	i, open := in.stakeOf(p)
	if !open {
		return nil
	}
	return p.holdingAt(in.holders[i].cell.entryOf(in))
}

func (p *portfolio) holdingAt(e *entry) *holding {
	return &holding{portfolio: p, in: e.in, position: e.face, asOf: e.asOf}
}

// holdings yields every holding, open or remembered, in no useful order.
func (p *portfolio) holdings(yield func(*instrument, *holding) bool) {
	for in, h := range p.histories {
		if !yield(in, h) {
			return
		}
	}
	for _, c := range p.cells {
		for e := range c.entries {
			if p.histories[e.in] == nil && !yield(e.in, p.holdingAt(e)) {
				return
			}
		}
	}
}

// holdingOf returns a holding, starting its portfolio and instrument if
// need be. The caller has checked that there is room, and calls refile after.
func (b *Book) holdingOf(portfolioID, instrumentID string) *holding {
	p, in := b.portfolioNamed(portfolioID), b.instruments[instrumentID]
	if h := p.holding(in); h != nil {
		return h
	}
	if in == nil {
		in = b.addInstrument(instrumentID)
	}
	return &holding{portfolio: p, in: in, asOf: p.reloaded}
}

func (b *Book) findHolding(portfolioID, instrumentID string) *holding {
	if p := b.portfolios[portfolioID]; p != nil {
		return p.holding(b.instruments[instrumentID])
	}
	return nil
}

// refile brings the sums and indexes into line with a holding's new face.
func (b *Book) refile(h *holding) {
	p, in := h.portfolio, h.in
	e := entry{in, h.face(), h.asOf}
	i, open := in.stakeOf(p)
	if open || p.histories[in] != nil {
		b.count(p, in, -1)
	}
	switch {
	case open && e.face != 0:
		in.holders[i].face = e.face
		in.holders[i].cell.put(e)
	case e.face != 0:
		if len(in.holders) == 0 { // nothing is filed under the old class, so there is no need to wait for settle
			in.class = in.classNow()
		}
		in.holders = insert(in.holders, i, stake{p.file(e), e.face})
		p.expose(in.exposure(), 1)
	case open:
		in.holders[i].cell.unfile(in)
		in.holders = slices.Delete(in.holders, i, i+1)
		p.expose(in.exposure(), -1)
	}

	remembered := h.fills != nil || e.face == 0 && h.asOf != p.reloaded || e.face != 0 && h.traded != (amount{})
	if h.day = b.clock.days; remembered {
		p.histories[in] = h
	} else {
		delete(p.histories, in)
	}
	if remembered || e.face != 0 {
		b.count(p, in, 1)
	}
	b.recheck(in)
	b.touchPortfolio(p)
}

func (b *Book) count(p *portfolio, in *instrument, holdings int) {
	in.references, p.size, b.holdings = in.references+int32(holdings), p.size+holdings, b.holdings+holdings
}

// insert is slices.Insert that leaves less room to spare, for the lists that a large book has most of.
func insert[T any](list []T, i int, item T) []T {
	if len(list) == cap(list) {
		list = append(make([]T, 0, len(list)+len(list)/8+2), list...)
	}
	return slices.Insert(list, i, item)
}

// forget drops, at the start of a valuation day, what is too old to remember.
func (b *Book) forget() {
	oldest := b.clock.days - memoryDays
	if oldest <= 0 {
		return
	}
	for id, t := range b.trades {
		if t.day < oldest {
			delete(b.trades, id)
		}
	}
	for _, p := range b.portfolios {
		for _, h := range p.histories {
			if h.face() == 0 && h.day < oldest {
				delete(p.histories, h.in)
				b.count(p, h.in, -1)
				b.recheck(h.in)
			} else if h.fills != nil {
				n, _ := slices.BinarySearchFunc(h.fills.list, oldest, func(f fill, day int32) int { return int(f.day - day) })
				h.fills.forgetFirst(n)
			}
		}
	}
}
