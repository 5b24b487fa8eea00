package messages

import (
	"slices"
	"time"

	"github.com/keyrate/keyrate/internal/base/wire"
)

// FutureTerms are those of an instrument of type "future".
type FutureTerms struct {
	Contract       string
	DeliveryMonth  Date     // its first day
	Deliverables   []string // ids
	RepoRate       *float64
	Delivery       Date
	NotionalCoupon float64
}

const maxDeliverables = 100

var (
	swapConventions = []string{"SOFR", "ESTR", "SONIA", "EURIBOR6M", "EURIBOR3M"}
	swapSpellings   = []string{
		"SOFR|USD SOFR", "ESTR|€STR|ESTER|EUR ESTR", "SONIA|GBP SONIA", "EURIBOR6M|6M EURIBOR|EUR006M", "EURIBOR3M|3M EURIBOR|EUR003M",
	}
	contractRule = choice(
		"ZT|TU", "Z3N|3Y", "ZF|FV", "ZN|TY", "TN|UXY", "TWE|TWEA", "ZB|US", "UB|WN",
		"FGBS|Schatz|DU", "FGBM|Bobl|OE", "FGBL|Bund|RX", "FGBX|Buxl", "R|long gilt|G")
	monthRule          = rule[Date]{readMonth, func(w *wire.Writer, d Date) { w.Time(d.Time(), "2006-01") }}
	notionalCouponRule = number(rate, aRate, aboveZero, justUnder1, "above 0 and under 100%"+asDecimals)
)

func readMonth(d *Decoder, v wire.Value) (Date, *Invalid) {
	month, err := time.Parse("2006-01", word(v))
	if err == nil && month.Year() > 1970 && month.Year() <= maxDateYear {
		return DateOf(month), nil
	}
	day, invalid := readDate(d, v) // a spreadsheet makes a day of it
	if invalid != nil || day.Time().Year() <= 1970 {
		return 0, wrongType(v, "a month written YYYY-MM")
	}
	return day - Date(day.Time().Day()-1), nil
}

// deferred is for a field that only some types have, and whose name feeds send for the others with meanings of their own.
// Its fault is kept for settleDeferred, since the type may come after it.
func deferred[T any](f field[T]) field[T] {
	read := f.read
	f.read = func(d *Decoder, t *T, v wire.Value) *Invalid {
		invalid := read(d, t, v)
		if invalid != nil {
			invalid = invalid.in(f.name)
		}
		d.deferred = append(d.deferred, deferredField{f.name, invalid})
		return nil
	}
	return f
}

type deferredField struct {
	name    string
	invalid *Invalid
}

// settleDeferred returns the first fault of the deferred fields that the event's type has. It notes the others as unknown.
func (d *Decoder) settleDeferred(has func(field string) bool) *Invalid {
	for _, f := range d.deferred {
		if !has(f.name) {
			d.noteUnknown("", []byte(f.name), nil)
		} else if f.invalid != nil {
			return f.invalid
		}
	}
	return nil
}

func futureFields() []field[Instrument] {
	return []field[Instrument]{
		deferred(optional("contract", contractRule, func(e *Instrument) *string { return &e.Contract })),
		deferred(optional("delivery_month", monthRule, func(e *Instrument) *Date { return &e.DeliveryMonth })),
		deferred(listOfTerms("deliverables", list(idRule, maxDeliverables, "ids"), func(e *Instrument) *[]string { return &e.Deliverables })),
		deferred(optional("repo_rate", pointer(zeroRule), func(e *Instrument) **float64 { return &e.RepoRate })),
		deferred(optional("delivery", dateRule, func(e *Instrument) *Date { return &e.Delivery })),
		deferred(optional("notional_coupon", notionalCouponRule, func(e *Instrument) *float64 { return &e.NotionalCoupon })),
	}
}

// settleFutureTerms keeps them for a future, or for a patch that may be of one.
func (d *Decoder) settleFutureTerms(e *Instrument) *Invalid {
	mayBeFuture := e.Type == "future" || e.Type == "" && e.Patch
	if !mayBeFuture {
		e.FutureTerms = FutureTerms{}
	}
	return d.settleDeferred(func(string) bool { return mayBeFuture })
}

func (e *Instrument) isSwap() bool {
	return e.Type == "swap" || e.Type == "" && slices.Contains(swapConventions, e.Convention)
}

func (d *Decoder) checkFuture(e *Instrument) *Invalid {
	switch {
	case e.Contract == "":
		return d.missing("", "contract", "is required for a future")
	case e.DeliveryMonth == 0:
		return d.missing("", "delivery_month", "is required for a future")
	case len(e.Deliverables) == 0:
		return d.missing("", "deliverables", "is required for a future; give the id of at least the cheapest")
	}
	return nil
}

func (d *Decoder) checkSwap(e *Instrument) *Invalid {
	switch {
	case !slices.Contains(swapConventions, e.Convention):
		return d.missing("", "convention", "is required for a swap: SOFR, ESTR, SONIA, EURIBOR6M or EURIBOR3M")
	case e.CouponRate == nil:
		return d.missing("", "coupon_rate", "is required: it is the swap's fixed rate")
	case e.DatedDate == 0:
		return d.missing("", "dated_date", "is required: it is the day that the swap starts")
	}
	return nil
}

// fixedRateRule is couponRule that lets a rate under 0 through, for checkWhole to refuse unless it is a swap's.
var fixedRateRule = rule[float64]{
	func(d *Decoder, v wire.Value) (float64, *Invalid) {
		if rate, invalid := zeroRule.read(d, v); invalid == nil {
			return rate, nil
		}
		return couponRule.read(d, v)
	},
	couponRule.write,
}
