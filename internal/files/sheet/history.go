package sheet

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/keyrate/keyrate/messages"
)

// history turns the records of several sheets into steps, a valuation date at a time.
type history struct {
	*Import
	steps       []Step
	assumptions []assumption            // in the order that they were first made
	assumed     map[assumption][]string // the lines of each
	unnamed     map[string]int          // how often a trade with no id has come
	portfolios  spellings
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
	h.assumed[a] = append(h.assumed[a], strconv.Itoa(line))
}

type placed struct {
	*sheet
	record
}

// Steps returns the history of the sheets added since the last call. The rows that cannot be
// read come apart from it, unless they are to be skipped. Leading says that no event comes before them.
func (im *Import) Steps(leading bool) (steps []Step, faults []messages.Item) {
	h := &history{Import: im, assumed: map[assumption][]string{}, unnamed: map[string]int{}, portfolios: spellings{}}
	byDate := h.place(leading)
	days := make([]*day, 0, len(byDate))
	for _, date := range sortedKeys(byDate) {
		days = append(days, h.readDay(date, byDate[date]))
	}
	damaged := slices.ContainsFunc(im.sheets, func(s *sheet) bool { return s.kind == kindHoldings && len(s.faults) > 0 })
	listed := map[string]bool{}
	for _, d := range days {
		h.emit(d, listed, !im.Partial && !damaged)
	}
	for _, id := range sortedKeys(h.bonds) {
		if b := h.bonds[id]; b.sent == "" {
			h.assume(b.sheet, "terms such as "+sortedKeys(b.terms)[0]+" are not applied, as no sheet gives the bond's maturity", b.line)
			delete(h.bonds, id)
		}
	}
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
	switch dates := slices.DeleteFunc(sortedKeys(byDate), func(d messages.Date) bool { return d == 0 }); len(dates) {
	case 0:
	case 1:
		im.say("the valuation date is set to %s", dates[0])
	default:
		im.say("the valuation date goes through %d dates, from %s to %s", len(dates), dates[0], dates[len(dates)-1])
	}
	for _, s := range im.sheets {
		slices.SortStableFunc(s.faults, func(a, b messages.Item) int { return cmp.Compare(a.Line, b.Line) })
		faults, s.records = append(faults, s.faults...), nil
	}
	if im.sheets = nil; !im.SkipBadRows {
		return h.steps, faults
	}
	for _, f := range faults {
		im.say("%s:%d: skipped: %v", f.File, f.Line, f.Invalid)
	}
	return h.steps, nil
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
		for _, rec := range s.records {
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
			byDate[rec.date] = append(byDate[rec.date], placed{s, rec})
		}
		if later > 0 {
			s.note("%s after %s left out, as that is %s", counted(later, "curve"), end, closing)
		}
	}
	return byDate
}

// day is the events of one valuation date.
type day struct {
	date            messages.Date
	first           placed
	fixings, curves []checked
	instruments     []checked
	prices, trades  []checked
	defined, priced map[string]int // an instrument's place in those lists
	portfolios      map[string]*holdings
}

type holdings struct {
	first    placed
	currency string
	order    []string
	lots     map[string]*lots
}

// lots add up exactly, so their order cannot matter.
type lots struct {
	placed
	face big.Rat
}

func (h *history) readDay(date messages.Date, rows []placed) *day {
	d := &day{date: date, first: placed{sheet: h.sheets[0]}, defined: map[string]int{}, priced: map[string]int{}, portfolios: map[string]*holdings{}}
	if len(rows) > 0 {
		d.first = rows[0]
	}
	slices.SortStableFunc(rows, func(a, b placed) int { return cmp.Or(cmp.Compare(a.number, b.number), a.at.Compare(b.at)) })
	for _, p := range rows {
		var fault *messages.Invalid
		switch p.kind {
		case kindFixings:
			fault = p.check(messages.KindFixing, p.values, nil).addTo(&d.fixings)
		case kindCurves:
			fault = p.check(messages.KindCurve, p.values, lists{"nodes": p.nodes}).addTo(&d.curves)
		default:
			if fault = h.readBond(d, p); fault != nil && len(p.values["instrument"]) <= messages.MaxIDBytes {
				fault.Instrument = p.values["instrument"]
			}
		}
		if fault != nil {
			p.refuse(p.line, fault)
		}
	}
	return d
}

// addTo keeps an event that is valid, and returns the fault of one that is not.
func (c checked) addTo(events *[]checked) *messages.Invalid {
	if c.item.Invalid == nil {
		*events = append(*events, c)
	}
	return c.item.Invalid
}

