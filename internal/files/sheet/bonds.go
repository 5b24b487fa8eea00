package sheet

import (
	"cmp"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/keyrate/keyrate/messages"
)

// readBonds reads holdings, instruments, prices or trades.
func (s *sheet) readBonds() error {
	s.resolveHeadings()
	if err := s.sift(s.bondAside()); err != nil {
		return err
	}
	if err := s.tellKind(); err != nil {
		return err
	}
	if err := s.keepBest("instrument", "type", "description"); err != nil {
		return err
	}
	s.chooseQuotes()
	if err := s.settle(); err != nil {
		return err
	}
	columns := slices.DeleteFunc(s.readOrder(), func(c *column) bool { return c.field == "type" || c.field == "description" })
	var unquoted []string
	for _, r := range s.rows {
		rec, fault := s.readRow(r, columns)
		if fault == nil {
			fault = cmp.Or(s.identify(r, rec.values), s.classify(r, rec.values), s.readFace(r, rec.values))
		}
		if fault != nil {
			s.refuse(r.line, fault)
			continue
		}
		if field, _ := rec.values.quote(); field == "" && s.kind != kindTrades && s.has(quoteFields...) {
			unquoted = append(unquoted, strconv.Itoa(r.line))
		}
		s.records = append(s.records, rec)
	}
	if len(unquoted) > 0 {
		s.skipped = append(s.skipped, s.name()+": no price on "+lineList(unquoted))
	}
	return s.checkSnapshots()
}

func (s *sheet) every(c *column, test func(text string) bool) bool {
	return !slices.ContainsFunc(s.rows, func(r row) bool { return c.given(r) && !test(plain(r.at(c.index).text)) })
}

func (s *sheet) some(c *column, test func(text string) bool) bool {
	return c != nil && !s.every(c, func(text string) bool { return !test(text) })
}

// resolveHeadings settles the headings that mean one thing in an event and another on a desk.
func (s *sheet) resolveHeadings() {
	for _, c := range s.columns {
		switch {
		case c.mapping > 0:
		case c.field == "mark" && s.some(c, hasDigit):
			c.read(meaning{"price", bondWords["markprice"].rank})
		case c.field == "credit" && !s.some(c, func(text string) bool { return text == "true" || text == "false" }),
			c.field == "face" && c.hint.power < 0:
			c.leave("")
		case c.name == "lastcoupon" && plain(c.heading) != "last_coupon":
			c.leave("it may be the last coupon paid; --map last_coupon=COLUMN reads it as the last before maturity")
		case (c.field == "type" || c.name == "trade") && s.some(c, isTradeSide):
			c.read(meaning{"side", len(bondWords)})
		}
	}
}

var sides = map[string]float64{
	"buy": 1, "b": 1, "bought": 1, "bot": 1, "purchase": 1, "p": 1, "cover": 1, "buy to cover": 1, "long": 1, "l": 1,
	"sell": -1, "s": -1, "sold": -1, "sld": -1, "sale": -1, "sell short": -1, "short sell": -1, "ss": -1, "short": -1,
}

func isTradeSide(text string) bool {
	return sides[text] != 0 && (len(text) > 1 || text == "b") && text != "long" && text != "short"
}

var (
	cashLabel  = regexp.MustCompile(`^(\$ ?|[a-z]{3}[ _-]?)?cash([^a-z]|[a-z]{3}$|$)|\bcash$|^money market|^(usd|eur|gbp|jpy|chf|cad|aud)$|^us dollars?$`)
	priceOfOne = regexp.MustCompile(`^\$?1([.,]0*)?$`)
	cancelled  = regexp.MustCompile(`^(cancel|cxl|canc$|void|reject|delete)`)
	mangled    = regexp.MustCompile(`^\d([.,]\d+)?[eE]\+\d+$`)
)

