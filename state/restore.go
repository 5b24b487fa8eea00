package state

import (
	"bytes"
	"encoding/binary"
	"encoding/gob"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"time"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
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
	format := binary.BigEndian.Uint32(snapshot[len(snapshotMagic):])
	if format > snapshotFormat {
		return nil, fmt.Errorf("%w: it is format %d and this version reads up to %d; run the newer keyrate",
			ErrSnapshotNewer, format, snapshotFormat)
	}
	b := New(options)
	if err := b.restore(gob.NewDecoder(bytes.NewReader(snapshot[head:end])), format); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrSnapshotDamaged, err)
	}
	return b, nil
}

func (b *Book) restore(records *gob.Decoder, format uint32) error {
	var head bookRecord
	if err := records.Decode(&head); err != nil {
		return err
	}
	migrateHead(&head, format)
	if err := b.restoreHead(&head); err != nil {
		return err
	}
	err := readEach(records, head.Instruments, func(r *instrumentRecord) error {
		migrateInstrument(r, &head, format)
		return b.restoreInstrument(r)
	})
	if err != nil {
		return err
	}
	b.restorePrices()
	if err := readPortfolios(records, head.Portfolios, format, b.restorePortfolio); err != nil {
		return err
	}
	err = readEach(records, head.Trades, func(r *tradeRecord) error {
		b.keepTrade(r.ID, r.trade())
		return nil
	})
	b.migrateTrades(format)
	b.migrateOpenings(format)
	for _, l := range b.monitor.byID { // an extract keeps what the whole book found, so this is not in restoreHead
		b.watchGroup(l)
	}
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
	b.noteWorkoutUse()
	b.restartRunningTotals()
	b.review() // what it finds was reported before the snapshot
	b.step = stepReport{}
}

func readEach[R any](records *gob.Decoder, count int, restore func(*R) error) error {
	for range count {
		var record R
		if err := records.Decode(&record); err != nil {
			return err
		}
		if err := restore(&record); err != nil {
			return err
		}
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
		stalePriceAfter: s.StalePriceAfter, staleCurveAfter: s.StaleCurveAfter, solver: engine.Solver(s.Solver),
		options: engine.OptionModel(s.Options), govtCurve: s.GovtCurve, swapCurve: s.SwapCurve, fundingRate: s.FundingRate, mortgageSpread: s.MortgageSpread,
		quoteWindow: s.QuoteWindow, curveJumpBP: s.CurveJumpBP, spreadJumpBP: s.SpreadJumpBP, offMarket: s.OffMarket, recovery: s.Recovery,
	}
	b.settings.setKeyRates(convertAll(s.KeyRates, func(key tenorRecord) messages.Tenor { return messages.Tenor(key) }))
	b.makePricers()
	b.noteWorkoutUse()
	b.clock = clock{
		date: messages.Date(r.Clock.Date), days: r.Clock.Days, pinned: r.Clock.Pinned,
		calendar: engine.Calendar(r.Clock.Calendar), rollAt: r.Clock.RollAt, nextRoll: r.Clock.NextRoll,
	}
	b.clock.zone, err = time.LoadLocation(r.Clock.Zone)
	if err != nil {
		return err
	}
	b.market, err = b.settings.market(b.clock.date)
	if err != nil {
		return err
	}
	for _, saved := range r.Curves {
		c := b.curveNamed(saved.ID)
		c.spec, c.openedSpec = saved.Spec.spec(), saved.Opened.spec()
		c.time, c.received, c.date = saved.Time, saved.Received, messages.Date(saved.Date)
		c.jump, c.reportedJump = curveJump{saved.JumpCause, saved.BeforeJump.spec()}, saved.JumpCause != ""
		c.compounding, c.failure, c.reportedFailure = engine.Compounding(saved.Compounding), saved.Failure, saved.Failure != ""
		b.setCurveBonds(c, saved.Bonds)
	}
	for _, saved := range r.Indexes {
		x := b.indexNamed(saved.ID)
		x.fixings = convertAll(saved.Fixings, func(f fixingRecord) engine.Fixing { return engine.Fixing{Date: engine.Date(f.Date), Value: f.Value} })
		x.times = saved.Times
	}
	for _, saved := range r.Limits {
		t := saved.Terms
		terms := limitTerms{t.ID, t.Portfolio, t.Measure, messages.Tenor(t.Key), t.Group, t.Min, t.Max, t.Active}
		b.addLimit(&limit{limitTerms: terms, breached: saved.Breached, leftOut: saved.LeftOut, unmatched: saved.Unmatched})
	}
	b.rates = ratesOf(r.Rates)
	b.day.from, b.day.rates = messages.Date(r.From), ratesOf(r.OpeningRates)
	b.day.left = convertAll(r.Left, func(d int32) messages.Date { return messages.Date(d) })
	b.day.lastFinal, b.day.closedRates = messages.Date(r.LastFinal), ratesOf(r.ClosedRates)
	for _, field := range r.Unknown {
		b.unknown[unknownField{messages.Kind(field.Kind), field.Name}] = struct{}{}
	}
	return nil
}

