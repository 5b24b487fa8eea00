package state

import (
	"cmp"
	"fmt"
	"math"

	"github.com/keyrate/keyrate/messages"
)

// trade is the latest form of a trade, kept so that an amendment can reverse it.
// It is replaced and never changed, since a snapshot may share it.
type trade struct {
	portfolio, instrument string
	face                  amount
	price                 float64 // clean: its own, else the mark when it came, else 0
	counted               bool    // it changed the holding, and so the P&L
	at                    instant
	version               int64
	versioned             bool
	day                   int32
}

func (b *Book) applyTrade(e *messages.Trade) *messages.Invalid {
	next := &trade{portfolio: e.Portfolio, instrument: e.Instrument, face: amountOf(e.Face), price: e.Price, at: instantOf(e.Time), day: b.clock.days}
	old := b.trades[e.ID]
	if old == nil && len(b.trades) >= b.capacity.trades {
		return overCapacity("id", "remembered trades", b.capacity.trades)
	}
	if old != nil {
		next.version, next.versioned = old.version, old.versioned
	}
	if e.Version != nil {
		if next.versioned && *e.Version < next.version {
			b.notice(messages.CodeOutOfOrder, "version", fmt.Sprintf(
				"version %d of trade %q came after version %d and was dropped", *e.Version, e.ID, next.version))
			return nil
		}
		next.version, next.versioned = *e.Version, true
	}
	sameHolding := old != nil && old.portfolio == next.portfolio && old.instrument == next.instrument
	if sameHolding && old.face == next.face {
		next.at, next.day, next.counted = old.at, old.day, old.counted
		next.price = cmp.Or(next.price, old.price)
		if next.counted && next.price != old.price {
			b.correctTradePrice(old, next.price)
		}
		b.trades[e.ID] = next
		return nil
	}

	if invalid := b.roomForHoldings(e.Portfolio, messages.Holding{Instrument: e.Instrument}); invalid != nil {
		return invalid
	}
	change := next.face
	if sameHolding {
		change = change.plus(old.face.negated())
	} else if old != nil {
		if invalid := b.checkFace(old, old.face.negated()); invalid != nil {
			return invalid
		}
	}
	if invalid := b.checkFace(next, change); invalid != nil {
		return invalid
	}

	if old != nil {
		// A reversal happens when the amendment does, and never before what it reverses.
		at := next.at
		if at != 0 {
			at = max(at, old.at)
		}
		b.bookTrade(old, old.face.negated(), at)
	}
	if sameHolding {
		next.price = cmp.Or(next.price, old.price)
	}
	if in := b.instruments[next.instrument]; in != nil {
		next.price = cmp.Or(next.price, in.cleanNow())
	}
	next.counted = b.bookTrade(next, next.face, next.at)
	b.trades[e.ID] = next
	return nil
}

// checkFace refuses a change that would take a trade's holding over the limit.
func (b *Book) checkFace(t *trade, change amount) *messages.Invalid {
	if h := b.findHolding(t.portfolio, t.instrument); h != nil && math.Abs(h.faceAfter(change)) > messages.MaxFace {
		return refuse("face", "the holding of %q in %q would be %g, over the limit of %g", t.instrument, t.portfolio, h.faceAfter(change), messages.MaxFace)
	}
	return nil
}

// bookTrade changes the holding of a trade, and reports whether it did.
func (b *Book) bookTrade(t *trade, change amount, at instant) bool {
	if change == (amount{}) {
		return false
	}
	h := b.holdingOf(t.portfolio, t.instrument)
	counted := !h.includes(at)
	h.addTrade(change, at, b.clock.days)
	if counted {
		b.addDeal(h, change.float(), b.dealtAt(t, h.in))
	}
	b.recordHolding(h)
	return counted
}

// dealtAt returns a trade's price. One of an earlier day that had none is undone at the mark.
func (b *Book) dealtAt(t *trade, in *instrument) float64 {
	if t.price == 0 && t.day != b.clock.days {
		return in.cleanNow()
	}
	return t.price
}

// correctTradePrice puts the correction of a trade's price into the day's P&L.
func (b *Book) correctTradePrice(t *trade, price float64) {
	h := b.holdingOf(t.portfolio, t.instrument)
	b.addDeal(h, -t.face.float(), b.dealtAt(t, h.in))
	b.addDeal(h, t.face.float(), price)
	b.recordHolding(h)
}