// bondAside tells cash, totals and remarks from rows of bonds. What might be a bond stays, to be read or refused.
func (s *sheet) bondAside() func(row) string {
	ids := slices.Concat(s.all("instrument"), s.all("id"))
	if len(ids) == 0 {
		ids = s.all("description")
	}
	labels := slices.Concat(ids, s.all("type"), s.all("description"), s.all("meta.sector"))
	maturity, price := s.column("maturity"), s.column("price")
	return func(r row) string {
		id, texts := plain(s.set["instrument"]), r.texts()
		if i := slices.IndexFunc(ids, func(c *column) bool { return c.given(r) }); i >= 0 {
			id = plain(r.at(ids[i].index).text)
		}
		matures := maturity != nil && hasDigit(r.at(maturity.index).text)
		phrase := id == "" || strings.Contains(id, " ") || strings.ContainsAny(id, "-/") && isDate(id)
		code := !phrase && hasDigit(id)
		cash := slices.ContainsFunc(labels, func(c *column) bool { return mentionsCash(plain(r.at(c.index).text)) })
		atOne := cash && price != nil && priceOfOne.MatchString(r.at(price.index).text)
		switch {
		// With no terms to go by, a code under Cash may be a bill.
		case cash && (atOne || id == "" || mentionsCash(id) && len(id) <= len("USD CASH") || !matures && (maturity != nil || !code || mentionsCash(id))):
			return "cash"
		case code && (len(id) > 5 || !allDigits(id) || len(texts) > 2 || !remarkLabel.MatchString(plain(texts[0]))), r.matches(spreadsheetError):
		case !matures && r.matches(totalLabel) && (phrase || totalLabel.MatchString(id)):
			return "a total"
		case s.figures(r) == 0 && (phrase || len(texts) == 1),
			len(texts) <= 2 && (remarkLabel.MatchString(plain(texts[0])) || phrase && maturity != nil && !matures):
			return "no bond"
		case id == "" && !matures && maturity != nil && (price == nil || !price.given(r)):
			return "no id, maturity or price"
		}
		return ""
	}
}

