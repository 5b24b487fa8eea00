package state

import (
	"cmp"
	"slices"
	"time"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

type settings struct {
	keyRates                              []messages.Tenor
	keyNames                              []string
	bumpBP                                float64
	groupBy                               [][]string
	mark                                  string
	currency                              string
	stalePriceAfter                       time.Duration
	staleCurveAfter                       time.Duration
	solver                                engine.Solver
	priceJump                             float64
	options                               engine.OptionModel
	govtCurve, swapCurve                  map[string]string
	fundingRate, mortgageSpread, recovery float64
	quoteWindow                           time.Duration
	curveJumpBP, spreadJumpBP, offMarket  float64
}

func defaultSettings() settings {
	s := settings{
		bumpBP: 1, mark: messages.MarkSpread, currency: defaultCurrency, options: engine.DefaultOptionModel(),
		priceJump: 0.1, quoteWindow: 250 * time.Millisecond, curveJumpBP: 75, spreadJumpBP: 100, offMarket: 0.02, mortgageSpread: engine.DefaultMortgageSpread,
		recovery: 0.4,
	}
	months := []int{3, 6, 12, 24, 36, 60, 84, 120, 180, 240, 360}
	s.setKeyRates(convertAll(months, func(n int) messages.Tenor { return messages.Tenor{Months: n} }))
	return s
}

func (s *settings) setKeyRates(keys []messages.Tenor) {
	s.keyRates, s.keyNames = keys, convertAll(keys, messages.Tenor.String)
}

// groupKeyIndex returns a key's place among a sleeve's groups, or -1 if no grouping has it.
func (s *settings) groupKeyIndex(name string) int {
	return slices.Index(slices.Concat(s.groupBy...), name)
}

// with returns the settings after an event.
func (s settings) with(e *messages.Settings) settings {
	if len(e.KeyRates) > 0 {
		s.setKeyRates(e.KeyRates)
	}
	if e.GroupBy != nil {
		s.groupBy = e.GroupBy
	}
	s.bumpBP = cmp.Or(e.BumpBP, s.bumpBP)
	s.mark = cmp.Or(e.Mark, s.mark)
	s.currency = cmp.Or(e.Currency, s.currency)
	s.solver.Tolerance = cmp.Or(e.SolveTolerance, s.solver.Tolerance)
	s.solver.MaxIter = cmp.Or(e.MaxIter, s.solver.MaxIter)
	setIfGiven(&s.solver.PositiveYield, e.EnforcePositiveYield)
	setIfGiven(&s.stalePriceAfter, e.StalePriceAfter)
	setIfGiven(&s.staleCurveAfter, e.StaleCurveAfter)
	setIfGiven(&s.priceJump, e.PriceJump)
	setIfGiven(&s.options.Vol, e.RateVol)
	setIfGiven(&s.options.Reversion, e.MeanReversion)
	s.options.BumpBP = cmp.Or(e.OptionBumpBP, s.options.BumpBP)
	setIfGiven(&s.fundingRate, e.FundingRate)
	setIfGiven(&s.mortgageSpread, e.MortgageSpread)
	setIfGiven(&s.quoteWindow, e.QuoteWindow)
	setIfGiven(&s.curveJumpBP, e.CurveJumpBP)
	setIfGiven(&s.spreadJumpBP, e.SpreadJumpBP)
	setIfGiven(&s.offMarket, e.OffMarket)
	setIfGiven(&s.recovery, e.Recovery)
	if e.GovtCurve != nil {
		s.govtCurve = e.GovtCurve
	}
	if e.SwapCurve != nil {
		s.swapCurve = e.SwapCurve
	}
	return s
}

func setIfGiven[T any](field, given *T) {
	if given != nil {
		*field = *given
	}
}

func (s *settings) market(date messages.Date) (*engine.Market, error) {
	keys := convertAll(s.keyRates, func(key messages.Tenor) engine.Tenor { return engine.Tenor(key) })
	market, err := engine.NewMarket(engine.Date(date), keys, s.bumpBP)
	if err == nil {
		market, err = market.WithMortgageSpread(s.mortgageSpread)
	}
	if err != nil {
		return nil, err
	}
	return market.WithOptionModel(s.options)
}

func (b *Book) applySettings(e *messages.Settings) *messages.Invalid {
	old, next := b.settings, b.settings.with(e)
	if _, err := next.market(b.clock.date); err != nil {
		return refuseFor(err)
	}
	b.settings, b.day.marketSeq = next, b.seq
	if next.solver != old.solver || next.bumpBP != old.bumpBP || next.options != old.options || next.mortgageSpread != old.mortgageSpread ||
		!slices.Equal(next.keyRates, old.keyRates) {
		b.makePricers()
		b.rebuildMarket()
		b.restartRunningTotals()
	}
	if !slices.EqualFunc(next.groupBy, old.groupBy, slices.Equal) {
		b.noteWorkoutUse()
		for _, in := range b.instruments {
			b.classify(in)
			b.touch(in)
		}
		for _, p := range b.portfolios {
			b.markChanged(p)
		}
	}
	if next.currency != old.currency {
		b.monitor.forgetWatches()
		for _, p := range b.portfolios {
			if p.currency == "" {
				b.touchPortfolio(p)
			}
		}
	}
	if next.stalePriceAfter != old.stalePriceAfter || next.staleCurveAfter != old.staleCurveAfter {
		b.restartAgeing()
	}
	if next.curveJumpBP == 0 {
		b.clearCurveJumps()
	}
	return nil
}

func (b *Book) makePricers() {
	b.counters.iterations = b.iterations()
	b.pricers = make([]*engine.Pricer, b.options.Workers)
	for i := range b.pricers {
		b.pricers[i] = engine.NewPricer(b.settings.solver)
	}
}