func ratesOf(records []rateRecord) fxRates {
	rates := fxRates{}
	for _, r := range records {
		rates[pairOf(r.Base, r.Quote)] = fxRate{r.Base, r.Rate, r.Time, messages.Date(r.Date)}
	}
	return rates
}

func (r amountRecord) amount() amount { return amount{r.Units, r.Micros} }

func (r *curveSpecRecord) spec() engine.CurveSpec {
	nodes := convertAll(r.Nodes, func(n nodeRecord) engine.Node {
		return engine.Node{Tenor: engine.Tenor(n.Tenor), Date: engine.Date(n.Date), Rate: n.Rate}
	})
	return engine.CurveSpec{Nodes: nodes, Interp: engine.Interp(r.Interp), Compounding: engine.Compounding(r.Compounding), ParFreq: r.ParFreq, Swaps: r.Swaps}
}

func (r *quoteRecord) quote() quote {
	q := quote{
		Quote:     engine.Quote{Kind: engine.QuoteKind(r.Kind), Value: math.Float64frombits(r.Value)},
		overrides: engine.Overrides{Settlement: engine.Date(r.Settlement)}, time: r.Time, received: r.Received,
	}
	if r.HasAccrued {
		q.overrides.Accrued = new(r.Accrued)
	}
	return q
}

func (r *termsRecord) terms() *terms {
	s := &r.Terms
	bond := engine.Terms{
		Type: engine.Type(r.Type), Maturity: engine.Date(s.Maturity), DatedDate: engine.Date(s.DatedDate),
		FirstCoupon: engine.Date(s.FirstCoupon), LastCoupon: engine.Date(s.LastCoupon),
		CouponRate: s.CouponRate, Redemption: s.Redemption, CouponFreq: s.CouponFreq,
		SettlementDays: s.SettlementDays, ExDividendDays: s.ExDividendDays,
		DayCount: engine.DayCount(s.DayCount), Calendar: engine.Calendar(s.Calendar), YieldConvention: engine.YieldConvention(s.YieldConvention),
		QuotedMargin: s.QuotedMargin, CurrentRate: s.CurrentRate, CurrentRateDate: engine.Date(s.CurrentRateDate), Overnight: s.Overnight,
		BaseIndex: s.BaseIndex, IndexRatio: s.IndexRatio, Features: s.Features.features(),
	}
	if o := s.Options; o != nil {
		exercise := func(e exerciseRecord) engine.Exercise {
			return engine.Exercise{Date: engine.Date(e.Date), Until: engine.Date(e.Until), Price: e.Price}
		}
		bond.Options = &engine.Options{Calls: convertAll(o.Calls, exercise), Puts: convertAll(o.Puts, exercise), NoticeDays: o.NoticeDays}
	}
	return &terms{
		Terms: bond, currency: r.Currency, mark: r.Mark, unknownField: r.UnknownField, meta: r.Meta, credit: r.Credit,
		curve: r.Curve, forwardCurve: r.ForwardCurve, spreadCurve: r.SpreadCurve, index: r.Index,
		name: r.Name, convention: r.Convention, asOf: messages.Date(r.AsOf), curveFollows: r.CurveFollows, recovery: restoreOptional[float64](r.Recovery),
	}
}

func restoreOptional[N int | float64](r optionalRecord) *N {
	if !r.Given {
		return nil
	}
	return new(N(r.Value))
}

func (r *featuresRecord) features() *engine.Features {
	if r == nil {
		return nil
	}
	f := &engine.Features{
		CouponSteps: convertAll(r.CouponSteps, func(s datedRecord) engine.CouponStep {
			return engine.CouponStep{Date: engine.Date(s.Date), Rate: s.Value}
		}),
		Sinks:     convertAll(r.Sinks, func(s datedRecord) engine.Sink { return engine.Sink{Date: engine.Date(s.Date), Amount: s.Value} }),
		Holidays:  convertAll(r.Holidays, func(d int32) engine.Date { return engine.Date(d) }),
		FloatFrom: engine.Date(r.FloatFrom), FloatFreq: r.FloatFreq, FloatDayCount: engine.DayCount(r.FloatDayCount), IssueDate: engine.Date(r.IssueDate),
		Factor: r.Factor, GrossCoupon: r.GrossCoupon, Perpetual: r.Perpetual, TradesFlat: r.TradesFlat, KeepsDayNumber: r.KeepsDayNumber,
		FixingDays: r.FixingDays, LookbackDays: r.LookbackDays, ObservationShiftDays: r.ObservationShiftDays,
		ModifiedFollowing: r.ModifiedFollowing, SimpleAveraging: r.SimpleAveraging,
		CouponFloor: restoreOptional[float64](r.CouponFloor), CouponCap: restoreOptional[float64](r.CouponCap), DelayDays: restoreOptional[int](r.DelayDays),
		PSA: restoreOptional[float64](r.PSA), CPR: restoreOptional[float64](r.CPR), StatedDuration: restoreOptional[float64](r.StatedDuration),
		SwapConvention: r.SwapConvention,
	}
	if x := r.Future; x != nil {
		f.Future = &engine.FutureTerms{
			Contract: x.Contract, Month: engine.Date(x.Month), Delivery: engine.Date(x.Delivery), Deliverables: x.Deliverables,
			RepoRate: restoreOptional[float64](x.RepoRate), NotionalCoupon: x.NotionalCoupon,
		}
	}
	if fit := r.Fit; fit != nil {
		f.Fit = &engine.Fit{Date: engine.Date(fit.Date), Floats: fit.Floats, OnCurve: fit.OnCurve, Coupon: fit.Coupon, Margin: fit.Margin, Amount: fit.Amount}
	}
	return f
}

