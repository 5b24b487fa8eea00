package state

import (
	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// ledger is what a portfolio held at the last close and has dealt in since, from which its P&L follows.
type ledger struct {
	opening []openingPosition // what it held, with a price, at the last close
	deals   []deal            // in the order in which they began
	dealt   map[*instrument]int
	closed  *messages.Attribution // the last final one, which is replaced if it is restated

	closedDeals map[string]closedDeal // of the day of closed, by instrument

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
	heldUnpriced float64 // the part of unpricedFace that was held at the close
	income, cash float64 // what late trades earned between their dates and today
}

// isIdle says that a deal is only a holding that has matured, which makes nothing.
func (d deal) isIdle() bool {
	return d.heldUnpriced != 0 && d == deal{in: d.in, unpricedFace: d.heldUnpriced, heldUnpriced: d.heldUnpriced} && d.in.matured()
}

// closedDeal is what a restatement needs of a deal of the day that has closed.
type closedDeal struct {
	face, cost   float64
	unpricedFace float64 // it counts as dealt at the closing price, whatever that is corrected to
	heldUnpriced float64
}

func (d *deal) closed() closedDeal {
	if first := d.in.firstClean; d.in.priced && first != 0 && first != d.in.unit.Clean {
		return closedDeal{face: d.face + d.unpricedFace, cost: d.cost + float64(d.unpricedFace*first), heldUnpriced: d.heldUnpriced}
	}
	return closedDeal{d.face, d.cost, d.unpricedFace, d.heldUnpriced}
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
	d := h.portfolio.dealIn(h.in)
	if price == 0 {
		d.unpricedFace += face
	} else {
		d.face += face
		d.cost += float64(face * price)
	}
}

// addDatedDeal is addDeal for a change that dates from an earlier day, or from today if that is 0.
// It paid that day's accrued interest, and has earned interest since.
func (b *Book) addDatedDeal(h *holding, face, price float64, date messages.Date) {
	b.addDeal(h, face, price)
	in := h.in
	if b.day.from == 0 || !b.isPast(date) || in.bond == nil {
		return
	}
	then := b.resolveOn(date, in, engine.Overrides{})
	if then == nil {
		return
	}
	d, cash := h.portfolio.dealIn(in), cashOf(engine.Receipts(in.terms.Terms, in.fixings(), then, in.bond))
	paid, worth := float64((price+then.Accrued())*then.Scale()), float64((price+in.bond.Accrued())*in.bond.Scale())
	d.income += float64(face / 100 * (worth + cash - paid))
	d.cash += float64(face / 100 * cash)
}

// cleanNow returns the clean price, or 0.
func (b *Book) cleanNow(in *instrument) float64 {
	b.catchUp(in)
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
