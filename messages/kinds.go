package messages

import (
	"cmp"
	"math"
	"math/bits"
	"slices"
	"time"

	"github.com/keyrate/keyrate/internal/wire"
)

var codecs = map[Kind]eventCodec{
	KindInstrument: instrumentSchema,
	KindPrice:      priceSchema,
	KindCurve:      curveSchema,
	KindPosition:   positionSchema,
	KindPortfolio:  portfolioSchema,
	KindTrade:      tradeSchema,
	KindClock:      clockSchema,
	KindPulse:      &schema[Pulse, *Pulse]{object: eventObject[Pulse]()},
	KindSettings:   settingsSchema,
	KindFX:         fxSchema,
}

func codecOf(kind Kind) eventCodec {
	if kind == KindPrice {
		return priceSchema // spares ticks the look-up
	}
	return codecs[kind]
}

// repeated returns the index of the first member whose key came before, or -1.
func repeated[V any, K comparable](values []V, key func(V) K) int {
	met := make(map[K]struct{}, len(values))
	for i, value := range values {
		if met[key(value)] = struct{}{}; len(met) == i {
			return i
		}
	}
	return -1
}

const noOptions = "bonds with calls or puts are not supported, and would be mispriced as bullets"

var instrumentSchema = &schema[Instrument, *Instrument]{
	object: eventObject(
		required("id", idRule, func(e *Instrument) *string { return &e.ID }),
		optional("type", bondTypeRule, func(e *Instrument) *string { return &e.Type }),
		optional("convention", conventionRule, func(e *Instrument) *string { return &e.Convention }),
		required("maturity", dateRule, func(e *Instrument) *Date { return &e.Maturity }),
		optional("coupon_rate", pointer(couponRule), func(e *Instrument) **float64 { return &e.CouponRate }),
		optional("coupon_freq", frequencyRule, func(e *Instrument) *int { return &e.CouponFreq }),
		optional("day_count", dayCountRule, func(e *Instrument) *string { return &e.DayCount }),
		optional("dated_date", dateRule, func(e *Instrument) *Date { return &e.DatedDate }),
		optional("first_coupon", dateRule, func(e *Instrument) *Date { return &e.FirstCoupon }),
		optional("last_coupon", dateRule, func(e *Instrument) *Date { return &e.LastCoupon }),
		optional("calendar", calendarRule, func(e *Instrument) *string { return &e.Calendar }),
		optional("settlement_days", pointer(integer(0, 30)), func(e *Instrument) **int { return &e.SettlementDays }),
		optional("yield_convention", yieldConventionRule, func(e *Instrument) *string { return &e.YieldConvention }),
		optional("ex_dividend_days", pointer(integer(0, 30)), func(e *Instrument) **int { return &e.ExDividendDays }),
		optional("redemption", redemptionRule, func(e *Instrument) *float64 { return &e.Redemption }),
		optional("currency", currencyRule, func(e *Instrument) *string { return &e.Currency }),
		optional("curve", idRule, func(e *Instrument) *string { return &e.Curve }),
		when("meta", metaRule, func(e *Instrument) *map[string]string { return &e.Meta }, func(e *Instrument) bool { return e.Meta != nil }),
		optional("credit", pointer(boolRule), func(e *Instrument) **bool { return &e.Credit }),
		optional("mark", markRule, func(e *Instrument) *string { return &e.Mark }),
		unsupported[Instrument]("calls", noOptions),
		unsupported[Instrument]("puts", noOptions),
	),
	check: func(d *Decoder, e *Instrument, _ fieldSet) *Invalid {
		const unlessConvention = "is required unless a convention gives it"
		switch {
		case e.CouponRate == nil:
			return d.missing("", "coupon_rate", "is required (0 for a zero-coupon bond)")
		case e.Convention == "" && e.CouponFreq == 0:
			return d.missing("", "coupon_freq", unlessConvention+d.misspelt("", "convention"))
		case e.Convention == "" && e.DayCount == "":
			return d.missing("", "day_count", unlessConvention+d.misspelt("", "convention"))
		}
		return nil
	},
	about: func(e *Instrument, i *Invalid) { i.Instrument = e.ID },
}

func quoteField(name string, r rule[float64], types ...QuoteType) field[Price] {
	return when(name, r, func(e *Price) *float64 { return &e.Value }, func(e *Price) bool { return slices.Contains(types, e.Quote) })
}

