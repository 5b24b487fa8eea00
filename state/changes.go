package state

import (
	"maps"
	"slices"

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

// onlyReported returns the portfolios that Options.Reports accepts. The result may be the list itself.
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
		return []messages.PortfolioRisk{b.portfolioRisk(portfolios[0], 0)}
	}
	risks := make([]messages.PortfolioRisk, len(portfolios))
	parallel.For(b.options.Workers, len(portfolios), rollupGrain, func(worker, lo, hi int) {
		for i := lo; i < hi; i++ {
			risks[i] = b.portfolioRisk(portfolios[i], worker)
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

// Portfolio returns one portfolio's risk.
func (b *Book) Portfolio(id string) (messages.PortfolioRisk, error) {
	p, err := b.findPortfolio(id)
	if err != nil {
		return messages.PortfolioRisk{}, err
	}
	b.readySums()
	return b.portfolioRisk(p, 0), nil
}
