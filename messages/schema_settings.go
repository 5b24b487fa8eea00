package messages

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/keyrate/keyrate/internal/base/wire"
)

var clockObject = eventObject(
	optional("date", dateRule, func(e *Clock) *Date { return &e.Date }),
	optional("zone", zoneRule, func(e *Clock) *string { return &e.Zone }),
	optional("roll_at", timeOfDayRule, func(e *Clock) *time.Duration { return &e.RollAt }),
	optional("calendar", calendarRule, func(e *Clock) *string { return &e.Calendar }),
	optional("history", boolRule, func(e *Clock) *bool { return &e.History }),
	optional("restart_pnl", boolRule, func(e *Clock) *bool { return &e.RestartPnL }),
)

var clockSchema = &schema[Clock, *Clock]{
	object: clockObject,
	check: func(d *Decoder, e *Clock, given fieldSet) *Invalid {
		switch follows := given&clockObject.set("zone", "roll_at") != 0; {
		case follows && e.Date != 0:
			return refuse("pins the valuation date, so it cannot come with zone or roll_at; send one or the other").in("date")
		case e.History && e.Date == 0:
			return refuse("is required for a row of history").in("date")
		case follows:
			e.Zone = cmp.Or(e.Zone, "UTC")
		case e.Date == 0 && len(d.unknown) > d.first: // a misspelt date must not pass for a clock with no fields
			return refuse("a date or a zone is required%s", d.misspelt("", "date", "zone", "roll_at")).in("date")
		}
		return nil
	},
}

var (
	groupKeysRule        = list(idRule, maxGroupKeys, "keys")
	groupingRule         = rule[[]string]{readGrouping, groupKeysRule.write}
	curvesByCurrencyRule = texts(`an object of curve ids by currency, such as {"USD": "UST"}`, currencyRule, maxCurrencies, "currencies", putCurve)
)

// readGrouping lets one key stand for a list of itself.
func readGrouping(d *Decoder, v wire.Value) ([]string, *Invalid) {
	if v.Type == wire.String {
		key, invalid := readID(d, v)
		return []string{key}, invalid
	}
	keys, invalid := groupKeysRule.read(d, v)
	if invalid == nil && (len(keys) == 0 || repeated(keys, func(key string) string { return key }) >= 0) {
		invalid = refuse("must name one or more keys, each once")
	}
	return keys, invalid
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
		optional("rate_vol", pointer(volRule), func(e *Settings) **float64 { return &e.RateVol }),
		optional("mean_reversion", pointer(reversionRule), func(e *Settings) **float64 { return &e.MeanReversion }),
		optional("option_bump_bp", bumpRule, func(e *Settings) *float64 { return &e.OptionBumpBP }),
		when("govt_curve", curvesByCurrencyRule, func(e *Settings) *map[string]string { return &e.GovtCurve }, func(e *Settings) bool { return e.GovtCurve != nil }),
		when("swap_curve", curvesByCurrencyRule, func(e *Settings) *map[string]string { return &e.SwapCurve }, func(e *Settings) bool { return e.SwapCurve != nil }),
		optional("funding_rate", pointer(zeroRule), func(e *Settings) **float64 { return &e.FundingRate }),
		optional("mortgage_spread", pointer(zeroRule), func(e *Settings) **float64 { return &e.MortgageSpread }),
		optional("quote_window", pointer(spanRule), func(e *Settings) **time.Duration { return &e.QuoteWindow }),
		optional("curve_jump_bp", pointer(jumpBPRule), func(e *Settings) **float64 { return &e.CurveJumpBP }),
		optional("spread_jump_bp", pointer(jumpBPRule), func(e *Settings) **float64 { return &e.SpreadJumpBP }),
		optional("off_market", pointer(jumpRule), func(e *Settings) **float64 { return &e.OffMarket }),
		optional("recovery", pointer(recoveryRule), func(e *Settings) **float64 { return &e.Recovery }),
	),
	check: func(_ *Decoder, e *Settings, _ fieldSet) *Invalid {
		if i := repeated(e.GroupBy, func(keys []string) string { return fmt.Sprintf("%q", keys) }); i >= 0 {
			return refuse("repeats an earlier grouping; give each once").in("group_by" + index(i))
		}
		return sortKeyRates(e.KeyRates)
	},
}

func putCurve(curves map[string]string, currency string, v wire.Value) (invalid *Invalid) {
	curves[currency], invalid = readID(nil, v)
	return invalid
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

const maxLostBytes = 1024

var pulseSchema = &schema[Pulse, *Pulse]{object: eventObject(
	optional("lost", freeText(maxLostBytes), func(e *Pulse) *string { return &e.Lost }),
)}
