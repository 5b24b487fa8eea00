package state

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/keyrate/keyrate/messages"
)

// faceBreak is face that a statement showed and no trade has yet explained. It came in as a transfer,
// which the trades that explain it take the place of.
type faceBreak struct {
	date     messages.Date // the statement's
	change   amount
	price    float64 // the mark then, or 0
	bookedOn messages.Date
	day      int32
	drawnOn  bool // some trade has been taken off it
}

// newBreak returns the break of a transfer that is booked now, at the mark.
func (b *Book) newBreak(h *holding, date messages.Date, change amount) faceBreak {
	return faceBreak{date, change, b.cleanNow(h.in), b.clock.date, b.clock.days, false}
}

func (b *Book) addBreak(h *holding, date messages.Date, change amount) *faceBreak {
	j := h.openJournal()
	j.breaks = append(j.breaks[max(0, len(j.breaks)+1-maxBreaks):], b.newBreak(h, date, change))
	return &j.breaks[len(j.breaks)-1]
}

// unexplained returns what the statements since a date have shown beyond the trades that the book knows.
func (h *holding) unexplained(since messages.Date) (sum amount) {
	for i := 0; h.journal != nil && i < len(h.journal.breaks); i++ {
		if found := &h.journal.breaks[i]; found.date >= since {
			sum = sum.plus(found.change)
		}
	}
	return sum
}

// explain takes a late trade off the break that it caused, and undoes that much of the break's transfer.
func (b *Book) explain(h *holding, change amount, date messages.Date) {
	j := h.openJournal()
	i := slices.IndexFunc(j.breaks, func(x faceBreak) bool { return x.date >= date && x.change == change })
	if i < 0 {
		i = slices.IndexFunc(j.breaks, func(x faceBreak) bool { return x.date >= date })
	}
	var found *faceBreak
	if i < 0 { // as when a purchase and a sale offset each other
		found = b.addBreak(h, h.statement.date, amount{})
	} else {
		found = &j.breaks[i]
	}
	found.drawnOn = true
	b.undoTransfer(h, found, change)
}

// reconcile settles the doubts and the breaks that now add up. It must follow any change to a holding's breaks.
func (b *Book) reconcile(h *holding) {
	if h.journal != nil {
		b.settleDoubts(h)
		b.cancelBreaks(h)
	}
}

// cancelBreaks undoes breaks that offset each other, as they do when an amendment has been taken off an earlier one than showed it.
func (b *Book) cancelBreaks(h *holding) {
	j := h.journal
	first := slices.IndexFunc(j.breaks, func(x faceBreak) bool { return x.drawnOn && x.change != amount{} && h.unexplained(x.date) == amount{} })
	if first < 0 {
		return
	}
	for i := range j.breaks {
		if x := &j.breaks[i]; x.date >= j.breaks[first].date {
			b.undoTransfer(h, x, x.change)
		}
	}
}

// undoTransfer takes some face off a break, and out of the P&L at the price that it came in at.
func (b *Book) undoTransfer(h *holding, found *faceBreak, change amount) {
	found.change = found.change.plus(change.negated())
	b.addDatedDeal(h, -change.float(), b.dealtAt(h.in, found.price, found.day), found.bookedOn)
}

// doubt holds an amendment out of the face until the statement's other trades have come.
func (b *Book) doubt(h *holding, change amount, date messages.Date) {
	j := h.openJournal()
	j.doubts = append(j.doubts, b.newBreak(h, date, amount{}))
	b.undoTransfer(h, &j.doubts[len(j.doubts)-1], change)
}

// settleDoubts looks for the amendments that explain exactly what is left of the breaks. The statement had those, and the rest go on top.
func (b *Book) settleDoubts(h *holding) {
	j := h.journal
	if len(j.doubts) == 0 {
		return
	}
	since := slices.MinFunc(j.doubts, func(x, y faceBreak) int { return cmp.Compare(x.date, y.date) }).date
	for chosen := range 1 << len(j.doubts) {
		left := h.unexplained(since)
		for i := range j.doubts {
			if chosen>>i&1 == 1 {
				left = left.plus(j.doubts[i].change)
			}
		}
		if left != (amount{}) {
			continue
		}
		for i, d := range j.doubts {
			amendment := d.change.negated()
			b.undoTransfer(h, &d, d.change)
			if chosen>>i&1 == 1 {
				b.explain(h, amendment, d.date)
			} else {
				h.addTrade(amendment, 0, d.date, b.clock.days)
			}
		}
		j.doubts = nil
		return
	}
}

// holdingKey names a holding, which has no lasting address.
type holdingKey struct{ portfolio, instrument string }

func (b *Book) noteLateTrade(key holdingKey, date messages.Date) {
	if b.step.lateTrades == nil {
		b.step.lateTrades = map[holdingKey]messages.Date{}
	}
	b.step.lateTrades[key] = min(cmp.Or(b.step.lateTrades[key], date), date)
}

// reviewBreaks reports each holding that late trades of this step have gone into, and whose statements and trades still disagree.
func (b *Book) reviewBreaks() {
	byIDs := func(x, y holdingKey) int {
		return cmp.Or(cmp.Compare(x.portfolio, y.portfolio), cmp.Compare(x.instrument, y.instrument))
	}
	for _, key := range slices.SortedFunc(maps.Keys(b.step.lateTrades), byIDs) {
		h := b.viewHolding(key.portfolio, key.instrument)
		difference := h.unexplained(b.step.lateTrades[key])
		for i := 0; h.journal != nil && i < len(h.journal.doubts); i++ {
			difference = difference.plus(h.journal.doubts[i].change)
		}
		if difference == (amount{}) || !b.step.hasRoomFor(messages.CodeTradeInPosition) {
			continue
		}
		d := newDiagnostic(messages.CodeTradeInPosition, true)
		d.Portfolio, d.Instrument = key.portfolio, key.instrument
		d.Message = fmt.Sprintf(
			"late trades in %q are taken to be in the holdings of %q as of %s already, but those differ from what the trades so far give by %s; "+
				"send any trades that are missing, or the holdings again, corrected or under the date before",
			key.instrument, key.portfolio, h.statement.date, formatFigure(difference.float()))
		b.step.add(d)
	}
	b.step.lateTrades = nil
}
