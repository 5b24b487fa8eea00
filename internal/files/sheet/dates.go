package sheet

import (
	"errors"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/keyrate/keyrate/messages"
)

// A serial date has five digits, for 1927 to 2173. A smaller number is likelier a year or a term.
const lastSerial = 100_000

func fromSerial(days float64, from1904 bool) time.Time {
	epoch := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
	if from1904 {
		epoch = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC)
	}
	return time.Unix(epoch.Unix()+int64(math.Round(days*24*60*60)), 0).UTC()
}

var (
	timeOfDay  = regexp.MustCompile(`(?:^|[t ,]+)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(z|utc|gmt|[-+]\d\d:?\d\d)?$`)
	weekday    = regexp.MustCompile(`^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]* `)
	dateParts  = regexp.MustCompile(`^(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?([-/., ]*)(\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?([-/.,' ]*)(\d{1,4})$`)
	serial     = regexp.MustCompile(`^[1-9]\d{4}([.,]\d+)?$`)
	monthOnly  = regexp.MustCompile(`^(?:(\d{4})[-/ m]+(\d\d?|[a-z]{3,9})|(\d\d?|[a-z]{3,9})[-/ ](\d{4}))$`)
	errNotDate = errors.New("is not a date")
)

func monthNamed(name string) int {
	for m := time.January; m <= time.December; m++ {
		if len(name) >= 3 && strings.HasPrefix(strings.ToLower(m.String()), name) {
			return int(m)
		}
	}
	return 0
}

// moment is a cell's date and time.
type moment struct {
	time.Time
	zoned     bool
	shortYear bool // written with two digits, and taken for 1969 to 2068
	serial    bool
	ordered   bool // the reading depends on the order of day and month
}

// parseMoment reads a date, with or without a time. Order is mdy, dmy or ymd.
func parseMoment(text, order string, from1904 bool) (m moment, _ error) {
	if len(text) > longestNumeral {
		return m, errNotDate
	}
	text = plain(text)
	text = text[len(weekday.FindString(text)):]
	if allDigits(text[:min(len(text), 5)]) && serial.MatchString(text) {
		days, _ := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
		return moment{Time: fromSerial(days, from1904), serial: true}, nil
	}
	text, since, zone := cutTime(text)
	if order == monthly {
		text = monthOnly.ReplaceAllString(text, "$1$4-$2$3-01")
	}
	if len(text) == len("20260324") && allDigits(text) {
		text = text[:4] + "-" + text[4:6] + "-" + text[6:]
	}
	p := dateParts.FindStringSubmatch(text)
	if p == nil || allDigits(p[3]) && (p[4] == "" || allDigits(p[1]) && p[2] == "") {
		return m, errNotDate
	}
	year, month, day := p[5], p[1], p[3]
	switch {
	case !allDigits(p[1]):
	case len(p[1]) == 4, order == "ymd" && len(p[5]) < 4:
		year, month, day = p[1], p[3], p[5]
	case !allDigits(p[3]):
		month, day = p[3], p[1]
	case order == "dmy":
		month, day, m.ordered = p[3], p[1], true
	default:
		m.ordered = true
	}
	y, _ := strconv.Atoi(year)
	d, _ := strconv.Atoi(day)
	mo, err := strconv.Atoi(month)
	if err != nil {
		mo = monthNamed(month)
	}
	m.shortYear = len(year) == 2
	if m.shortYear {
		y = 1969 + (y+31)%100
	}
	m.zoned = zone != nil
	if !m.zoned {
		zone = time.UTC
	}
	m.Time = time.Date(y, time.Month(mo), d, 0, 0, 0, 0, zone)
	if y < 1900 || m.Day() != d || int(m.Month()) != mo || since >= 24*time.Hour {
		return m, errNotDate
	}
	m.Time = m.Add(since)
	return m, nil
}

// cutTime takes the time of day from the end of text. Its zone is nil if it has none.
func cutTime(text string) (rest string, since time.Duration, zone *time.Location) {
	if !strings.Contains(text, ":") {
		return text, 0, nil
	}
	m := timeOfDay.FindStringSubmatch(text)
	if m == nil {
		return text, 0, nil
	}
	hour, _ := strconv.Atoi(m[1])
	if m[4] != "" {
		hour %= 12
		if m[4] == "pm" {
			hour += 12
		}
	}
	since, _ = time.ParseDuration(strconv.Itoa(hour) + "h" + m[2] + "m0" + m[3] + "s")
	if t, err := time.Parse("-0700", strings.Replace(m[5], ":", "", 1)); err == nil {
		_, offset := t.Zone()
		zone = time.FixedZone("", offset)
	} else if m[5] != "" {
		zone = time.UTC
	}
	return text[:len(text)-len(m[0])], since, zone
}

// day reads a date. A date in a bond's future is of the century that puts it after now.
func (s *sheet) day(c *column, text string, now messages.Date) (string, error) {
	m, err := parseMoment(text, c.order, s.from1904)
	if err != nil {
		return "", err
	}
	if definitions[c.field].future {
		early := now != 0 && now.Time().Year() < 2000
		switch {
		case m.shortYear && m.Year() < 2000 && !early:
			m.Time = m.AddDate(100, 0, 0)
		case m.Year() >= 1930 && m.Year() < 2000 && (!early || m.Year() < 1970 && messages.DateOf(m.Time) < now):
			return "", errors.New("is in the last century, where a spreadsheet puts a two-digit year from 30 on; write the year in full")
		}
	}
	if messages.DateOf(m.Time) == 0 {
		return "", errors.New("is what an unset date looks like")
	}
	return m.Format(time.DateOnly), nil
}

func isDate(text string) bool {
	_, notUS := parseMoment(text, "mdy", false)
	_, notOther := parseMoment(text, "dmy", false)
	return notUS == nil || notOther == nil
}
