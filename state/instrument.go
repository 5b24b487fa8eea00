package state

import (
	"cmp"
	"errors"
	"hash/fnv"
	"maps"
	"time"
	"unique"
	"unsafe"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/base/kernel"
	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/internal/base/product"
	"github.com/keyrate/keyrate/messages"
)

const defaultCurrency = "USD"

// instrument is all that the book knows about one id. It may be named by a price
// or a position before its terms come. A large book has many, so it is kept within the allocator's 704 bytes.
type instrument struct {
	// With the allocator's header, these fill one line of the cache. So finding an id brings what leads to the rest.
	shortID      [12]byte // backs an id that fits, as an ISIN does
	hash         uint32
	bond         *engine.Bond  // nil without terms, or if resolveErr is set
	inputs       *inputs       // nil without terms
	anchor       *engine.Curve // the discount curve that the unit, or an unsolved spread, is of
	terms        *terms
	countedTerms *terms // those whose currency its holders count it under; nil for none

	unit            measure.Unit // if it is not priced, the last good figures; out of date while isBehind
	priced          bool
	marked          bool // it has had a usable quote
	implied         bool // its price has followed a curve since
	jumped          bool
	touched         bool // it is in Book.touchedInstruments
	repriced        bool // it is in Book.repriced
	changed         bool // it is in Book.changedInstruments
	hasUnknownField bool
	mayNeedFit      bool // it may have to be fitted to its stated duration; this spares a tick a look at its terms
	follows         bool // it holds what it held at the last curve move, and is not in inputs.toVisit
	ticked          bool // it is in deferred.ticked
	unsolved        unsolved
	doubt           doubt // about the curves that its mark was taken on
	age             age
	workout         bucket // as it was last classified
	reported        conditions
	generation      uint32

	holders        []holder // in order of their portfolios' serials
	profile        unique.Handle[profile]
	sleeveKey      sleeveKey  // of the sleeves that it is in now
	monitored      []float64  // what it adds to each of limitMonitor.slots, as the limits last saw it
	monitoredArray [2]float64 // backs monitored in most books, and is fetched with the rest
	opening        *opening   // nil unless it was held and priced at the last close

	// mark is what is held while the curve and the date move. Once it has caught up, the
	// unit is a function of it, the bond and the curves, and of nothing else.
	mark       engine.Quote
	overrides  engine.Overrides
	resolveErr error
	waiting    *quote // a quote that cannot be used until the terms, a fixing or a curve come
	quoteErr   error  // why the latest quote, or its spread, had to be given up
	markErr    error  // why the mark gives no price now

	quoteDate       messages.Date // the valuation date that the latest quote is of, waiting or not
	quoteHash       uint32        // of that quote, to know it if its file comes again
	latestQuoteTime instant       // the latest quote's own time, waiting or not
	markTime        instant       // the mark's own time
	received        time.Time     // the stream's time when the mark came

	id         string
	slot       int32   // in inputs.instruments
	references int32   // holdings, deals, curves that are built from it, and inputs that have it as an underlying
	firstClean float64 // the day's first price, if it has been without one; else 0
}

func byID(x, y *instrument) int { return cmp.Compare(x.id, y.id) }

func (b *Book) applyInstrument(e *messages.Instrument, unknown []messages.UnknownField) *messages.Invalid {
	var old *terms
	if in := b.instruments[e.ID]; in != nil {
		old = in.terms
	}
	t, invalid := b.wholeTerms(e, old)
	if invalid != nil {
		return invalid
	}
	if len(unknown) > 0 {
		t.unknownField = unknown[0].Name
	}
	t.keepFitOf(old)
	b.followDeliverables(t)
	if t.Maturity > engine.Date(b.clock.date).AddMonths(12*maxMaturityYears) {
		return refuse("maturity", "%s is over the limit of %d years from the valuation date, %s",
			t.Maturity, maxMaturityYears, b.clock.date)
	}
	needs, _ := t.declare() // newTerms has checked it
	bond, err := b.market.ResolveWith(t.Terms, engine.Overrides{}, b.indexes[needs.Index].history())
	if err != nil && !errors.Is(err, engine.ErrMatured) && !errors.Is(err, engine.ErrFixingMissing) {
		return refuseFor(err)
	}
	if b.instruments[e.ID] == nil && len(b.instruments) >= b.capacity.instruments {
		return overCapacity("id", "instruments", b.capacity.instruments)
	}
	if invalid := cmp.Or(b.roomForCurves("curve", needs.Curves...), b.roomForIndex(needs.Index), b.checkLinks(e.ID, t, &needs)); invalid != nil {
		return invalid
	}

	if needs.Instruments != nil {
		b.stopDeferring()
	}
	in := b.instrumentNamed(e.ID)
	b.saveInstrument(in)
	b.catchUp(in)
	in.revisit()
	b.countLabels(t, 1)
	if old == nil {
		b.withoutTerms--
	} else {
		b.countLabels(old, -1)
	}
	// Reference data is often sent again unchanged; that must not disturb a held spread.
	in.terms, in.hasUnknownField = t, t.unknownField != ""
	in.monitored = nil // it may have joined or left a limit's group
	if o := in.opening; o != nil {
		o.checked = 0 // its sector curve may be another
		if o.terms == nil && (!old.pricesAs(t) || !maps.Equal(old.meta, t.meta)) {
			o.terms = old
		}
	}
	repriced := old == nil || !old.pricesAs(t)
	if repriced {
		b.link(in, &needs)
		// The day's index level is no change of terms, so the mark stands as it does at a fixing.
		if old != nil && !old.resets(t) {
			in.holdPrice()
			b.noteAmendment(in, old)
		}
		in.bond, in.resolveErr = bond, err
		if in.overrides != (engine.Overrides{}) {
			in.resolve(b.market)
		}
		in.revalue(b.market, b.pricers[0])
		b.notes[0].count(in)
	}
	if repriced || old.currency != t.currency {
		b.refileFutures(in)
		b.noteQuote(in, time.Time{}, 0)
	}
	b.classify(in)
	b.touch(in)
	return nil
}

