package messages

import "slices"

func exercises(name string, at func(*Instrument) *[]Exercise) field[Instrument] {
	rule := list(newObject(name+".",
		required("date", dateRule, func(e *Exercise) *Date { return &e.Date }),
		required("price", strikeRule, func(e *Exercise) *float64 { return &e.Price }),
		optional("until", dateRule, func(e *Exercise) *Date { return &e.Until }),
	).nested(nil), MaxExercises, "dates")
	return listOfTerms(name, rule, at)
}

var instrumentObject = eventObject(slices.Concat([]field[Instrument]{
	required("id", idRule, func(e *Instrument) *string { return &e.ID }),
	optional("type", bondTypeRule, func(e *Instrument) *string { return &e.Type }),
	optional("convention", conventionRule, func(e *Instrument) *string { return &e.Convention }),
	optional("maturity", dateRule, func(e *Instrument) *Date { return &e.Maturity }),
	optional("coupon_rate", pointer(fixedRateRule), func(e *Instrument) **float64 { return &e.CouponRate }),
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
	optional("spread_curve", idRule, func(e *Instrument) *string { return &e.SpreadCurve }),
	optional("index", idRule, func(e *Instrument) *string { return &e.Index }),
	when("quoted_margin", zeroRule, func(e *Instrument) *float64 { return &e.QuotedMargin }, func(e *Instrument) bool { return e.QuotedMargin != 0 || e.givesMargin }),
	optional("current_rate", pointer(zeroRule), func(e *Instrument) **float64 { return &e.CurrentRate }),
	optional("forward_curve", idRule, func(e *Instrument) *string { return &e.ForwardCurve }),
	optional("reset", resetRule, func(e *Instrument) *string { return &e.Reset }),
	optional("base_index", levelRule, func(e *Instrument) *float64 { return &e.BaseIndex }),
	optional("index_ratio", levelRule, func(e *Instrument) *float64 { return &e.IndexRatio }),
	exercises("calls", func(e *Instrument) *[]Exercise { return &e.Calls }),
	exercises("puts", func(e *Instrument) *[]Exercise { return &e.Puts }),
	when("notice_days", integer(0, 366), func(e *Instrument) *int { return &e.NoticeDays }, func(e *Instrument) bool { return e.NoticeDays != 0 || e.givesNotice }),
	tolerant(optional("name", nameRule, func(e *Instrument) *string { return &e.Name })),
	optional("patch", boolRule, func(e *Instrument) *bool { return &e.Patch }),
	when("assumed", list(idRule, 64, "fields"), func(e *Instrument) *[]string { return &e.Assumed }, func(e *Instrument) bool { return len(e.Assumed) > 0 }),
	tolerant(optional("as_of", dateRule, func(e *Instrument) *Date { return &e.AsOf })),
	optional("recovery", pointer(recoveryRule), func(e *Instrument) **float64 { return &e.Recovery }),
}, featureFields(), futureFields())...)

var instrumentSchema = &schema[Instrument, *Instrument]{
	object: instrumentObject,
	check: func(d *Decoder, e *Instrument, given fieldSet) *Invalid {
		if invalid := d.settleFutureTerms(e); invalid != nil {
			return invalid
		}
		if !e.Patch {
			e.Calls, e.Puts = nilIfEmpty(e.Calls), nilIfEmpty(e.Puts)
			e.CouponSteps, e.Sinks, e.Holidays = nilIfEmpty(e.CouponSteps), nilIfEmpty(e.Sinks), nilIfEmpty(e.Holidays)
			return d.checkWhole(e)
		}
		e.givesMargin = given&instrumentObject.set("quoted_margin") != 0
		e.givesNotice = given&instrumentObject.set("notice_days") != 0
		for i, name := range e.Assumed {
			if !slices.Contains(instrumentObject.names, name) {
				return refuse("%s is not a field of an instrument", quote([]byte(name))).in("assumed" + index(i))
			}
		}
		return nil
	},
	about: func(e *Instrument, i *Invalid) { i.Instrument = e.ID },
}

// checkWhole refuses terms that lack what every bond of their type needs.
func (d *Decoder) checkWhole(e *Instrument) *Invalid {
	const unlessConvention = "is required unless a convention gives it"
	switch {
	case e.Type == "future":
		return d.checkFuture(e)
	case e.Maturity == 0 && e.needsMaturity():
		return d.missing("", "maturity", "is required")
	case e.isSwap():
		return d.checkSwap(e)
	case e.CouponRate != nil && *e.CouponRate < 0:
		return refuse("%g is outside the limit: it must be 0 or more and under 100%%%s", *e.CouponRate, asDecimals).in("coupon_rate")
	case e.Type == "bill", e.Type == "cash", e.Type == "other":
	case e.CouponRate == nil && e.Type != "floater" && e.Convention != "UST FRN":
		return d.missing("", "coupon_rate", "is required (0 for a zero-coupon bond)")
	case e.Type == "mbs":
	case e.Convention == "" && e.CouponFreq == 0:
		return d.missing("", "coupon_freq", unlessConvention+d.misspelt("", "convention"))
	case e.Convention == "" && e.DayCount == "":
		return d.missing("", "day_count", unlessConvention+d.misspelt("", "convention"))
	}
	return nil
}
