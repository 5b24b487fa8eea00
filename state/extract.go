package state

// Extract is a copy of part of a book as it stood at one step. It is quick to take, and can
// then be worked on while the book goes on.
type Extract struct {
	head        bookRecord
	instruments []instrumentRecord
	portfolio   *portfolioRecord
}

// Extract copies a portfolio, with its limits and all that it holds, the instruments that are
// named besides, and the market. Ids that the book does not know are left out.
func (b *Book) Extract(portfolioID string, instrumentIDs ...string) *Extract {
	e := &Extract{head: b.record()}
	p, taken := b.portfolios[portfolioID], map[*instrument]bool{}
	take := func(in *instrument) {
		if in != nil && !taken[in] && (p == nil || p.holding(in) == nil) {
			taken[in] = true
			e.instruments = append(e.instruments, in.record())
		}
	}
	if p != nil {
		e.portfolio, e.instruments = new(p.record()), make([]instrumentRecord, 0, p.size+len(instrumentIDs))
		for in := range p.holdings {
			e.instruments = append(e.instruments, in.record())
		}
		// The day's P&L also needs what has been sold since the close.
		for _, d := range p.deals {
			take(d.in)
		}
		for _, l := range p.limits {
			e.head.Limits = append(e.head.Limits, l.record())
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
	if e.portfolio != nil {
		b.restorePortfolio(e.portfolio)
	}
	b.finishRestoring()
	return b
}
