package sheet

import (
	"cmp"
	"slices"

	"github.com/keyrate/keyrate/internal/base/parallel"
	"github.com/keyrate/keyrate/messages"
)

// readBonds reads holdings, instruments, prices or trades.
func (s *sheet) readBonds() error {
	s.resolveHeadings()
	s.resolveDerivativeHeadings()
	s.findIDs()
	if err := s.sift(s.bondAside()); err != nil {
		return err
	}
	s.readDescriptions()
	s.dropSizes()
	if err := s.tellKind(); err != nil {
		return err
	}
	if err := s.keepBest("instrument", "type", "description"); err != nil {
		return err
	}
	yields := cmp.Or(s.column("yield"), s.column("yield_to_worst"))
	s.chooseQuotes()
	if err := s.settle(); err != nil {
		return err
	}
	s.keepYieldsToCompare(yields)
	columns := slices.DeleteFunc(s.readOrder(), func(c *column) bool { return c.field == "type" || c.field == "description" })
	hasWorth := s.kind == kindHoldings && s.has("market_value", "local_currency", "fx_rate")
	s.readRecords(columns, hasWorth)
	if hasWorth {
		s.readWorth()
	}
	s.nameBonds()
	if s.kind != kindTrades && s.has(quoteFields...) {
		s.noteUnquoted()
	}
	return s.checkSnapshots()
}

func (s *sheet) noteUnquoted() {
	var unquoted []int
	v := values{}
	for _, rec := range s.records {
		rec.fields.unpackInto(v)
		if field, _ := v.quote(); field == "" && v["type"] != "cash" && v["type"] != "swap" {
			unquoted = append(unquoted, rec.line)
		}
	}
	if len(unquoted) > 0 {
		s.skipped = append(s.skipped, s.name()+": no price on "+lineList(unquoted))
	}
}

// readRecords reads the rows on every core, and then refuses the bad ones in order.
func (s *sheet) readRecords(columns []*column, hasWorth bool) {
	records, faults := make([]record, len(s.rows)), make([]*messages.Invalid, len(s.rows))
	parallel.For(len(s.workspaces), len(s.rows), rowGrain, func(worker, lo, hi int) {
		work := s.workspaces[worker]
		for i := lo; i < hi; i++ {
			r, v := s.rows[i], work.row
			if records[i], faults[i] = s.readRow(r, columns, v); faults[i] != nil {
				continue
			}
			s.classify(r, v)
			faults[i] = cmp.Or(s.identify(r, v), s.readFace(r, v))
			if v["class"] == classDerivative || hasWorth && v["maturity"] == "" {
				v.keepAsWritten()
			}
			if !hasWorth {
				v.readWithoutWorth()
			}
			if c := s.yields.column; c != nil {
				v["stated_yield"] = formatNumber(c.magnitude(r.at(c.index)) * s.yields.scale)
			}
			records[i].fields = work.pack(v)
		}
	})
	s.records = records[:0]
	for i, r := range s.rows {
		if faults[i] != nil {
			s.refuseRow(r.line, s.salvage(r), faults[i])
		} else {
			s.records = append(s.records, records[i])
		}
	}
}

// salvage returns what can be read of a bad row's id, portfolio and amounts.
func (s *sheet) salvage(r row) values {
	v := values{}
	for _, field := range []string{"instrument", "portfolio", "face", "market_value"} {
		if c := s.column(field); c != nil {
			v[field], _ = s.value(c, r.at(c.index), s.date) // the row's fault has been reported
		}
	}
	return v
}

// readWithoutWorth stands in for readWorth on a sheet with no market values. It takes the bond's own
// currency, and drops a price that is not per 100 face.
func (v values) readWithoutWorth() {
	if v["local_currency"] != "" {
		v["currency"] = v["local_currency"]
	}
	if v.isPricedByUnit() || v["type"] == "cash" {
		v.remove(quoteFields...)
	}
}

func (s *sheet) every(c *column, test func(text string) bool) bool {
	return !slices.ContainsFunc(s.rows, func(r row) bool { return c.given(r) && !test(plain(r.at(c.index).text)) })
}

func (s *sheet) some(c *column, test func(text string) bool) bool {
	return c != nil && !s.every(c, func(text string) bool { return !test(text) })
}

// resolveHeadings settles the headings, such as Mark, that name a field of an event but mean something else to a trader.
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
		case c.name == "issuedate" && plain(c.heading) != "issue_date":
			c.leave("")
		case (c.field == "type" || c.name == "trade") && s.some(c, isTradeSide):
			c.read(meaning{"side", len(bondWords)})
		}
	}
}

// bondAside tells cash, totals and remarks from rows of bonds. What might be a bond stays, to be read or refused.
func (s *sheet) bondAside() func(row) string {
	maturity, price, worth := s.column("maturity"), s.column("price"), s.column("market_value")
	return func(r row) string {
		id, texts := s.idOf(r), r.texts()
		matures := maturity != nil && hasDigit(r.at(maturity.index).text)
		phrase, code := isPhrase(id), isCode(id)
		cash := s.isCash(r)
		switch {
		case cash && s.Cash && s.figures(r) > 0 && !r.matches(totalLabel):
		case cash:
			if worth != nil {
				n, _ := parseNumeral(r.at(worth.index).text, '.') // one that cannot be read is only missing from a note
				s.cashSkipped += n.scaled(0)
			}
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
