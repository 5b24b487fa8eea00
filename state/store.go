package state

import (
	"math"
	"slices"

	"github.com/keyrate/keyrate/engine"
)

// record returns all but the instruments, portfolios, trades and limits.
func (b *Book) record() bookRecord {
	s, c := &b.settings, &b.clock
	r := bookRecord{
		Kernel: engine.Kernel(), Seq: b.seq, Now: b.now,
		Clock: clockRecord{Date: c.date, Days: c.days, RollAt: c.rollAt, NextRoll: c.nextRoll.UTC()},
		Settings: settingsRecord{
			KeyRates: s.keyRates, BumpBP: s.bumpBP, PriceJump: s.priceJump, GroupBy: s.groupBy, Mark: s.mark, Currency: s.currency,
			StalePriceAfter: s.stalePriceAfter, StaleCurveAfter: s.staleCurveAfter, Solver: s.solver,
			Options: s.options, GovtCurve: s.govtCurve, SwapCurve: s.swapCurve, FundingRate: s.fundingRate,
		},
		Rates: b.rates.records(), From: b.day.from, OpeningRates: b.day.rates.records(),
	}
	if c.zone != nil {
		r.Clock.Zone = c.zone.String()
	}
	for id, c := range b.curves {
		if c.spec.Nodes != nil {
			r.Curves = append(r.Curves, curveRecord{id, c.spec, c.time.UTC(), c.received, c.openedSpec})
		}
	}
	for id, x := range b.indexes {
		if len(x.fixings) > 0 {
			r.Indexes = append(r.Indexes, indexRecord{id, slices.Clip(x.fixings), slices.Clip(x.times)})
		}
	}
	for field := range b.unknown {
		r.Unknown = append(r.Unknown, unknownRecord{field.kind, field.name})
	}
	return r
}

func (r fxRates) records() (all []rateRecord) {
	for pair, rate := range r {
		quote := pair[0]
		if quote == rate.base {
			quote = pair[1]
		}
		all = append(all, rateRecord{rate.base, quote, rate.rate, rate.time.UTC()})
	}
	return all
}

func (l *limit) record() limitRecord { return limitRecord{l.limitTerms, l.breached, l.leftOut} }

func (in *instrument) record() instrumentRecord {
	r := instrumentRecord{
		ID: in.id, Marked: in.marked, Implied: in.implied, Jumped: in.jumped, Latest: in.latestQuoteTime.UTC(),
		Mark:  (&quote{in.mark, in.overrides, in.markTime, in.received}).record(),
		Clean: math.Float64bits(in.unit.Clean), Spread: math.Float64bits(in.unit.OAS), FirstClean: in.firstClean,
	}
	if t := in.terms; t != nil {
		r.Terms = &termsRecord{t.Terms, string(t.Type), t.currency, in.terms.curve, t.mark, t.unknownField, t.meta, t.credit, t.forwardCurve, t.spreadCurve, t.index}
	}
	if in.opening != nil {
		r.Opening = new(in.opening.openingFacts)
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
			held.Fills = &fillsRecord{Forgotten: h.fills.forgotten}
			for _, f := range h.fills.list {
				held.Fills.List = append(held.Fills.List, fillRecord{f.at, f.change.record(), f.day})
			}
		}
		r.Holdings = append(r.Holdings, held)
	}
	r.Opening, r.Closed = make([]lineRecord, len(p.opening)), p.closed
	for i, line := range p.opening {
		r.Opening[i] = lineRecord{line.in.id, line.face}
	}
	for _, d := range p.deals {
		r.Deals = append(r.Deals, dealRecord{d.in.id, d.face, d.cost, d.unpricedFace})
	}
	return r
}