// checkLinks checks the ties that new terms make with other instruments, and with the curves that are built from this one.
func (b *Book) checkLinks(id string, t *terms, needs *product.Declaration) *messages.Invalid {
	in := b.instruments[id]
	for _, c := range b.curvesOf[in] {
		if invalid := b.checkNoCircle("curve", c.id, t.curve); invalid != nil {
			return invalid
		}
	}
	if needs.Instruments == nil {
		return nil
	}
	return cmp.Or(b.roomForUnknown("deliverables", needs.Instruments), checkHoldersContracts(in))
}

// roomForUnknown checks that those of some ids that are new may wait for their terms.
func (b *Book) roomForUnknown(field string, ids []string) *messages.Invalid {
	unknown := 0
	for _, id := range ids {
		if b.instruments[id] == nil {
			unknown++
		}
	}
	return b.roomWithoutTerms(unknown, field)
}

// instrumentNamed returns an instrument, which it starts without terms if need be.
func (b *Book) instrumentNamed(id string) *instrument {
	if in := b.instruments[id]; in != nil {
		return in
	}
	hash := fnv.New64a()
	hash.Write([]byte(id))
	// FNV leaves the top bits of short ids alike; the multiplier spreads them.
	in := &instrument{id: id, hash: uint32(hash.Sum64() * 0x9e3779b97f4a7c15 >> 32), generation: b.generation}
	if len(id) <= len(in.shortID) {
		in.id = unsafe.String(&in.shortID[0], copy(in.shortID[:], id))
	}
	b.instruments[in.id] = in
	b.withoutTerms++
	b.classify(in)
	in.sleeveKey = in.currentSleeveKey()
	return in
}

// roomWithoutTerms checks that n more ids may wait for their terms.
func (b *Book) roomWithoutTerms(n int, field string) *messages.Invalid {
	switch {
	case n == 0:
		return nil
	case b.withoutTerms+n > b.capacity.withoutTerms:
		return overCapacity(field, "ids that wait for their instrument events", b.capacity.withoutTerms)
	case len(b.instruments)+n > b.capacity.instruments:
		return overCapacity(field, "instruments", b.capacity.instruments)
	}
	return nil
}

func (in *instrument) resolve(market *engine.Market) {
	in.bond, in.resolveErr = market.ResolveWith(in.terms.Terms, in.overrides, in.fixings())
}

func (in *instrument) lacksFixing() bool {
	return in.resolveErr != nil && errors.Is(in.resolveErr, engine.ErrFixingMissing)
}

func (in *instrument) lacksDeliverable() bool {
	return in.resolveErr != nil && errors.Is(in.resolveErr, engine.ErrDeliverable)
}

// lacksInput says that an instrument has no bond for want of a fixing, or of a future's deliverable or curve.
func (in *instrument) lacksInput() bool {
	return in.resolveErr != nil && (in.lacksFixing() || in.lacksDeliverable() || errors.Is(in.resolveErr, engine.ErrNoCurve))
}

func (in *instrument) matured() bool {
	return in.resolveErr != nil && errors.Is(in.resolveErr, engine.ErrMatured)
}

// touch notes that an instrument's figures or conditions may have changed.
func (b *Book) touch(in *instrument) {
	b.queueReview(in)
	b.markRepriced(in)
}

// markRepriced notes that the sums that an instrument is in are out of date.
// Without terms, it has no figures that could change.
func (b *Book) markRepriced(in *instrument) {
	if !in.repriced && in.terms != nil {
		in.repriced = true
		b.repriced = append(b.repriced, in)
	}
}

// dropIfUnused forgets an id that never had terms, once nothing refers to it.
func (b *Book) dropIfUnused(in *instrument) {
	if in.terms == nil && in.waiting == nil && in.references == 0 {
		delete(b.instruments, in.id)
		b.withoutTerms--
	}
}

// queueReview notes that an instrument's conditions may have changed.
func (b *Book) queueReview(in *instrument) {
	if !in.touched {
		in.touched = true
		b.touchedInstruments = append(b.touchedInstruments, in)
	}
}

// refuseFor turns the engine's complaint about its input into a refusal.
func refuseFor(err error) *messages.Invalid {
	if field, ok := errors.AsType[*engine.FieldError](err); ok {
		return &messages.Invalid{Field: field.Field, Reason: field.Reason}
	}
	return &messages.Invalid{Reason: err.Error()}
}

// prefetchAhead readies an instrument that a loop, now at i, will soon come to. A large book does not fit the cache.
func prefetchAhead(all []*instrument, i int) {
	if ahead := i + 4; ahead < len(all) {
		kernel.Prefetch(all[ahead], 1)
	}
}

// prefetchBonds follows prefetchAhead a step behind with each instrument's bond, and then with that bond's payments.
func prefetchBonds(all []*instrument, i int) {
	if i+2 >= len(all) {
		return
	}
	if bond := all[i+2].bond; bond != nil {
		kernel.Prefetch(bond, 1)
	}
	if bond := all[i+1].bond; bond != nil {
		bond.Prefetch()
	}
}
