package state

import (
	"errors"

	"github.com/keyrate/keyrate/internal/base/parallel"
)

// rebuildMarket resolves every curve and bond again, for a new date or new settings.
func (b *Book) rebuildMarket() {
	market, err := b.settings.market(b.clock.date)
	if err != nil {
		panic(errors.Join(errors.New("state: settings that were accepted give no market"), err))
	}
	b.market = market
	all := make([]*instrument, 0, len(b.instruments))
	for _, c := range b.curves {
		c.build(market)
		all = append(all, c.bonds...)
	}
	b.repriceAll(all, func(in *instrument) {
		in.resolve(market)
		b.classify(in)
	})
	for _, c := range b.curves {
		c.tabulate()
	}
	for _, p := range b.portfolios {
		if len(p.sleeves)+len(p.limits) > 0 {
			b.touchPortfolio(p)
		}
	}
}

// repriceGrain is the fewest bonds that are worth another core.
const repriceGrain = 256

// repriceAll prepares and revalues instruments on all the workers.
func (b *Book) repriceAll(all []*instrument, prepare func(*instrument)) {
	if b.copying != nil {
		for _, in := range all {
			b.saveInstrument(in)
		}
	}
	parallel.For(b.options.Workers, len(all), repriceGrain, func(worker, lo, hi int) {
		notes := b.notes[worker] // a copy, which shares no cache line with another's
		for i, in := range all[lo:hi] {
			prefetchAhead(all[lo:hi], i)
			prepare(in)
			in.revalue(b.market, b.pricers[worker])
			notes.count(in)
			if !b.hasNothingToReview(in) {
				notes.toReview = append(notes.toReview, in)
			}
			if !in.repriced {
				in.repriced, notes.repriced = true, append(notes.repriced, in)
			}
		}
		b.notes[worker] = notes
	})
	for i := range b.notes {
		notes := &b.notes[i]
		for _, in := range notes.toReview {
			b.queueReview(in)
		}
		b.repriced = append(b.repriced, notes.repriced...)
		notes.toReview, notes.repriced = notes.toReview[:0], notes.repriced[:0]
	}
}

// workerNotes is what one worker leaves for the book to do, so that the book need not go over every bond again.
type workerNotes struct {
	repricings
	toReview, repriced []*instrument
}

// hasNothingToReview says that the review at the end of the step would find nothing new in an instrument.
func (b *Book) hasNothingToReview(in *instrument) bool {
	return in.priced && in.countedTerms == in.terms && in.conditions() == in.reported && !b.monitor.isActive() &&
		(in.age.queued || in.age.stale || b.settings.stalePriceAfter == 0)
}
