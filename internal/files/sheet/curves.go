package sheet

import (
	"cmp"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/keyrate/keyrate/messages"
)

var (
	// The series of the Federal Reserve's fitted curves, and FRED's constant maturities.
	fedZero  = regexp.MustCompile(`^(sveny|tipsy)(\d\d)$`)
	fredPar  = regexp.MustCompile(`^dgs(\d\d?)(mo)?$`)
	parWord  = regexp.MustCompile(`\b(par|cmt|constant maturity)\b|^bc \d`)
	zeroWord = regexp.MustCompile(`\b(zeros?|spot)\b`)
)

// findNodes marks the columns of a curve that has one for each tenor.
func findNodes(l layout) bool {
	fed := l.count(func(c *column) bool { return fedZero.MatchString(c.name) }) > 0
	tenors := map[*column]string{}
	for _, c := range l.columns {
		zero, par := fedZero.FindStringSubmatch(c.name), fredPar.FindStringSubmatch(c.name)
		switch {
		case c.mapping > 0 && c.isNode():
			tenors[c] = c.node
		case c.mapping > 0:
		case zero != nil:
			tenors[c], c.hint = strings.TrimPrefix(zero[2], "0")+"Y", percent
		case par != nil:
			tenors[c], c.hint = par[1]+map[string]string{"": "Y", "mo": "M"}[par[2]], percent
		case !fed && tenorOf(c.heading) != "":
			tenors[c] = tenorOf(c.heading)
		}
	}
	// A row of a curve that runs down the page, such as 1Y, 12M, is no header.
	if len(tenors) < 2 {
		return false
	}
	for _, c := range l.columns {
		if tenors[c] != "" {
			c.read(meaning{field: "rate"})
			c.node = tenors[c]
		} else if slices.Contains([]string{"tenor", "zero", "par", "rate"}, c.field) {
			c.leave("")
		}
	}
	return true
}

func curveType(text string) string {
	text = strings.NewReplacer("_", " ", "-", " ").Replace(plain(text))
	switch par, zero := parWord.MatchString(text), zeroWord.MatchString(text); {
	case par && !zero:
		return "par"
	case zero && !par:
		return "zero"
	case !zero && phraseOf(text).has(swapWords):
		return "swap"
	}
	return ""
}

// curveDefaults finds what a sheet's rates are. Par and zero rates look alike, so it does not guess.
func (s *sheet) curveDefaults(rates []*column) (values, error) {
	v := values{"interp": s.set["interp"], "compounding": s.set["compounding"], "coupon_freq": s.set["coupon_freq"],
		"curve": cmp.Or(s.flaggedCurve(), s.set["id"], s.set["curve"]), "currency": s.set["currency"]}
	var headings, titles string
	for _, c := range rates {
		headings += c.heading + " "
	}
	for _, r := range s.titles {
		titles += strings.Join(r.texts(), " ") + " "
	}
	why := "its headings"
	v["convention"] = swapConvention(s.set["convention"])
	switch first := rates[0]; {
	case v["convention"] != "" && first.field != "zero" && curveType(s.set["type"]) != "zero":
		v["type"], why = "swap", "--set"
	case fedZero.MatchString(first.name):
		v["type"], v["compounding"], v["currency"], why = "zero", "continuous", "USD", "the Federal Reserve's series"
		if strings.HasPrefix(first.name, "tips") {
			v["currency"] = "USD-real"
		}
	case first.field != "rate":
		v["type"] = first.field
	case curveType(headings) != "" && (curveType(headings) != "swap" || s.set["type"] == ""):
		v["type"] = curveType(headings)
	case curveType(s.set["type"]) != "":
		v["type"], why = curveType(s.set["type"]), "--set"
	case s.has("type"):
		return v, nil
	case curveType(titles+s.tab) != "":
		v["type"], why = curveType(titles+s.tab), "its title"
	case fredPar.MatchString(first.name), strings.Contains(plain(headings), " mo ") && strings.Contains(plain(headings), " yr "):
		v["type"], why = "par", "the US Treasury's headings"
	case slices.ContainsFunc(s.sheets, func(other *sheet) bool { return other.kind == kindCurves }):
		return nil, s.fail("nothing says whether its rates are par yields or zero rates; give --set type=par or --set type=zero, and --curve-of FILE=ID if it is of another curve than the file before")
	default:
		return nil, s.fail("nothing says whether its rates are par yields or zero rates; give --set type=par or --set type=zero")
	}
	if v["type"] == "zero" && !s.has("compounding") {
		s.note("zero rates (%s), with %s compounding", why, cmp.Or(v["compounding"], "annual (--set compounding= changes it)"))
	} else {
		s.note("%s rates (%s)", v["type"], why)
	}
	return v, nil
}

