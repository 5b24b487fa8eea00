package state

import (
	"slices"
	"time"
)

// holding is one portfolio's face in one instrument: its last position plus the
// trades since. A closed one is kept while its times can still decide something.
type holding struct {
	portfolio *portfolio
	in        *instrument
	position  float64
	traded    amount
	asOf      instant // of the last position or reload
	fills     *fills
	slot      int32 // in in.holders, or closed
	day       int32 // the clock's count of days when it last changed
}

const closed = -1

// stake is an open holding as its instrument sees it: all that a tick needs, side by side with the others.
type stake struct {
	cell *cell
	face float64
}

func (h *holding) isOpen() bool { return h.slot != closed }

// instant is an event's own time in Unix nanoseconds, or 0 if it had none.
type instant int64

func instantOf(t time.Time) instant {
	if t.IsZero() {
		return 0
	}
	return instant(t.UnixNano())
}

func (i instant) time() time.Time {
	if i == 0 {
		return time.Time{}
	}
	return time.Unix(0, int64(i))
}

// fills are the timed trades since a holding's position. A position that arrives
// late does not include those after its own time, so they are applied on top.
type fills struct {
	list      []fill
	forgotten instant // the latest time of one that is no longer listed
}

type fill struct {
	at     instant
	change amount
	day    int32
}

func (f *fills) forgetFirst(n int) {
	for _, old := range f.list[:n] {
		f.forgotten = max(f.forgotten, old.at)
	}
	f.list = slices.Delete(f.list, 0, n)
}

func (h *holding) face() float64 { return h.faceAfter(amount{}) }

func (h *holding) faceAfter(change amount) float64 {
	traded := h.traded.plus(change)
	if traded == (amount{}) {
		return h.position
	}
	return amountOf(h.position).plus(traded).float()
}

// earliest returns the time before which a position is too old to use, or zero.
func (h *holding) earliest() time.Time {
	if h.fills != nil {
		return max(h.asOf, h.fills.forgotten).time()
	}
	return h.asOf.time()
}

// setPosition replaces everything that happened to the holding up to that time.
func (h *holding) setPosition(face float64, at instant) {
	h.position, h.traded, h.asOf = face, amount{}, at
	if h.fills == nil {
		return
	}
	h.fills.list = slices.DeleteFunc(h.fills.list, func(f fill) bool { return at == 0 || f.at <= at })
	for _, later := range h.fills.list {
		h.traded = h.traded.plus(later.change)
	}
	if len(h.fills.list) == 0 {
		h.fills = nil
	}
}

// includes reports whether a trade of that time is already in the position.
func (h *holding) includes(at instant) bool { return at != 0 && h.asOf != 0 && at <= h.asOf }

func (h *holding) addTrade(change amount, at instant, day int32) {
	if h.includes(at) {
		return
	}
	h.traded = h.traded.plus(change)
	if at == 0 {
		return
	}
	if h.fills == nil {
		h.fills = &fills{}
	}
	if len(h.fills.list) == maxFills {
		h.fills.forgetFirst(maxFills / 4)
	}
	h.fills.list = append(h.fills.list, fill{at, change, day})
}

// holdingOf returns a holding, starting it and its portfolio and instrument if
// need be. The caller has checked that there is room, and calls refile after.
func (b *Book) holdingOf(portfolioID, instrumentID string) *holding {
	p, in := b.portfolioNamed(portfolioID), b.instruments[instrumentID]
	if h := p.holdings[in]; h != nil {
		return h
	}
	if in == nil {
		in = b.addInstrument(instrumentID)
	}
	h := &holding{portfolio: p, in: in, asOf: p.reloaded, slot: closed}
	p.holdings[in] = h
	in.references++
	b.holdings++
	return h
}

func (b *Book) findHolding(portfolioID, instrumentID string) *holding {
	if p := b.portfolios[portfolioID]; p != nil {
		return p.holdings[b.instruments[instrumentID]]
	}
	return nil
}

// refile brings the sums and indexes into line with a holding's new face.
func (b *Book) refile(h *holding) {
	p, in, face := h.portfolio, h.in, h.face()
	h.day = b.clock.days
	switch open := h.isOpen(); {
	case open && face != 0:
		in.holders[h.slot].face = face
		in.holders[h.slot].cell.put(in, face)
	case face != 0:
		if len(in.holders) == 0 { // nothing is filed under the old class, so there is no need to wait for settle
			in.class = in.classNow()
		}
		h.slot = int32(len(in.holders))
		in.holders = append(in.holders, stake{p.file(in, face), face})
		p.expose(in.exposure, 1)
	case open:
		in.holders[h.slot].cell.unfile(in)
		last := in.holders[len(in.holders)-1]
		in.holders[h.slot], last.cell.portfolio.holdings[in].slot = last, h.slot
		in.holders, h.slot = in.holders[:len(in.holders)-1], closed
		p.expose(in.exposure, -1)
	}
	if face == 0 && h.fills == nil && h.asOf == p.reloaded {
		b.dropHolding(h)
	}
	b.recheck(in)
	b.touchPortfolio(p)
}

// dropHolding forgets a closed holding.
func (b *Book) dropHolding(h *holding) {
	delete(h.portfolio.holdings, h.in)
	h.in.references--
	b.holdings--
	b.recheck(h.in)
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
		for _, h := range p.holdings {
			if !h.isOpen() && h.day < oldest {
				b.dropHolding(h)
			} else if h.fills != nil {
				n, _ := slices.BinarySearchFunc(h.fills.list, oldest, func(f fill, day int32) int { return int(f.day - day) })
				h.fills.forgetFirst(n)
			}
		}
	}
}
