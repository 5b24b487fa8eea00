package state

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/keyrate/keyrate/messages"
)

// ErrNoClose means that there is nothing to attribute from.
var ErrNoClose = errors.New("no valuation date has closed yet; attribution starts when the date first moves forward")

// dateIsBackError is the ErrNoClose of a date that has gone back.
type dateIsBackError struct{ date, from messages.Date }

func (e dateIsBackError) Error() string {
	return fmt.Sprintf("the valuation date has gone back to %s, and the P&L goes on once it is after the last close, %s", e.date, e.from)
}

func (dateIsBackError) Unwrap() error { return ErrNoClose }

// attribute must follow invalidateSums.
func (b *Book) attribute(p *portfolio) messages.Attribution {
	risk, subtotals := b.portfolioRisk(p), b.pnlSubtotals(p)
	a := messages.Attribution{
		Header: b.Header(messages.KindAttribution), Portfolio: p.id, Currency: risk.Currency, From: b.day.from,
		Explained: b.sumPnL(subtotals, &risk.Rollup),
	}
	// The risk's groups come in the same order, less those that are no longer held.
	held := risk.Groups
	for key, members := range groups(b.settings.groupBy, subtotals, func(t *pnlSubtotal) []string { return t.groups }) {
		var rollup messages.Rollup
		if i := slices.IndexFunc(held, func(g messages.Group) bool { return maps.Equal(g.Key, key) }); i >= 0 {
			rollup, held = held[i].Rollup, held[i+1:]
		}
		a.Groups = append(a.Groups, messages.ExplainedGroup{Key: key, Explained: b.sumPnL(members, &rollup)})
	}
	return a
}

// Attribution explains a portfolio's P&L since the last close.
func (b *Book) Attribution(id string) (messages.Attribution, error) {
	p, err := b.findPortfolio(id)
	if err == nil && b.day.from == 0 {
		err = ErrNoClose
	} else if err == nil && !b.isDayOpen() {
		err = dateIsBackError{b.clock.date, b.day.from}
	}
	if err != nil {
		return messages.Attribution{}, err
	}
	b.invalidateSums()
	return b.attribute(p), nil
}

// attributionGrain is about how many positions one call of Attributions takes.
const attributionGrain = 2048

// Attributions returns a few of the attributions that may have changed since it last returned
// them, in order of id, and whether the round has more. Steps may come between the calls.
func (b *Book) Attributions() (some []messages.Attribution, more bool) {
	if !b.isDayOpen() {
		return b.retractions(), false
	}
	b.invalidateSums()
	if len(b.day.toAttribute) == 0 {
		b.day.toAttribute = b.onlyReported(b.sortedPortfolios())
	}
	for work := 0; len(b.day.toAttribute) > 0 && work < attributionGrain; work++ {
		p := b.day.toAttribute[0]
		b.day.toAttribute = b.day.toAttribute[1:]
		// A portfolio is not told when a sector curve moves, or a bond that it has sold.
		moved := p.attributedAt < b.day.marketSeq || len(p.deals) > 0 && p.attributedAt < b.seq
		if !p.attributed || moved {
			some = append(some, b.attribute(p))
			work += len(p.opening) + len(p.deals)
			b.noteAttributed(p)
		}
	}
	return some, len(b.day.toAttribute) > 0
}

func (b *Book) noteAttributed(p *portfolio) {
	p.attributed, p.attributedAt = true, b.seq
	b.day.published = true
}

// retractions returns nulls in place of the attributions that were given out before the date went back.
func (b *Book) retractions() (all []messages.Attribution) {
	if b.day.published {
		for _, p := range b.onlyReported(b.sortedPortfolios()) {
			a := messages.Attribution{Header: b.Header(messages.KindAttribution), Portfolio: p.id, Currency: b.currencyOf(p)}
			a.Explained = b.sumPnL([]*pnlSubtotal{{unpriced: 1}}, &messages.Rollup{DV01: messages.Null(), CS01: messages.Null()})
			a.Unpriced = 0
			all = append(all, a)
		}
	}
	b.day.toAttribute, b.day.published = nil, false
	return all
}

// AllAttributions returns each portfolio's attribution, if a date has closed, and with
// Options.Closes its latest final one.
func (b *Book) AllAttributions() (all []messages.Attribution) {
	b.invalidateSums()
	for _, p := range b.onlyReported(b.sortedPortfolios()) {
		if p.closed != nil {
			all = append(all, *p.closed)
		}
		if b.isDayOpen() {
			all = append(all, b.attribute(p))
			b.noteAttributed(p)
		}
	}
	return all
}

// Closes returns the final attributions of the dates that have closed since it was last called,
// and those that have been restated, oldest first. It needs Options.Closes, and keeps the latest 100,000.
func (b *Book) Closes() []messages.Attribution {
	all := convertAll(b.day.closes, func(a *messages.Attribution) messages.Attribution { return *a })
	b.day.closes = nil
	return all
}