var priceObject = eventObject(
	required("instrument", idRule, func(e *Price) *string { return &e.Instrument }),
	quoteField("price", priceRule, QuoteClean, QuoteDirty),
	quoteField("yield", yieldRule, QuoteYield),
	quoteField("z_spread", yieldRule, QuoteZSpread),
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
	unsupported[Price]("discount_rate", "bills are not supported; quote a price, yield or z_spread"),
	unsupported[Price]("discount_margin", "floaters are not supported; quote a price, yield or z_spread"),
)

var byPrice, byYield, bySpread = priceObject.set("price"), priceObject.set("yield"), priceObject.set("z_spread")

var priceSchema = &schema[Price, *Price]{
	object: priceObject,
	reuse: func(d *Decoder) *Price {
		d.prices = append(d.prices, Price{})
		return &d.prices[len(d.prices)-1]
	},
	check: func(d *Decoder, e *Price, given fieldSet) *Invalid {
		switch quotes := given & (byPrice | byYield | bySpread); quotes {
		case byPrice:
		case byYield:
			e.Quote = QuoteYield
		case bySpread:
			e.Quote = QuoteZSpread
		case 0:
			return refuse("one of price, yield and z_spread is required%s", d.misspelt("", "price", "yield", "z_spread")).in("price")
		default:
			return refuse("give only one of price, yield and z_spread").in(priceObject.names[bits.Len64(uint64(quotes))-1])
		}
		return nil
	},
	about: func(e *Price, i *Invalid) { i.Instrument = e.Instrument },
}

var nodeRule = newObject("nodes.",
	optional("tenor", tenorRule, func(n *CurveNode) *Tenor { return &n.Tenor }),
	optional("date", dateRule, func(n *CurveNode) *Date { return &n.Date }),
	required("zero", zeroRule, func(n *CurveNode) *float64 { return &n.Zero }),
	unsupported[CurveNode]("par", "par curves are not supported; send zero rates"),
).nested()

var curveSchema = &schema[Curve, *Curve]{
	object: eventObject(
		required("id", idRule, func(e *Curve) *string { return &e.ID }),
		checked[Curve]("type", curveTypeRule),
		required("nodes", list(nodeRule, MaxCurveNodes, "curve nodes"), func(e *Curve) *[]CurveNode { return &e.Nodes }),
		optional("interp", interpRule, func(e *Curve) *string { return &e.Interp }),
		optional("compounding", compoundingRule, func(e *Curve) *string { return &e.Compounding }),
		optional("patch", boolRule, func(e *Curve) *bool { return &e.Patch }),
	),
	check: func(d *Decoder, e *Curve, _ fieldSet) *Invalid {
		if len(e.Nodes) == 0 {
			return refuse("must have at least one node").in("nodes")
		}
		for i, n := range e.Nodes {
			if (n.Tenor == Tenor{}) == (n.Date == 0) {
				return refuse("must have either a tenor or a date%s", d.misspelt("nodes.", "tenor", "date")).in("nodes" + index(i))
			}
		}
		if i := repeated(e.Nodes, func(n CurveNode) CurveNode { n.Zero = 0; return n }); i >= 0 {
			return refuse("repeats the tenor or date of an earlier node; give each once").in("nodes" + index(i))
		}
		return nil
	},
	about: func(e *Curve, i *Invalid) { i.Curve = e.ID },
}

var positionSchema = &schema[Position, *Position]{
	object: eventObject(
		required("portfolio", idRule, func(e *Position) *string { return &e.Portfolio }),
		required("instrument", idRule, func(e *Position) *string { return &e.Instrument }),
		required("face", faceRule, func(e *Position) *float64 { return &e.Face }),
	),
	about: func(e *Position, i *Invalid) { i.Portfolio, i.Instrument = e.Portfolio, e.Instrument },
}

// The size of a message is what bounds a reload.
var holdingsRule = list(newObject("holdings.",
	required("instrument", idRule, func(h *Holding) *string { return &h.Instrument }),
	required("face", faceRule, func(h *Holding) *float64 { return &h.Face }),
).nested(), MaxMessageBytes, "holdings")

var portfolioSchema = &schema[Portfolio, *Portfolio]{
	object: eventObject(
		required("id", idRule, func(e *Portfolio) *string { return &e.ID }),
		optional("currency", currencyRule, func(e *Portfolio) *string { return &e.Currency }),
		when("holdings", holdingsRule, func(e *Portfolio) *[]Holding { return &e.Holdings }, func(e *Portfolio) bool { return e.Holdings != nil }),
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
	),
	about: func(e *Trade, i *Invalid) { i.Portfolio, i.Instrument = e.Portfolio, e.Instrument },
}

