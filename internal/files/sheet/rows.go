package sheet

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/keyrate/keyrate/messages"
)

// values are fields as an event gives them. A row of bonds also carries working notes, such as "class" and
// "derived", from one stage to the next. They are not terms in definitions, so no event gets them.
type values map[string]string

// record is a row that has been read.
type record struct {
	line   int
	date   messages.Date // 0 if the sheet does not say
	dated  bool          // the date is the sheet's or --date, and not taken from another sheet
	at     time.Time     // orders the rows of a date
	fields packed
	nodes  []values // of a curve
}

var remarkLabel = regexp.MustCompile(`^(rows?|row count|count|records?|page|generated|exported|printed|created|run (on|at|by|date)|source|as of)\b|:$`)

var totalLabel = regexp.MustCompile(`^(grand |sub-? ?)?(totals?|sum|summe|gesamt)\b|\b(sub)?totals?:?$`)

func (r row) matches(pattern *regexp.Regexp) bool {
	return slices.ContainsFunc(r.cells, func(c cell) bool { return len(c.text) < longestNumeral && pattern.MatchString(plain(c.text)) })
}

// figures counts a row's dates and numbers, in the columns that are read.
func (s *sheet) figures(r row) int {
	return s.count(func(c *column) bool {
		text := r.at(c.index).text
		return c.form >= formDate && hasDigit(text) && strings.Count(text, " ") < 5
	})
}

// sift leaves the rows of data, so that no footer sways how a column is read. Aside
// says why a row is not meant as data, or returns "".
func (s *sheet) sift(aside func(row) string) error {
	kept, headings := make([]row, 0, len(s.rows)), s.header.texts()
	for _, r := range s.rows {
		why := aside(r)
		switch figures := s.figures(r); {
		case slices.Equal(r.texts(), headings):
			why = "the header again"
		case (figures == 0 || why != "") && len(r.texts()) > 1 && s.recognise(r).kind != "":
			return s.fail("line %d is the header of another table; put each table in a file or tab of its own", r.line)
		}
		if why == "" {
			kept = append(kept, r)
		} else {
			s.skip(r, why)
		}
	}
	s.rows = kept
	if s.separator != 0 {
		s.checkWidths()
	}
	return nil
}

// checkWidths refuses rows whose cells may have slid into other columns.
func (s *sheet) checkWidths() {
	width, last := len(s.header.cells), 0
	for _, c := range s.columns {
		if c.field != "" {
			last = c.index
		}
	}
	full, padded := 0, false // if rows keep their empty last cells, a short row has lost one
	for _, r := range s.rows {
		if len(r.cells) == width {
			full, padded = full+1, padded || r.cells[width-1].text == ""
		}
	}
	if len(s.rows) == 0 {
		return
	}
	final, regular := s.rows[len(s.rows)-1].line, 2*full >= len(s.rows)
	s.rows = slices.DeleteFunc(s.rows, func(r row) bool {
		switch n := len(r.cells); {
		case n > width && (regular && padded || len(row{cells: r.cells[width:]}.texts()) > 0):
			s.refuse(r.line, invalid("", "the row has %d cells and the header %d; put quotes around a value that has %q in it", n, width, s.separator))
		case n <= last && (padded && regular || s.unended && r.line == final && full == len(s.rows)-1):
			s.refuse(r.line, invalid("", "the row has %d cells and the header %d; one is missing, or the file is cut off", n, width))
		default:
			return false
		}
		return true
	})
}

var spreadsheetError = regexp.MustCompile(`(?i)^#([A-Z/0]+[!?]|#+|\(.*\))$`)

// value returns a cell as an event gives it, or "" if it has none.
func (s *sheet) value(c *column, value cell, now messages.Date) (string, error) {
	switch {
	case absent(value.text) && (c.form != formText || !strings.EqualFold(value.text, "na") && !strings.EqualFold(value.text, "none") || define(c.field).term && c.field != "calendar"):
		return "", nil
	case strings.HasPrefix(value.text, "#") && spreadsheetError.MatchString(value.text):
		return "", errors.New("is a spreadsheet's error; correct the cell and save again")
	case c.form == formText:
		return value.text, nil
	case c.field == "time":
		m, err := parseMoment(value.text, c.order, s.from1904)
		if _, since, _ := cutTime(plain(value.text)); err != nil && since > 0 && s.has("date", "trade_date") {
			m, err = moment{Time: time.Time{}.Add(since)}, nil
		}
		if !m.zoned {
			return m.Format(time.DateTime), err
		}
		return m.Format(time.RFC3339Nano), err
	case c.form == formDate:
		return s.day(c, value.text, now)
	}
	return c.number(value)
}

func (s *sheet) cellValue(c *column, r row, now messages.Date) (string, *messages.Invalid) {
	text, err := s.value(c, r.at(c.index), now)
	if err != nil {
		return "", invalid(c.field, "%s in column %s %v", quoted(r.at(c.index).text), quoted(c.heading), err)
	}
	return text, nil
}

// readRow reads the columns that are not nodes into v, which it empties first. Of two for one field, the better that has a value counts.
func (s *sheet) readRow(r row, columns []*column, v values) (record, *messages.Invalid) {
	clear(v)
	rec := record{line: r.line, date: s.date}
	for _, c := range columns {
		if v[c.field] != "" {
			continue
		}
		text, fault := s.cellValue(c, r, rec.date)
		if fault != nil {
			return rec, fault
		}
		if text == "" {
			if c.field == "date" && s.date == 0 {
				return rec, invalid("date", "column %s is empty; fill it in, or give --date", quoted(c.heading))
			}
			continue
		}
		v[c.field] = text
		switch c.field {
		case "date":
			t, _ := time.Parse(time.DateOnly, text)
			rec.date = messages.DateOf(t)
			if m, _ := parseMoment(r.at(c.index).text, c.order, s.from1904); m.Hour()+m.Minute()+m.Second() > 0 {
				rec.at = m.Time
			}
		case "time":
			var err error
			if rec.at, err = time.Parse(time.RFC3339Nano, text); err != nil {
				rec.at, _ = time.Parse(time.DateTime, text)
				delete(v, "time") // with no zone it can only order the rows
			}
			if v["date"] == "" && rec.at.Year() > 1 {
				rec.date = messages.DateOf(rec.at)
			}
		}
	}
	return rec, nil
}

// readOrder lists the columns for readRow: the date first, then each field's best.
func (s *sheet) readOrder() []*column {
	others := s.where(func(c *column) bool { return c.field != "" && c.field != "date" && !c.isNode() })
	slices.SortStableFunc(others, func(a, b *column) int { return cmp.Or(cmp.Compare(a.field, b.field), cmp.Compare(a.rank, b.rank)) })
	dates := slices.DeleteFunc(s.all("date"), func(c *column) bool { return !s.hasValues(c) })
	return append(dates, others...)
}
