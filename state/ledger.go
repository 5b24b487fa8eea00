package state

import (
	"github.com/keyrate/keyrate/messages"
)

// ledger is what a portfolio held at the last close and has dealt in since, from which its P&L follows.
type ledger struct {
	opening []openingPosition // what it held, with a price, at the last close
	deals   []deal            // in the order in which they began
	dealt   map[*instrument]int
	closed  *messages.Attribution // the last final one, which never changes

	attributed   bool // no holding has changed since attributedAt
	attributedAt uint64
}

type openingPosition struct {
	in   *instrument
	face float64
}

// deal is the day's trades and transfers in one instrument.
type deal struct {
	in           *instrument
	face, cost   float64 // cost is Σ face × clean price
	unpricedFace float64 // came while the bond had no price, so it counts as dealt at the day's first
}

func (l *ledger) dealIn(in *instrument) *deal {
	i, known := l.dealt[in]
	if !known {
		if l.dealt == nil {
			l.dealt = map[*instrument]int{}
		}
		i = len(l.deals)
		l.dealt[in] = i
		l.deals = append(l.deals, deal{in: in})
		in.references++
	}
	return &l.deals[i]
}

// addDeal notes a change of face at a clean price, which is 0 if none is known.
func (b *Book) addDeal(h *holding, face, price float64) {
	if b.day.from == 0 || face == 0 {
		return
	}
	if d := h.portfolio.dealIn(h.in); price == 0 {
		d.unpricedFace += face
	} else {
		d.face += face
		d.cost += float64(face * price)
	}
}

// cleanNow returns the clean price, or 0.
func (in *instrument) cleanNow() float64 {
	if in.priced {
		return in.unit.Clean
	}
	return 0
}

// noteFirstPrice keeps the price at which a deal made without one is later counted.
func (in *instrument) noteFirstPrice(hadPrice bool) {
	if !hadPrice && in.firstClean == 0 {
		in.firstClean = in.unit.Clean
	}
}
