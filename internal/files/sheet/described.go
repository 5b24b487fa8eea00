package sheet

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/keyrate/keyrate/messages"
)

// Brokers write a bond's id and terms into its description, so these are read from there if no column has them.

var (
	securityCode    = regexp.MustCompile(`\b(?:[A-Z]{2}[0-9A-Z]{9}\d|\d{3}[0-9A-Z]{5}\d|\d\d[0-9A-Z]{6}\d)\b`)
	describedDate   = regexp.MustCompile(`(?i)\b(?:\d\d?/\d\d?/(?:\d{4}|\d\d)|\d{4}-\d\d-\d\d|\d\d?[- ](?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[- ](?:\d{4}|\d\d))\b`)
	describedCoupon = regexp.MustCompile(`(?:^|[^\d./])(\d\d?(?:\.\d+| \d\d?/\d\d?)?) ?%`)
	// A dealer's shorthand has no sign: T 4 1/8 02/15/36.
	couponBeforeDate = regexp.MustCompile(`(?i) (\d\d?(?:\.\d+| [1-7]/[248])?|\.\d+) (?:due )?$`)
)

// findIDs reads a Symbol or a Ticker as the id where it has CUSIPs or ISINs, and not an issuer's letters.
func (s *sheet) findIDs() {
	for _, c := range s.all("description") {
		c.describes = true
		if (c.name == "symbol" || c.name == "ticker") && c.mapping == 0 && !s.has("instrument", "id") && s.some(c, isSecurityCode) {
			c.read(meaning{"instrument", 0})
			c.describes = false
		}
	}
	for _, c := range s.all("instrument") {
		c.describes = c.mapping > 0 && bondWords[c.name].field == "description"
	}
}

func isSecurityCode(text string) bool {
	return len(text) >= cusipLength && securityCode.FindString(strings.ToUpper(text)) == strings.ToUpper(text)
}

// readDescriptions adds a column for each of the id, the maturity and the coupon that most descriptions have and no column does.
func (s *sheet) readDescriptions() {
	from := s.column("description")
	if from == nil {
		return
	}
	if !s.has("instrument", "id") {
		s.extract(from, "instrument", securityCode.FindString)
	}
	if s.takesNoTerms() || s.has("trade_id", "side") {
		return
	}
	if s.has("maturity") {
		s.couponDescribed = !s.has("coupon_rate") && s.set["coupon_rate"] == "" && s.extract(from, "coupon_rate", couponIn)
		return
	}
	s.termsDescribed = s.extract(from, "maturity", maturityIn)
	if s.termsDescribed && !s.has("coupon_rate") {
		s.addColumn(from, "coupon_rate", couponIn)
	}
}

// maturityIn returns a description's only date, or "". With two dates, either might be a call. The first is taken
// only if the second follows at once and is in an earlier year, which makes it the date of issue.
func maturityIn(description string) string {
	dates := describedDate.FindAllString(description, 3)
	if len(dates) == 2 && strings.HasSuffix(description, dates[0]+" "+dates[1]) {
		first, notFirst := parseMoment(dates[0], "mdy", false)
		second, notSecond := parseMoment(dates[1], "mdy", false)
		if notFirst == nil && notSecond == nil && second.Year() < first.Year() {
			return dates[0]
		}
	}
	if len(dates) != 1 {
		return ""
	}
	return dates[0]
}

// dropSizes leaves the price of a cell that also says how much is bid or offered: 99.96/50000(1000).
func (s *sheet) dropSizes() {
	for _, c := range s.where(func(c *column) bool { return c.form == formPrice && strings.Contains(c.name, "pricequantity") }) {
		for _, r := range s.rows {
			if c.index < len(r.cells) {
				r.cells[c.index].text, _, _ = strings.Cut(r.cells[c.index].text, "/")
			}
		}
	}
}

func couponIn(description string) string {
	description = plain(description)
	m := describedCoupon.FindStringSubmatch(description)
	if at := describedDate.FindStringIndex(description); m == nil && at != nil {
		m = couponBeforeDate.FindStringSubmatch(description[:at[0]])
	}
	if m == nil {
		return ""
	}
	return m[1] + "%"
}

func (s *sheet) extract(from *column, field string, find func(string) string) bool {
	sample, found := s.rows[:min(len(s.rows), 200)], 0
	for _, r := range sample {
		if find(r.at(from.index).text) != "" {
			found++
		}
	}
	if 2*found < len(sample) || found == 0 {
		return false
	}
	s.addColumn(from, field, find)
	return true
}

func (s *sheet) addColumn(from *column, field string, find func(string) string) {
	c := &column{index: len(s.columns), heading: from.heading}
	c.read(meaning{field: field})
	s.columns = append(s.columns, c)
	for i, r := range s.rows {
		cells := make([]cell, c.index+1)
		copy(cells, r.cells)
		cells[c.index] = cell{text: find(r.at(from.index).text)}
		if field == "instrument" {
			cells[c.index].text = cmp.Or(cells[c.index].text, r.at(from.index).text)
		}
		s.rows[i].cells = cells
	}
}

// nameBonds is for a sheet that has only names, which an issuer's bonds share. If any do, each id takes in its coupon and maturity.
func (s *sheet) nameBonds() {
	if c := s.column("instrument"); c == nil || !c.describes || !s.has("maturity") {
		return
	}
	termsOf := func(v values) string {
		coupon, err := strconv.ParseFloat(v["coupon_rate"], 64)
		if err != nil {
			return v["maturity"]
		}
		return strings.TrimSpace(strconv.FormatFloat(100*coupon, 'g', 10, 64) + " " + v["maturity"])
	}
	first := map[string]string{}
	isShared := func(rec record) bool {
		name, terms := rec.fields.get("instrument"), termsOf(rec.fields.unpack())
		first[name] = cmp.Or(first[name], terms)
		return first[name] != terms
	}
	if !slices.ContainsFunc(s.records, isShared) {
		return
	}
	s.note("several bonds have one name, so each id is the name, the coupon and the maturity")
	type lot struct {
		id   string
		date messages.Date
	}
	forms := map[lot][]string{}
	s.revise(func(rec *record, v values) bool {
		if v["maturity"] == "" || v["type"] == "cash" {
			return true
		}
		// Two tranches may be alike in all three, and differ only in their prices or dates.
		key, form := lot{v["instrument"] + " " + termsOf(v), rec.date}, v["price"]+v["dirty_price"]+" "+v["dated_date"]+" "+v["currency"]+" "+v["type"]
		if !slices.Contains(forms[key], form) {
			forms[key] = append(forms[key], form)
		}
		v["description"], v["instrument"] = v["instrument"], key.id
		if n := slices.Index(forms[key], form); n > 0 {
			v["instrument"] += " #" + strconv.Itoa(n+1)
		}
		return true
	})
}
