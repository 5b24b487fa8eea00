package state

import (
	"math"
	"slices"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// convertAll keeps a nil list nil.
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
		Clock: clockRecord{Date: int32(c.date), Days: c.days, RollAt: c.rollAt, NextRoll: c.nextRoll.UTC()},
		Settings: settingsRecord{
			KeyRates: convertAll(s.keyRates, func(key messages.Tenor) tenorRecord { return tenorRecord(key) }),
			BumpBP:   s.bumpBP, PriceJump: s.priceJump, GroupBy: s.groupBy, Mark: s.mark, Currency: s.currency,
			StalePriceAfter: s.stalePriceAfter, StaleCurveAfter: s.staleCurveAfter, Solver: solverRecord(s.solver),
			Options: optionModelRecord(s.options), GovtCurve: s.govtCurve, SwapCurve: s.swapCurve, FundingRate: s.fundingRate,
		},
		Rates: b.rates.records(), From: int32(b.day.from), OpeningRates: b.day.rates.records(),
	}
	if c.zone != nil {
		r.Clock.Zone = c.zone.String()
	}
	for id, c := range b.curves {
		if c.spec.Nodes != nil {
			r.Curves = append(r.Curves, curveRecord{id, recordSpec(c.spec), c.time.UTC(), c.received, recordSpec(c.openedSpec)})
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
	return curveSpecRecord{nodes, string(spec.Interp), string(spec.Compounding), spec.ParFreq}
}

func (r fxRates) records() (all []rateRecord) {
	for pair, rate := range r {
		all = append(all, rateRecord{rate.base, pair.other(rate.base), rate.rate, rate.time.UTC()})
	}
	return all
}

func (l *limit) record() limitRecord {
	return limitRecord{limitTermsRecord{l.ID, l.Portfolio, l.Measure, tenorRecord(l.Key), l.Group, l.Min, l.Max}, l.breached, l.leftOut}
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
		BaseIndex: t.BaseIndex, IndexRatio: t.IndexRatio,
	}
	if o := t.Options; o != nil {
		exercise := func(e engine.Exercise) exerciseRecord { return exerciseRecord{int32(e.Date), int32(e.Until), e.Price} }
		bond.Options = &optionsRecord{convertAll(o.Calls, exercise), convertAll(o.Puts, exercise), o.NoticeDays}
	}
	return &termsRecord{
		Terms: bond, Type: string(t.Type), Currency: t.currency, Mark: t.mark, UnknownField: t.unknownField, Meta: t.meta, Credit: t.credit,
		Curve: t.curve, ForwardCurve: t.forwardCurve, SpreadCurve: t.spreadCurve, Index: t.index,
	}
}

func (in *instrument) record() instrumentRecord {
	r := instrumentRecord{
		ID: in.id, Marked: in.marked, Implied: in.implied, Jumped: in.jumped, Latest: in.latestQuoteTime.UTC(),
		Mark:  (&quote{in.mark, in.overrides, in.markTime, in.received}).record(),
		Clean: math.Float64bits(in.unit.Clean), Spread: math.Float64bits(in.unit.OAS), FirstClean: in.firstClean,
	}
	if in.terms != nil {
		r.Terms = in.terms.record()
	}
	if in.opening != nil {
		r.Opening = new(openingRecord(in.opening.openingFacts))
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
	r := portfolioRecord{ID: p.id, Currency: p.currency, Reloaded: p.reloaded, Holdings: make([]holdingRecord, 0, p.size)}
	for in, h := range p.holdings {
		held := holdingRecord{Instrument: in.id, Position: h.position, Traded: h.traded.record(), AsOf: h.asOf, Day: h.day}
		if h.fills != nil {
			list := convertAll(h.fills.list, func(f fill) fillRecord { return fillRecord{f.at, f.change.record(), f.day} })
			held.Fills = &fillsRecord{list, h.fills.forgotten}
		}
		r.Holdings = append(r.Holdings, held)
	}
	r.Opening = convertAll(p.opening, func(held openingPosition) openingPositionRecord { return openingPositionRecord{held.in.id, held.face} })
	r.Deals = convertAll(p.deals, func(d deal) dealRecord { return dealRecord{d.in.id, d.face, d.cost, d.unpricedFace} })
	r.closed = p.closed
	return r
}
