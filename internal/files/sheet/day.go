package sheet

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strings"

	"github.com/keyrate/keyrate/messages"
)

// day is the events of one valuation date.
type day struct {
	date            messages.Date
	first           placed
	fixings, curves []checked
	instruments     []checked
	prices          []checked
	trades          []dayTrade
	defined, priced map[string]int // an instrument's place in those lists
	portfolios      map[string]*holdings
}

// dayTrade is a trade's fields, which are complete once the day's holdings are known.
type dayTrade struct {
	placed
	fields values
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
			p.values["as_of"] = h.asOf(p)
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
	var instrument, labels, price, change checked
	var sent string
	old := h.bonds[id]
	terms, fault := p.merged(old, p.record)
	if fault != nil {
		return fault
	}
	if p.has("maturity") || terms["maturity"] != "" && !maps.Equal(terms, old.terms) && len(terms) >= len(old.terms) {
		instrument, sent, fault = h.complete(p, terms)
		if fault != nil {
			return fault
		}
	} else if terms["maturity"] == "" {
		labels = h.labelsEvent(p)
	}
	if field, value := v.quote(); field != "" && p.kind != kindTrades && (value != "0" || !p.has("price")) {
		quote := values{"instrument": id, field: value, "time": v["time"], "accrued": v["accrued"], "settlement": cmp.Or(v["settlement"], p.set["settlement"])}
		quote["as_of"], quote["close"] = h.asOf(p), p.set["close"]
		switch field {
		case "dirty_price":
			quote["price"], quote["price_type"], quote[field] = value, "dirty", ""
		case "price":
			quote["price_type"] = cmp.Or(v["price_type"], p.set["price_type"])
		}
		price = p.check(messages.KindPrice, quote, nil)
	}
	position := values{"portfolio": v["portfolio"], "instrument": id, "face": v["face"]}
	switch p.kind {
	case kindHoldings:
		change = p.check(messages.KindPosition, position, nil)
	case kindTrades:
		position["id"], position["price"], position["version"], position["time"] = cmp.Or(v["trade_id"], h.tradeID(p)), v["price"], v["version"], v["time"]
		change = p.check(messages.KindTrade, position, nil)
	}
	if fault := cmp.Or(withCure(instrument.item.Invalid, terms), labels.item.Invalid, price.item.Invalid, change.item.Invalid); fault != nil {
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

	next := &bond{terms: terms, sheet: p.sheet, date: d.date, line: p.line, sent: sent, labelled: labels.payload != nil}
	if instrument.payload != nil {
		if at, again := d.defined[id]; again {
			d.instruments[at] = instrument
		} else if old == nil || old.sent != next.sent || terms["type"] == "floater" {
			d.defined[id], d.instruments = len(d.instruments), append(d.instruments, instrument)
		}
		h.bonds[id] = next
	} else if terms["maturity"] == "" && len(terms) > 0 {
		h.bonds[id] = next // for a later sheet to complete
		if labels.payload != nil {
			d.instruments = append(d.instruments, labels)
		}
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
		d.trades = append(d.trades, dayTrade{p, position})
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

// tradeEvents returns the day's trades that go before its holdings, and those that go after. Holdings with a date of their own are that
// day's closing ones, and include its trades. Any others are what the day starts from.
func (d *day) tradeEvents() (before, after []checked) {
	for _, t := range d.trades {
		book := d.portfolios[t.fields["portfolio"]]
		dated := book != nil && book.first.dated
		byFlag := dated && book.first.Date != 0 && !book.first.has("date")
		if t.dated && !byFlag { // with a trade_date, it would count as in those holdings
			t.fields["trade_date"] = d.date.String()
		}
		if event := t.check(messages.KindTrade, t.fields, nil); dated && !byFlag && t.dated {
			before = append(before, event)
		} else {
			after = append(after, event)
		}
	}
	return before, after
}

// emit orders a day's events. A price fixes its spread on the curve of that moment, so curves come first.
func (h *history) emit(d *day, listed map[string]bool, reload bool) {
	var events []checked
	if d.date != 0 {
		clock := values{"date": d.date.String()}
		if h.History {
			clock["history"] = "true"
		}
		events = append(events, d.first.check(messages.KindClock, clock, nil))
	}
	before, after := d.tradeEvents()
	events = slices.Concat(events, d.fixings, d.curves, d.instruments, d.prices, before)
	for _, name := range sortedKeys(d.portfolios) {
		book, size := d.portfolios[name], 0
		whole, asOf := lists{}, ""
		if book.first.dated {
			asOf = d.date.String()
		}
		var rest []checked
		for _, id := range book.order {
			face, _ := book.lots[id].face.Float64()
			holding := values{"instrument": id, "face": formatNumber(face)}
			// What one message cannot hold follows the reload as positions.
			if size += len(id) + len(holding["face"]) + len(`{"face":,"instrument":""},`); reload && size < maxStepBytes {
				whole["holdings"] = append(whole["holdings"], holding)
			} else {
				holding["portfolio"], holding["as_of"] = name, asOf
				rest = append(rest, book.lots[id].check(messages.KindPosition, holding, nil))
			}
		}
		if reload || book.currency != "" {
			events = append(events, book.first.check(messages.KindPortfolio, values{"id": name, "currency": book.currency, "as_of": asOf}, whole))
		}
		events, listed[name] = append(events, rest...), true
	}
	// A sum of lots, or a currency, may be refused only now.
	events = slices.DeleteFunc(append(events, after...), func(c checked) bool {
		if c.item.Invalid != nil {
			d.first.faults = append(d.first.faults, c.item)
		}
		return c.item.Invalid != nil
	})
	h.steps = appendSteps(h.steps, events)
}
