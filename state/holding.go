package state

import (
	"slices"
	"time"

	"github.com/keyrate/keyrate/messages"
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
	statement statement
	fills     *fills
	journal   *journal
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

// setPosition replaces everything that happened to the holding up to the position's date or, without one, its time.
func (h *holding) setPosition(to position) {
	at := to.at
	h.position, h.traded, h.asOf, h.statement = to.face, amount{}, at, h.statement.next(to.date)
	if to.date != 0 {
		h.traded = h.tradedAfter(to.date)
		return
	}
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
func (h *holding) includes(at instant) bool {
	return at != 0 && at <= h.asOf && h.asOf != 0 && !h.statement.current
}

// addTrade reports whether the trade has changed the face.
func (h *holding) addTrade(change amount, at instant, date messages.Date, day int32) bool {
	h.file(change, date, day)
	if h.includes(at) {
		return false
	}
	if j := h.journal; j.tradedOn != day {
		j.tradedOn, j.faceBefore = day, h.face()
	}
	h.traded = h.traded.plus(change)
	if at == 0 {
		return true
	}
	if h.fills == nil {
		h.fills = &fills{}
	}
	if len(h.fills.list) == maxFills {
		h.fills.forgetFirst(maxFills / 4)
	}
	h.fills.list = append(h.fills.list, fill{at, change, day})
	return true
}