// flaggedCurve is what --curve-of says of the sheet's file, by its path or its name.
func (s *sheet) flaggedCurve() string {
	for _, p := range s.CurveOf {
		if p.Name == s.file || p.Name == filepath.Base(s.file) {
			return p.Value
		}
	}
	return ""
}

// curveDay is one curve on one date.
type curveDay struct {
	date messages.Date
	id   string
}

func (rec *record) curveDay() curveDay { return curveDay{rec.date, rec.fields.get("id")} }

// checkCurvesApart stops where a sheet that names no curve would replace another file's rates of the same day.
func (s *sheet) checkCurvesApart() error {
	for _, other := range s.sheets {
		if s.kind != kindCurves || other.kind != kindCurves || s.has("curve") && other.has("curve") {
			continue
		}
		earlier := map[curveDay][]values{}
		for _, rec := range other.records {
			earlier[rec.curveDay()] = rec.nodes
		}
		for _, rec := range s.records {
			if nodes, known := earlier[rec.curveDay()]; known && !slices.EqualFunc(nodes, rec.nodes, maps.Equal) {
				return s.fail("it and %s give other rates for curve %s on one date; give each file its curve, as in --curve-of %s=USD-real, or name only one",
					other.name(), quoted(rec.fields.get("id")), filepath.Base(s.file))
			}
		}
	}
	return nil
}

// readCurves reads a curve to a row, or a node to a row.
func (s *sheet) readCurves() error {
	if s.has("zero") && s.has("par") {
		other := map[bool]string{true: "zero", false: "par"}[curveType(s.set["type"]) == "par"]
		s.leave("the other sort of rate is read; --set type= chooses", func(c *column) bool { return c.field == other })
	}
	if c := s.column("date"); c != nil && s.has("zero") && !s.has("tenor") {
		c.read(meaning{field: "tenor"})
	}
	if s.has("zero", "par") {
		s.leave("", func(c *column) bool { return c.field == "rate" })
	}
	if first := s.columns[0]; first.field == "" && first.heading == "" && !s.has("date") && s.count((*column).isNode) > 0 && s.some(first, isDate) {
		first.read(meaning{field: "date"}) // a data frame's index
	}
	if err := s.keepBest(); err != nil {
		return err
	}
	rates, tenor := slices.Concat(s.all("zero"), s.all("par"), s.all("rate")), s.column("tenor")
	key := cmp.Or(tenor, s.column("date"))
	err := s.sift(func(r row) string {
		switch {
		case !slices.ContainsFunc(rates, func(c *column) bool { return c.given(r) }):
			return "no rates"
		case r.matches(totalLabel), r.matches(statistic):
			return "a total"
		case s.figures(r) == 0 && (key == nil || !hasDigit(r.at(key.index).text)), len(r.texts()) <= 2 && len(rates) > 3 && key != nil && !isDate(r.at(key.index).text):
			return "no curve"
		}
		return ""
	})
	if err != nil || len(s.rows) == 0 {
		return err
	}
	if tenor != nil && s.some(tenor, isDate) && !strings.HasSuffix(tenor.name, "days") {
		tenor.form = formDate
	}
	defaults, err := s.curveDefaults(rates)
	if err == nil {
		err = s.settle()
	}
	if err == nil && tenor == nil {
		var tenors []string
		for _, c := range rates {
			tenors = append(tenors, c.node)
		}
		s.note("tenors %s", abridged(tenors, shownNames))
		err = s.settleUnit(rates, s.rows)
	}
	if err != nil {
		return err
	}
	s.gatherCurves(rates, defaults)
	return nil
}

