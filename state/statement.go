package state

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/keyrate/keyrate/messages"
)

// statement is the last dated position of a holding, or the last dated reload of a portfolio.
// It includes every trade up to that day's close, whenever the trade reaches the book.
type statement struct {
	date    messages.Date // 0 if there has been none
	current bool          // no position without a date has come since
}

// next returns the statement that stands after a position, whose date may be 0.
func (s statement) next(date messages.Date) statement {
	return statement{cmp.Or(date, s.date), date != 0}
}

// journal is what a holding remembers so that statements and trades may come in any order.
type journal struct {
	totals []dayTotal // in order of date
	breaks []faceBreak
	// doubts are amendments that a statement may or may not have had, while other trades are still missing from it.
	// Each is kept as the transfer that holds it out of the face, dated as its trade is.
	doubts []faceBreak

	tradedOn   int32   // the clock's count of days at its last trade
	faceBefore float64 // before the first trade of that day
}

// dayTotal is the trades of one valuation date.
type dayTotal struct {
	date   messages.Date
	change amount
	day    int32 // the clock's count of days when it last changed
}

func (h *holding) openJournal() *journal {
	if h.journal == nil {
		h.journal = &journal{tradedOn: -1}
	}
	return h.journal
}

// file notes a trade under its date.
func (h *holding) file(change amount, date messages.Date, day int32) {
	j := h.openJournal()
	i, found := slices.BinarySearchFunc(j.totals, date, func(t dayTotal, date messages.Date) int { return cmp.Compare(t.date, date) })
	if !found {
		j.totals = slices.Insert(j.totals, i, dayTotal{date: date})
	}
	j.totals[i].change, j.totals[i].day = j.totals[i].change.plus(change), day
	if len(j.totals) > maxFills {
		h.portfolio.forgottenTotals = max(h.portfolio.forgottenTotals, j.totals[0].date)
		j.totals = slices.Delete(j.totals, 0, 1)
	}
}

// tradedAfter returns the trades of the days after a statement's, and forgets the rest.
func (h *holding) tradedAfter(date messages.Date) (traded amount) {
	if h.journal == nil {
		return traded
	}
	h.journal.totals = slices.DeleteFunc(h.journal.totals, func(t dayTotal) bool { return t.date <= date })
	for _, later := range h.journal.totals {
		traded = traded.plus(later.change)
	}
	return traded
}

// tidyJournal drops the breaks that are explained, and a journal that is left empty.
func (h *holding) tidyJournal() {
	if j := h.journal; j != nil {
		j.breaks = slices.DeleteFunc(j.breaks, func(x faceBreak) bool { return x.change == amount{} })
		if len(j.totals)+len(j.breaks)+len(j.doubts) == 0 {
			h.journal = nil
		}
	}
}

// forgetJournal drops what has not changed since before a day of the clock's count.
func (h *holding) forgetJournal(oldest int32) {
	j := h.journal
	if j == nil {
		return
	}
	for _, t := range j.totals {
		if t.day < oldest {
			h.portfolio.forgottenTotals = max(h.portfolio.forgottenTotals, t.date)
		}
	}
	j.totals = slices.DeleteFunc(j.totals, func(t dayTotal) bool { return t.day < oldest })
	isOld := func(x faceBreak) bool { return x.day < oldest }
	j.breaks, j.doubts = slices.DeleteFunc(j.breaks, isOld), slices.DeleteFunc(j.doubts, isOld)
	h.tidyJournal()
}

// placement says where a trade goes in a holding.
type placement uint8

const (
	onTop         placement = iota // it changes the face
	inStatement                    // the face has it already, as a transfer whose place it takes in the P&L
	inDoubt                        // it may be either, which the trades that are still missing will show
	beforeTheBook                  // it is from before the book followed the portfolio's trades
)

// place decides whether a statement already has a change that a trade event dates. Amended is the trade's earlier form, or nil.
// Where the statement's own figures leave that in doubt, the statement is believed, and a diagnostic says so.
func (b *Book) place(h *holding, instrument string, change amount, date messages.Date, amended *trade) placement {
	if date > h.statement.date {
		return onTop
	}
	p, unexplained := h.portfolio, h.unexplained(date)
	if date <= max(p.followedAfter, p.forgottenIDs) && (amended == nil || !amended.counted) {
		// Old trades are expected to be in it. An amendment may be newer, and a sheet of today may be the morning's.
		if change != (amount{}) && (amended != nil || h.statement.date >= b.clock.date) {
			b.notice(messages.CodeTradeInPosition, "trade_date", fmt.Sprintf(
				"a change of %s in %q is taken to be in the holdings of %s already; if it is not, send those holdings again with it, or under the date before",
				formatFigure(change.float()), instrument, h.statement.date))
		}
		return beforeTheBook
	}
	switch {
	case amended == nil, change == amount{}, change == unexplained:
		return inStatement
	case unexplained == amount{}: // the statement had the earlier form
		return onTop
	case len(h.journal.doubts) < maxDoubts:
		return inDoubt
	}
	return inStatement
}
