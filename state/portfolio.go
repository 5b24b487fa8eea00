package state

import (
	"cmp"
	"maps"
	"slices"

	"github.com/keyrate/keyrate/messages"
)

type portfolio struct {
	id        string
	currency  string                   // empty to follow the setting
	serial    int                      // how many portfolios came before it
	histories map[*instrument]*holding // the holdings with trades or times that a sleeve does not keep
	size      int                      // holdings, open or remembered
	reloaded  instant
	statement statement // of every holding that is not in histories
	sleeves   []*sleeve // in order of key

	followedAfter   messages.Date // its trades up to this date are history from before its first statement
	forgottenTotals messages.Date // the latest whose trades a journal has dropped
	forgottenIDs    messages.Date // the latest of a trade whose id is no longer remembered

	currencies   map[string]int     // open holdings by currency
	rates        map[string]float64 // into its own currency; NaN where there is none
	missingRates []string           // sorted

	limits []*limit // in order of id
	ledger

	generation       uint32
	limitCheckDue    bool // a limit needs the exact figures
	touched, changed bool
}

func byPortfolioID(x, y *portfolio) int { return cmp.Compare(x.id, y.id) }

func (b *Book) sortedPortfolios() []*portfolio {
	return slices.SortedFunc(maps.Values(b.portfolios), byPortfolioID)
}

// portfolioNamed returns a portfolio that is about to change.
func (b *Book) portfolioNamed(id string) *portfolio {
	p := b.portfolios[id]
	if p == nil {
		p = &portfolio{
			id: id, generation: b.generation, serial: len(b.portfolios), limits: b.monitor.byPortfolio[id],
			histories: map[*instrument]*holding{}, currencies: map[string]int{}, rates: map[string]float64{},
		}
		b.portfolios[id] = p
	}
	b.savePortfolio(p)
	return p
}

// touchPortfolio notes that a portfolio's holdings or currencies have changed.
func (b *Book) touchPortfolio(p *portfolio) {
	if !p.touched {
		p.touched = true
		b.touchedPortfolios = append(b.touchedPortfolios, p)
	}
	b.markChanged(p)
}

// roomForHoldings checks that the book can take whichever of these holdings are new.
func (b *Book) roomForHoldings(portfolioID string, holdings ...messages.Holding) *messages.Invalid {
	if b.portfolios[portfolioID] == nil && len(b.portfolios) >= b.capacity.portfolios {
		return overCapacity("portfolio", "portfolios", b.capacity.portfolios)
	}
	var newHoldings, newIDs int
	for _, h := range holdings {
		if b.findHolding(portfolioID, h.Instrument) == nil {
			newHoldings++
			if b.instruments[h.Instrument] == nil {
				newIDs++
			}
		}
	}
	if b.holdings+newHoldings > b.capacity.holdings {
		return overCapacity("instrument", "positions", b.capacity.holdings)
	}
	return b.roomWithoutTerms(newIDs, "instrument")
}
