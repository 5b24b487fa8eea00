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

// attribute explains a portfolio's P&L since the last close. It must follow invalidateSums.
func (b *Book) attribute(p *portfolio, memo pnlMemo) messages.Attribution {
	risk, subtotals := b.portfolioSums(p, b.subtotals(p, b.sleevesOf(p))), b.pnlSubtotals(p, b.currencyOf(p), memo)
	a := messages.Attribution{
		Header: b.Header(messages.KindAttribution), Portfolio: p.id, Currency: risk.Currency, From: b.day.from,
		Explained: b.sumPnL(subtotals, &risk.Rollup), Parent: risk.Parent, Children: risk.Children, Benchmark: p.benchmark.id,
	}
	if a.Benchmark != "" {
		var theirs []*pnlSubtotal // none gives nulls
		if p.benchmark.to != nil {
			theirs = b.pnlSubtotals(p.benchmark.to, a.Currency, memo)
		}
		benchmark := b.sumPnL(theirs, &messages.Rollup{})
		a.ActiveBPS, a.BenchmarkUnpriced = combineEffects(a.BPS, benchmark.BPS, -1), benchmark.Unpriced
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
	b.readySums()
	return b.attribute(p, pnlMemo{}), nil
}

// attributionGrain is about how many positions one call of Attributions takes.
const attributionGrain = 2048

// Attributions returns a few of the attributions that may have changed since it last returned
// them, and whether the round has more. Steps may come between the calls. The order is of id,
// but for a tree, which comes whole, so that a parent is of the same step as its children.
func (b *Book) Attributions() (some []messages.Attribution, more bool) {
	if !b.isDayOpen() {
		return b.retractions(), false
	}
	b.catchUpReported()
	b.invalidateSums()
	if len(b.day.toAttribute) == 0 {
		b.day.toAttribute = slices.DeleteFunc(b.sortedPortfolios(), func(p *portfolio) bool { return p.parent.to != nil })
	}
	memo := pnlMemo{}
	for work := 0; len(b.day.toAttribute) > 0 && work < attributionGrain; work++ {
		for _, p := range b.onlyReported(b.day.toAttribute[0].family()) {
			if b.isAttributionDue(p) {
				some = append(some, b.attribute(p, memo))
				work += len(p.opening) + len(p.deals)
				b.noteAttributed(p)
			}
		}
		b.day.toAttribute = b.day.toAttribute[1:]
	}
	return some, len(b.day.toAttribute) > 0
}

// isAttributionDue says that a portfolio's attribution may have changed. That can happen without
// a change of its risk, when a sector curve moves, or a bond that it has sold.
func (b *Book) isAttributionDue(p *portfolio) bool {
	return !p.attributed || p.attributedAt < b.day.marketSeq || p.attributedAt < b.seq && (p.hasDealt() || p.benchmark.to.hasDealt())
}

// hasDealt says that a portfolio or a descendant has dealt since the last close. It is false for a nil portfolio.
func (p *portfolio) hasDealt() bool {
	return p != nil && (slices.ContainsFunc(p.deals, func(d deal) bool { return !d.isIdle() }) || slices.ContainsFunc(p.children, (*portfolio).hasDealt))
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
			a.Unpriced, a.OpeningDV01, a.DV01Change = 0, nil, nil
			a.Parent, a.Children = p.parent.id, p.childIDs()
			all = append(all, a)
		}
	}
	b.day.toAttribute, b.day.published = nil, false
	return all
}

// AllAttributions returns each portfolio's attribution, if a date has closed, and with
// Options.Closes its latest final one.
func (b *Book) AllAttributions() (all []messages.Attribution) {
	b.catchUpReported()
	b.invalidateSums()
	memo := pnlMemo{}
	for _, p := range b.onlyReported(b.sortedPortfolios()) {
		if p.closed != nil {
			all = append(all, *p.closed)
		}
		if b.isDayOpen() {
			all = append(all, b.attribute(p, memo))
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
