package state

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"math"
	"slices"

	"github.com/keyrate/keyrate/messages"
)

// trade is the latest form of a trade, kept so that an amendment can reverse it.
// It is replaced and never changed, since a snapshot may share it.
type trade struct {
	portfolio, instrument string
	face                  amount
	price                 float64 // clean: its own, else the mark when it came, else 0
	at                    instant
	received              instant // the stream's time when it last came
	version               int64
	earlier               []uint64      // the last few forms that it has replaced
	date                  messages.Date // the valuation date that it belongs to; 0 if an older snapshot did not say
	day                   int32
	dated                 bool // some form of it had a trade_date
	counted               bool // it is in the P&L
	versioned             bool
}

// signedFace is negative for a sale, whether the event says so by its side or by its sign.
func signedFace(e *messages.Trade) float64 {
	if e.Side == "sell" {
		return -math.Abs(e.Face)
	}
	return e.Face
}

func (b *Book) newTrade(e *messages.Trade, old *trade) *trade {
	t := &trade{
		portfolio: e.Portfolio, instrument: e.Instrument, face: amountOf(signedFace(e)), price: e.Price, at: instantOf(e.Time),
		received: instantOf(b.now), date: cmp.Or(e.TradeDate, b.clock.date), dated: e.TradeDate != 0, day: b.clock.days,
	}
	if old != nil {
		t.version, t.versioned, t.earlier = old.version, old.versioned, old.earlier
	}
	if e.Version != nil {
		t.version, t.versioned = *e.Version, true
	}
	if t.isInHoldingOf(old) {
		t.price = cmp.Or(t.price, old.price)
		t.date, t.dated = cmp.Or(e.TradeDate, old.date), t.dated || old.dated
	}
	return t
}

func (t *trade) isInHoldingOf(other *trade) bool {
	return other != nil && t.portfolio == other.portfolio && t.instrument == other.instrument
}

// form is a hash of what an amendment can change.
func (t *trade) form() uint64 {
	hash := fnv.New64a()
	fmt.Fprintf(hash, "%q %q %v %v %d", t.portfolio, t.instrument, t.face, t.price, t.date)
	return hash.Sum64()
}

func (b *Book) applyTrade(e *messages.Trade) *messages.Invalid {
	old := b.trades[e.ID]
	if invalid := cmp.Or(b.checkNotFarAhead("trade_date", e.TradeDate), b.checkContracts(e.Instrument, e.Face), b.roomForTrade(old)); invalid != nil {
		return invalid
	}
	e, invalid := b.withSwapPrice(e, old)
	if invalid != nil {
		return invalid
	}
	next := b.newTrade(e, old)
	if field, why := b.whyTooLate(e, old, next); why != "" {
		b.notice(messages.CodeOutOfOrder, field, why)
		return nil
	}
	if next.isInHoldingOf(old) && old.face == next.face && (old.date == next.date || old.date == 0) {
		next.at, next.day, next.counted = old.at, old.day, old.counted
		if next.price != old.price {
			b.correctTradePrice(old, next.price)
			b.checkTradePrice(e, next.date)
		}
	} else {
		if invalid := b.checkTrade(old, next); invalid != nil {
			return invalid
		}
		b.reportDoubtfulID(e, old, next)
		b.checkTradePrice(e, next.date)
		b.replaceTrade(old, next, e.TradeDate)
	}
	if old != nil && old.form() != next.form() {
		kept := old.earlier[max(0, len(old.earlier)+1-maxEarlierForms):]
		next.earlier = append(slices.Clip(kept), old.form())
	}
	b.keepTrade(e.ID, next)
	return nil
}

func (b *Book) keepTrade(id string, t *trade) {
	if old := b.trades[id]; t.day == b.clock.days && (old == nil || old.day != t.day) {
		b.daysTrades = append(b.daysTrades, id)
	}
	b.trades[id] = t
}

// whyTooLate explains a trade that would undo a later one, or be booked twice. It returns "" for any other.
func (b *Book) whyTooLate(e *messages.Trade, old, next *trade) (field, why string) {
	switch p := b.portfolios[e.Portfolio]; {
	case old != nil && e.Version != nil:
		if old.versioned && *e.Version < old.version {
			return "version", fmt.Sprintf("version %d of trade %q came after version %d and was dropped", *e.Version, e.ID, old.version)
		}
	case e.TradeDate == 0:
	case old != nil: // an old blotter has come again
		newer := old.at != 0 && next.at > old.at
		if form := next.form(); !newer && form != old.form() && slices.Contains(old.earlier, form) {
			return "version", fmt.Sprintf("trade %q came again as it was before it was amended, and was dropped; to amend it back, give it a version", e.ID)
		}
	case p != nil && e.TradeDate <= p.forgottenIDs:
		if e.TradeDate > b.viewHolding(e.Portfolio, e.Instrument).statement.date {
			return "trade_date", fmt.Sprintf(
				"trade %q of %s was dropped: the ids of trades up to %s are no longer remembered, so it may have been booked already; "+
					"if it has not, send it without a trade_date", e.ID, e.TradeDate, p.forgottenIDs)
		}
	}
	return "", ""
}

// reportDoubtfulID says when an id may not mean what its sender thinks.
func (b *Book) reportDoubtfulID(e *messages.Trade, old, next *trade) {
	if old == nil {
		if e.Face == 0 {
			b.notice(messages.CodeTradeUnknown, "id", fmt.Sprintf(
				"trade %q was cancelled, but the book does not remember one with that id, so nothing changed; if it was booked, send the opposite trade", e.ID))
		}
		return
	}
	otherDate := old.dated && e.TradeDate != 0 && e.TradeDate != old.date
	otherHolding := !next.isInHoldingOf(old) && (old.day != next.day || old.date < next.date)
	if e.Version == nil && (otherDate || otherHolding) {
		b.notice(messages.CodeTradeReplaced, "id", fmt.Sprintf(
			"trade %q has replaced an earlier day's of that id, which was %s of %q in %q; if they are two trades, send the earlier one again under an id of its own",
			e.ID, formatFigure(old.face.float()), old.instrument, old.portfolio))
	}
}

// checkTrade refuses a trade, or an amendment, that the book or a holding has no room for.
func (b *Book) checkTrade(old, next *trade) *messages.Invalid {
	invalid, change := b.roomForHoldings(next.portfolio, messages.Holding{Instrument: next.instrument}), next.face
	if next.isInHoldingOf(old) {
		change = change.plus(old.face.negated())
	} else if old != nil {
		invalid = cmp.Or(invalid, b.checkFace(old, old.face.negated()))
	}
	return cmp.Or(invalid, b.checkFace(next, change))
}

// checkFace refuses a change that would take a trade's holding over the limit.
func (b *Book) checkFace(t *trade, change amount) *messages.Invalid {
	h := b.findHolding(t.portfolio, t.instrument)
	if h == nil {
		return nil
	}
	if math.Abs(h.faceAfter(change)) > messages.MaxFace {
		return refuse("face", "the holding of %q in %q would be %g, over the limit of %g", t.instrument, t.portfolio, h.faceAfter(change), messages.MaxFace)
	}
	return b.checkContracts(t.instrument, h.faceAfter(change))
}
