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
	sleeves   []*sleeve // in order of key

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

func (b *Book) applyPosition(e *messages.Position) *messages.Invalid {
	if invalid := b.roomForHoldings(e.Portfolio, messages.Holding{Instrument: e.Instrument}); invalid != nil {
		return invalid
	}
	if p := b.portfolios[e.Portfolio]; p != nil && older(e.Time, p.reloaded.time()) && b.findHolding(e.Portfolio, e.Instrument) == nil {
		b.reportLate("position", p.reloaded.time())
		return nil
	}
	b.setPosition(b.holdingOf(e.Portfolio, e.Instrument), e.Face, instantOf(e.Time))
	return nil
}

func (b *Book) setPosition(h *holding, face float64, at instant) {
	if earliest := h.earliest(); older(at.time(), earliest) {
		if d := b.reportLate("position", earliest); d != nil {
			d.Instrument = h.in.id
		}
		return
	}
	before := h.face()
	h.setPosition(face, at)
	b.addDeal(h, h.face()-before, h.in.cleanNow()) // a transfer, at the mark
	b.recordHolding(h)
}

func (b *Book) applyPortfolio(e *messages.Portfolio) *messages.Invalid {
	if invalid := b.roomForHoldings(e.ID, e.Holdings...); invalid != nil {
		return invalid
	}
	p := b.portfolioNamed(e.ID)
	if e.Holdings != nil {
		if older(e.Time, p.reloaded.time()) {
			b.reportLate("reload", p.reloaded.time())
			return nil
		}
		b.reload(p, e.Holdings, instantOf(e.Time))
	}
	p.currency = cmp.Or(e.Currency, p.currency)
	b.touchPortfolio(p)
	return nil
}

// reload is a position for every holding, 0 for those that it does not list. A
// holding with a newer position of its own keeps that.
func (b *Book) reload(p *portfolio, listed []messages.Holding, at instant) {
	p.reloaded = at
	kept := make(map[*instrument]bool, len(listed))
	for _, line := range listed {
		h := b.holdingOf(p.id, line.Instrument)
		kept[h.in] = true
		b.setPosition(h, line.Face, at)
	}
	var rest []*holding
	for _, h := range p.holdings {
		if !kept[h.in] {
			rest = append(rest, h)
		}
	}
	slices.SortFunc(rest, func(x, y *holding) int { return byID(x.in, y.in) })
	for _, h := range rest {
		b.setPosition(h, 0, at)
	}
}
