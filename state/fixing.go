package state

import (
	"slices"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// index is a history of fixings and the bonds that follow it. It may be named before one comes.
// Snapshots share its times, so the history only ever grows at its end or is replaced.
type index struct {
	id         string
	fixings    engine.Fixings
	times      []instant // each fixing's own
	dependents dependents
}

func (x *index) history() engine.Fixings {
	if x == nil {
		return nil
	}
	return x.fixings
}

func (b *Book) roomForIndex(id string) *messages.Invalid {
	if id != "" && b.indexes[id] == nil && len(b.indexes) >= b.capacity.indexes {
		return overCapacity("index", "indexes", b.capacity.indexes)
	}
	return nil
}

func (b *Book) indexNamed(id string) *index {
	x := b.indexes[id]
	if x == nil {
		x = &index{id: id, dependents: dependents{}}
		b.indexes[id] = x
	}
	return x
}

func (b *Book) applyFixing(e *messages.Fixing) *messages.Invalid {
	if invalid := b.roomForIndex(e.Index); invalid != nil {
		return invalid
	}
	x, fixing, at := b.indexNamed(e.Index), engine.Fixing{Date: engine.Date(e.Date), Value: e.Value}, instantOf(e.Time)
	i, known := slices.BinarySearchFunc(x.fixings, fixing, func(f, g engine.Fixing) int { return int(f.Date - g.Date) })
	switch {
	case known && older(e.Time, x.times[i].time()):
		b.reportLate("fixing", x.times[i].time())
		return nil
	case known && x.fixings[i] == fixing:
		if x.times[i] != at {
			x.times = slices.Concat(x.times[:i], []instant{at}, x.times[i+1:])
		}
		return nil
	case !known && len(x.fixings) >= b.capacity.fixings:
		return overCapacity("date", "fixings for one index", b.capacity.fixings)
	case i == len(x.fixings):
		x.fixings, x.times = append(x.fixings, fixing), append(x.times, at)
	default:
		after := i
		if known {
			after++
		}
		x.fixings = slices.Concat(x.fixings[:i], engine.Fixings{fixing}, x.fixings[after:])
		x.times = slices.Concat(x.times[:i], []instant{at}, x.times[after:])
	}
	b.repriceDependents(x.dependents, func(in *instrument) { in.resolve(b.market) })
	for set := range x.dependents {
		for i := 0; set.key.derivative && b.isDayOpen() && i < len(set.instruments); i++ {
			if in := set.instruments[i]; in.opening != nil && in.opening.Cash != 0 { // what it paid at the roll may have waited for this
				b.redoOpening(in)
			}
		}
	}
	return nil
}
