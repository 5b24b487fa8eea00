package state

import (
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/base/kernel"
	"github.com/keyrate/keyrate/messages"
)

// quote is a price event as the book received it.
type quote struct {
	engine.Quote
	overrides engine.Overrides
	time      time.Time // its own, or zero
	received  time.Time
}

func (q *quote) hash() uint32 {
	bits := math.Float64bits(q.Value)
	return uint32(bits>>32^bits) + uint32(q.Kind)
}

var quoteKinds = [...]engine.QuoteKind{
	messages.QuoteClean:          engine.CleanPrice,
	messages.QuoteDirty:          engine.DirtyPrice,
	messages.QuoteYield:          engine.Yield,
	messages.QuoteZSpread:        engine.ZSpread,
	messages.QuoteDiscountRate:   engine.DiscountRate,
	messages.QuoteDiscountMargin: engine.DiscountMargin,
	messages.QuoteOAS:            engine.OAS,
	messages.QuoteYieldToWorst:   engine.YieldToWorst,
}

func (b *Book) applyPrice(e *messages.Price) *messages.Invalid {
	in := b.instruments[e.Instrument]
	if in == nil {
		if invalid := b.roomWithoutTerms(1, "instrument"); invalid != nil {
			return invalid
		}
		in = b.instrumentNamed(e.Instrument)
	}
	if in.bond != nil {
		kernel.Prefetch(in.bond, 1)
	}
	kernel.Prefetch(in, 1)
	if b.monitor.isActive() && len(in.holders) > 0 { // the limits go through them once it is priced
		kernel.Prefetch(&in.holders[0], min(len(in.holders), 16))
	}
	late := b.isPast(e.AsOf) || e.Close && e.AsOf == 0
	if !late && older(e.Time, in.latestQuoteTime.time()) {
		b.reportLate("price", in.latestQuoteTime.time())
		return nil
	}
	if e.Settlement != 0 && in.bond != nil && !in.outlivesMaturity() && engine.Date(e.Settlement) >= in.terms.Maturity {
		return refuse("settlement", "%s is not before the maturity, %s", e.Settlement, in.terms.Maturity)
	}
	if in.terms != nil {
		if !in.isQuoted() && in.isPriceOnly() {
			return nil // cash is worth its face, whether a feed calls that 1 or 100
		}
		if !in.isQuoted() {
			return refuse("instrument", "%q is valued on its curves and takes no price", in.id)
		}
		if err := in.terms.CheckQuote(in.id, quoteKinds[e.Quote]); err != nil {
			return refuseFor(err)
		}
	}
	q := quote{
		Quote:     engine.Quote{Kind: quoteKinds[e.Quote], Value: e.Value},
		overrides: engine.Overrides{Settlement: engine.Date(e.Settlement)},
		time:      e.Time,
		received:  b.now,
	}
	if e.Accrued != nil {
		q.overrides.Accrued = new(*e.Accrued)
	}
	b.saveInstrument(in)
	if late {
		b.catchUp(in)
		b.queueReview(in) // it may have been started for a quote that is not taken
		return b.applyLatePrice(in, e, q)
	}
	b.takeQuote(in, &q, b.clock.date, true)
	b.noteQuote(in, e.Time, e.AsOf)
	return nil
}

// takeQuote makes a quote of some date the mark, or lets it wait. It reports whether it is the mark.
func (b *Book) takeQuote(in *instrument, q *quote, date messages.Date, mayJump bool) (used bool) {
	var ordinary, deferrable bool
	if in.priced && (in.bond.Has(engine.HasOAS) || in.isBehind()) {
		ordinary, deferrable = b.deferTick(in, q)
	}
	if !ordinary {
		b.catchUp(in)
	}
	in.revisit()
	in.latestQuoteTime, in.waiting = instantOf(q.time), nil
	hadPrice, before := in.priced, markBefore{in.unit.Clean, in.unit.OAS, in.unit.YTW}
	switch {
	case deferrable:
		b.noteUnsolved(in, q)
		used = true
	case in.canPriceFrom(q):
		used = in.setMark(q, b.market, b.pricers[0])
	default:
		in.waiting = new(*q)
	}
	if used || in.waiting != nil {
		in.quoteDate, in.quoteHash = date, q.hash()
	}
	if used && hadPrice && mayJump && !ordinary {
		b.checkPriceJump(in, before)
	}
	if !deferrable {
		b.notes[0].count(in)
	}
	b.touch(in)
	return used
}

func (in *instrument) outlivesMaturity() bool {
	return in.terms.Maturity == engine.NoDate || in.isPriceOnly() || in.isDerivative() || in.bond.Has(engine.Approximated)
}

// canPriceFrom says that a quote need not wait. A bond that has matured can still be priced from one that settles before its maturity.
func (in *instrument) canPriceFrom(q *quote) bool {
	alive := in.bond != nil || in.matured() && !in.hasBasket() && q.overrides.Settlement != engine.NoDate && q.overrides.Settlement < in.terms.Maturity
	return alive && (!q.Kind.NeedsCurve() || in.missingCurve() == nil)
}