var clockObject = eventObject(
	optional("date", dateRule, func(e *Clock) *Date { return &e.Date }),
	optional("zone", zoneRule, func(e *Clock) *string { return &e.Zone }),
	optional("roll_at", timeOfDayRule, func(e *Clock) *time.Duration { return &e.RollAt }),
)

var clockSchema = &schema[Clock, *Clock]{
	object: clockObject,
	check: func(d *Decoder, e *Clock, given fieldSet) *Invalid {
		switch follows := given&clockObject.set("zone", "roll_at") != 0; {
		case follows && e.Date != 0:
			return refuse("pins the valuation date, so it cannot come with zone or roll_at; send one or the other").in("date")
		case follows:
			e.Zone = cmp.Or(e.Zone, "UTC")
		case e.Date == 0:
			return refuse("a date or a zone is required%s", d.misspelt("", "date", "zone", "roll_at")).in("date")
		}
		return nil
	},
}

var groupKeysRule = list(idRule, maxGroupKeys, "keys")

// groupingRule lets one key stand for a list of itself.
var groupingRule = rule[[]string]{
	func(d *Decoder, v wire.Value) ([]string, *Invalid) {
		if v.Type == wire.String {
			key, invalid := readID(d, v)
			return []string{key}, invalid
		}
		keys, invalid := groupKeysRule.read(d, v)
		if invalid == nil && (len(keys) == 0 || repeated(keys, func(key string) string { return key }) >= 0) {
			invalid = refuse("must name one or more keys, each once")
		}
		return keys, invalid
	},
	groupKeysRule.write,
}

var settingsSchema = &schema[Settings, *Settings]{
	object: eventObject(
		when("key_rates", list(tenorRule, MaxKeyRates, "key rates"), func(e *Settings) *[]Tenor { return &e.KeyRates }, func(e *Settings) bool { return e.KeyRates != nil }),
		optional("bump_bp", bumpRule, func(e *Settings) *float64 { return &e.BumpBP }),
		when("group_by", list(groupingRule, maxGroupings, "groupings"), func(e *Settings) *[][]string { return &e.GroupBy }, func(e *Settings) bool { return e.GroupBy != nil }),
		optional("mark", markRule, func(e *Settings) *string { return &e.Mark }),
		optional("currency", currencyRule, func(e *Settings) *string { return &e.Currency }),
		optional("stale_price_after", pointer(spanRule), func(e *Settings) **time.Duration { return &e.StalePriceAfter }),
		optional("stale_curve_after", pointer(spanRule), func(e *Settings) **time.Duration { return &e.StaleCurveAfter }),
		optional("solve_tolerance", toleranceRule, func(e *Settings) *float64 { return &e.SolveTolerance }),
		optional("max_iter", integer(1, 10_000), func(e *Settings) *int { return &e.MaxIter }),
		optional("enforce_positive_yield", pointer(boolRule), func(e *Settings) **bool { return &e.EnforcePositiveYield }),
		optional("price_jump", pointer(jumpRule), func(e *Settings) **float64 { return &e.PriceJump }),
	),
	check: func(_ *Decoder, e *Settings, _ fieldSet) *Invalid {
		for i, keys := range e.GroupBy {
			if slices.ContainsFunc(e.GroupBy[:i], func(earlier []string) bool { return slices.Equal(earlier, keys) }) {
				return refuse("repeats an earlier grouping; give each once").in("group_by" + index(i))
			}
		}
		return sortKeyRates(e.KeyRates)
	},
}

func sortKeyRates(keys []Tenor) *Invalid {
	if keys != nil && len(keys) == 0 {
		return refuse("must have at least one key rate").in("key_rates")
	}
	slices.SortFunc(keys, func(a, b Tenor) int { return cmp.Compare(a.meanDays(), b.meanDays()) })
	for i := 1; i < len(keys); i++ {
		// A span of months is up to about 3 days from its mean, so closer keys could swap.
		a, b := keys[i-1], keys[i]
		if a == b || (a.Days == 0) != (b.Days == 0) && b.meanDays()-a.meanDays() < 3.5 {
			return refuse("%s and %s can fall on the same date; keep one", a, b).in("key_rates")
		}
	}
	return nil
}

var fxSchema = &schema[FX, *FX]{
	object: eventObject(
		required("base", currencyRule, func(e *FX) *string { return &e.Base }),
		required("quote", currencyRule, func(e *FX) *string { return &e.Quote }),
		required("rate", fxRule, func(e *FX) *float64 { return &e.Rate }),
	),
	check: func(_ *Decoder, e *FX, _ fieldSet) *Invalid {
		if e.Base == e.Quote {
			return refuse("must differ from base, which is also %s", e.Base).in("quote")
		}
		return nil
	},
}
