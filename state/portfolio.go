package state

import (
	"cmp"
	"maps"
	"math"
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

	currencies   map[string]int     // open holdings by currency, with its descendants'
	rates        map[string]float64 // into its own currency; NaN where there is none
	missingRates []string           // sorted

	limits   []*limit  // in order of id
	baseline *baseline // nil unless bonds that count in its limits may be behind
	ledger
	relatives

	// These are nil until they are needed, and again after a change.
	familySleeves []*sleeve
	yardstick     *yardstick

	markedAt         uint64 // Book.readings when its relatives were last told of a change
	generation       uint32
	limitCheckDue    bool // a limit needs the exact figures
	reported         bool // by Options.Reports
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
			id: id, generation: b.generation, serial: len(b.portfolios), limits: b.monitor.byPortfolio[id], reported: b.options.Reports(id),
			histories: map[*instrument]*holding{}, currencies: map[string]int{}, rates: map[string]float64{},
		}
		b.portfolios[id] = p
		b.adopt(p)
	}
	b.savePortfolio(p)
	return p
}

// touchPortfolio notes that a portfolio's holdings, currencies or ties have changed.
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

// openPosition is a position of a portfolio or of one of its descendants.
type openPosition struct {
	holder *portfolio
	in     *instrument
	face   float64
	scale  float64 // turns a figure per 100 face into the position's, in the portfolio's currency; NaN if it is not in the sums
}

func (o *openPosition) isCounted() bool { return !math.IsNaN(o.scale) }

// openPositions returns those of a portfolio and its descendants, by instrument, and then by holder.
func (p *portfolio) openPositions() (all []openPosition) {
	for _, holder := range p.family() {
		for _, s := range holder.sleeves {
			for e := range s.entries {
				all = append(all, openPosition{holder, e.in, e.face, p.scaleOf(e.in, e.face)})
			}
		}
	}
	slices.SortFunc(all, byInstrumentAndHolder)
	return all
}

func byInstrumentAndHolder(x, y openPosition) int {
	return cmp.Or(byID(x.in, y.in), byPortfolioID(x.holder, y.holder))
}

// netPositions returns one position for each instrument, for work that is the same whoever holds it.
func (p *portfolio) netPositions() (net []openPosition) {
	for _, o := range p.openPositions() {
		if last := len(net) - 1; last >= 0 && net[last].in == o.in {
			net[last].face += o.face
			net[last].scale += o.scale
		} else {
			net = append(net, o)
		}
	}
	return net
}

func (p *portfolio) scaleOf(in *instrument, face float64) float64 {
	if !in.priced {
		return math.NaN()
	}
	return face / 100 * p.rates[in.terms.currency]
}