// readBond takes all of a row's events, or none.
func (h *history) readBond(d *day, p placed) *messages.Invalid {
	v, id := p.values, p.values["instrument"]
	var instrument, price, change checked
	old := h.bonds[id]
	terms, fault := p.merged(old, p.record)
	if fault != nil {
		return fault
	}
	if p.has("maturity") || terms["maturity"] != "" && !maps.Equal(terms, old.terms) && len(terms) >= len(old.terms) {
		instrument, fault = h.complete(p, terms)
		if fault != nil {
			return fault
		}
	}
	if field, value := v.quote(); field != "" && p.kind != kindTrades && (value != "0" || !p.has("price")) {
		quote := values{"instrument": id, field: value, "time": v["time"], "accrued": v["accrued"], "settlement": cmp.Or(v["settlement"], p.set["settlement"])}
		switch field {
		case "dirty_price":
			quote["price"], quote["price_type"], quote[field] = value, "dirty", ""
		case "price":
			quote["price_type"] = cmp.Or(v["price_type"], p.set["price_type"])
		}
		price = p.check(messages.KindPrice, quote, nil)
	}
	switch position := (values{"portfolio": v["portfolio"], "instrument": id, "face": v["face"]}); p.kind {
	case kindHoldings:
		change = p.check(messages.KindPosition, position, nil)
	case kindTrades:
		position["id"], position["price"], position["version"], position["time"] = cmp.Or(v["trade_id"], h.tradeID(p)), v["price"], v["version"], v["time"]
		change = p.check(messages.KindTrade, position, nil)
	}
	if fault := cmp.Or(withCure(instrument.item.Invalid, terms), price.item.Invalid, change.item.Invalid); fault != nil {
		return fault
	}
	if at, again := d.priced[id]; again && price.payload != nil {
		switch earlier := d.prices[at]; {
		case string(earlier.payload) == string(price.payload):
			price = checked{}
		case earlier.item.File == p.name() && p.kind == kindHoldings:
			return invalid("price", "line %d gives the same bond another; if these are the costs of lots, leave them out with --map price=", earlier.item.Line)
		case p.at.IsZero():
			h.assume(p.sheet, "the bond has an earlier price for the same date, which this one replaces", p.line)
		}
	}

	next := &bond{terms: terms, sheet: p.sheet, date: d.date, line: p.line, sent: string(instrument.payload)}
	if instrument.payload != nil {
		if at, again := d.defined[id]; again {
			d.instruments[at] = instrument
		} else if old == nil || old.sent != next.sent || terms["type"] == "floater" {
			d.defined[id], d.instruments = len(d.instruments), append(d.instruments, instrument)
		}
		h.bonds[id] = next
	} else if terms["maturity"] == "" && len(terms) > 0 {
		h.bonds[id] = next // for a later sheet to complete
	}
	if price.payload != nil {
		d.priced[id], d.prices = len(d.prices), append(d.prices, price)
	}
	if change.payload == nil {
		return nil
	}
	name := v["portfolio"]
	if name == defaultPortfolio && p.Portfolio == "" && !p.has("portfolio") {
		h.assume(p.sheet, `portfolio "default"; --portfolio names another`, p.line)
	}
	if other := h.portfolios.first(name); other != name {
		h.assume(p.sheet, "portfolio "+quoted(name)+" is kept apart from "+quoted(other), p.line)
	}
	if p.kind == kindTrades {
		d.trades = append(d.trades, change)
	} else {
		h.hold(d, p)
	}
	return nil
}

// tradeID names a trade by what it says, so that sending its file again changes nothing.
func (h *history) tradeID(p placed) string {
	v := p.values
	if v["trade_id"] != "" {
		if key := "id " + v["trade_id"]; v["version"] == "" {
			if h.unnamed[key]++; h.unnamed[key] > 1 {
				h.assume(p.sheet, "the trade's id has come before, so this row replaces that one", p.line)
			}
		}
		return ""
	}
	key := strings.Join([]string{p.record.date.String(), p.at.String(), v["portfolio"], v["instrument"], v["face"], v["price"]}, "\x00")
	h.unnamed[key]++
	h.assume(p.sheet, "a trade with no id gets one from its date, portfolio, bond, face and price", p.line)
	return fmt.Sprintf("row-%.8x-%d", sha256.Sum256([]byte(key)), h.unnamed[key])
}

func (h *history) hold(d *day, p placed) {
	name, id := p.values["portfolio"], p.values["instrument"]
	if d.portfolios[name] == nil {
		d.portfolios[name] = &holdings{first: p, lots: map[string]*lots{}}
	}
	book := d.portfolios[name]
	book.currency = cmp.Or(p.values["portfolio_currency"], book.currency, p.set["portfolio_currency"])
	switch held := book.lots[id]; {
	case held == nil:
		book.order, book.lots[id] = append(book.order, id), &lots{placed: p}
	case held.sheet == p.sheet:
		h.assume(p.sheet, "another lot of a bond listed above, so added to it", p.line)
	default:
		book.lots[id] = &lots{placed: p}
		h.assume(p.sheet, "replaces the same holding in "+held.name(), p.line)
	}
	face, _ := new(big.Rat).SetString(p.values["face"])
	book.lots[id].face.Add(&book.lots[id].face, face)
}

// emit orders a day's events. A price fixes its spread on the curve of that moment, so curves come first.
func (h *history) emit(d *day, listed map[string]bool, reload bool) {
	var events []checked
	if d.date != 0 {
		events = append(events, d.first.check(messages.KindClock, values{"date": d.date.String()}, nil))
	}
	events = slices.Concat(events, d.fixings, d.curves, d.instruments, d.prices)
	for _, name := range sortedKeys(d.portfolios) {
		book, size := d.portfolios[name], 0
		whole := lists{}
		var rest []checked
		for _, id := range book.order {
			face, _ := book.lots[id].face.Float64()
			holding := values{"instrument": id, "face": formatNumber(face)}
			// What one message cannot hold follows the reload as positions.
			if size += len(id) + len(holding["face"]) + len(`{"face":,"instrument":""},`); reload && size < maxStepBytes {
				whole["holdings"] = append(whole["holdings"], holding)
			} else {
				holding["portfolio"] = name
				rest = append(rest, book.lots[id].check(messages.KindPosition, holding, nil))
			}
		}
		if reload || book.currency != "" {
			events = append(events, book.first.check(messages.KindPortfolio, values{"id": name, "currency": book.currency}, whole))
		}
		events, listed[name] = append(events, rest...), true
	}
	// A sum of lots, or a currency, may be refused only now.
	events = slices.DeleteFunc(append(events, d.trades...), func(c checked) bool {
		if c.item.Invalid != nil {
			d.first.faults = append(d.first.faults, c.item)
		}
		return c.item.Invalid != nil
	})
	h.steps = appendSteps(h.steps, events)
}
