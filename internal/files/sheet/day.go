package sheet

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/keyrate/keyrate/messages"
)

// day is the events of one valuation date.
type day struct {
	date            messages.Date
	first           placed
	fixings, curves []Event
	instruments     []Event
	rates           map[string]checked // by pair
	prices          []Event
	trades          []dayTrade
	defined, priced map[string]int // an instrument's place in those lists
	portfolios      map[string]*holdings
}

// dayTrade is a trade's fields, which are complete once the day's holdings are known.
type dayTrade struct {
	placed
	trade packed
}

func (h *history) readDay(date messages.Date, rows []placed) *day {
	d := &day{date: date, first: placed{sheet: h.sheets[0], record: &record{}}, portfolios: map[string]*holdings{}, rates: map[string]checked{}}
	d.defined, d.priced = make(map[string]int, len(rows)), make(map[string]int, len(rows))
	if len(rows) > 0 {
		d.first = rows[0]
	}
	d.first.work = h.workspaces[0]
	slices.SortStableFunc(rows, func(a, b placed) int { return cmp.Or(cmp.Compare(a.number, b.number), a.at.Compare(b.at)) })
	const batch = 16 * rowGrain
	drafts := make([]draft, min(batch, len(rows)))
	for i, p := range rows {
		if i%batch == 0 {
			h.draftAll(rows[i:min(i+batch, len(rows))], drafts)
		}
		p = p.openIn(h.workspaces[0])
		var fault *messages.Invalid
		switch p.kind {
		case kindFixings:
			fault = p.check(messages.KindFixing, p.values, nil).addTo(&d.fixings)
		case kindCurves:
			p.values["as_of"] = h.asOf(p)
			fault = p.check(messages.KindCurve, p.values, lists{"nodes": p.nodes}).addTo(&d.curves)
		default:
			fault = h.readBond(d, p, drafts[i%batch])
			if fault != nil && len(p.values["instrument"]) <= messages.MaxIDBytes {
				fault.Instrument = p.values["instrument"]
			}
		}
		if fault != nil {
			p.refuseRow(p.line, p.values, fault)
		}
		p.fields = "" // the events now hold what it said, so its memory can go
	}
	return d
}

// addTo keeps an event that is valid, and returns the fault of one that is not.
func (c checked) addTo(events *[]Event) *messages.Invalid {
	if c.item.Invalid == nil {
		*events = append(*events, c.Event)
	}
	return c.item.Invalid
}

// readBond takes all of a row's events, or none.
func (h *history) readBond(d *day, p placed, row draft) *messages.Invalid {
	v, id := p.values, p.work.keepText([]byte(p.values["instrument"])) // a copy, so that it does not hold its whole row in memory
	v["instrument"] = id
	h.readAsDerivative(p)
	if row.old != h.bonds[id] { // an earlier row of this batch has changed the bond since the draft was made
		row = h.draft(p)
	}
	for _, what := range row.assumed {
		h.assume(p.sheet, what, p.line)
	}
	var trade values
	var change checked
	if p.kind == kindTrades {
		trade = v.position()
		trade["id"], trade["price"], trade["version"], trade["time"] = cmp.Or(v["trade_id"], h.tradeID(p)), v["price"], v["version"], v["time"]
		change = p.check(messages.KindTrade, trade, nil)
	} else if p.kind == kindHoldings && d.portfolios[v["portfolio"]] == nil {
		change = p.check(messages.KindPosition, v.position(), nil)
	}
	if fault := cmp.Or(row.fault, change.item.Invalid); fault != nil {
		return fault
	}
	if at, again := d.priced[id]; again && row.price.Payload != nil {
		switch earlier := d.prices[at]; {
		case bytes.Equal(earlier.Payload, row.price.Payload), v["derived"] != "":
			row.price = Event{}
		case earlier.File == p.name() && p.kind == kindHoldings:
			return invalid("price", "line %d gives the same bond another; if these are the costs of lots, leave them out with --map price=", earlier.Line)
		case p.at.IsZero():
			h.assume(p.sheet, "the bond has an earlier price for the same date, which this one replaces", p.line)
		}
	}

	next := &bond{terms: row.terms, sheet: p.sheet, date: d.date, line: p.line, sent: row.sent, labelled: row.labels.Payload != nil}
	if row.instrument.Payload != nil {
		if at, again := d.defined[id]; again {
			d.instruments[at] = row.instrument
		} else if row.old == nil || row.old.sent != next.sent || row.floats {
			d.defined[id], d.instruments = len(d.instruments), append(d.instruments, row.instrument)
		}
		h.bonds[id] = next
	} else if !row.hasMaturity && row.terms != "" {
		h.bonds[id] = next // for a later sheet to complete
		if next.labelled {
			d.instruments = append(d.instruments, row.labels)
		}
	}
	if row.price.Payload != nil {
		d.priced[id], d.prices = len(d.prices), append(d.prices, row.price)
	}
	if p.kind != kindHoldings && p.kind != kindTrades {
		return nil
	}
	if pair := v["fx_base"] + v["currency"]; v["fx_base"] != "" && d.rates[pair].Payload == nil {
		d.rates[pair] = p.check(messages.KindFX, values{"base": v["fx_base"], "quote": v["currency"], "rate": v["fx_rate"], "as_of": h.asOf(p)}, nil)
	}
	name := v["portfolio"]
	if name == defaultPortfolio && p.Portfolio == "" && !p.has("portfolio") {
		h.assume(p.sheet, `portfolio "default"; --portfolio names another`, p.line)
	}
	if other := h.portfolios.first(name); other != name {
		h.assume(p.sheet, "portfolio "+quoted(name)+" is kept apart from "+quoted(other), p.line)
	}
	if p.kind == kindTrades {
		d.trades = append(d.trades, dayTrade{p, trade.pack()})
	} else {
		h.hold(d, p)
		h.state(p.sheet, d.date, p.line, v)
	}
	return nil
}

