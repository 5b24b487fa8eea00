package state

import (
	"fmt"
	"math"

	"github.com/keyrate/keyrate/messages"
)

// trade is the latest form of a trade, kept so that an amendment can reverse it.
// It is replaced and never changed, since a snapshot may share it.
type trade struct {
	portfolio, instrument string
	face                  amount
	price                 float64
	at                    instant
	version               int64
	versioned             bool
	day                   int32
}

func (b *Book) applyTrade(e *messages.Trade) *messages.Invalid {
	next := &trade{portfolio: e.Portfolio, instrument: e.Instrument, face: amountOf(e.Face), price: e.Price, at: instantOf(e.Time), day: b.clock.days}
	old := b.trades[e.ID]
	if old == nil && len(b.trades) >= b.limits.trades {
		return overLimit("id", "remembered trades", b.limits.trades)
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
		next.at, next.day = old.at, old.day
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
		b.book(old, old.face.negated(), at)
	}
	b.book(next, next.face, next.at)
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

// book changes the holding of a trade.
func (b *Book) book(t *trade, change amount, at instant) {
	if change == (amount{}) {
		return
	}
	h := b.holdingOf(t.portfolio, t.instrument)
	h.addTrade(change, at, b.clock.days)
	b.refile(h)
}
