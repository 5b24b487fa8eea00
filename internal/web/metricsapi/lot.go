package metricsapi

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"sort"
	"strings"
	"unicode/utf8"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/internal/base/wire"
	"github.com/keyrate/keyrate/messages"
)

// lot is one entry of a request's instruments: terms, quotes and a face.
type lot struct {
	id, path string // terms.ID differs from id where an earlier lot has the same
	terms    messages.Instrument
	unknown  []messages.UnknownField
	face     float64
	quote    *quote  // for the dates that prices does not reach
	prices   []quote // by date
}

type quote struct {
	messages.Price
	date  messages.Date // zero unless it is one of prices
	field string        // the request's name for its value
}

// quoteFields pairs the request's names with a price event's. The first that is given is used.
var quoteFields = [...][2]string{
	{"yield_input", "yield"}, {"yield", "yield"}, {"spread_input", "z_spread"}, {"z_spread", "z_spread"},
	{"oas", "oas"}, {"discount_margin", "discount_margin"}, {"discount_rate", "discount_rate"}, {"price", "price"},
	{"yield_to_worst", "yield_to_worst"},
}

func (p *parser) lot(o *object, r *request) lot {
	idName := o.spelling("instrumentId", "id")
	p.about = ""
	p.require(o, idName)
	if v := o.take(idName); v.Type == wire.String && len(v.Bytes) <= messages.MaxIDBytes && utf8.Valid(v.Bytes) && len(bytes.TrimSpace(v.Bytes)) > 0 {
		p.about = string(v.Bytes)
	} else {
		p.about = p.identifier(o, idName)
	}
	l := lot{id: p.about, path: o.path, face: p.face(o)}

	l.quote = p.quote(o, o)
	entry := &object{}
	p.each(o, "prices", maxValuations, func(path string, v wire.Value) {
		date := p.date(p.open(entry, path, v), "date")
		q := p.quote(entry, o)
		if q == nil {
			p.fail(invalid(entry.at("price"), "is required; leave out a date that has none"))
			return
		}
		q.date, q.field = date, "prices"
		l.prices = append(l.prices, *q)
		p.finish(entry)
	})
	slices.SortFunc(l.prices, func(x, y quote) int { return cmp.Compare(x.date, y.date) })
	for i := 1; i < len(l.prices); i++ {
		if l.prices[i].date == l.prices[i-1].date {
			p.fail(invalid(o.at("prices"), "has two for %s; give one", l.prices[i].date))
		}
	}
	isCash := o.has("type") && strings.EqualFold(string(o.find("type").value.Bytes), "cash")
	if l.quote == nil && len(l.prices) == 0 && !isCash {
		p.fail(invalid(o.at("price"), "is required, or one of yield_input, spread_input and prices"))
	}
	o.take("price_type")
	for _, name := range [...]string{"settlement", "accrued_override", "accrued"} {
		if o.take(name).Type != wire.Null && (r.series || l.quote == nil) {
			p.noteUnused(o.at(name), "it is for one date; give it in an entry of prices")
		}
	}
	p.terms(o, &l)
	p.about = ""
	return l
}

func (p *parser) noteUnused(field, why string) {
	p.notes.add(note{code: codeUnusedField, instrument: p.about, field: field, message: field + " was not used: " + why})
}

func (p *parser) face(o *object) float64 {
	// A plain number spares the decoder, which is left to read text and to word refusals.
	if v := o.take("face"); (v.Type == wire.Int || v.Type == wire.Float) && math.Abs(v.Float) <= messages.MaxFace {
		return v.Float
	}
	p.set("portfolio", portfolioID)
	p.set("instrument", "_")
	p.move(o, "face", "face")
	position, _ := decode[messages.Position](p, o)
	return position.Face
}

// quote reads the quote in o, if it has one. The instrument's price_type is the default of its prices.
func (p *parser) quote(o, instrument *object) *quote {
	var used string
	for _, names := range quoteFields {
		switch {
		case !o.has(names[0]):
		case used == "":
			used = names[0]
			p.move(o, used, names[1])
		default:
			o.take(names[0])
			p.noteUnused(o.at(names[0]), "the bond is priced from "+used)
		}
	}
	if used == "" {
		return nil
	}
	p.set("instrument", "_")
	if o.has("price_type") {
		instrument = o
	}
	p.move(instrument, "price_type", "price_type")
	p.move(o, "settlement", "settlement")
	p.move(o, o.spelling("accrued_override", "accrued"), "accrued")
	price, _ := decode[messages.Price](p, o)
	return &quote{Price: price, field: used}
}

func (p *parser) terms(o *object, l *lot) {
	kind := ""
	for _, flagged := range [...][2]string{{"is_floater", "floater"}, {"is_linker", "linker"}} {
		if !p.boolean(o, flagged[0], false) {
			continue
		}
		if stated := o.take("type"); kind != "" || stated.Type != wire.Null && !strings.EqualFold(string(stated.Bytes), flagged[1]) {
			p.fail(invalid(o.at(flagged[0]), "contradicts type or is_floater; a bond is of one type"))
		}
		kind = flagged[1]
	}
	floaterIndex := p.identifier(o, "floater_index")
	if kind != "" {
		p.set("type", kind)
	}
	p.set("id", l.id)
	o.take("time") // a request has no earlier or later events to be ordered among
	for _, name := range [...]string{"patch", "assumed", "as_of"} {
		if o.take(name).Type != wire.Null {
			p.noteUnknown(o.at(name), "")
		}
	}
	p.moveRest(o)
	l.terms, l.unknown = decode[messages.Instrument](p, o)

	t := &l.terms
	if usual, _ := engine.Convention(t.Convention); t.Type == "swap" || t.Type == "future" || usual.Type == engine.Swap {
		p.fail(invalid(o.at("type"), "this route weighs bonds by their values, and takes no swaps or futures; publish them as events"))
	}
	if t.Type == "floater" {
		if t.CurrentRate == nil {
			t.CurrentRate = t.CouponRate
		}
		t.CouponRate = nil
	}
	if floaterIndex != "" {
		l.label("floater_index", floaterIndex)
	}
}

func (l *lot) label(key, value string) {
	if l.terms.Meta == nil {
		l.terms.Meta = map[string]string{}
	}
	l.terms.Meta[key] = value
}

// quoteOn returns the latest quote on a date, or nil.
func (l *lot) quoteOn(date messages.Date) *quote {
	if n := sort.Search(len(l.prices), func(i int) bool { return l.prices[i].date > date }); n > 0 {
		return &l.prices[n-1]
	}
	return l.quote
}

// refuse names this lot in a refusal, and puts the lot's path before the refusal's field.
func (l *lot) refuse(e *coded.Error) *coded.Error {
	e.Instrument = l.id
	if l.path != "" {
		e.Field = strings.TrimSuffix(l.path+"."+e.Field, ".")
	}
	return e
}
