package sheet

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/keyrate/keyrate/messages"
)

// tellKind tells trades from holdings, and leaves out the columns that the kind does not use.
func (s *sheet) tellKind() error {
	id := s.column("id")
	twoIDs := id != nil && s.has("instrument") && id.mapping == 0
	switch {
	case !s.has("face") && s.set["face"] == "":
		if s.has("portfolio", "trade_id", "side") && s.Kind != kindPrices && s.Kind != kindInstruments {
			return s.fail("it has portfolios or trades, but no column of face; name it with --map face=COLUMN, or give --kind prices")
		}
		s.kind = kindPrices
		if s.has("maturity") {
			s.kind = kindInstruments
		}
	case s.Kind != "" && s.Kind != kindCurves && s.Kind != kindFixings:
		s.kind = s.Kind
	case !s.has("trade_id") && s.some(s.column("side"), isTradeSide) && s.count(s.isOfBidsAndOffers) > 0:
		return s.fail("its rows may be trades, or a broker's bids and offers; give --kind trades or --kind prices")
	case s.has("trade_id"), s.some(s.column("side"), isTradeSide),
		id != nil && s.has("instrument") && (s.has("version", "trade_date") || s.column("instrument").name == "instrument" && !s.has("maturity")):
		s.kind = kindTrades
	case s.has("market_value") || s.has("date") && s.has("trade_date"):
		s.kind = kindHoldings
	case s.has("trade_date"), twoIDs && !s.has("maturity"):
		return s.fail("its columns suit both holdings and trades; give --kind holdings or --kind trades")
	default:
		s.kind = kindHoldings
	}
	switch {
	case id == nil:
	case s.kind == kindTrades && s.has("instrument"):
		id.read(meaning{"trade_id", len(bondWords)})
	case twoIDs && s.every(id, allDigits):
		id.leave("a row number")
	default:
		id.read(meaning{"instrument", id.rank})
	}
	if c := s.column("description"); c != nil && !s.has("instrument") {
		c.read(meaning{"instrument", 0})
	}
	var unused []string
	switch s.kind {
	case kindTrades:
		if c := s.column("trade_date"); c != nil {
			c.read(meaning{"date", mappedRank})
		}
		unused = slices.Concat(quoteFields[1:], []string{"settlement", "accrued", "price_type", "market_value"})
	case kindHoldings:
		// Here they are a lot's own settlement, and an amount of money.
		unused = []string{"trade_date", "trade_id", "version", "status", "settlement", "accrued"}
	default:
		if c := s.column("trade_date"); c != nil && !s.has("date") && s.has(quoteFields...) {
			c.read(meaning{"date", 0})
		}
		unused = []string{"trade_date", "trade_id", "version", "status", "face", "portfolio", "side", "market_value"}
	}
	s.leave("not used in "+s.kind, func(c *column) bool {
		return slices.Contains(unused, c.field) && (c.mapping == 0 || c.field == "face")
	})
	if c := s.column("coupon_rate"); c != nil && !s.has("maturity") && !s.takesNoTerms() {
		return s.doubt(c, "gives coupons, but none gives maturities; name it with --map maturity=COLUMN, or give --map maturity= to read no terms")
	}
	return nil
}

func (s *sheet) isOfBidsAndOffers(c *column) bool {
	return c.field == "" && s.hasValues(c) && s.every(c, func(text string) bool { return text == "bid" || text == "ask" || text == "offer" })
}

// checkSnapshots makes sure that holdings with several dates are a history. If the dates were
// those of lots or prices, each would close the holdings of the others.
func (s *sheet) checkSnapshots() error {
	c := s.column("date")
	if s.kind != kindHoldings || c == nil {
		return nil
	}
	type holding struct{ portfolio, instrument string }
	held, first := map[holding]messages.Date{}, map[string]messages.Date{}
	perDate := map[messages.Date]int{}
	var several, recurs bool
	for _, rec := range s.records {
		h := holding{rec.fields.get("portfolio"), rec.fields.get("instrument")}
		held[h], first[h.portfolio] = cmp.Or(held[h], rec.date), cmp.Or(first[h.portfolio], rec.date)
		several, recurs = several || first[h.portfolio] != rec.date, recurs || held[h] != rec.date
		perDate[rec.date]++
	}
	switch {
	case !several:
	case !recurs && (strings.HasPrefix(c.name, "pric") || strings.HasPrefix(c.name, "quote")):
		date := cmp.Or(s.date, slices.Max(sortedKeys(perDate)))
		for i := range s.records {
			s.records[i].date = date
		}
		s.decide(c, "the dates differ and no holding recurs, so all are taken as of %s", date)
	case s.Kind == "" && (!recurs || c.name == "date" && 2*slices.Max(slices.Collect(maps.Values(perDate))) < len(held)):
		return s.doubt(c, "has several dates, but each lists other bonds; give --kind trades if the rows are changes, --map date= if they are one day's holdings, or --kind holdings if each date lists all that is held")
	}
	return nil
}
