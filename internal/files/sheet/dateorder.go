package sheet

import (
	"maps"
	"regexp"
	"strings"

	"github.com/keyrate/keyrate/messages"
)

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
	e.serial = e.serial || us.serial
	if !us.ordered {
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
			c.order = s.DateOrder
			if s.kind == kindFixings && s.every(c, monthOnly.MatchString) {
				c.order = monthly
			}
			continue
		}
		var why string
		c.order, why = choose(e)
		switch {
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
