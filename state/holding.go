package state

import (
	"slices"
	"time"
)

// holding is one portfolio's face in one instrument: its last position plus the
// trades since. A closed one is remembered for a while, so that a late position cannot reopen it.
// One that is just a position is kept only as an entry in a sleeve.
type holding struct {
	portfolio *portfolio
	in        *instrument
	position  float64
	traded    amount
	asOf      instant // of the last position or reload
	fills     *fills
	day       int32 // the clock's count of days when it last changed
}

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
