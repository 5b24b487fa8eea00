package state

import (
	"maps"
	"slices"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/base/kernel"
	"github.com/keyrate/keyrate/internal/base/parallel"
	"github.com/keyrate/keyrate/messages"
)

// Changes is the current risk of whatever has changed, in order of id.
type Changes struct {
	Portfolios []messages.PortfolioRisk
	// Instruments is filled only with Options.Instruments. One that has lost its
	// figures, as at maturity, is included with nulls.
	Instruments []messages.InstrumentRisk
}

// Changed reports, at no cost, whether Changes or Closes may have anything.
func (b *Book) Changed() bool {
	return b.deferred.unread || len(b.deferred.ticked)+len(b.repriced)+len(b.changedPortfolios)+len(b.changedInstruments)+len(b.day.closes) > 0
}

// Changes returns what has changed since it was last called. Sums are added up
// here and not in Apply, so calling it less often saves work and alters no figure.
func (b *Book) Changes() Changes {
	b.catchUpReported()
	isBusy := len(b.repriced) > 2*repriceGrain
	b.invalidateSums()
	if isBusy && b.options.Workers > 1 && len(b.changedPortfolios) <= rollupGrain { // a few large ones are worth sharing too
		b.sumTogether(b.onlyReported(b.changedPortfolios))
	}
	slices.SortFunc(b.changedPortfolios, byPortfolioID)
	slices.SortFunc(b.changedInstruments, byID)
	changes := Changes{b.portfolioRisks(b.onlyReported(b.changedPortfolios)), b.instrumentRisks(b.changedInstruments)}
	for _, p := range b.changedPortfolios {
		p.changed = false
	}
	for _, in := range b.changedInstruments {
		in.changed = false
	}
	b.changedPortfolios, b.changedInstruments = b.changedPortfolios[:0], b.changedInstruments[:0]
	return changes
}

// Portfolios returns the risk of every portfolio, in order of id.
func (b *Book) Portfolios() []messages.PortfolioRisk {
	b.catchUpReported()
	b.invalidateSums()
	return b.portfolioRisks(b.onlyReported(b.sortedPortfolios()))
}

// onlyReported may return the list itself.
func (b *Book) onlyReported(all []*portfolio) []*portfolio {
	if b.reportsAll {
		return all
	}
	return slices.DeleteFunc(slices.Clone(all), func(p *portfolio) bool { return !p.reported })
}

// Instruments returns the risk of every priced instrument, in order of id.
func (b *Book) Instruments() []messages.InstrumentRisk {
	b.catchUpAll()
	all := slices.SortedFunc(maps.Values(b.instruments), byID)
	return b.instrumentRisks(slices.DeleteFunc(all, func(in *instrument) bool { return !in.priced }))
}

// markChanged notes a change of a portfolio's figures, and so of its ancestors', and of the active risk against any of them.
func (b *Book) markChanged(p *portfolio) {
	for ; p != nil && p.markedAt != b.readings; p = p.parent.to {
		p.markedAt, p.familySleeves, p.yardstick = b.readings, nil, nil
		b.listChanged(p)
		for _, follower := range p.followers {
			b.listChanged(follower)
		}
	}
}

func (b *Book) listChanged(p *portfolio) {
	p.attributed = false
	if !p.changed {
		p.changed = true
		b.changedPortfolios = append(b.changedPortfolios, p)
	}
}

// readySums must come before the sums of any portfolio are read.
func (b *Book) readySums() {
	b.catchUpAll()
	b.invalidateSums()
}

// invalidateSums passes the repricings since it was last called on to the sleeves that hold those
// instruments. A portfolio's sums can then be read, if none of its bonds is behind.
func (b *Book) invalidateSums() {
	positions := 0
	for _, in := range b.repriced {
		positions += len(in.holders)
	}
	// When most positions have changed, one pass over the blocks is quicker than a visit for each position.
	scanned := 2*positions > b.holdings+len(b.portfolios)
	if scanned {
		b.invalidateByScan()
	}
	for n, in := range b.repriced {
		prefetchAhead(b.repriced, n)
		if next := n + 2; next < len(b.repriced) && !scanned && len(b.repriced[next].holders) > 0 {
			kernel.Prefetch(&b.repriced[next].holders[0], 1)
		}
		key := in.currentSleeveKey()
		moves := key != in.sleeveKey // as when it has lost its price, or gained a flag
		in.sleeveKey, in.repriced = key, false
		for i := 0; i < len(in.holders) && (moves || !scanned); i++ {
			held := &in.holders[i]
			if moves {
				held.sleeve = held.sleeve.portfolio.addToSleeve(held.sleeve.remove(in))
			} else {
				held.sleeve.invalidate(in)
			}
			b.markChanged(held.sleeve.portfolio)
		}
		if in.marked || !in.isQuoted() {
			b.markInstrumentChanged(in)
		}
	}
	b.repriced = b.repriced[:0]
	b.readings++
}

func (b *Book) markInstrumentChanged(in *instrument) {
	if b.options.Instruments && !in.changed {
		in.changed = true
		b.changedInstruments = append(b.changedInstruments, in)
	}
}

// invalidateByScan marks the blocks and the portfolios that hold a repriced instrument.
func (b *Book) invalidateByScan() {
	for _, p := range b.portfolios {
		for _, s := range p.sleeves {
			for i := range s.blocks {
				if slices.ContainsFunc(s.blocks[i].entries, func(e entry) bool { return e.in.repriced }) {
					s.stale, s.staleBlocks[i] = true, true
					b.markChanged(p)
				}
			}
		}
	}
}

