package state

import "slices"

// Extract is a copy of part of a book as it stood at one step. It is quick to take, and can
// then be worked on while the book goes on.
type Extract struct {
	head        bookRecord
	instruments []instrumentRecord
	portfolios  []portfolioRecord
	elsewhere   map[string]bool // as in tree
}

// Extract copies a portfolio with its descendants, their benchmarks, the limits of all these and what they hold;
// the instruments that are named besides; and the market. Ids that the book does not know are left out.
func (b *Book) Extract(portfolioID string, instrumentIDs ...string) *Extract {
	b.catchUpReported()
	e := &Extract{head: b.record(), elsewhere: map[string]bool{}}
	portfolios, size := b.portfolios[portfolioID].withRelatives(), len(instrumentIDs)
	for _, p := range portfolios {
		size += p.size
	}
	size = min(size, len(b.instruments))
	e.instruments = make([]instrumentRecord, 0, size)
	taken := make(map[*instrument]bool, size)
	take := func(in *instrument) {
		if in != nil && !taken[in] {
			taken[in] = true
			b.catchUp(in)
			e.instruments = append(e.instruments, in.record())
		}
	}
	for _, p := range portfolios {
		e.portfolios = append(e.portfolios, p.record())
		for in := range p.holdings {
			take(in)
		}
		// The day's P&L also needs what has been sold since the close.
		for _, d := range p.deals {
			take(d.in)
		}
		for _, l := range p.limits {
			e.head.Limits = append(e.head.Limits, l.record())
		}
		for _, l := range p.links {
			e.elsewhere[l.id] = b.hasCome(l)
		}
	}
	for _, id := range instrumentIDs {
		take(b.instruments[id])
	}
	for deliverable := range b.baskets { // there are few, so it is not worth finding out whose future was copied
		take(deliverable)
	}
	for bond := range b.curvesOf {
		take(bond)
	}
	return e
}

// withRelatives returns all that the figures of a portfolio and its descendants come from, each once. A nil portfolio has none.
func (p *portfolio) withRelatives() []*portfolio {
	if p == nil {
		return nil
	}
	all, benchmarks := p.family(), map[*portfolio]bool{}
	for _, member := range p.family() {
		if to := member.benchmark.to; to != nil && !benchmarks[to] {
			all, benchmarks[to] = append(all, to.family()...), true
		}
	}
	slices.SortFunc(all, byPortfolioID)
	return slices.Compact(all)
}

// Book returns a book of its own with what was copied, whose figures are the original's bit for
// bit. It remembers no trade ids. Each call gives a fresh one, and calls may run side by side.
func (e *Extract) Book(options Options) *Book {
	b := New(options)
	err := b.restoreHead(&e.head)
	for i := 0; i < len(e.instruments) && err == nil; i++ {
		err = b.restoreInstrument(&e.instruments[i])
	}
	if err != nil {
		panic(err) // the records come from a living book
	}
	b.restorePrices()
	b.tree.elsewhere = e.elsewhere
	for i := range e.portfolios {
		b.restorePortfolio(&e.portfolios[i])
	}
	clear(b.monitor.toMatch) // the limits keep what the whole book found
	b.finishRestoring()
	return b
}
