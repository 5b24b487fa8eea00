package sheet

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const maxTitleRows = 100

// The kinds of sheet.
const (
	kindHoldings    = "holdings"
	kindInstruments = "instruments"
	kindPrices      = "prices"
	kindTrades      = "trades"
	kindFixings     = "fixings"
	kindCurves      = "curves"
	kindBonds       = "bonds" // one of the first four, which the rows help to tell apart
)

type column struct {
	index     int
	heading   string
	name      string // as nameOf spells it
	hint      unit   // what the heading says
	meaning          // no field if the column is not read
	form      form
	node      string // the tenor or index, where each has a column of its own
	describes bool   // it has words about the bond, even if it is read as the id
	mapping   int    // which --map chose it, from 1

	mark      byte
	unit      unit
	order     string
	decisions []string
}

const mappedRank = -1

func (c *column) is(name string) bool {
	if name == "#"+strconv.Itoa(c.index+1) {
		return true
	}
	squeeze := func(text string) string { return strings.Join(headingWords.FindAllString(plain(text), -1), "") }
	return c.name != "" && (squeeze(name) == squeeze(c.heading) || squeeze(name) == c.name)
}

func (c *column) isNode() bool { return c.node != "" }

func (c *column) read(m meaning) { c.meaning, c.form = m, define(m.field).form }

func (c *column) leave(why string) {
	c.read(meaning{})
	c.node = ""
	if why != "" {
		c.decisions = append(c.decisions, why)
	}
}

// layout is a row taken for a header.
type layout struct {
	kind    string // empty if the row is none
	columns []*column
}

// where returns the columns that pass a test.
func (l layout) where(test func(*column) bool) (columns []*column) {
	for _, c := range l.columns {
		if test(c) {
			columns = append(columns, c)
		}
	}
	return columns
}

// leave stops reading the columns that pass a test.
func (l layout) leave(why string, test func(*column) bool) {
	for _, c := range l.where(test) {
		c.leave(why)
	}
}

// all returns the columns of a field, best first.
func (l layout) all(field string) []*column {
	columns := l.where(func(c *column) bool { return c.field == field })
	slices.SortStableFunc(columns, func(a, b *column) int { return cmp.Compare(a.rank, b.rank) })
	return columns
}

func (l layout) column(field string) (best *column) {
	for _, c := range l.columns {
		if c.field == field && (best == nil || c.rank < best.rank) {
			best = c
		}
	}
	return best
}

func (l layout) has(fields ...string) bool {
	return slices.ContainsFunc(l.columns, func(c *column) bool { return slices.Contains(fields, c.field) })
}

func (l layout) count(test func(*column) bool) (n int) {
	for _, c := range l.columns {
		if test(c) {
			n++
		}
	}
	return n
}

// readings lets COLUMN=FIELD stand for FIELD=COLUMN, where that cannot be a misspelt column.
func (p Pair) readings() []Pair {
	if define(p.Name).form == formUnread && (define(p.Value).form != formUnread || fieldNamed(p.Name) == "") {
		return []Pair{p, {p.Value, p.Name}}
	}
	return []Pair{p}
}

// label gives columns the meanings that a vocabulary and --map have for them.
func (im *Import) label(headings []column, words vocabulary) (l layout) {
	for _, c := range headings {
		c.read(words[c.name])
		l.columns = append(l.columns, &c)
	}
	for i, pair := range im.Map {
		for _, p := range pair.readings() {
			name, _ := nameOf(p.Name)
			field, node := words[name].field, tenorOf(p.Name)
			if strings.HasPrefix(p.Name, "meta.") && words["cusip"].field != "" {
				field = p.Name
			} else if node != "" && words["tenor"].field != "" {
				field = "rate"
			}
			at := slices.IndexFunc(l.columns, func(c *column) bool { return c.is(p.Value) })
			if field == "" || at < 0 && p.Value != "" {
				continue
			}
			if node == "" {
				l.leave("left out by --map", func(c *column) bool { return c.field == field && c.mapping == 0 })
			}
			if at >= 0 {
				c := l.columns[at]
				c.read(meaning{field, mappedRank})
				c.node, c.mapping, c.decisions = node, i+1, nil
			}
			break
		}
	}
	return l
}

var quoteFields = []string{"price", "dirty_price", "yield", "yield_to_worst", "discount_rate", "z_spread", "discount_margin"}

