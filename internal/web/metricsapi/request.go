package metricsapi

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/keyrate/keyrate/internal/base/product"
	"github.com/keyrate/keyrate/internal/base/wire"
	"github.com/keyrate/keyrate/messages"
)

const (
	portfolioID     = "portfolio"
	defaultKeyRates = 11
	maxCurves       = 100
)

// request is a portfolio and its market, checked and ready to be valued.
type request struct {
	number   string
	series   bool
	dates    []messages.Date
	measures measures
	accrue   bool // a clean price has its accrued worked out

	settings messages.Settings
	market   []input            // curves, exchange rates and fixings
	curves   map[string]bool    // by id
	rates    map[string]float64 // what a unit of each currency is worth in settings.Currency
	lots     []lot
	lotOf    map[string]int // by the id that the book knows
	notes    notes

	curveNodes, keyRates int
}

// input is an event, and where in the request it came from.
type input struct {
	event messages.Event
	path  string
}

func parsePortfolio(body []byte) (*request, error) {
	p, r := &parser{}, &request{curves: map[string]bool{}, rates: map[string]float64{}}
	root := p.root(body)
	r.number = p.identifier(root, "portfolio_number")
	p.dates(root, r)
	r.measures = p.measures(root)
	p.settings(root, r)

	p.lots(root, r)
	if p.fault != nil {
		return nil, p.fault
	}
	r.nameLots()
	r.chooseCurrencies()
	p.market(root, r)
	p.checkValuations(r, len(r.lots)+r.curveNodes+len(r.market))
	p.checkNeeds(r)
	p.group(r)
	p.finish(root)
	if p.fault != nil {
		return nil, p.fault
	}
	r.notes = p.notes
	return r, nil
}

func (p *parser) lots(root *object, r *request) {
	size := min(max(root.take("instruments").Int, 0), maxInstruments)
	paths, values := make([]string, 0, size), make([]wire.Value, 0, size)
	p.require(root, "instruments")
	p.each(root, "instruments", maxInstruments, func(path string, v wire.Value) { paths, values = append(paths, path), append(values, v) })
	if len(values) == 0 {
		p.fail(invalid("instruments", "must have at least one"))
	}
	p.checkValuations(r, len(values))
	if p.fault != nil {
		return
	}
	r.lots = make([]lot, len(values))
	for _, part := range inChunks(len(values), func(lo, hi int) *parser {
		part, entry := &parser{}, &object{}
		for i := lo; i < hi && part.fault == nil; i++ {
			r.lots[i] = part.lot(part.open(entry, paths[i], values[i]), r)
		}
		return part
	}) {
		p.fault = cmp.Or(p.fault, part.fault)
		p.notes.join(&part.notes)
	}
}

func (p *parser) checkValuations(r *request, each int) {
	if each*len(r.dates) > maxValuations {
		p.fail(tooLarge("timeseries", "%d dates of %d instruments, curve nodes and fixings are over the limit of %d in all; ask for fewer dates",
			len(r.dates), each, maxValuations))
	}
}

func (p *parser) settings(root *object, r *request) {
	keys, flags, model := p.child(root, "key_rates"), p.child(root, "flags"), p.child(root, "settings")
	if m := keys.find("tenors"); m != nil && m.value.Type == wire.Array && m.value.Int > messages.MaxKeyRates {
		p.fail(tooLarge(keys.at("tenors"), "has %d key rates, over the limit of %d", m.value.Int, messages.MaxKeyRates))
	}
	r.accrue = p.boolean(flags, "use_price_accrual_engine", true)
	p.move(root, "currency", "currency")
	p.move(root, "groupBy", "group_by")
	p.move(keys, "tenors", "key_rates")
	p.move(keys, "bump_bp", "bump_bp")
	for _, name := range [...]string{"solve_tolerance", "max_iter", "enforce_positive_yield"} {
		p.move(flags, name, name)
	}
	for _, name := range [...]string{"rate_vol", "mean_reversion", "option_bump_bp"} {
		p.move(model, name, name)
	}
	r.settings, _ = decode[messages.Settings](p, root)
	r.keyRates = cmp.Or(len(r.settings.KeyRates), defaultKeyRates)
	for _, o := range [...]*object{keys, flags, model} {
		p.finish(o)
	}
}

