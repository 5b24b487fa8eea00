package sheet

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
)

// Payment is an amount on a date or at a tenor. With neither, it comes a period after the one before.
type Payment struct {
	Date   string
	Amount float64
}

var paymentWords = newVocabulary(map[string]string{
	"date":   "paymentdate paydate duedate due cashflowdate flowdate valuedate maturity maturitydate tenor term datum",
	"amount": "cashflow cashflows netcashflow flow flows payment payments liability liabilities value betrag",
})

// Payments reads liabilities or cash flows. Any row that cannot be read is an error, since the rest would answer another question.
func (im *Import) Payments(name string, from io.Reader) ([]Payment, error) {
	tables, err := im.tables(name, from)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	tables = slices.DeleteFunc(tables, func(t *table) bool { return len(t.rows) == 0 })
	if len(tables) == 0 {
		return nil, fmt.Errorf("%s has no payments", name)
	} else if len(tables) > 1 {
		return nil, fmt.Errorf("%s has several tabs; name the one with the payments with --sheet", name)
	}
	s := &sheet{Import: im, table: tables[0]}
	when, amount, err := s.findPayments()
	if err != nil {
		return nil, err
	}
	if err := s.sift(func(r row) string { return s.paymentAside(r, when, amount) }); err != nil {
		return nil, err
	}
	if len(s.faults) > 0 {
		return nil, fmt.Errorf("%s:%d: %w", s.name(), s.faults[0].Line, s.faults[0].Invalid)
	} else if len(s.rows) == 0 {
		return nil, s.fail("it has no payments")
	}
	counts := when != nil && s.every(when, func(text string) bool { return allDigits(text) && len(text) <= len("2026") })
	if counts {
		when.leave("")
	}
	if err := s.settle(); err != nil {
		return nil, err
	}
	s.sumUpColumns()
	s.saySkipped()
	payments := make([]Payment, len(s.rows))
	for i, r := range s.rows {
		var err error
		payments[i].Amount, err = s.amountOf(amount, r)
		if err == nil && when != nil && !counts {
			payments[i].Date, err = s.dateOf(when, r)
		} else if err == nil && i > 0 {
			err = checkNextPeriod(s.rows[i-1], r, when)
		}
		if err != nil {
			return nil, fmt.Errorf("%s:%d: %w", s.name(), r.line, err)
		}
	}
	return payments, nil
}

// findPayments takes the columns from a header or, failing that, from their order. When may be nil.
func (s *sheet) findPayments() (when, amount *column, _ error) {
	isHeader := func(r row) bool {
		return slices.ContainsFunc(r.cells, func(c cell) bool { name, _ := nameOf(c.text); return paymentWords[name].field == "amount" })
	}
	at := -1
	for i, r := range s.rows[:min(len(s.rows), maxTitleRows)] {
		if isHeader(r) && (at < 0 || len(r.texts()) > len(s.rows[at].texts())) {
			at = i
		}
	}
	if at < 0 && !slices.ContainsFunc(s.rows[0].texts(), hasDigit) {
		at = 0
	}
	s.header = row{cells: make([]cell, len(s.rows[0].cells))}
	if at >= 0 {
		s.header, s.rows = s.rows[at], s.rows[at+1:]
	}
	var filled []*column
	for i, heading := range s.header.cells {
		c := &column{index: i, heading: cmp.Or(heading.text, "#"+strconv.Itoa(i+1))}
		c.name, c.hint = nameOf(heading.text)
		if heading.text != "" || s.hasValues(c) {
			c.meaning, filled = paymentWords[c.name], append(filled, c)
		}
		s.columns = append(s.columns, c)
	}
	when, amount = s.column("date"), s.column("amount")
	switch n := len(filled); {
	case n == 1:
		when, amount = nil, filled[0]
	case n == 2 && amount == filled[0]:
		when = filled[1]
	case n == 2:
		when, amount = filled[0], filled[1]
	case len(s.all("date")) != 1 || len(s.all("amount")) != 1:
		return nil, nil, s.fail("it has %d columns; head one Date and one Amount, or keep only those two", n)
	}
	amount.meaning, amount.form = meaning{field: "amount"}, formAmount
	if amount.hint.power > 0 {
		amount.unit = amount.hint
		s.decide(amount, "in %s", amount.unit.name)
	}
	if when != nil {
		when.read(meaning{field: "date"})
	}
	return when, amount, nil
}

func (s *sheet) paymentAside(r row, when, amount *column) string {
	switch {
	case r.matches(totalLabel):
		return "a total"
	case r.matches(spreadsheetError):
	case len(r.texts()) <= 2 && remarkLabel.MatchString(plain(r.texts()[0])),
		when != nil && s.figures(r) == 0 && !amount.given(r):
		return "no payment"
	}
	return ""
}

func (s *sheet) amountOf(c *column, r row) (float64, error) {
	if isAccountingZero(r.at(c.index).text) {
		return 0, nil
	}
	text, fault := s.cellValue(c, r, 0)
	if fault != nil {
		return 0, fault
	} else if text == "" {
		return 0, invalid("amount", "the row has none; write 0 for nothing paid")
	}
	return strconv.ParseFloat(text, 64)
}

func (s *sheet) dateOf(c *column, r row) (string, error) {
	if tenor := tenorOf(r.at(c.index).text); tenor != "" {
		return tenor, nil
	}
	text, fault := s.cellValue(c, r, 0)
	if fault != nil {
		return "", fault
	} else if text == "" {
		return "", invalid("date", "the row has none")
	}
	return text, nil
}

// checkNextPeriod refuses a gap in undated payments, which would bring all the later ones forward.
func checkNextPeriod(last, next row, counter *column) error {
	from, to := last.line, next.line
	if counter != nil {
		from, _ = strconv.Atoi(last.at(counter.index).text)
		to, _ = strconv.Atoi(next.at(counter.index).text)
	}
	if to != from+1 {
		return invalid("", "the row does not follow straight on from line %d; with no dates, give each period a row, and 0 if nothing is paid", last.line)
	}
	return nil
}