func mentionsCash(text string) bool {
	return (len(text) <= len("us dollars") || strings.Contains(text, "cash") || strings.HasPrefix(text, "money")) && cashLabel.MatchString(text)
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
		h := holding{rec.values["portfolio"], rec.values["instrument"]}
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

// tellKind tells trades from holdings, and leaves out the columns that the kind does not use.
func (s *sheet) tellKind() error {
	id := s.column("id")
	twoIDs := id != nil && s.has("instrument") && id.mapping == 0
	switch {
	case !s.has("face") && s.set["face"] == "":
		if s.has("portfolio", "trade_id", "side") && s.Kind != kindPrices && s.Kind != kindInstruments {
			return s.fail("it has portfolios or trades, but no column of face; name it with --map face=COLUMN, or give --kind prices")
		}
		if s.kind = kindPrices; s.has("maturity") {
			s.kind = kindInstruments
		}
	case s.Kind != "" && s.Kind != kindCurves && s.Kind != kindFixings:
		s.kind = s.Kind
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

// chooseQuotes keeps a second sort of quote only if no row has it beside a first: there it
// is derived, or a book yield, and must not stand in for a missing price.
func (s *sheet) chooseQuotes() {
	var kept []*column
	for _, field := range quoteFields {
		switch c := s.column(field); {
		case c == nil:
		case c.mapping > 0:
			kept = slices.Insert(kept, 0, c)
		default:
			kept = append(kept, c)
		}
	}
	for i, c := range kept {
		for _, better := range kept[:i] {
			if better.field != "" && c.field != "" && slices.ContainsFunc(s.rows, func(r row) bool { return c.given(r) && better.given(r) }) {
				c.leave("the quote is read from " + quoted(better.heading))
			}
		}
	}
}

// quote returns a row's quote. A yield or spread of 0 is a quote only if nothing else is.
func (v values) quote() (field, value string) {
	for _, f := range quoteFields {
		if v[f] != "" && (value == "" || value == "0") {
			field, value = f, v[f]
		}
	}
	return field, value
}

// settleFace finds the unit of face, and checks it against market values if there are any.
func (s *sheet) settleFace() error {
	face, price, worth := s.column("face"), s.column("price"), s.column("market_value")
	if worth != nil {
		defer worth.leave("only to check the unit of face")
	}
	if face == nil {
		return nil
	}
	flagged := s.flaggedUnit(face)
	if face.unit = cmp.Or(flagged, face.hint); face.unit.power < 0 {
		return s.doubt(face, "is an amount, and cannot be in %s", face.unit.name)
	} else if face.unit.power > 0 {
		s.decide(face, "in %s", face.unit.name)
	}
	if price == nil || worth == nil || flagged != (unit{}) {
		return nil
	}
	var ratios []float64
	for _, r := range s.rows {
		own := face.magnitude(r.at(face.index)) * price.magnitude(r.at(price.index)) * math.Pow10(face.unit.power+price.unit.power-worth.hint.power)
		if own != 0 {
			ratios = append(ratios, math.Abs(worth.magnitude(r.at(worth.index))/own))
		}
	}
	if slices.Sort(ratios); len(ratios) > 0 && math.Abs(ratios[len(ratios)/2]-1000) < 100 {
		return s.doubt(face, "is a thousandth of what %s implies; give --unit face=thousands, or --unit face=decimal to take it as written", quoted(worth.heading))
	}
	return nil
}

// identify checks that a row's ids have come through a spreadsheet whole.
func (s *sheet) identify(r row, v values) *messages.Invalid {
	for _, field := range []string{"instrument", "trade_id", "portfolio"} {
		if mangled.MatchString(v[field]) {
			return invalid(field, "%s is an id that a spreadsheet has turned into a number; format the column as text and enter it again", quoted(v[field]))
		}
	}
	id := cmp.Or(v["instrument"], s.set["instrument"])
	if v["instrument"] = id; id == "" {
		return invalid("instrument", "the row has figures but no id")
	}
	if len(id) >= 6 && len(id) < cusipLength && allDigits(id) {
		whole := strings.Repeat("0", cusipLength-len(id)) + id
		if isCUSIP(whole) && s.count(func(c *column) bool { return strings.Contains(c.name, "cusip") && r.at(c.index).text == id }) > 0 {
			return invalid("instrument", "%s is CUSIP %s with its leading zeros lost to a spreadsheet; format the column as text and enter it again", quoted(id), whole)
		}
	}
	return nil
}

const cusipLength = 9

// isCUSIP checks the last digit of a CUSIP that is all digits.
func isCUSIP(digits string) bool {
	sum := 0
	for i := range cusipLength {
		n := int(digits[i]-'0') << (i % 2)
		sum += n/10 + n%10
	}
	return sum%10 == 0
}

// readFace signs a row's face, and gives it a portfolio.
func (s *sheet) readFace(r row, v values) *messages.Invalid {
	if s.kind != kindHoldings && s.kind != kindTrades {
		return nil
	}
	if v["portfolio"] = cmp.Or(v["portfolio"], s.Portfolio); v["portfolio"] == "" && s.has("portfolio") {
		return invalid("portfolio", "the row names none; fill it in, or give --portfolio")
	}
	v["portfolio"] = cmp.Or(v["portfolio"], defaultPortfolio)
	if c := s.column("face"); c != nil && s.kind == kindHoldings && strings.Trim(r.at(c.index).text, "$ ") == "-" {
		v["face"] = "0" // as the accounting format shows it
	}
	face, err := strconv.ParseFloat(cmp.Or(v["face"], s.set["face"]), 64)
	if err != nil {
		return invalid("face", "the row has none; write 0 for nothing held")
	}
	switch side := sides[plain(v["side"])]; {
	case cancelled.MatchString(plain(v["status"])):
		face = 0
	case v["side"] == "" && (s.kind == kindHoldings || !s.has("side") || face == 0):
	case side == 0:
		return invalid("side", "%s is not buy, sell, long or short", quoted(v["side"]))
	case side > 0 && face < 0:
		return invalid("face", "is negative, but the side is %s; correct one of them", quoted(v["side"]))
	default:
		face = side * math.Abs(face)
	}
	v["face"] = formatNumber(face)
	return nil
}

const defaultPortfolio = "default"