// tradeID names a trade by what it says, so that sending its file again changes nothing.
// For a trade with an id of its own it returns "", and only notes a repeat.
func (h *history) tradeID(p placed) string {
	v := p.values
	if v["trade_id"] != "" {
		if key := "id " + v["trade_id"]; v["version"] == "" {
			h.unnamed[key]++
			if h.unnamed[key] > 1 {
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

// tradeEvents returns the day's trades that go before its holdings, and those that go after. Holdings with a date of their own are that
// day's closing ones, and include its trades. Any others are what the day starts from.
func (d *day) tradeEvents() (before, after []Event) {
	for _, t := range d.trades {
		trade := t.trade.unpack()
		book := d.portfolios[trade["portfolio"]]
		dated := book != nil && book.first.dated
		byFlag := dated && book.first.Date != 0 && !book.first.has("date")
		if t.dated && !byFlag { // with a trade_date, it would count as in those holdings
			trade["trade_date"] = d.date.String()
		}
		if event := t.check(messages.KindTrade, trade, nil); dated && !byFlag && t.dated {
			before = d.keep(before, event)
		} else {
			after = d.keep(after, event)
		}
	}
	return before, after
}

// keep appends an event if it is valid, and records its fault if not. It is for the events that are made after
// the rows are read, since a sum of lots or a currency may prove invalid only then.
func (d *day) keep(events []Event, c checked) []Event {
	if c.addTo(&events) != nil {
		d.first.faults = append(d.first.faults, c.item)
	}
	return events
}

// emit orders a day's events. A price fixes its spread on the curve of that moment, so curves come first.
func (h *history) emit(d *day, listed map[string]bool, reload bool) {
	if d.date != 0 {
		clock := values{"date": d.date.String()}
		if h.History {
			clock["history"] = "true"
		}
		h.addSteps(messages.KindClock, d.keep(nil, d.first.check(messages.KindClock, clock, nil)))
	}
	var rates []Event
	for _, pair := range sortedKeys(d.rates) {
		rates = d.keep(rates, d.rates[pair])
	}
	before, after := d.tradeEvents()
	h.addSteps(messages.KindFX, rates)
	h.addSteps(messages.KindFixing, d.fixings)
	h.addSteps(messages.KindCurve, d.curves)
	h.addSteps(messages.KindInstrument, d.instruments)
	h.curveBondsFirst(d)
	h.addSteps(messages.KindPrice, d.prices)
	d.instruments, d.prices, d.defined, d.priced = nil, nil, nil, nil
	h.addSteps(messages.KindTrade, before)
	var reloads []Event
	for _, name := range sortedKeys(d.portfolios) {
		whole, rest := d.holdingEvents(name, reload)
		reloads, listed[name] = append(reloads, whole...), true
		if len(rest) > 0 {
			h.addSteps(messages.KindPortfolio, reloads)
			h.addSteps(messages.KindPosition, rest)
			reloads = nil
		}
	}
	h.addSteps(messages.KindPortfolio, reloads)
	h.addSteps(messages.KindTrade, after)
}

// curveBondsFirst puts first the prices of the bonds that a curve is built from. Such a price moves the
// curve, which would move any other bond off a price that it had just been given.
func (h *history) curveBondsFirst(d *day) {
	if len(d.prices) < 2 || h.askKnown == nil {
		return
	}
	isFirst := map[string]bool{}
	for _, id := range h.curveBonds() {
		if _, priced := d.priced[id]; priced {
			isFirst[id] = true
		}
	}
	if len(isFirst) == 0 {
		return
	}
	var first, rest []Event
	for _, e := range d.prices {
		price, _ := messages.Decode(messages.KindPrice, e.Payload).Items[0].Event.(*messages.Price)
		if price.Time.IsZero() && isFirst[price.Instrument] { // with times, the book knows which came together
			first = append(first, e)
		} else {
			rest = append(rest, e)
		}
	}
	d.prices = slices.Concat(first, rest)
}
