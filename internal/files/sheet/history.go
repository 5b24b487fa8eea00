package sheet

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"github.com/keyrate/keyrate/messages"
)

// history turns the records of several sheets into steps, a valuation date at a time.
type history struct {
	*Import
	steps       []Step
	assumptions []assumption         // in the order that they were first made
	assumed     map[assumption][]int // the lines of each
	unnamed     map[string]int       // how often each trade has come, by its id or, with none, by what it says
	portfolios  spellings
	askKnown    Known
	asked       sync.Once
	known       map[string]string
	curveBonds  func() []string
}

type assumption struct {
	sheet *sheet
	what  string
}

// assume records what was taken for granted about a row, to be said once for all such rows.
func (h *history) assume(s *sheet, what string, line int) {
	a := assumption{s, what}
	if h.assumed[a] == nil {
		h.assumptions = append(h.assumptions, a)
	}
	h.assumed[a] = append(h.assumed[a], line)
}

// placed is a record with its sheet.
type placed struct {
	*sheet
	*record
	work   *workspace
	values values // its fields, while it is being read
}

// Steps returns the history of the sheets added since the last call. The rows that cannot be
// read are returned as faults, unless they are to be skipped. Leading says that no event comes
// before the sheets. Known may be nil.
func (im *Import) Steps(leading bool, known Known) (steps []Step, faults []messages.Item) {
	h := &history{Import: im, assumed: map[assumption][]int{}, unnamed: map[string]int{}, portfolios: spellings{}, askKnown: known}
	h.curveBonds = sync.OnceValue(func() []string { return known(nil).CurveBonds })
	im.dateByNames()
	byDate := h.place(leading)
	days := make([]*day, 0, len(byDate))
	for _, date := range sortedKeys(byDate) {
		days = append(days, h.readDay(date, byDate[date]))
	}
	if !im.Partial {
		h.holdUnread(days)
	}
	damaged := slices.ContainsFunc(im.sheets, func(s *sheet) bool { return s.kind == kindHoldings && len(s.faults) > 0 })
	listed := map[string]bool{}
	for _, d := range days {
		h.emit(d, listed, !im.Partial && !damaged)
	}
	h.dropIncomplete()
	for _, a := range h.assumptions {
		a.sheet.note("%s: %s", lineList(h.assumed[a]), a.what)
	}
	switch names := abridged(sortedKeys(listed), shownNames); {
	case names == "" || im.Partial:
	case damaged:
		im.say("some holdings cannot be read, so none is closed for being absent from %s", names)
	default:
		im.say("these holdings replace all that %s held; --partial keeps the rest", names)
	}
	switch dates := slices.DeleteFunc(sortedKeys(byDate), func(d messages.Date) bool { return d == 0 }); {
	case len(dates) == 0:
	case im.History && len(dates) == 1:
		im.say("the sheets are of %s", dates[0])
	case im.History:
		im.say("the sheets are of %d dates, from %s to %s", len(dates), dates[0], dates[len(dates)-1])
	case len(dates) == 1:
		im.say("the valuation date is set to %s", dates[0])
	default:
		im.say("the valuation date goes through %d dates, from %s to %s", len(dates), dates[0], dates[len(dates)-1])
	}
	for _, s := range im.sheets {
		slices.SortStableFunc(s.faults, func(a, b messages.Item) int { return cmp.Compare(a.Line, b.Line) })
		faults, s.records = append(faults, s.faults...), nil
	}
	im.sheets = nil
	if !im.SkipBadRows {
		return h.steps, faults
	}
	for _, f := range faults {
		im.say("%s:%d: skipped: %v", f.File, f.Line, f.Invalid)
	}
	return h.steps, nil
}

// dropIncomplete forgets the bonds whose terms never became an event.
func (h *history) dropIncomplete() {
	var ids []string
	for id, b := range h.bonds {
		if b.sent == 0 {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	for _, id := range ids {
		b := h.bonds[id]
		unapplied := slices.DeleteFunc(sortedKeys(b.terms.unpack()), func(field string) bool { return b.labelled && strings.HasPrefix(field, "meta.") })
		if len(unapplied) > 0 {
			h.assume(b.sheet, "terms such as "+unapplied[0]+" are not applied, as no sheet gives the bond's maturity", b.line)
		}
		delete(h.bonds, id)
	}
}

// place sorts records by date. A sheet with no date has the last of the sheets named before it,
// or else the first of those after it.
func (h *history) place(leading bool) map[messages.Date][]placed {
	var first, latest messages.Date
	var start, end messages.Date // of all but the curves
	var closing string           // why the curves stop at end, if they do
	for _, s := range h.sheets {
		dates := map[messages.Date]bool{}
		for _, rec := range s.records {
			if rec.date != 0 {
				dates[rec.date], first = true, min(cmp.Or(first, rec.date), rec.date)
			}
		}
		if len(dates) == 1 && s.kind != kindCurves && s.kind != kindTrades {
			closing = "the date of " + s.name() + "; name that file first to go on past it"
		} else if len(dates) > 0 {
			closing = ""
		}
		for date := range dates {
			if s.kind != kindCurves {
				start, end = min(cmp.Or(start, date), date), max(cmp.Or(end, date), date)
			}
		}
	}
	byDate := map[messages.Date][]placed{}
	if leading && h.Date != 0 && end == 0 && first != 0 { // only curves, for whatever comes next
		end, closing = messages.Date(h.Date), "--date"
		byDate[end] = nil
	}
	for _, s := range h.sheets {
		fallback, later := cmp.Or(latest, first), 0
		if closing != "" {
			fallback = min(cmp.Or(latest, start), end)
		}
		for i := range s.records {
			rec := &s.records[i]
			rec.dated = rec.date != 0
			switch {
			case s.kind == kindFixings:
				rec.date = first // they carry their own dates, and move no clock
			case rec.date == 0:
				rec.date = fallback
			case s.kind == kindCurves && closing != "" && rec.date > end:
				later++
				continue
			default:
				latest = max(cmp.Or(latest, rec.date), rec.date)
			}
			byDate[rec.date] = append(byDate[rec.date], placed{sheet: s, record: rec})
		}
		if later > 0 {
			s.note("%s after %s left out, as that is %s", counted(later, "curve"), end, closing)
		}
	}
	return byDate
}
