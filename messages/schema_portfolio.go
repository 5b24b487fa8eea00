package messages

import (
	"math"
	"slices"

	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/internal/base/wire"
)

var positionSchema = &schema[Position, *Position]{
	object: eventObject(
		required("portfolio", idRule, func(e *Position) *string { return &e.Portfolio }),
		required("instrument", idRule, func(e *Position) *string { return &e.Instrument }),
		required("face", faceRule, func(e *Position) *float64 { return &e.Face }),
		optional("as_of", dateRule, func(e *Position) *Date { return &e.AsOf }),
	),
	about: func(e *Position, i *Invalid) { i.Portfolio, i.Instrument = e.Portfolio, e.Instrument },
}

// holdingsRule sets no real limit on the number of holdings, since the size of a message bounds it.
var holdingsRule = list(newObject("holdings.",
	required("instrument", idRule, func(h *Holding) *string { return &h.Instrument }),
	required("face", faceRule, func(h *Holding) *float64 { return &h.Face }),
).nested(nil), MaxMessageBytes, "holdings")

// linkRule reads another portfolio's id, or empty text for none.
var linkRule = pointer(rule[string]{
	func(d *Decoder, v wire.Value) (string, *Invalid) {
		if v.Type == wire.String && len(v.Bytes) == 0 {
			return "", nil
		}
		return readID(d, v)
	},
	(*wire.Writer).String,
})

var portfolioSchema = &schema[Portfolio, *Portfolio]{
	object: eventObject(
		required("id", idRule, func(e *Portfolio) *string { return &e.ID }),
		optional("currency", currencyRule, func(e *Portfolio) *string { return &e.Currency }),
		when("holdings", holdingsRule, func(e *Portfolio) *[]Holding { return &e.Holdings }, func(e *Portfolio) bool { return e.Holdings != nil }),
		optional("as_of", dateRule, func(e *Portfolio) *Date { return &e.AsOf }),
		optional("parent", linkRule, func(e *Portfolio) **string { return &e.Parent }),
		optional("benchmark", linkRule, func(e *Portfolio) **string { return &e.Benchmark }),
	),
	check: func(_ *Decoder, e *Portfolio, _ fieldSet) *Invalid {
		if i := repeated(e.Holdings, func(h Holding) string { return h.Instrument }); i >= 0 {
			return refuse("%s is listed twice; give its whole holding once", quote([]byte(e.Holdings[i].Instrument))).in("holdings" + index(i) + ".instrument")
		}
		return nil
	},
	about: func(e *Portfolio, i *Invalid) { i.Portfolio = e.ID },
}

var tradeSchema = &schema[Trade, *Trade]{
	object: eventObject(
		required("id", idRule, func(e *Trade) *string { return &e.ID }),
		required("portfolio", idRule, func(e *Trade) *string { return &e.Portfolio }),
		required("instrument", idRule, func(e *Trade) *string { return &e.Instrument }),
		required("face", faceRule, func(e *Trade) *float64 { return &e.Face }),
		optional("price", priceRule, func(e *Trade) *float64 { return &e.Price }),
		optional("version", pointer(integer[int64](0, math.MaxInt64)), func(e *Trade) **int64 { return &e.Version }),
		optional("side", sideRule, func(e *Trade) *string { return &e.Side }),
		optional("trade_date", dateRule, func(e *Trade) *Date { return &e.TradeDate }),
	),
	check: func(_ *Decoder, e *Trade, _ fieldSet) *Invalid {
		if e.Side == "buy" && e.Face < 0 {
			return refuse("is negative, but the side is buy; correct one of them").in("face")
		}
		return nil
	},
	about: func(e *Trade, i *Invalid) { i.Portfolio, i.Instrument = e.Portfolio, e.Instrument },
}

var limitSchema = &schema[Limit, *Limit]{
	object: eventObject(
		required("id", idRule, func(e *Limit) *string { return &e.ID }),
		optional("portfolio", idRule, func(e *Limit) *string { return &e.Portfolio }),
		optional("measure", measureRule, func(e *Limit) *string { return &e.Measure }),
		optional("key", tenorRule, func(e *Limit) *Tenor { return &e.Key }),
		when("group", metaRule, func(e *Limit) *map[string]string { return &e.Group }, func(e *Limit) bool { return e.Group != nil }),
		optional("min", pointer(boundRule), func(e *Limit) **float64 { return &e.Min }),
		optional("max", pointer(boundRule), func(e *Limit) **float64 { return &e.Max }),
		optional("active", boolRule, func(e *Limit) *bool { return &e.Active }),
	),
	check: func(d *Decoder, e *Limit, _ fieldSet) *Invalid {
		byKeyRate := slices.ContainsFunc(measures, func(m *measure.Measure) bool { return m.ByKeyRate && m.Name == e.Measure })
		switch {
		case len(d.unknown) > d.first: // a misspelt bound or group would leave a limit that watches something else
			field := d.unknown[d.first]
			return refuse("is not a field of a limit; did you mean %q?", field.Nearest).in(field.Name)
		case e.Min == nil && e.Max == nil:
		case e.Portfolio == "":
			return refuse("is required").in("portfolio")
		case e.Measure == "":
			return refuse("is required").in("measure")
		case e.Min != nil && e.Max != nil && *e.Min > *e.Max:
			return refuse("%g is above max, %g", *e.Min, *e.Max).in("min")
		case byKeyRate && e.Key == Tenor{}:
			return refuse("is required for %s; name a key rate such as \"10Y\"", e.Measure).in("key")
		case !byKeyRate && e.Key != Tenor{}:
			return refuse("goes only with the measures krd and kr01, not %s", e.Measure).in("key")
		case e.Active && (e.Measure == "positions" || e.Measure == "unpriced"):
			return refuse("does not go with a count such as %s; remove it", e.Measure).in("active")
		case len(e.Group) == 0 && e.Measure == "weight":
			return refuse(`is required for a weight, as in {"sector":"energy"}`).in("group")
		case len(e.Group) > maxGroupKeys:
			return refuse("has %d keys, over the limit of %d", len(e.Group), maxGroupKeys).in("group")
		}
		return nil
	},
	about: func(e *Limit, i *Invalid) { i.Portfolio = e.Portfolio },
}
