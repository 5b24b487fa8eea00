package sheet

import (
	"errors"
	"maps"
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
	if m.shortYear = len(year) == 2; m.shortYear {
		y = 1969 + (y+31)%100
	}
	if m.zoned = zone != nil; !m.zoned {
		zone = time.UTC
	}
	if m.Time = time.Date(y, time.Month(mo), d, 0, 0, 0, 0, zone); y < 1900 || m.Day() != d || int(m.Month()) != mo || since >= 24*time.Hour {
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
		if hour %= 12; m[4] == "pm" {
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

// monthly is the order of a column that names months, each read as its first day.
const monthly = "monthly"

var orderNames = map[string]string{"mdy": "month first", "dmy": "day first", "ymd": "year first"}

// orderEvidence is what some dates say about the order of day and month.
type orderEvidence struct {
	proofs map[string]string // a cell that only this order can read
	doubt  string            // one that the two read differently
	serial bool
}

func newOrderEvidence() *orderEvidence { return &orderEvidence{proofs: map[string]string{}} }

func (e *orderEvidence) add(text string) {
	us, notUS := parseMoment(text, "mdy", false)
	if e.serial = e.serial || us.serial; !us.ordered {
		return
	}
	switch other, notOther := parseMoment(text, "dmy", false); {
	case notUS == nil && notOther != nil:
		e.proofs["mdy"] = text
	case notUS != nil && notOther == nil:
		e.proofs["dmy"] = text
	case notUS == nil && !us.Equal(other.Time):
		e.doubt = text
	}
}

var headingOrder = regexp.MustCompile(`(dd|mm)[-/.](?:dd|mm)[-/.]yy`)

const orderCure = "give --date-order mdy or --date-order dmy"

// settleOrders decides day or month first for each column: from its own cells, or else the others'.
func (s *sheet) settleOrders() error {
	title := newOrderEvidence()
	title.add(s.titleDate)
	own, all := map[*column]*orderEvidence{}, maps.Clone(title.proofs)
	for _, c := range s.columns {
		if c.form == formDate || c.form == formUnread && strings.Contains(plain(c.heading), "date") {
			own[c] = newOrderEvidence()
			met := map[string]bool{}
			for _, r := range s.rows {
				if text := r.at(c.index).text; !met[text] {
					met[text] = true
					own[c].add(text)
				}
			}
			if m := headingOrder.FindStringSubmatch(plain(c.heading)); m != nil && len(own[c].proofs) == 0 {
				order := map[string]string{"dd": "dmy", "mm": "mdy"}[m[1]]
				own[c].proofs[order] = c.heading
			}
			maps.Copy(all, own[c].proofs)
		}
	}
	// An order that is in doubt is that of the other columns or, with points, day first.
	choose := func(e *orderEvidence) (order, why string) {
		switch {
		case s.DateOrder != "":
			return s.DateOrder, "--date-order"
		case len(e.proofs) == 1:
			order = sortedKeys(e.proofs)[0]
			return order, "as in " + quoted(e.proofs[order])
		case len(all) == 1:
			order = sortedKeys(all)[0]
			return order, "as in " + quoted(all[order]) + " elsewhere in the sheet"
		case len(all) == 0 && strings.Count(e.doubt, ".") >= 2:
			return "dmy", "written with points"
		}
		return "", ""
	}
	for _, c := range s.where(func(c *column) bool { return c.form == formDate }) {
		e := own[c]
		if e.serial {
			s.decide(c, "spreadsheet serial dates")
		}
		if len(e.proofs) == 0 && e.doubt == "" {
			if c.order = s.DateOrder; s.kind == kindFixings && s.every(c, monthOnly.MatchString) {
				c.order = monthly
			}
			continue
		}
		var why string
		switch c.order, why = choose(e); {
		case c.order != "":
			s.decide(c, "%s (%s)", orderNames[c.order], why)
		case len(e.proofs) == 2:
			return s.doubt(c, "has both %s and %s; correct one, or %s", quoted(e.proofs["mdy"]), quoted(e.proofs["dmy"]), orderCure)
		default:
			return s.doubt(c, "has %s, and nothing shows whether day or month comes first; %s", quoted(e.doubt), orderCure)
		}
	}
	if s.titleDate == "" {
		return nil
	}
	order, _ := choose(title)
	m, err := parseMoment(s.titleDate, order, s.from1904)
	if err != nil || order == "" && title.doubt != "" {
		return s.fail("its date %s can be read in two ways; give --date, or %s", quoted(s.titleDate), orderCure)
	}
	s.date = messages.DateOf(m.Time)
	s.note("dated %s by %s above its rows", s.date, quoted(s.titleDate))
	return nil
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

func isDate(text string) bool {
	_, notUS := parseMoment(text, "mdy", false)
	_, notOther := parseMoment(text, "dmy", false)
	return notUS == nil || notOther == nil
}