// setMark makes a quote the mark. If it gives no price, the last good mark stays.
func (in *instrument) setMark(q *quote, market *engine.Market, pricer *engine.Pricer) bool {
	bond := in.bond
	var err error
	if q.overrides != in.overrides && in.hasBasket() { // a future has no settlement or accrued interest
		q.overrides = in.overrides
	}
	if q.overrides != in.overrides || bond == nil {
		bond, err = market.ResolveWith(in.terms.Terms, q.overrides, in.fixings())
		if errors.Is(err, engine.ErrMatured) && q.overrides.Settlement == engine.NoDate { // only the last quote's settlement kept it alive
			in.bond, in.resolveErr, in.overrides, in.priced = nil, err, q.overrides, false
			return false
		}
	}
	if err == nil {
		err = pricer.PriceUnit(bond, in.curves(), q.Quote, &in.unit)
	}
	if err != nil {
		in.quoteErr = fmt.Errorf("the quote of %g was not used: %w", q.Value, err)
		return false
	}
	in.noteFirstPrice(in.priced)
	in.bond, in.unsolved, in.anchor = bond, solved, in.discountCurve().plain
	in.acceptQuote(q)
	if in.mayNeedFit {
		in.fitToDuration(market, pricer)
	}
	return true
}

// acceptQuote records a quote as the mark. It must have given a price, or be sure to give one.
func (in *instrument) acceptQuote(q *quote) {
	in.mark, in.overrides = q.Quote, q.overrides
	in.markTime, in.received = instantOf(q.time), q.received
	in.marked, in.priced, in.implied, in.jumped = true, true, false, false
	in.resolveErr, in.quoteErr, in.markErr = nil, nil, nil
	in.age.stale, in.doubt = false, in.doubtOfCurves()
}

// revalue prices an instrument again after its terms, curve or date have changed, or when it catches up.
// It touches nothing but the instrument, so workers may run it side by side.
func (in *instrument) revalue(market *engine.Market, pricer *engine.Pricer) {
	if in.unsolved == unsolvedSpread {
		in.solveSpread(pricer)
	}
	in.unsolved, in.anchor = solved, in.discountCurve().plain
	if in.hasBasket() {
		in.fillBasket(market, pricer)
	}
	if q := in.waiting; q != nil && in.canPriceFrom(q) {
		in.waiting = nil
		if used := in.setMark(q, market, pricer); used {
			return
		}
	}
	hadPrice := in.priced
	in.priced, in.markErr = false, nil
	if in.bond != nil && !in.isQuoted() && in.missingCurve() == nil {
		in.markErr = pricer.PriceUnit(in.bond, in.curves(), engine.Quote{Kind: engine.OAS}, &in.unit)
		in.priced = in.markErr == nil
		in.noteFirstPrice(hadPrice || !in.priced)
	}
	if in.bond == nil || !in.marked {
		return
	}
	err := pricer.PriceUnit(in.bond, in.curves(), in.mark, &in.unit)
	if err != nil && in.mark.Kind != engine.CleanPrice {
		last := engine.Quote{Kind: engine.CleanPrice, Value: in.unit.Clean}
		if retry := pricer.PriceUnit(in.bond, in.curves(), last, &in.unit); retry == nil {
			in.mark, in.quoteErr = last, fmt.Errorf("its price could not follow the market: %w", err)
			err = nil
		}
	}
	in.priced, in.markErr = err == nil, err
	if in.priced {
		in.noteFirstPrice(hadPrice)
	}
	if in.priced && in.mayNeedFit {
		in.fitToDuration(market, pricer)
	}
}

// holdPrice makes the clean price what stays fixed in the next revaluation.
func (in *instrument) holdPrice() {
	if in.marked {
		in.mark = engine.Quote{Kind: engine.CleanPrice, Value: in.unit.Clean}
	}
}

// holdsSpread says that the instrument's price follows its curves.
func (b *Book) holdsSpread(in *instrument) bool {
	mode := in.terms.mark
	if mode == "" {
		mode = b.settings.mark
	}
	return mode != messages.MarkPrice && in.missingCurve() == nil
}

// holdSpreadOrPrice fixes what the instrument's mark setting says: the spread, if it has one, or the price.
func (b *Book) holdSpreadOrPrice(in *instrument) {
	if !in.marked || !b.holdsSpread(in) || math.IsNaN(in.unit.OAS) {
		in.holdPrice()
		return
	}
	in.mark, in.implied = engine.Quote{Kind: engine.OAS, Value: in.unit.OAS}, true
}

// rollMarks readies every mark for a new valuation date, on which a quote's overrides lapse.
func (b *Book) rollMarks() {
	b.forgetJumps()
	for _, in := range b.instruments {
		if in.marked {
			in.doubt = min(in.doubt, in.doubtOfCurves())
			b.holdSpreadOrPrice(in)
		}
		in.overrides = engine.Overrides{}
		if in.waiting != nil {
			in.waiting.overrides = engine.Overrides{}
		}
	}
}