// recognise tells what a row would be the header of.
func (im *Import) recognise(r row) layout {
	headings := make([]column, len(r.cells))
	for i, c := range r.cells {
		headings[i] = column{index: i, heading: c.text}
		headings[i].name, headings[i].hint = nameOf(c.text)
	}
	bonds := im.label(headings, bondWords)
	if len(r.texts()) < 2 {
		return bonds
	}
	curves := im.label(headings, curveWords)
	tenor := curves.column("tenor")
	ofBonds := (bonds.has("instrument", "id", "description") || im.set["instrument"] != "") && (bonds.has("face", "maturity", "mark", "deliverables") || bonds.has(quoteFields...))
	// A curve, too, may have an id, a par, a yield and a maturity.
	bondLike := ofBonds && (bonds.has("instrument", "price") || tenor != nil && strings.HasPrefix(tenor.name, "maturity") && !curves.has("zero") ||
		bonds.count(func(c *column) bool { return c.field == "coupon_rate" && c.name != "rate" }) > 0)
	switch {
	case !bondLike && (findNodes(curves) || tenor != nil && curves.has("zero", "par", "rate") || curves.has("date") && curves.has("zero")):
		curves.kind = kindCurves
		return curves
	case ofBonds:
		bonds.kind = kindBonds
	default:
		if fixings := im.label(headings, fixingWords); !bonds.has("instrument") && fixings.has("date") && findIndices(fixings) {
			fixings.kind = kindFixings
			return fixings
		}
	}
	return bonds
}

// likeliestHeader returns the row that reads best as a header, and how well.
func (im *Import) likeliestHeader(rows []row) (best, score int) {
	const recognised, known = 1 << 30, 1 << 12
	for i, end := 0, min(len(rows), maxTitleRows); i < end; i++ {
		l := im.recognise(rows[i])
		n := known*l.count(func(c *column) bool { return c.field != "" }) + len(rows[i].texts())
		if l.kind != "" {
			// The header may lie just under a row of group names that passes for one.
			n, end = n-len(rows[i].texts())+recognised, min(end, i+3)
		}
		if n > score {
			best, score = i, n
		}
	}
	return best, score
}

// fedInvestHeader supplies a header for the Treasury's FedInvest prices, which come with none,
// and reports whether the row is from such a file.
func fedInvestHeader(first row) (row, bool) {
	var header row
	for heading := range strings.SplitSeq("CUSIP,SECURITY TYPE,RATE,MATURITY DATE,CALL DATE,BUY,SELL,END OF DAY", ",") {
		header.cells = append(header.cells, cell{text: heading})
	}
	return header, len(first.cells) == len(header.cells) && strings.HasPrefix(first.at(1).text, "MARKET BASED ")
}

var digitsOfUnits = regexp.MustCompile(`^\D*000s?\)?$|per 100`)

// takeUnits reads a row that has nothing but units, under the header.
func (s *sheet) takeUnits(r row) bool {
	hints := map[*column]unit{}
	for _, c := range s.columns {
		text := r.at(c.index).text
		if c.field != "" && hasDigit(digitsOfUnits.ReplaceAllString(plain(text), "")) {
			return false
		}
		if _, hint := nameOf("x " + text); hint != (unit{}) && c.form >= formAmount {
			hints[c] = hint
		}
	}
	for c, hint := range hints {
		c.hint = hint
	}
	return len(hints) > 0
}

// keepBest leaves one column to each field that takes one: the best that has values.
func (s *sheet) keepBest(several ...string) error {
	for _, first := range s.columns {
		all := s.all(first.field)
		if first.field == "" || len(all) < 2 || first.isNode() || slices.Contains(several, first.field) {
			continue
		}
		best := all[max(0, slices.IndexFunc(all, s.hasValues))]
		for _, c := range all {
			if c != best && c.rank == best.rank && slices.ContainsFunc(s.rows, func(r row) bool { return c.given(r) && r.at(c.index) != r.at(best.index) }) {
				return s.fail("columns %s and %s both give %s; choose with --map %[3]s=#%d or --map %[3]s=#%[5]d", quoted(best.heading), quoted(c.heading), c.field, best.index+1, c.index+1)
			}
		}
		s.leave(best.field+" is read from "+quoted(best.heading), func(c *column) bool { return c.field == best.field && c != best })
	}
	return nil
}

// given reports whether a row has a value in the column. A quote of 0 is none.
func (c *column) given(r row) bool {
	text := r.at(c.index).text
	return !absent(text) && (!slices.Contains(quoteFields, c.field) || strings.Trim(text, "0.,%$ ") != "")
}

func (s *sheet) hasValues(c *column) bool { return slices.ContainsFunc(s.rows, c.given) }
