package state

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/keyrate/keyrate/messages"
)

// position is a whole holding, as an event gives it.
type position struct {
	face float64
	at   instant
	date messages.Date // its as_of, or 0
}

// maxDaysAhead is how far a trade or a position may be dated after the valuation date. A slip
// of the year would otherwise put it on top of every statement, or every trade into it.
const maxDaysAhead = 31

func (b *Book) checkNotFarAhead(field string, date messages.Date) *messages.Invalid {
	if date > b.clock.date+maxDaysAhead {
		return refuse(field, "%s is over %d days after the valuation date, %s; correct it, or move the date with a clock event", date, maxDaysAhead, b.clock.date)
	}
	return nil
}

func (b *Book) applyPosition(e *messages.Position) *messages.Invalid {
	if invalid := cmp.Or(b.checkNotFarAhead("as_of", e.AsOf), b.roomForHoldings(e.Portfolio, messages.Holding{Instrument: e.Instrument})); invalid != nil {
		return invalid
	}
	if invalid := b.checkContracts(e.Instrument, e.Face); invalid != nil {
		return invalid
	}
	to := position{e.Face, instantOf(e.Time), e.AsOf}
	if b.portfolios[e.Portfolio] != nil && b.isLate("position", b.viewHolding(e.Portfolio, e.Instrument), to) {
		return nil
	}
	h := b.holdingOf(e.Portfolio, e.Instrument)
	h.portfolio.noteStatement(to.date)
	b.setPosition(h, to)
	return nil
}

// isLate reports a position that is older than what it would replace, or than the trades that the holding remembers.
func (b *Book) isLate(what string, h *holding, to position) bool {
	var said *messages.Diagnostic
	switch earliest := max(h.statement.date, h.portfolio.forgottenTotals); {
	case older(to.at.time(), h.earliest()):
		said = b.reportLate(what, h.earliest())
	case b.isSuperseded(to.date, earliest):
		said = b.notice(messages.CodeOutOfOrder, "as_of", fmt.Sprintf(
			"the %s of %s was dropped, as the book has holdings or trades of %s that it would undo; send a later one", what, to.date, earliest))
	default:
		return false
	}
	if said != nil && h.in != nil {
		said.Instrument = h.in.id
	}
	return true
}

// noteStatement fixes, at a portfolio's first dated position, from when its trades count in its P&L.
func (p *portfolio) noteStatement(date messages.Date) {
	if p.followedAfter != 0 || date == 0 {
		return
	}
	p.followedAfter = date
	if p.size > 0 { // it was in the book during that day
		p.followedAfter--
	}
}

func (b *Book) setPosition(h *holding, to position) {
	// A statement that comes again must not undo what has corrected it since.
	repeated := to.date != 0 && h.statement == statement{to.date, true} && h.position == to.face
	if !repeated {
		b.checkOverwrite(h, to)
		before := h.face()
		h.setPosition(to)
		b.addDeal(h, h.face()-before, b.cleanNow(h.in)) // a transfer, at the mark
		if to.date > h.portfolio.followedAfter && h.face() != before {
			b.addBreak(h, to.date, amountOf(h.face()).plus(amountOf(before).negated()))
			b.reconcile(h)
		}
	}
	b.recordHolding(h)
}

// checkOverwrite reports a position that looks like the start of the day's, and undoes the day's trades.
func (b *Book) checkOverwrite(h *holding, to position) {
	j, keepsTrades := h.journal, b.isPast(to.date) || to.date == 0 && to.at != 0
	if j == nil || j.tradedOn != b.clock.days || keepsTrades || to.face == h.face() || to.face != j.faceBefore && to.face != h.position {
		return
	}
	said := b.notice(messages.CodeTradesOverwritten, "as_of", fmt.Sprintf(
		"the holding of %q in %q was put back from %s to %s, its face before today's trades; "+
			"if these are the holdings at the last close, send them again with that date as as_of",
		h.in.id, h.portfolio.id, formatFigure(h.face()), formatFigure(to.face)))
	if said != nil {
		said.Instrument = h.in.id
	}
}

func (b *Book) applyPortfolio(e *messages.Portfolio) *messages.Invalid {
	if invalid := cmp.Or(b.checkNotFarAhead("as_of", e.AsOf), b.roomForHoldings(e.ID, e.Holdings...), b.checkRelatives(e)); invalid != nil {
		return invalid
	}
	for i, h := range e.Holdings {
		if invalid := b.checkContracts(h.Instrument, h.Face); invalid != nil {
			invalid.Field = fmt.Sprintf("holdings[%d].face", i)
			return invalid
		}
	}
	p := b.portfolioNamed(e.ID)
	if e.Holdings != nil {
		closed := position{0, instantOf(e.Time), e.AsOf}
		if b.isLate("reload", p.absentHolding(nil), closed) {
			return nil
		}
		b.reload(p, e.Holdings, closed)
	}
	if e.Currency != "" {
		p.currency = e.Currency
		b.monitor.forgetWatches()
	}
	if e.Parent != nil {
		b.setParent(p, *e.Parent)
	}
	if e.Benchmark != nil {
		b.setBenchmark(p, *e.Benchmark)
	}
	b.touchPortfolio(p)
	return nil
}

// reload is a position for every holding, closed for those that it does not list. A
// holding with a newer position of its own keeps that.
func (b *Book) reload(p *portfolio, listed []messages.Holding, closed position) {
	p.noteStatement(closed.date)
	// The holdings are taken first, since most have their statement from the portfolio's.
	all, isListed := make([]*holding, 0, len(listed)), make(map[*instrument]bool, len(listed))
	for _, line := range listed {
		h := b.holdingOf(p.id, line.Instrument)
		all, isListed[h.in] = append(all, h), true
	}
	for _, h := range p.holdings {
		if !isListed[h.in] {
			all = append(all, h)
		}
	}
	slices.SortFunc(all[len(listed):], func(x, y *holding) int { return byID(x.in, y.in) })
	p.reloaded, p.statement = closed.at, p.statement.next(closed.date)
	for i, h := range all {
		to := closed
		if i < len(listed) {
			to.face = listed[i].Face
		}
		if !b.isLate("position", h, to) {
			b.setPosition(h, to)
		} else if h.statement != p.statement {
			b.recordHolding(h)
		}
	}
}
