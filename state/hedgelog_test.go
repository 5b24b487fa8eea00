package state

import (
	"fmt"
	"math/rand/v2"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// randomDesk is randomLog, and for most seeds also has swaps, futures and the curves that are built from quotes, and a firm.
func randomDesk(seed uint64, bonds, events int) []timedEvent {
	log := randomLog(seed, bonds, events)
	if seed%5 != 4 {
		log = withFirm(seed, log)
	}
	if seed%4 == 1 {
		return log
	}
	h := hedgeEvents{r: rand.New(rand.NewPCG(seed, 7)), today: messages.DateOf(log[0].at)}
	var all []timedEvent
	for _, e := range h.opening() {
		all = append(all, timedEvent{log[0].at, e})
	}
	h.r.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
	for _, e := range log {
		all = append(all, e)
		h.today = messages.DateOf(e.at)
		if h.r.IntN(3) == 0 && len(all) < 2*events {
			all = append(all, timedEvent{e.at, h.next()})
		}
	}
	return all
}

type hedgeEvents struct {
	r     *rand.Rand
	today messages.Date
}

func (h *hedgeEvents) opening() (events []messages.Event) {
	for n := range 4 {
		events = append(events, h.note(n), h.tick(fmt.Sprint("N", n)), h.swap(n), h.future(n), h.tick(fmt.Sprint("F", n)))
		for _, desk := range []string{"all", "P0"} {
			events = append(events,
				&messages.Position{Portfolio: desk, Instrument: fmt.Sprint("S", n), Face: 1e6}, &messages.Position{Portfolio: desk, Instrument: fmt.Sprint("F", n), Face: -7})
		}
	}
	for _, convention := range []string{"SOFR", "ESTR", "EURIBOR6M"} {
		events = append(events, h.swapCurve(convention, convention))
	}
	return append(append(events, h.fixings()...), h.bondCurve())
}

func (h *hedgeEvents) next() messages.Event {
	r := h.r
	n, derivative := r.IntN(4), fmt.Sprint(pick(r, "S", "F"), r.IntN(4))
	switch r.IntN(20) {
	case 0:
		return pick(r, h.note, h.swap, h.future)(n)
	case 1:
		return pick(r, h.bondCurve(), h.bondCurve(), h.swapCurve(pick(r, "ESTR", "UST"), "EURIBOR6M"))
	case 2, 3, 4:
		convention := pick(r, "SOFR", "ESTR", "EURIBOR6M")
		return h.swapCurve(convention, convention)
	case 5, 6, 7:
		return pick(r, h.fixings()...)
	case 8, 9:
		return &messages.Trade{ID: fmt.Sprint("h", r.IntN(9)), Portfolio: pick(r, "P0", "P1"), Instrument: derivative,
			Face: pick(r, 0, 40, -25, 3e6), Price: pick(r, 0, 0, 101.0), TradeDate: pick(r, 0, 0, h.today-1)}
	case 10:
		return &messages.Position{Portfolio: pick(r, "P0", "hedges"), Instrument: derivative, Face: pick(r, 0, 12, -5e5)}
	case 11:
		return &messages.Instrument{ID: derivative, Patch: true, Meta: map[string]string{"sector": pick(r, "a", "b")}}
	case 12, 13, 14:
		return h.tick(fmt.Sprint("F", n))
	}
	return h.tick(fmt.Sprint("N", n))
}

func (h *hedgeEvents) in(months int) messages.Date {
	return messages.Date(engine.Date(h.today).AddMonths(months))
}

func (h *hedgeEvents) note(n int) messages.Event {
	return &messages.Instrument{
		ID: fmt.Sprint("N", n), Convention: "UST", CouponRate: new(0.04), Maturity: h.in([]int{24, 80, 84, 360}[n]),
		Curve: pick(h.r, "UST", "UST", "UST", "", "sector"), Mark: pick(h.r, "", "", "", "price"),
	}
}

func (h *hedgeEvents) tick(id string) messages.Event {
	r := h.r
	p := &messages.Price{Instrument: id, Value: 99 + 2*r.Float64()}
	switch r.IntN(15) {
	case 0:
		p.Value = pick(r, 0.5, 300)
	case 1:
		p.Quote, p.Value = pick(r, messages.QuoteYield, messages.QuoteZSpread), r.Float64()/30
	case 2:
		p.AsOf, p.Close = pick(r, 0, h.today, h.today-1), r.IntN(2) == 0
	case 3:
		p.Settlement = h.today + 3
	}
	return p
}

func (h *hedgeEvents) swap(n int) messages.Event {
	r := h.r
	start := h.today + pick[messages.Date](r, 2, 2, -2, 400)
	return &messages.Instrument{
		ID: fmt.Sprint("S", n), Type: "swap", Convention: pick(r, "SOFR", "ESTR", "EURIBOR6M"), CouponRate: new(r.Float64()/20 - 0.005),
		DatedDate: start, Maturity: start + pick[messages.Date](r, 5, 368, 3652), Curve: pick(r, "", "", "", "UST"),
	}
}

func (h *hedgeEvents) future(n int) messages.Event {
	r, month := h.r, h.in(pick(h.r, 0, 3))
	e := &messages.Instrument{ID: fmt.Sprint("F", n), Type: "future", Curve: pick(r, "", "", "", "SOFR")}
	e.Contract, e.DeliveryMonth = pick(r, "ZN", "ZT"), month-messages.Date(month.Time().Day()-1)
	e.Deliverables = pick(r, []string{"N1", "N2"}, []string{"N1", "N2"}, []string{"N0"}, []string{"N2", "B1"}, []string{"F0", "nothing"})
	e.RepoRate, e.Delivery = pick(r, nil, new(0.04)), pick(r, 0, e.DeliveryMonth+5)
	return e
}

func (h *hedgeEvents) bondCurve() messages.Event {
	return &messages.Curve{ID: pick(h.r, "UST", "UST", "UST", "sector", "USD"), Type: "bonds",
		Instruments: pick(h.r, []string{"N0", "N2", "N3"}, []string{"N3", "N0", "N2"}, []string{"N1", "N3"}, []string{"N0", "B2"})}
}

func (h *hedgeEvents) swapCurve(id, convention string) messages.Event {
	e := &messages.Curve{ID: id, Type: "swap", Convention: convention, Patch: h.r.IntN(8) == 0}
	for _, months := range []int{1, 12, 60, 240} {
		e.Nodes = append(e.Nodes, messages.CurveNode{Tenor: messages.Tenor{Months: months}, Par: new(0.03 + h.r.Float64()/100)})
	}
	if h.r.IntN(10) == 0 {
		e.Nodes[3].Par = new(0.9)
	}
	return e
}

func (h *hedgeEvents) fixings() (events []messages.Event) {
	for _, index := range []string{"SOFR", "ESTR", "EURIBOR6M"} {
		for back := range messages.Date(6) {
			events = append(events, &messages.Fixing{Index: index, Date: h.today - back, Value: 0.03 + h.r.Float64()/100})
		}
	}
	return events
}
