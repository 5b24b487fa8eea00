package state

import (
	"math"
	"slices"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// convertAll converts each item of a list. An empty list gives nil.
func convertAll[From, To any](list []From, convert func(From) To) []To {
	converted := slices.Grow([]To(nil), len(list))
	for _, item := range list {
		converted = append(converted, convert(item))
	}
	return converted
}

// record returns all but the instruments, portfolios, trades and limits.
func (b *Book) record() bookRecord {
	s, c := &b.settings, &b.clock
	r := bookRecord{
		Kernel: engine.Kernel(), Seq: b.seq, Now: b.now,
		Clock: clockRecord{
			Date: int32(c.date), Days: c.days, Pinned: c.pinned,
			Zone: c.zone.String(), Calendar: string(c.calendar), RollAt: c.rollAt, NextRoll: c.nextRoll.UTC(),
		},
		Settings: settingsRecord{
			KeyRates: convertAll(s.keyRates, func(key messages.Tenor) tenorRecord { return tenorRecord(key) }),
			BumpBP:   s.bumpBP, PriceJump: s.priceJump, GroupBy: s.groupBy, Mark: s.mark, Currency: s.currency,
			StalePriceAfter: s.stalePriceAfter, StaleCurveAfter: s.staleCurveAfter, Solver: solverRecord(s.solver),
			Options: optionModelRecord(s.options), GovtCurve: s.govtCurve, SwapCurve: s.swapCurve, FundingRate: s.fundingRate, MortgageSpread: s.mortgageSpread,
			QuoteWindow: s.quoteWindow, CurveJumpBP: s.curveJumpBP, SpreadJumpBP: s.spreadJumpBP, OffMarket: s.offMarket, Recovery: s.recovery,
		},
		Rates: b.rates.records(), From: int32(b.day.from), OpeningRates: b.day.rates.records(),
		Left:      convertAll(b.day.left, func(d messages.Date) int32 { return int32(d) }),
		LastFinal: int32(b.day.lastFinal), ClosedRates: b.day.closedRates.records(),
	}
	for id, c := range b.curves {
		if c.hasCome() {
			r.Curves = append(r.Curves, curveRecord{
				ID: id, Spec: recordSpec(c.spec), Time: c.time.UTC(), Received: c.received, Opened: recordSpec(c.openedSpec),
				Date: int32(c.date), JumpCause: c.jump.cause, BeforeJump: recordSpec(c.jump.before),
				Bonds: c.bondIDs(), Compounding: string(c.compounding), Failure: c.failure,
			})
		}
	}
	for id, x := range b.indexes {
		if len(x.fixings) > 0 {
			fixings := convertAll(x.fixings, func(f engine.Fixing) fixingRecord { return fixingRecord{int32(f.Date), f.Value} })
			r.Indexes = append(r.Indexes, indexRecord{id, fixings, slices.Clip(x.times)})
		}
	}
	for field := range b.unknown {
		r.Unknown = append(r.Unknown, unknownRecord{string(field.kind), field.name})
	}
	return r
}

func recordSpec(spec engine.CurveSpec) curveSpecRecord {
	nodes := convertAll(spec.Nodes, func(n engine.Node) nodeRecord { return nodeRecord{tenorRecord(n.Tenor), int32(n.Date), n.Rate} })
	return curveSpecRecord{nodes, string(spec.Interp), string(spec.Compounding), spec.ParFreq, spec.Swaps}
}

func (r fxRates) records() (all []rateRecord) {
	for pair, rate := range r {
		all = append(all, rateRecord{rate.base, pair.other(rate.base), rate.rate, rate.time.UTC(), int32(rate.date)})
	}
	return all
}

func (l *limit) record() limitRecord {
	return limitRecord{limitTermsRecord{l.ID, l.Portfolio, l.Measure, tenorRecord(l.Key), l.Group, l.Min, l.Max, l.Active}, l.breached, l.leftOut, l.unmatched}
}

func (a amount) record() amountRecord { return amountRecord{a.units, a.micros} }

func (q *quote) record() quoteRecord {
	r := quoteRecord{
		Kind: uint8(q.Kind), Value: math.Float64bits(q.Value), Settlement: int32(q.overrides.Settlement), Time: q.time.UTC(), Received: q.received,
	}
	if q.overrides.Accrued != nil {
		r.Accrued, r.HasAccrued = *q.overrides.Accrued, true
	}
	return r
}

func (t *terms) record() *termsRecord {
	bond := bondRecord{
		Maturity: int32(t.Maturity), DatedDate: int32(t.DatedDate), FirstCoupon: int32(t.FirstCoupon), LastCoupon: int32(t.LastCoupon),
		CouponRate: t.CouponRate, Redemption: t.Redemption, CouponFreq: t.CouponFreq,
		SettlementDays: t.SettlementDays, ExDividendDays: t.ExDividendDays,
		DayCount: string(t.DayCount), Calendar: string(t.Calendar), YieldConvention: string(t.YieldConvention),
		QuotedMargin: t.QuotedMargin, CurrentRate: t.CurrentRate, CurrentRateDate: int32(t.CurrentRateDate), Overnight: t.Overnight,
		BaseIndex: t.BaseIndex, IndexRatio: t.IndexRatio, Features: recordFeatures(t.Features),
	}
	if o := t.Options; o != nil {
		exercise := func(e engine.Exercise) exerciseRecord { return exerciseRecord{int32(e.Date), int32(e.Until), e.Price} }
		bond.Options = &optionsRecord{convertAll(o.Calls, exercise), convertAll(o.Puts, exercise), o.NoticeDays}
	}
	return &termsRecord{
		Terms: bond, Type: string(t.Type), Currency: t.currency, Mark: t.mark, UnknownField: t.unknownField, Meta: t.meta, Credit: t.credit,
		Curve: t.curve, ForwardCurve: t.forwardCurve, SpreadCurve: t.spreadCurve, Index: t.index,
		Name: t.name, Convention: t.convention, AsOf: int32(t.asOf), CurveFollows: t.curveFollows, Recovery: recordOptional(t.recovery),
	}
}

func recordOptional[N int | float64](given *N) optionalRecord {
	if given == nil {
		return optionalRecord{}
	}
	return optionalRecord{true, float64(*given)}
}

func recordFeatures(f *engine.Features) *featuresRecord {
	if f == nil {
		return nil
	}
	r := &featuresRecord{
		CouponSteps: convertAll(f.CouponSteps, func(s engine.CouponStep) datedRecord { return datedRecord{int32(s.Date), s.Rate} }),
		Sinks:       convertAll(f.Sinks, func(s engine.Sink) datedRecord { return datedRecord{int32(s.Date), s.Amount} }),
		Holidays:    convertAll(f.Holidays, func(d engine.Date) int32 { return int32(d) }),
		FloatFrom:   int32(f.FloatFrom), FloatFreq: f.FloatFreq, FloatDayCount: string(f.FloatDayCount), IssueDate: int32(f.IssueDate),
		Factor: f.Factor, GrossCoupon: f.GrossCoupon, Perpetual: f.Perpetual, TradesFlat: f.TradesFlat, KeepsDayNumber: f.KeepsDayNumber,
		FixingDays: f.FixingDays, LookbackDays: f.LookbackDays, ObservationShiftDays: f.ObservationShiftDays,
		ModifiedFollowing: f.ModifiedFollowing, SimpleAveraging: f.SimpleAveraging,
		CouponFloor: recordOptional(f.CouponFloor), CouponCap: recordOptional(f.CouponCap), DelayDays: recordOptional(f.DelayDays),
		PSA: recordOptional(f.PSA), CPR: recordOptional(f.CPR), StatedDuration: recordOptional(f.StatedDuration), SwapConvention: f.SwapConvention,
	}
	if x := f.Future; x != nil {
		r.Future = &futureRecord{x.Contract, int32(x.Month), int32(x.Delivery), x.Deliverables, recordOptional(x.RepoRate), x.NotionalCoupon}
	}
	if fit := f.Fit; fit != nil {
		r.Fit = &fitRecord{int32(fit.Date), fit.Floats, fit.OnCurve, fit.Coupon, fit.Margin, fit.Amount}
	}
	return r
}

func (in *instrument) record() instrumentRecord {
	r := instrumentRecord{
		ID: in.id, Marked: in.marked, Implied: in.implied, Jumped: in.jumped, Latest: in.latestQuoteTime.time().UTC(),
		Mark:  (&quote{in.mark, in.overrides, in.markTime.time(), in.received}).record(),
		Clean: math.Float64bits(in.unit.Clean), Spread: math.Float64bits(in.unit.OAS), FirstClean: in.firstClean,
		QuoteDate: int32(in.quoteDate), QuoteHash: in.quoteHash, Doubt: uint8(in.doubt),
	}
	if in.terms != nil {
		r.Terms = in.terms.record()
	}
	if in.opening != nil {
		r.Opening = new(openingRecord(in.opening.openingFacts))
		if t := in.opening.terms; t != nil {
			r.ClosingTerms = t.record()
		}
	}
	if in.waiting != nil {
		r.Waiting = new(in.waiting.record())
	}
	if in.quoteErr != nil {
		r.Refused = in.quoteErr.Error()
	}
	return r
}

func (p *portfolio) record() portfolioRecord {
	r := portfolioRecord{
		ID: p.id, Currency: p.currency, Reloaded: p.reloaded, Holdings: make([]holdingRecord, 0, p.size), Statement: p.statement.record(),
		FollowedAfter: int32(p.followedAfter), ForgottenTotals: int32(p.forgottenTotals), ForgottenIDs: int32(p.forgottenIDs),
		Parent: p.parent.id, Benchmark: p.benchmark.id,
	}
	for in, h := range p.holdings {
		held := holdingRecord{Instrument: in.id, Position: h.position, Traded: h.traded.record(), AsOf: h.asOf, Day: h.day}
		if h.fills != nil {
			list := convertAll(h.fills.list, func(f fill) fillRecord { return fillRecord{f.at, f.change.record(), f.day} })
			held.Fills = &fillsRecord{list, h.fills.forgotten}
		}
		if h.statement != p.statement {
			held.Statement = new(h.statement.record())
		}
		if h.journal != nil {
			held.Journal = h.journal.record()
		}
		r.Holdings = append(r.Holdings, held)
	}
	r.Opening = convertAll(p.opening, func(held openingPosition) openingPositionRecord { return openingPositionRecord{held.in.id, held.face} })
	r.Deals = convertAll(p.deals, func(d deal) dealRecord {
		return dealRecord{d.in.id, d.face, d.cost, d.unpricedFace, d.heldUnpriced, d.income, d.cash}
	})
	for id, d := range p.closedDeals {
		r.ClosedDeals = append(r.ClosedDeals, dealRecord{Instrument: id, Face: d.face, Cost: d.cost, Blind: d.unpricedFace, HeldUnpriced: d.heldUnpriced})
	}
	r.closed = p.closed
	return r
}

func (s statement) record() statementRecord { return statementRecord{int32(s.date), s.current} }

func (j *journal) record() *journalRecord {
	totals := convertAll(j.totals, func(t dayTotal) dayTotalRecord { return dayTotalRecord{int32(t.date), t.day, t.change.record()} })
	record := func(x faceBreak) breakRecord {
		return breakRecord{int32(x.date), int32(x.bookedOn), x.day, x.change.record(), x.price, x.drawnOn}
	}
	return &journalRecord{totals, convertAll(j.breaks, record), convertAll(j.doubts, record), j.tradedOn, j.faceBefore}
}

func (t *trade) record(id string) tradeRecord {
	return tradeRecord{
		ID: id, Portfolio: t.portfolio, Instrument: t.instrument, Face: t.face.record(), Price: t.price, At: t.at, Version: t.version,
		Versioned: t.versioned, Counted: t.counted, Day: t.day, Date: int32(t.date), Dated: t.dated, Received: t.received, Earlier: t.earlier,
	}
}
