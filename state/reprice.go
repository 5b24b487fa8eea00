package state

import (
	"errors"
	"maps"
	"slices"

	"github.com/keyrate/keyrate/internal/base/parallel"
)

// rebuildMarket resolves every curve and bond again, for a new date or new settings.
func (b *Book) rebuildMarket() {
	market, err := b.settings.market(b.clock.date)
	if err != nil {
		panic(errors.Join(errors.New("state: settings that were accepted give no market"), err))
	}
	b.market, b.day.closing = market, nil
	all := dependents{}
	b.buildCurves()
	for _, c := range b.curves {
		maps.Copy(all, c.dependents)
	}
	b.repriceDependents(all, func(in *instrument) {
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

// instruments returns all that are priced from these inputs. The caller must not change the list.
func (d dependents) instruments() (all []*instrument) {
	for set := range d {
		if len(d) == 1 {
			return set.instruments // a book of bullets then copies nothing
		}
		all = append(all, set.instruments...)
	}
	return all
}

// repriceDependents prices at once all that depends on a changed market or index: first the instruments that are
// priced from the market alone, and then those that are priced from other instruments. None may be behind.
func (b *Book) repriceDependents(changed dependents, prepare func(*instrument)) {
	b.repriceAllBut(changed, nil, nil, prepare)
}

// repriceAllBut is repriceDependents without the instruments whose inputs are lagging, of which it prices only the urgent.
func (b *Book) repriceAllBut(changed, lagging dependents, urgent []*instrument, prepare func(*instrument)) {
	first, second := dependents{}, dependents{}
	for set := range changed {
		if _, lags := lagging[set]; !lags {
			first[set], set.visitAll = struct{}{}, true
		}
	}
	isChanged := func(in *instrument) bool {
		_, is := changed[in.inputs]
		return is
	}
	for set := range b.derived {
		if _, direct := changed[set]; direct || slices.ContainsFunc(set.underlyings, isChanged) {
			delete(first, set)
			second[set] = struct{}{}
		}
	}
	b.repriceAll(urgent, prepare)
	b.repriceAll(first.instruments(), prepare)
	b.repriceAll(second.instruments(), prepare)
}

// repriceGrain is the fewest bonds that are worth another core.
const repriceGrain = 256

// repriceAll prepares and revalues instruments on all the workers.
func (b *Book) repriceAll(all []*instrument, prepare func(*instrument)) {
	b.saveInstruments(all)
	parallel.For(b.options.Workers, len(all), repriceGrain, func(worker, lo, hi int) {
		notes := b.notes[worker] // a copy, which shares no cache line with another's
		for i, in := range all[lo:hi] {
			prefetchAhead(all[lo:hi], i)
			prefetchBonds(all[lo:hi], i)
			prepare(in)
			b.reprice(in, worker, &notes)
		}
		b.notes[worker] = notes
	})
	b.gatherNotes(b.queueReview)
}

// reprice revalues one instrument on a worker, and notes what the book must do about it afterwards.
func (b *Book) reprice(in *instrument, worker int, notes *workerNotes) {
	in.revalue(b.market, b.pricers[worker])
	notes.count(in)
	if !b.hasNothingToReview(in) {
		notes.toReview = append(notes.toReview, in)
	}
	if !in.repriced {
		in.repriced = true
		notes.repriced = append(notes.repriced, in)
	}
}

func (b *Book) gatherNotes(review func(*instrument)) {
	for i := range b.notes {
		notes := &b.notes[i]
		for _, in := range notes.toReview {
			review(in)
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
	return in.priced && in.countedTerms == in.terms && in.conditions() == in.reported && !b.monitor.isActive() && !b.followsWorkouts &&
		(in.age.queued || in.age.stale || b.settings.stalePriceAfter == 0)
}
