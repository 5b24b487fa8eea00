package state

import (
	"github.com/keyrate/keyrate/internal/base/kernel"
	"github.com/keyrate/keyrate/messages"
)

// expectedTicks is few enough that their bonds stay in a core's nearest caches.
const expectedTicks = 16

// Expect starts to fetch, from memory, the bonds that the first 16 of some items are about to tick. It changes nothing.
// A book that is larger than the cache otherwise waits for each bond in turn, for as long as it takes to price it.
func (b *Book) Expect(items []messages.Item) {
	var found [expectedTicks]*instrument
	ticked := found[:0]
	for i := range items[:min(len(items), expectedTicks)] {
		if e, isPrice := items[i].Event.(*messages.Price); isPrice {
			if in := b.instruments[e.Instrument]; in != nil {
				kernel.Prefetch(in, 1)
				ticked = append(ticked, in)
			}
		}
	}
	for _, in := range ticked {
		if in.bond != nil {
			kernel.Prefetch(in.bond, 1)
		}
	}
	for _, in := range ticked {
		if in.bond != nil {
			in.bond.Prefetch()
		}
	}
}