var statistic = regexp.MustCompile(`^(average|avg|mean|median|min|max|minimum|maximum|change):?$`)

// gatherCurves makes a record of each curve and date. One bad node spoils its curve, which would
// otherwise be bent without a sign.
func (s *sheet) gatherCurves(rates []*column, defaults values) {
	places, spoilt := map[curveDay]int{}, map[curveDay]bool{}
	columns, tenor := s.readOrder(), s.column("tenor")
	var gaps []int
	for _, r := range s.rows {
		v := values{}
		rec, fault := s.readRow(r, columns, v)
		for field, value := range defaults {
			v[field] = cmp.Or(v[field], value)
		}
		kind := curveType(v["type"])
		if kind == "swap" || kind == "par" && swapConvention(v["convention"]) != "" {
			kind, v["convention"] = "swap", cmp.Or(swapConvention(v["convention"]), swapConvention(v["curve"]))
			v["curve"] = cmp.Or(v["curve"], v["convention"])
		}
		k := curveDay{rec.date, cmp.Or(v["curve"], strings.Replace(strings.ToUpper(v["currency"]), "-REAL", "-real", 1), "USD")}
		rate := strings.Replace(kind, "swap", "par", 1)
		if fault == nil && kind == "" {
			fault = invalid("type", "%s is neither par nor zero", quoted(v["type"]))
		}
		if fault == nil && kind == "swap" && v["convention"] == "" {
			fault = invalid("convention", "swap rates need one; give --set convention=SOFR, ESTR, SONIA, EURIBOR6M or EURIBOR3M")
		}
		for i := 0; i < len(rates) && fault == nil; i++ {
			node := values{"tenor": rates[i].node}
			node[rate], fault = s.cellValue(rates[i], r, 0)
			if tenor != nil && tenor.form == formDate {
				node["date"] = v["tenor"]
			} else if tenor != nil && fault == nil {
				node["tenor"], fault = spellTenor(v["tenor"], tenor)
			}
			if node[rate] != "" {
				rec.nodes = append(rec.nodes, node)
			}
		}
		if fault == nil && len(rec.nodes) < len(rates) {
			gaps = append(gaps, r.line)
		}
		rec.fields = values{"id": k.id, "type": kind, "interp": v["interp"], "compounding": v["compounding"]}.pack()
		if kind == "par" {
			rec.fields = values{"id": k.id, "type": kind, "coupon_freq": v["coupon_freq"]}.pack()
		}
		if kind == "swap" {
			rec.fields = values{"id": k.id, "type": kind, "convention": v["convention"]}.pack()
		}
		switch at, met := places[k]; {
		case fault != nil:
			s.refuse(r.line, fault)
			spoilt[k] = tenor != nil
		case !met:
			places[k], s.records = len(s.records), append(s.records, rec)
		case tenor != nil:
			s.records[at].nodes = append(s.records[at].nodes, rec.nodes...)
		case slices.EqualFunc(rec.nodes, s.records[at].nodes, maps.Equal):
			s.skip(r, "the same as line "+strconv.Itoa(s.records[at].line))
		default:
			s.refuse(r.line, invalid("date", "line %d gives curve %s other rates for the same date; remove one, or name the column of dates with --map date=COLUMN", s.records[at].line, quoted(k.id)))
		}
	}
	s.records = slices.DeleteFunc(s.records, func(rec record) bool { return spoilt[rec.curveDay()] })
	if len(gaps) > 0 {
		s.note("%s: a tenor with no rate is left out of that curve", lineList(gaps))
	}
	ids := map[string]bool{}
	for i := range s.records {
		ids[s.records[i].fields.get("id")] = true
		slices.SortStableFunc(s.records[i].nodes, func(a, b values) int {
			return cmp.Or(cmp.Compare(roughDays(a["tenor"]), roughDays(b["tenor"])), cmp.Compare(a["date"], b["date"]))
		})
	}
	if !s.has("curve", "currency") && len(ids) > 0 {
		s.note("curve %s; --set curve= names another", abridged(sortedKeys(ids), shownNames))
	}
}