// rollupGrain is the fewest portfolios that are worth another core.
const rollupGrain = 16

func (b *Book) portfolioRisks(portfolios []*portfolio) []messages.PortfolioRisk {
	switch {
	case !b.tree.isEmpty():
		b.sumRelatives(portfolios)
	case len(portfolios) > rollupGrain:
		b.sumTogether(portfolios)
	}
	if len(portfolios) == 1 { // as after each tick with no conflation, where the workers' closure would show
		return []messages.PortfolioRisk{b.portfolioRisk(portfolios[0])}
	}
	risks := make([]messages.PortfolioRisk, len(portfolios))
	parallel.For(b.options.Workers, len(portfolios), rollupGrain, func(_, lo, hi int) {
		for i := lo; i < hi; i++ {
			risks[i] = b.portfolioRisk(portfolios[i])
		}
	})
	return risks
}

// hashRanges is so many that the bonds of one range stay in a core's cache.
const hashRanges = 32

// sumTogether adds up many portfolios one range of hashes at a time, so that
// a bond is fetched from memory once and not for each of its holders.
func (b *Book) sumTogether(portfolios []*portfolio) {
	var sleeves []*sleeve
	for _, p := range portfolios {
		for _, s := range p.sleeves {
			if s.stale && s.key.priced && s.count > blockSize {
				s.rebalance()
				sleeves = append(sleeves, s)
			}
		}
	}
	parallel.For(b.options.Workers, min(hashRanges, hashRanges*len(sleeves)), 1, func(_, lo, hi int) {
		for part := lo; part < hi; part++ {
			for _, s := range sleeves {
				s.sumStaleBlocks(part, hashRanges, len(b.settings.keyNames))
			}
		}
	})
}

func (b *Book) instrumentRisks(instruments []*instrument) []messages.InstrumentRisk {
	risks := make([]messages.InstrumentRisk, 0, len(instruments))
	for _, in := range instruments {
		if b.options.Reports(in.id) {
			risks = append(risks, b.instrumentRisk(in))
		}
	}
	return risks
}

func (b *Book) instrumentRisk(in *instrument) messages.InstrumentRisk {
	var m engine.Measures
	if in.priced {
		m = in.bond.Measures(&in.unit)
	}
	figure := func(x float64) messages.Number {
		if !in.priced {
			return messages.Null()
		}
		return messages.Number(x)
	}
	risk := messages.InstrumentRisk{
		Header:            b.Header(messages.KindInstrument),
		Instrument:        in.id,
		CleanPrice:        figure(m.Clean),
		DirtyPrice:        figure(m.Dirty),
		Accrued:           figure(m.Accrued),
		YTM:               figure(m.YTM),
		ZSpread:           figure(m.ZSpread),
		DV01:              figure(m.DV01),
		CS01:              figure(m.CS01),
		DurationMacaulay:  figure(m.Macaulay),
		DurationModified:  figure(m.Modified),
		DurationEffective: figure(m.Effective),
		SpreadDuration:    figure(m.SpreadDuration),
		Convexity:         figure(m.Convexity),
		DTS:               figure(m.DTS),
		KRD:               ladder(b.settings.keyNames, func(k int) messages.Number { return figure(m.KRD[k]) }),
	}
	for c := range in.reported.each {
		risk.Flags = append(risk.Flags, c.code())
	}
	if in.terms != nil && in.terms.Type == engine.Swap {
		risk.Value, risk.ParRate = new(figure(m.Value)), new(messages.Null())
	}
	if !in.priced {
		return risk
	}
	if d := m.Derivative; d != nil {
		risk.Cheapest, risk.AssumedFixing = d.Cheapest, messages.Date(d.AssumedFixing)
		risk.KR01 = ladder(b.settings.keyNames, func(k int) messages.Number { return messages.Number(d.KR01[k]) })
		if risk.ParRate != nil {
			*risk.ParRate = messages.Number(d.ParRate)
		}
	}
	extra := func(has engine.Extras, x float64) *messages.Number {
		if m.Has&has == 0 {
			return nil
		}
		return new(messages.Number(x))
	}
	risk.YTW, risk.OAS = extra(engine.HasYTW, m.YTW), extra(engine.HasOAS, m.OAS)
	risk.DiscountRate = extra(engine.HasDiscountRate, m.DiscountRate)
	risk.DiscountMargin = extra(engine.HasDiscountMargin, m.DiscountMargin)
	risk.IndexRatio = extra(engine.HasIndexRatio, m.IndexRatio)
	risk.Factor, risk.AverageLife = extra(engine.HasFactor, m.Factor), extra(engine.HasFactor, m.AverageLife)
	if risk.IndexRatio != nil {
		risk.MeasureBasis = "real"
	}
	risk.Settlement, risk.CurveExtrapolated = messages.Date(in.bond.Settlement()), m.Extrapolated
	risk.PriceTime, risk.MarkSource = in.markTime.time().UTC(), "quoted"
	if in.markTime == 0 {
		risk.PriceTime = in.received
	}
	if in.implied {
		risk.MarkSource = "implied"
	}
	return risk
}

// Portfolio returns one portfolio's risk.
func (b *Book) Portfolio(id string) (messages.PortfolioRisk, error) {
	p, err := b.findPortfolio(id)
	if err != nil {
		return messages.PortfolioRisk{}, err
	}
	b.readySums()
	return b.portfolioRisk(p), nil
}
