package messages

import (
	"math/bits"
	"slices"
	"strings"

	"github.com/keyrate/keyrate/internal/base/wire"
)

func quoteField(name string, r rule[float64], types ...QuoteType) field[Price] {
	return when(name, r, func(e *Price) *float64 { return &e.Value }, func(e *Price) bool { return slices.Contains(types, e.Quote) })
}

// sideQuote is a figure that feeds also send beside a price. It counts, and can be wrong, only if it comes alone.
type sideQuote struct {
	value   float64
	invalid *Invalid
}

func sideQuoteField(name string, kind QuoteType) field[Price] {
	f := quoteField(name, yieldRule, kind)
	f.read = func(d *Decoder, _ *Price, v wire.Value) *Invalid {
		side := &d.sideQuotes[kind-QuoteOAS]
		side.value, side.invalid = yieldRule.read(d, v)
		return nil
	}
	return f
}

var priceObject = eventObject(
	required("instrument", idRule, func(e *Price) *string { return &e.Instrument }),
	quoteField("price", priceRule, QuoteClean, QuoteDirty),
	quoteField("yield", yieldRule, QuoteYield),
	quoteField("z_spread", yieldRule, QuoteZSpread),
	quoteField("discount_rate", zeroRule, QuoteDiscountRate),
	quoteField("discount_margin", yieldRule, QuoteDiscountMargin),
	sideQuoteField("oas", QuoteOAS),
	sideQuoteField("yield_to_worst", QuoteYieldToWorst),
	field[Price]{
		name: "price_type",
		read: func(d *Decoder, e *Price, v wire.Value) *Invalid {
			name, invalid := priceTypeRule.read(d, v)
			if name == "dirty" {
				e.Quote = QuoteDirty
			}
			return invalid
		},
		write: func(w *wire.Writer, e *Price) {
			if e.Quote == QuoteDirty {
				w.Key("price_type").String("dirty")
			}
		},
	},
	optional("settlement", dateRule, func(e *Price) *Date { return &e.Settlement }),
	optional("accrued", pointer(accruedRule), func(e *Price) **float64 { return &e.Accrued }),
	closeField(),
	tolerant(optional("as_of", dateRule, func(e *Price) *Date { return &e.AsOf })),
)

// closeField ignores a number, which is a feed's own closing price beside its tick.
func closeField() field[Price] {
	f := optional("close", boolRule, func(e *Price) *bool { return &e.Close })
	read := f.read
	f.read = func(d *Decoder, e *Price, v wire.Value) *Invalid {
		if _, isPrice := price(word(v)); isPrice || v.Type == wire.Float || v.Type == wire.Int {
			d.noteUnknown("", []byte(f.name), nil)
			return nil
		}
		return read(d, e, v)
	}
	return f
}

// quoteNames follow "instrument" in priceObject, in this order. So from "yield" on, a quote's index among the
// fields equals its QuoteType, which priceSchema's check relies on.
var (
	quoteNames  = []string{"price", "yield", "z_spread", "discount_rate", "discount_margin", "oas", "yield_to_worst"}
	quoteFields = priceObject.set(quoteNames...)
)

var priceSchema = &schema[Price, *Price]{
	object: priceObject,
	reuse: func(d *Decoder) *Price {
		d.prices = append(d.prices, Price{})
		return &d.prices[len(d.prices)-1]
	},
	check: func(d *Decoder, e *Price, given fieldSet) *Invalid {
		quotes := uint64(given & quoteFields)
		for kind := QuoteYieldToWorst; kind >= QuoteOAS; kind-- {
			side, name, bit := &d.sideQuotes[kind-QuoteOAS], priceObject.names[kind], uint64(1)<<kind
			switch {
			case quotes == bit && side.invalid != nil:
				return side.invalid.in(name)
			case quotes == bit:
				e.Value = side.value
			case quotes&bit != 0:
				quotes &^= bit
				d.noteUnknown("", []byte(name), quoteNames[:QuoteOAS-1])
			}
		}
		switch last := bits.Len64(quotes) - 1; {
		case quotes == 0:
			return refuse("one of %s is required%s", strings.Join(quoteNames, ", "), d.misspelt("", quoteNames...)).in("price")
		case bits.OnesCount64(quotes) > 1:
			return refuse("give only one of %s", strings.Join(quoteNames, ", ")).in(priceObject.names[last])
		case last >= int(QuoteYield):
			e.Quote = QuoteType(last)
		}
		return nil
	},
	about: func(e *Price, i *Invalid) { i.Instrument = e.Instrument },
}

var fxSchema = &schema[FX, *FX]{
	object: eventObject(
		required("base", currencyRule, func(e *FX) *string { return &e.Base }),
		required("quote", currencyRule, func(e *FX) *string { return &e.Quote }),
		required("rate", fxRule, func(e *FX) *float64 { return &e.Rate }),
		tolerant(optional("as_of", dateRule, func(e *FX) *Date { return &e.AsOf })),
	),
	check: func(_ *Decoder, e *FX, _ fieldSet) *Invalid {
		if e.Base == e.Quote {
			return refuse("must differ from base, which is also %s", e.Base).in("quote")
		}
		return nil
	},
}

var fixingSchema = &schema[Fixing, *Fixing]{
	object: eventObject(
		required("index", idRule, func(e *Fixing) *string { return &e.Index }),
		required("date", dateRule, func(e *Fixing) *Date { return &e.Date }),
		required("value", fixingRule, func(e *Fixing) *float64 { return &e.Value }),
	),
}
