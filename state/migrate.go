package state

import (
	"cmp"
	"encoding/gob"
	"errors"
	"math"
	"slices"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// Formats 1 and 2 stored live types. Today's records have the same field names, so gob reads
// most of them as they are, and those of format 3 too. This file has what differs.

func migrateHead(head *bookRecord, format uint32) {
	if format == 1 { // there were no options yet
		head.Settings.Options = optionModelRecord(engine.DefaultOptionModel())
	}
	if format < 7 {
		head.Settings.Recovery = defaultSettings().recovery
	}
	if format < 5 {
		head.Settings.MortgageSpread = engine.DefaultMortgageSpread
		for i := range head.Rates {
			head.Rates[i].Date = head.guessDate(!slices.Contains(head.OpeningRates, head.Rates[i]))
		}
	}
	if format >= 4 {
		return
	}
	s, defaults := &head.Settings, defaultSettings()
	s.QuoteWindow, s.CurveJumpBP, s.SpreadJumpBP, s.OffMarket = defaults.quoteWindow, defaults.curveJumpBP, defaults.spreadJumpBP, defaults.offMarket
	head.Clock.Pinned, head.LastFinal = head.Clock.Zone == "", head.From
	for i := range head.Curves {
		c := &head.Curves[i]
		c.Date = head.guessDate(!slices.Equal(c.Spec.Nodes, c.Opened.Nodes))
	}
}

// guessDate dates a price or a curve of a format that had no dates: today if it may have come since the close, and else that close.
func (r *bookRecord) guessDate(mayBeNew bool) int32 {
	if mayBeNew || r.From == 0 {
		return r.Clock.Date
	}
	return r.From
}

func migrateInstrument(r *instrumentRecord, head *bookRecord, format uint32) {
	if format < 4 {
		dateInstrument(r, head)
	}
	for _, t := range []*termsRecord{r.Terms, r.ClosingTerms} {
		if format < 5 && t != nil {
			correctYieldConvention(t)
		}
	}
}

// correctYieldConvention gives a Bund, and a bill that is not in dollars, what their events would give now.
func correctYieldConvention(r *termsRecord) {
	t := r.terms()
	defaults, _ := engine.Convention(t.convention)
	if t.convention == "Bund" && t.YieldConvention == "" {
		t.YieldConvention = defaults.YieldConvention
	}
	t.useMoneyMarketYield(t.YieldConvention != defaults.YieldConvention, t.DayCount != defaults.DayCount)
	*r = *t.record()
}

// dateInstrument supplies what formats before 4 did not keep.
func dateInstrument(r *instrumentRecord, head *bookRecord) {
	if r.Marked || r.Waiting != nil {
		// A mark that is implied is from before the close, unless a curve has moved it today.
		curveHasMoved := slices.ContainsFunc(head.Curves, func(c curveRecord) bool { return c.Date == head.Clock.Date })
		r.QuoteDate = head.guessDate(!r.Implied || curveHasMoved)
	}
	if r.Terms == nil {
		return
	}
	if r.Opening != nil {
		r.Opening.ToSelection = math.IsNaN(r.Opening.Spread) || r.Terms.SpreadCurve != ""
	}
	// The convention was not kept. It is the one whose defaults the terms have, so that naming it again changes nothing.
	for _, name := range []string{"UST", "US corp", "gilt", "Bund"} {
		defaults, _ := engine.Convention(name)
		if name == "Bund" { // as it was then
			defaults.YieldConvention = ""
		}
		if t := &r.Terms.Terms; t.Calendar == string(defaults.Calendar) && t.YieldConvention == string(defaults.YieldConvention) &&
			t.SettlementDays == defaults.SettlementDays && (name != "UST" || !r.Terms.Credit) {
			r.Terms.Convention = name
			return
		}
	}
}

// migrateTrades files today's trades in their journals. The dates of earlier ones were not kept,
// so no statement from before the last close can be taken.
func (b *Book) migrateTrades(format uint32) {
	if format >= 4 {
		return
	}
	for _, t := range b.trades {
		t.received = instantOf(b.now)
		p := b.portfolios[t.portfolio]
		switch {
		case p == nil || t.face == amount{}:
		case t.day != b.clock.days:
			p.forgottenTotals = cmp.Or(b.day.from, b.clock.date-1)
		default:
			t.date = b.clock.date
			h := b.holdingOf(t.portfolio, t.instrument)
			if h.journal == nil {
				h.journal = &journal{tradedOn: t.day, faceBefore: h.face()}
			}
			h.journal.faceBefore = amountOf(h.journal.faceBefore).plus(t.face.negated()).float()
			h.file(t.face, t.date, t.day)
			b.recordHolding(h)
		}
	}
}

// migrateOpenings measures each bond's DV01 at the last close and after the roll, which formats before 7 did not keep.
func (b *Book) migrateOpenings(format uint32) {
	if format >= 7 {
		return
	}
	for _, in := range b.instruments {
		if in.opening == nil {
			continue
		}
		if c, known := b.closingMarkOf(in); known {
			c.dv01 = c.dv01Of(c.bond, b.closingCurves(in), b.pricers[0])
			in.opening.DV01, in.opening.RolledDV01 = c.dv01, b.rollAgain(c).RolledDV01
		}
	}
}

// portfolioRecord2 kept the close as a Go value. Its fields are exported, and so keep their names.
type portfolioRecord2 struct {
	ID, Currency string
	Reloaded     instant
	Holdings     []holdingRecord
	Opening      []openingPositionRecord
	Deals        []dealRecord
	Closed       *messages.Attribution
}

func readPortfolios(records *gob.Decoder, count int, format uint32, restore func(*portfolioRecord)) error {
	if format < 3 {
		return readEach(records, count, func(r *portfolioRecord2) error {
			restore(&portfolioRecord{ID: r.ID, Currency: r.Currency, Reloaded: r.Reloaded, Holdings: r.Holdings, Opening: r.Opening, Deals: r.Deals, closed: r.Closed})
			return nil
		})
	}
	return readEach(records, count, func(r *portfolioRecord) error {
		if r.Close != nil {
			output, err := messages.DecodeOutput(r.Close)
			r.closed, _ = output.(*messages.Attribution)
			if r.closed == nil {
				return errors.Join(errors.New("a portfolio's close is no attribution"), err)
			}
		}
		restore(r)
		return nil
	})
}
