package sheet

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/keyrate/keyrate/messages"
)

// findDate is for a sheet with no column of dates. Title is the date above its header, if it has one.
func (s *sheet) findDate(title string) {
	if title == "" && !s.has("trade_date", "time") {
		s.nameDate = s.dateInName(s.file)
	}
	if s.date != 0 {
		return
	}
	s.titleDate, s.date = title, s.nameDate
	if s.date != 0 {
		s.note("of %s, by its name; --date gives another", s.date)
	}
}

var (
	asOf      = regexp.MustCompile(`(?:\bas[ -]?(?:of|at)(?: date)?|\b(?:valuation|price|pricing|position|holdings|curve) date|\bprices for)\b[ :=>-]*(.*)`)
	timeFirst = regexp.MustCompile(`^\d\d?:\d\d ?(?:[ap]m)?(?: [a-z]{1,2}t)?,? `)
	dateLabel = regexp.MustCompile(`^date[ :=>-]*$`)
)

// findTitleDate looks above the rows for "As of" and a date. A bare "Date" does not count,
// since there it is often the day of printing.
func findTitleDate(titles []row) string {
	for _, r := range titles {
		m := asOf.FindStringSubmatch(plain(strings.Join(r.texts(), " ")))
		if m == nil {
			continue
		}
		words := strings.Fields(timeFirst.ReplaceAllString(m[1], ""))
		for n := min(len(words), 4); n > 0; n-- {
			if text := strings.TrimRight(strings.Join(words[:n], " "), ".,;)"); isDate(text) {
				return text
			}
		}
	}
	return ""
}

// takeHeaderDate finds a label and a date that were typed into the header's own line.
func (s *sheet) takeHeaderDate() string {
	for _, c := range s.columns {
		if label := plain(c.heading); !dateLabel.MatchString(label) && !asOf.MatchString(label) {
			continue
		}
		for _, beside := range []cell{s.header.at(c.index + 1), s.header.at(max(0, c.index-1))} {
			if isDate(beside.text) {
				c.leave("the label of the date beside it")
				return beside.text
			}
		}
	}
	return ""
}

var namedDate = regexp.MustCompile(`(?:^|\D)(?:(20\d\d)[-_.]?(\d\d)[-_.]?(\d\d)|(\d\d)[-_.](\d\d)[-_.](20\d\d))(?:\D|$)`)

// dateInName returns the one date that a file's name has, or 0. A day and a month that could be either way round are none.
func (im *Import) dateInName(path string) messages.Date {
	all := namedDate.FindAllStringSubmatch(filepath.Base(path), 2)
	if len(all) != 1 {
		return 0
	}
	m := all[0]
	year, month, day := m[1], m[2], m[3]
	switch first, second := m[4], m[5]; {
	case year != "":
	case im.DateOrder == "mdy", second > "12", first == second:
		year, month, day = m[6], first, second
	case im.DateOrder == "dmy", first > "12":
		year, month, day = m[6], second, first
	}
	date, err := time.Parse("20060102", year+month+day)
	if err != nil {
		return 0
	}
	return messages.DateOf(date)
}

// dateByNames gives sheets the dates in their names in place of --date, if those differ: one flag cannot be meant for several days.
func (im *Import) dateByNames() {
	named := slices.DeleteFunc(slices.Clone(im.sheets), func(s *sheet) bool { return s.nameDate == 0 })
	if im.Date == 0 || !slices.ContainsFunc(named, func(s *sheet) bool { return s.nameDate != named[0].nameDate && s.kind == named[0].kind }) {
		return
	}
	for _, s := range named {
		s.note("of %s, by its name", s.nameDate)
		for i := range s.records {
			s.records[i].date = s.nameDate
		}
	}
}
