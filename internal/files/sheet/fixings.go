package sheet

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/keyrate/keyrate/messages"
)

// usInflation names the index of TIPS where a sheet does not.
const usInflation = "CPI"

var (
	rateIndex    = regexp.MustCompile(`^(usd|eur|gbp)?[ _-]?(sofr|sonia|estr|€str|euribor|libor|effr|fed ?funds|tona|saron|corra)[ _-]?(\d{1,2}[dwm])?$`)
	levelIndex   = regexp.MustCompile(`^(us|uk|eu)?(cpi|cpiu|cpiunsa|cpiaucns|rpi|hicp|hicpxt)$`)
	referenceCPI = regexp.MustCompile(`^(daily)?ref(erence)?cpi$`)
)

// findIndices marks the columns that are headed by an index, and reports whether there are fixings.
func findIndices(l layout) bool {
	for _, c := range l.columns {
		if c.field == "" && (rateIndex.MatchString(c.name) || levelIndex.MatchString(c.name) || referenceCPI.MatchString(c.name)) {
			c.read(meaning{field: "value"})
			c.node, _, _ = strings.Cut(strings.ToUpper(c.heading), "(")
			c.node = strings.Trim(c.node, " %")
		}
	}
	return l.has("value")
}

// readFixings reads rates, such as SOFR, and the levels of price indices.
func (s *sheet) readFixings() error {
	if s.count((*column).isNode) > 0 {
		s.leave("", func(c *column) bool { return c.field == "value" && !c.isNode() })
	}
	if err := s.keepBest(); err != nil {
		return err
	}
	columns, date := s.all("value"), s.column("date")
	err := s.sift(func(r row) string {
		if !slices.ContainsFunc(columns, func(c *column) bool { return c.given(r) }) || !hasDigit(r.at(date.index).text) && (date.given(r) || r.matches(totalLabel) || s.figures(r) == 0) {
			return "no fixing"
		}
		return ""
	})
	if err = cmp.Or(err, s.settle()); err != nil {
		return err
	}
	names := s.column("index")
	for _, c := range columns {
		index := c.node
		if given := s.set["index"]; given != "" && len(columns) == 1 && (index == "" || rateIndex.MatchString(plain(given)) == rateIndex.MatchString(c.name)) {
			index = given
		} else if referenceCPI.MatchString(c.name) {
			index, c.node = usInflation, usInflation
		}
		series := map[string][]row{}
		for _, r := range s.rows {
			name := index
			if names != nil && names.given(r) {
				name = r.at(names.index).text
			}
			if c.given(r) {
				series[name] = append(series[name], r)
			}
		}
		if series[""] != nil {
			return s.doubt(c, "has fixings of no named index; give --set index=NAME")
		}
		for _, name := range sortedKeys(series) {
			if err := s.readSeries(name, c, series[name]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *sheet) readSeries(index string, c *column, rows []row) error {
	const leastLevel = 30 // above the rates that floaters pay, and below a price index
	sizes := gather([]*column{c}, rows).sizes
	reference := referenceCPI.MatchString(c.name)
	level := reference || priceIndex.MatchString(index) || len(sizes) > 0 && sizes[0] > leastLevel && c.hint == (unit{}) && s.flaggedUnit(c) == (unit{})
	switch {
	case level && (len(sizes) == 0 || sizes[0] < leastLevel && s.flaggedUnit(c) != decimals):
		return s.doubt(c, "looks like a rate of inflation, and a linker needs the level of %s; if these are levels, give --unit value=decimal", quoted(index))
	case reference:
		c.unit = decimals
		s.decide(c, "the first of each month gives %s of three months before; the other days lie between those, and are not sent", index)
	case level:
		c.unit = decimals
		s.decide(c, "levels of %s, each dated the first of its month", index)
	default:
		if err := s.settleUnit([]*column{c}, rows); err != nil {
			return err
		}
	}
	dates, met := s.column("date"), map[string]record{}
	for _, r := range rows {
		day, badDay := s.cellValue(dates, r, 0)
		value, badValue := s.cellValue(c, r, 0)
		if fault := cmp.Or(badDay, badValue); fault != nil || day == "" {
			s.refuse(r.line, cmp.Or(fault, invalid("date", "the row has none")))
			continue
		}
		switch t, _ := time.Parse(time.DateOnly, day); {
		case reference && t.Day() != 1:
			continue
		case reference: // 31 CFR 356, appendix B, I.B
			day = messages.DateOf(t.AddDate(0, -3, 0)).String()
		case level:
			day = messages.DateOf(t.AddDate(0, 0, 1-t.Day())).String()
		}
		switch earlier, again := met[day]; {
		case !again:
			met[day] = record{line: r.line, fields: values{"index": index, "date": day, "value": value}.pack()}
		case earlier.fields.get("value") == value:
			s.skip(r, "a repeat")
		case level && !reference:
			return s.doubt(c, "has two levels for one month, on lines %d and %d; if it is the daily reference CPI, head it Ref CPI", earlier.line, r.line)
		default:
			s.refuse(r.line, invalid("value", "line %d gives %s another value for %s", earlier.line, quoted(index), day))
		}
	}
	for _, day := range sortedKeys(met) {
		s.records = append(s.records, met[day])
	}
	return nil
}
