package state

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"time"

	"github.com/keyrate/keyrate/engine"
)

// Restore's errors wrap one of these.
var (
	ErrSnapshotDamaged = errors.New("damaged snapshot")
	ErrSnapshotNewer   = errors.New("snapshot of a newer format")
)

// Restore returns the book that a snapshot was taken of. From then on it gives the
// same figures and diagnostics as that book, and its first Changes has everything.
func Restore(snapshot []byte, options Options) (*Book, error) {
	const head, tail = len(snapshotMagic) + 4, 4
	if len(snapshot) < head+tail || !bytes.HasPrefix(snapshot, []byte(snapshotMagic)) {
		return nil, fmt.Errorf("%w: it does not start as one", ErrSnapshotDamaged)
	}
	end := len(snapshot) - tail
	if crc32.Checksum(snapshot[:end], castagnoli) != binary.BigEndian.Uint32(snapshot[end:]) {
		return nil, fmt.Errorf("%w: its checksum does not match", ErrSnapshotDamaged)
	}
	if format := binary.BigEndian.Uint32(snapshot[len(snapshotMagic):]); format > snapshotFormat {
		return nil, fmt.Errorf("%w: it is format %d and this version reads up to %d; run the newer keyrate",
			ErrSnapshotNewer, format, snapshotFormat)
	}
	b := New(options)
	if err := b.restore(gob.NewDecoder(bytes.NewReader(snapshot[head:end]))); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrSnapshotDamaged, err)
	}
	return b, nil
}

func (b *Book) restore(records *gob.Decoder) error {
	var head bookRecord
	if err := records.Decode(&head); err != nil {
		return err
	}
	if err := b.restoreHead(&head); err != nil {
		return err
	}
	if err := readEach(records, head.Instruments, b.restoreInstrument); err != nil {
		return err
	}
	b.restorePrices()
	if err := readEach(records, head.Portfolios, b.restorePortfolio); err != nil {
		return err
	}
	err := readEach(records, head.Trades, func(r *tradeRecord) {
		b.trades[r.ID] = &trade{r.Portfolio, r.Instrument, r.Face.amount(), r.Price, r.Counted, r.At, r.Version, r.Versioned, r.Day}
	})
	b.finishRestoring()
	return err
}

func (b *Book) restorePrices() {
	if b.market != nil {
		b.rebuildMarket()
		b.restartAgeing()
		b.markStale()
	}
}

func (b *Book) finishRestoring() {
	b.restartRunningTotals()
	b.review() // what it finds was reported before the snapshot
	b.step = stepReport{}
}

func readEach[R any](records *gob.Decoder, count int, restore func(*R)) error {
	for range count {
		var record R
		if err := records.Decode(&record); err != nil {
			return err
		}
		restore(&record)
	}
	return nil
}

func (b *Book) restoreHead(r *bookRecord) (err error) {
	if r.Now.IsZero() { // no step had come
		return nil
	}
	s := r.Settings
	b.seq, b.now = r.Seq, r.Now
	b.settings = settings{
		bumpBP: s.BumpBP, groupBy: s.GroupBy, mark: s.Mark, currency: s.Currency, priceJump: s.PriceJump,
		stalePriceAfter: s.StalePriceAfter, staleCurveAfter: s.StaleCurveAfter, solver: s.Solver,
		options: cmp.Or(s.Options, engine.DefaultOptionModel()), govtCurve: s.GovtCurve, swapCurve: s.SwapCurve, fundingRate: s.FundingRate,
	}
	b.settings.setKeyRates(s.KeyRates)
	b.makePricers()
	b.clock = clock{date: r.Clock.Date, days: r.Clock.Days, rollAt: r.Clock.RollAt, nextRoll: r.Clock.NextRoll}
	if r.Clock.Zone != "" {
		if b.clock.zone, err = time.LoadLocation(r.Clock.Zone); err != nil {
			return err
		}
	}
	if b.market, err = b.settings.market(b.clock.date); err != nil {
		return err
	}
	for _, saved := range r.Curves {
		c := b.curveNamed(saved.ID)
		c.spec, c.time, c.received, c.openedSpec = saved.Spec, saved.Time, saved.Received, saved.Opened
	}
	for _, saved := range r.Indexes {
		x := b.indexNamed(saved.ID)
		x.fixings, x.times = saved.Fixings, saved.Times
	}
	for _, saved := range r.Limits {
		b.addLimit(&limit{limitTerms: saved.Terms, breached: saved.Breached, leftOut: saved.LeftOut})
	}
	b.rates, b.day.rates, b.day.from = ratesOf(r.Rates), ratesOf(r.OpeningRates), r.From
	for _, field := range r.Unknown {
		b.unknown[unknownField{field.Kind, field.Name}] = struct{}{}
	}
	return nil
}

func ratesOf(records []rateRecord) fxRates {
	rates := fxRates{}
	for _, r := range records {
		rates[pairOf(r.Base, r.Quote)] = fxRate{r.Base, r.Rate, r.Time}
	}
	return rates
}

func (b *Book) restoreInstrument(r *instrumentRecord) {
	in, mark := b.instrumentNamed(r.ID), r.Mark.quote()
	in.mark, in.overrides, in.markTime, in.received = mark.Quote, mark.overrides, mark.time, mark.received
	in.marked, in.implied, in.jumped, in.latestQuoteTime = r.Marked, r.Implied, r.Jumped, r.Latest
	in.unit.Clean, in.unit.OAS = math.Float64frombits(r.Clean), math.Float64frombits(r.Spread)
	// Pricing it again must not pass for the day's first price.
	in.firstClean, in.priced = r.FirstClean, r.Marked
	if r.Opening != nil {
		in.opening = &opening{openingFacts: *r.Opening}
	}
	if r.Waiting != nil {
		in.waiting = new(r.Waiting.quote())
	}
	if r.Refused != "" {
		in.quoteErr = errors.New(r.Refused)
	}
	if t := r.Terms; t != nil {
		in.terms = &terms{t.Terms, t.Currency, t.Meta, t.Credit, t.Mark, t.UnknownField, t.Curve, t.ForwardCurve, t.SpreadCurve, t.Index}
		in.terms.Type = engine.Type(t.Type)
		in.hasUnknownField = t.UnknownField != ""
		b.withoutTerms--
		needs, _ := in.terms.declare()
		b.link(in, &needs)
	}
	b.queueReview(in)
}

func (b *Book) restorePortfolio(r *portfolioRecord) {
	p := b.portfolioNamed(r.ID)
	p.currency, p.reloaded = r.Currency, r.Reloaded
	b.touchPortfolio(p)
	for _, saved := range r.Holdings {
		h := b.holdingOf(r.ID, saved.Instrument)
		h.position, h.traded, h.asOf = saved.Position, saved.Traded.amount(), saved.AsOf
		if saved.Fills != nil {
			h.fills = &fills{forgotten: saved.Fills.Forgotten}
			for _, f := range saved.Fills.List {
				h.fills.list = append(h.fills.list, fill{f.At, f.Change.amount(), f.Day})
			}
		}
		b.recordHolding(h)
		h.day = saved.Day
	}
	p.opening = make([]openingPosition, len(r.Opening))
	for i, saved := range r.Opening {
		p.opening[i] = openingPosition{b.instruments[saved.Instrument], saved.Face}
	}
	for _, saved := range r.Deals {
		in := b.instruments[saved.Instrument]
		*p.dealIn(in) = deal{in, saved.Face, saved.Cost, saved.Blind}
	}
	p.closed = r.Closed
}