// nameLots gives each lot its own id in the book, since two lots of a bond may differ in price or meta.
func (r *request) nameLots() {
	r.lotOf = make(map[string]int, len(r.lots))
	for i := range r.lots {
		t := &r.lots[i].terms
		for _, taken := r.lotOf[t.ID]; taken; _, taken = r.lotOf[t.ID] {
			t.ID += "[" + strconv.Itoa(i) + "]"
		}
		r.lotOf[t.ID] = i
	}
}

// chooseCurrencies takes a bond that implies no currency to be in the request's.
// With none named there, that is the one that all the bonds imply, or else USD.
func (r *request) chooseCurrencies() {
	for i := range r.lots {
		t := &r.lots[i].terms
		if t.Currency == "" && t.Convention != "" {
			t.Currency = product.CurrencyOf(t.Convention)
		}
	}
	shared := r.lots[0].terms.Currency
	if slices.ContainsFunc(r.lots, func(l lot) bool { return l.terms.Currency != shared }) {
		shared = ""
	}
	r.settings.Currency = cmp.Or(r.settings.Currency, shared, "USD")
	r.rates[r.settings.Currency] = 1
	for i := range r.lots {
		t := &r.lots[i].terms
		t.Currency = cmp.Or(t.Currency, r.settings.Currency)
	}
}

func (p *parser) market(root *object, r *request) {
	currency := r.settings.Currency
	p.curve(p.child(root, "curve"), r, currency)
	p.curve(p.child(root, "real_curve"), r, currency+"-real")
	p.each(root, "curves", maxCurves, func(path string, v wire.Value) { p.curve(p.open(&object{}, path, v), r, "") })

	rates := p.child(root, "fx")
	for _, m := range rates.members {
		base := brief(m.name)
		p.set("base", base)
		p.set("quote", currency)
		p.move(rates, base, "rate")
		p.sources = append(p.sources, source{"base", base, rates}, source{"quote", base, rates})
		fx, _ := decode[messages.FX](p, rates)
		r.rates[fx.Base], r.market = fx.Rate, append(r.market, input{&fx, rates.at(base)})
	}
	entry := &object{}
	p.each(root, "fixings", maxValuations, func(path string, v wire.Value) {
		p.open(entry, path, v).take("time")
		p.moveRest(entry)
		fixing, _ := decode[messages.Fixing](p, entry)
		r.market = append(r.market, input{&fixing, path})
	})
}

// curve reads a curve. A role is the id by which bonds find it by default, such as "USD".
// A curve with a role is given to the book under both ids, and the request may leave it out.
func (p *parser) curve(o *object, r *request, role string) {
	if nodes := o.find("nodes"); role != "" && (nodes == nil || nodes.value.Type == wire.Array && nodes.value.Int == 0) {
		if len(o.members) > 0 {
			p.noteUnused(o.path, "it has no nodes")
		}
		return
	}
	if role != "" && !o.has("id") {
		p.set("id", role)
	}
	o.take("time")
	p.moveRest(o)
	curve, _ := decode[messages.Curve](p, o)
	if curve.Type == "bonds" {
		p.fail(invalid(o.at("type"), "this route takes curves of rates; publish a curve of bonds as an event"))
	}
	r.curveNodes += len(curve.Nodes)
	for _, id := range slices.Compact([]string{curve.ID, cmp.Or(role, curve.ID)}) {
		if r.curves[id] {
			p.fail(invalid(o.at("id"), "curve %q is given twice; give it once", id))
		}
		named := curve
		named.ID, r.curves[id] = id, true
		r.market = append(r.market, input{&named, o.path})
	}
}

// checkNeeds refuses a request that lacks a curve or an exchange rate.
func (p *parser) checkNeeds(r *request) {
	for i := range r.lots {
		l := &r.lots[i]
		t, curve := &l.terms, cmp.Or(l.terms.Curve, l.terms.Currency)
		// A linker with no real curve is measured at its real yield.
		needsCurve := r.measures.needCurve() && (t.Type != "linker" || t.Curve != "")
		p.about = l.id
		switch {
		case r.rates[t.Currency] == 0:
			p.fail(infeasible(l.path+".currency", "the bond is in %s and the portfolio in %s; give the rate in fx, or its currency as %[2]s if it is already converted",
				t.Currency, r.settings.Currency))
		case !needsCurve || r.curves[curve]:
		case curve == r.settings.Currency:
			p.about = ""
			p.fail(infeasible("curve", "is missing or has no nodes, and z_spread, nominal_spread, krd and effective duration need it; give it, or ask only for other measures"))
		default:
			p.fail(infeasible(l.path+".curve", "curve %q is missing; give it in curves", curve))
		}
	}
	p.about = ""
}
