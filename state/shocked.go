package state

import (
	"cmp"
	"errors"
	"math"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

var errUnpricedByShock = errors.New("it cannot be repriced under the shock")

// Shocked returns the risk that a portfolio would have after a shock, and the P&L of each
// position that Stress counts. One that it leaves out is unpriced here. The book does not change.
func (b *Book) Shocked(id string, s Shock) (risk messages.PortfolioRisk, pnl map[string]float64, err error) {
	b = b.Extract(id).Book(Options{Workers: 1, Cancel: b.options.Cancel})
	p, err := b.findPortfolio(id)
	if err := cmp.Or(err, s.Validate()); err != nil {
		return risk, nil, err
	}
	// The benchmark goes through the shock too, or the whole move would pass for active risk.
	shocked := []*portfolio{p}
	if p.benchmark.to != nil {
		shocked = append(shocked, p.benchmark.to)
	}
	after := aftermath{units: map[*instrument]shockedUnit{}}
	for _, q := range shocked {
		gains, err := after.reprice(b, b.prepareStress(q), &s)
		if err != nil {
			return risk, nil, err
		}
		if q == p {
			pnl = gains
		}
	}
	b.market, b.clock.date = after.market, messages.Date(after.date)
	for _, q := range shocked {
		for _, held := range q.netPositions() {
			after.settle(b, held)
		}
	}
	for pair, r := range b.rates {
		r.rate *= (1 + s.FX[r.base]) / (1 + s.FX[pair.other(r.base)])
		b.rates[pair] = r
	}
	for _, q := range b.portfolios {
		b.touchPortfolio(q)
	}
	b.review()
	risk, err = b.Portfolio(id)
	return risk, pnl, err
}

// aftermath is what a shock leaves. It is worked out whole before any instrument changes, since two portfolios may share one.
type aftermath struct {
	market *engine.Market
	date   engine.Date
	units  map[*instrument]shockedUnit
}

// shockedUnit is how to price a bond after a shock. One that has been redeemed has no bond.
type shockedUnit struct {
	bond  *engine.Bond
	on    engine.Curves
	quote engine.Quote
}

// reprice returns the P&L of each position that has a price after the shock.
func (a *aftermath) reprice(b *Book, x *stressPortfolio, s *Shock) (map[string]float64, error) {
	sc, err := b.buildScenario(x, s, 0)
	if err != nil {
		return nil, err
	}
	a.market, a.date = sc.market, sc.date
	pnl, pricer := make(map[string]float64, len(x.positions)), b.pricers[0]
	for i := range x.positions {
		if err := b.cancelled(); err != nil {
			return nil, err
		}
		pos := &x.positions[i]
		later := pos.age(pricer, sc)
		r := pos.reprice(pricer, sc, &later, b.clock.date)
		if math.IsNaN(r.value) {
			continue
		}
		pnl[pos.in.id] = pos.pnl(sc, &r)
		unit := shockedUnit{r.bond, sc.pairs[pos.pair].on, engine.Quote{Kind: engine.OAS, Value: pos.spread + r.widening}}
		if r.redeemed {
			unit.bond = nil
		} else if pos.onFlatCurve && r.bond != nil {
			unit.quote = engine.Quote{Kind: engine.DirtyPrice, Value: r.value / r.bond.Scale()}
		}
		a.units[pos.in] = unit
	}
	return pnl, nil
}

// settle gives a position's instrument its figures after the shock.
func (a *aftermath) settle(b *Book, held openPosition) {
	in := held.in
	switch unit, moved := a.units[in]; {
	case in.terms == nil || in.isPriceOnly():
	case moved && unit.bond == nil:
		in.bond, in.resolveErr, in.priced = nil, engine.ErrMatured, false
	case moved:
		in.bond = unit.bond
		in.markErr = b.pricers[0].PriceUnit(in.bond, unit.on, unit.quote, &in.unit)
		in.priced = in.markErr == nil
	default:
		if _, err := b.market.ResolveWith(in.terms.Terms, engine.Overrides{}, in.fixings()); errors.Is(err, engine.ErrMatured) {
			in.bond, in.resolveErr, in.priced = nil, err, false
		} else if held.isCounted() {
			in.priced, in.markErr = false, errUnpricedByShock
		}
	}
	b.classify(in)
	b.touch(in)
}