func (b *Book) restoreInstrument(r *instrumentRecord) error {
	in, mark := b.instrumentNamed(r.ID), r.Mark.quote()
	in.mark, in.overrides, in.markTime, in.received = mark.Quote, mark.overrides, instantOf(mark.time), mark.received
	in.marked, in.implied, in.jumped, in.latestQuoteTime = r.Marked, r.Implied, r.Jumped, instantOf(r.Latest)
	in.unit.Clean, in.unit.OAS = math.Float64frombits(r.Clean), math.Float64frombits(r.Spread)
	// It counts as priced already, or pricing it again would pass for the day's first price.
	in.priced = r.Marked
	in.firstClean, in.quoteDate, in.quoteHash, in.doubt = r.FirstClean, messages.Date(r.QuoteDate), r.QuoteHash, doubt(r.Doubt)
	if r.Opening != nil {
		in.opening = &opening{openingFacts: openingFacts(*r.Opening)}
		if r.ClosingTerms != nil {
			in.opening.terms = r.ClosingTerms.terms()
		}
	}
	if r.Waiting != nil {
		in.waiting = new(r.Waiting.quote())
	}
	if r.Refused != "" {
		in.quoteErr = errors.New(r.Refused)
	}
	b.queueReview(in)
	if r.Terms == nil {
		return nil
	}
	in.terms, in.hasUnknownField = r.Terms.terms(), r.Terms.UnknownField != ""
	b.withoutTerms--
	needs, err := in.terms.declare()
	if err == nil {
		b.link(in, &needs)
		in.priced = in.priced || !needs.Quoted
	}
	return err
}

func (b *Book) restorePortfolio(r *portfolioRecord) {
	p := b.portfolioNamed(r.ID)
	p.currency, p.reloaded, p.statement = r.Currency, r.Reloaded, r.Statement.statement()
	p.followedAfter, p.forgottenTotals, p.forgottenIDs = messages.Date(r.FollowedAfter), messages.Date(r.ForgottenTotals), messages.Date(r.ForgottenIDs)
	b.setParent(p, r.Parent)
	b.setBenchmark(p, r.Benchmark)
	for _, saved := range r.Holdings {
		h := b.holdingOf(r.ID, saved.Instrument)
		h.position, h.traded, h.asOf = saved.Position, saved.Traded.amount(), saved.AsOf
		if saved.Fills != nil {
			list := convertAll(saved.Fills.List, func(f fillRecord) fill { return fill{f.At, f.Change.amount(), f.Day} })
			h.fills = &fills{list, saved.Fills.Forgotten}
		}
		if saved.Statement != nil {
			h.statement = saved.Statement.statement()
		}
		if saved.Journal != nil {
			h.journal = saved.Journal.journal()
		}
		b.recordHolding(h)
		h.day = saved.Day
	}
	p.opening = convertAll(r.Opening, func(held openingPositionRecord) openingPosition {
		return openingPosition{b.instruments[held.Instrument], held.Face}
	})
	for _, saved := range r.Deals {
		in := b.instruments[saved.Instrument]
		*p.dealIn(in) = deal{in, saved.Face, saved.Cost, saved.Blind, saved.HeldUnpriced, saved.Income, saved.Cash}
	}
	p.closedDeals = make(map[string]closedDeal, len(r.ClosedDeals))
	for _, saved := range r.ClosedDeals {
		p.closedDeals[saved.Instrument] = closedDeal{saved.Face, saved.Cost, saved.Blind, saved.HeldUnpriced}
	}
	p.closed = r.closed
}

func (r statementRecord) statement() statement { return statement{messages.Date(r.Date), r.Current} }

func (r *journalRecord) journal() *journal {
	totals := convertAll(r.Totals, func(t dayTotalRecord) dayTotal { return dayTotal{messages.Date(t.Date), t.Change.amount(), t.Day} })
	restore := func(x breakRecord) faceBreak {
		return faceBreak{messages.Date(x.Date), x.Change.amount(), x.Price, messages.Date(x.BookedOn), x.Day, x.DrawnOn}
	}
	return &journal{totals, convertAll(r.Breaks, restore), convertAll(r.Doubts, restore), r.TradedOn, r.FaceBefore}
}

func (r *tradeRecord) trade() *trade {
	return &trade{
		portfolio: r.Portfolio, instrument: r.Instrument, face: r.Face.amount(), price: r.Price, at: r.At, version: r.Version,
		versioned: r.Versioned, counted: r.Counted, day: r.Day, date: messages.Date(r.Date), dated: r.Dated, received: r.Received, earlier: r.Earlier,
	}
}
