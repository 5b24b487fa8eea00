package sheet

import (
	"cmp"
	"maps"
	"regexp"
	"strings"

	"github.com/keyrate/keyrate/messages"
)

var priceIndex = regexp.MustCompile(`(?i)cpi|rpi|hicp|pce`)

// bond is what the sheets so far have said of an instrument.
type bond struct {
	terms    packed
	sheet    *sheet // where they were last given
	date     messages.Date
	line     int
	labelled bool   // its labels alone have been sent
	sent     digest // of its last event, without a date; 0 for none
}

// merged lays a row's terms over those of earlier rows, so that a price list with only
// coupons and maturities does not wipe out the rest.
func (p placed) merged(old *bond) (values, *messages.Invalid) {
	terms := values{}
	if old != nil {
		terms = old.terms.unpack()
		if old.date != p.record.date {
			terms.remove("current_rate", "implied_ratio")
			if terms["type"] == "floater" {
				delete(terms, "coupon_rate")
			}
		}
	}
	again := old != nil && old.sheet == p.sheet && old.date == p.record.date
	var contradicted string
	for field, value := range p.values {
		switch was := terms[field]; {
		case field == "implied_ratio": // it is not a term, but is kept for a later lot whose value gives no ratio
			terms[field] = value
		case !define(field).term, was != "" && field == "type" && value == "fixed": // "Bond" says less than "TIPS"
		case again && was != "" && was != value && !strings.HasPrefix(field, "meta.") && field != "stated_duration" && field != "factor":
			contradicted = min(cmp.Or(contradicted, field), field)
		default:
			terms[field] = value
		}
	}
	if field := contradicted; field != "" {
		return nil, invalid(field, "is %s, but line %d gives %s for the same bond", p.values[field], old.line, terms[field])
	}
	return terms, nil
}

var frequencies = values{"s/a": "2", "sa": "2", "s": "2", "6m": "2", "a": "1", "1y": "1", "12m": "1", "q": "4", "3m": "4", "m": "12", "1m": "12"}

// complete fills in what a bond's terms lack, and returns its event.
func (h *history) complete(p placed, given values) (event checked, undated digest, _ *messages.Invalid) {
	t, id := p.work.completed, p.values["instrument"]
	clear(t)
	maps.Copy(t, given)
	t.remove("implied_ratio")
	for field, value := range h.set {
		if t[field] == "" && define(field).term && field != "index" && (field != "type" || curveType(value) == "") {
			t[field] = value
		}
	}
	if isDerivative(t["type"]) {
		t = derivativeTerms(t)
		t["id"], t["name"] = id, cmp.Or(t["name"], p.values["description"])
		event, undated = h.termsEvent(p, given, t, nil)
		return event, undated, nil
	}
	t.remove(futureFields...)
	treasury := treasuryID.FindStringSubmatch(id)
	switch {
	case p.values["class"] != "":
		p.assume("no model fits what the row says that it is, so it is of type other")
	case p.values["described"] != "":
		p.assume("taken for a " + t["type"] + " by its description")
	case t["type"] != "" && t["type"] != "fixed":
	case t["base_index"] != "" || t["index_ratio"] != "" && t["index_ratio"] != "1" && t["index_ratio"] != "0":
		t["type"] = "linker"
		p.assume("taken for a linker, as it has a base index or an index ratio")
	case t["quoted_margin"] != "" && t["quoted_margin"] != "0" && t["type"] == "":
		t["type"] = "floater"
		p.assume("taken for a floater, as it has a margin")
	case treasury != nil && treasury[1][0] == '7':
		t["type"] = "bill"
		p.assume("taken for a bill by its CUSIP")
	case p.values["label"] != "":
		p.assume("type " + quoted(p.values["label"]) + " taken for a fixed-rate bond")
	}
	t["coupon_freq"] = cmp.Or(frequencies[plain(t["coupon_freq"])], strings.Replace(t["coupon_freq"], ",", ".", 1))
	if t["coupon_freq"] == "0" && cmp.Or(t["coupon_rate"], "0") == "0" {
		delete(t, "coupon_freq")
	}
	if treasury != nil && t["convention"] == "" && (t["coupon_freq"] == "" || t["day_count"] == "") {
		t["convention"] = "UST"
		p.assume("convention UST, by the Treasury's CUSIP")
	}
	if p.values["treasury"] != "" && t["convention"] == "" && (t["coupon_freq"] == "" || t["day_count"] == "") && cmp.Or(t["currency"], "USD") == "USD" {
		t["convention"] = "UST"
		p.assume("convention UST, by its name")
	}
	h.completeDuration(p, t, treasury != nil)
	index := h.set["index"]
	switch t["type"] {
	case "bill":
		t.remove("coupon_rate")
		if p.values["same_day"] != "" && t["settlement_days"]+h.set["settlement"] == "" {
			p.assume("FedInvest prices bills for same-day settlement, so a short bill's yield at T+1 is too high; --set settlement_days=0 settles all that day")
		}
	case "cash":
		t = values{"type": "cash", "currency": t["currency"]}
	case "mbs":
		t["delay_days"] = cmp.Or(t["delay_days"], p.values["agency_delay"])
		t.remove("first_coupon", "last_coupon", "call_date", "put_date")
	case "other":
		t.remove("first_coupon", "last_coupon", "call_date", "put_date", "float_from", "perpetual")
		if t["maturity"] == "" || t["dated_date"] >= t["maturity"] || p.values["class"] == classDerivative {
			t.remove("dated_date")
		}
	case "floater":
		if t["coupon_rate"] != "0" { // which a file writes for a rate that it does not know
			t["current_rate"] = cmp.Or(t["current_rate"], t["coupon_rate"])
		}
		t.remove("coupon_rate")
		if !priceIndex.MatchString(index) {
			t["index"] = cmp.Or(t["index"], index)
		}
		if treasury != nil || strings.EqualFold(t["convention"], "UST") { // 31 CFR 356.5
			t["coupon_freq"], t["day_count"] = cmp.Or(t["coupon_freq"], "4"), cmp.Or(t["day_count"], "ACT/360")
		}
		if t["quoted_margin"] == "" {
			p.assume("a floater with no quoted_margin, so its later coupons have none")
		}
	case "linker":
		if !rateIndex.MatchString(plain(index)) {
			t["index"] = cmp.Or(t["index"], index)
		}
		if t["index"] == "" && t["base_index"] != "" && treasury != nil {
			t["index"] = usInflation
			p.assume("index " + usInflation + ", by the Treasury's CUSIP")
		}
		if ratio := given["implied_ratio"]; ratio != "" && t["index_ratio"]+t["base_index"]+t["index"] == "" {
			t["index_ratio"] = ratio
			p.assume("a linker with no index ratio, so its market value gives one")
		}
	}
	floats := t["type"] == "floater" || t["float_from"] != ""
	if !floats {
		t.remove("quoted_margin", "current_rate", "forward_curve", "reset", "fixing_days", "lookback_days", "observation_shift_days", "accrual_roll", "averaging", "coupon_floor", "coupon_cap")
	}
	if t["type"] != "mbs" {
		t.remove("gross_coupon", "delay_days", "psa", "cpr")
	}
	if t["factor"] == "0" || t["type"] == "bill" {
		t.remove("factor")
	}
	if t["type"] != "linker" {
		t.remove("base_index", "index_ratio")
		if !floats {
			t.remove("index")
		}
	}
	t["id"] = id
	if len(p.values["description"]) <= messages.MaxIDBytes {
		t["name"] = cmp.Or(t["name"], p.values["description"])
	}
	exercises := lists{}
	for _, side := range []string{"call", "put"} {
		date, price := t[side+"_date"], t[side+"_price"]
		if date != "" && price == "" {
			return checked{}, 0, invalid(side+"_price", "the bond has a %s date but no price; give --set %[1]s_price=100, or --map %[1]s_date= to price it without", side)
		} else if date != "" {
			exercises[side+"s"] = []values{{"date": date, "price": price, "until": t[side+"_until"]}}
		}
		t.remove(side+"_date", side+"_price", side+"_until")
	}
	event, undated = h.termsEvent(p, given, t, exercises)
	return event, undated, nil
}

var governmentConventions = wordsOf("ust treasury gilt gilts ukt bund bunds oat btp jgb canada")

// completeDuration leaves a bond its row's duration only if that can tell something that its terms do not.
func (h *history) completeDuration(p placed, t values, treasury bool) {
	whole := t["type"] != "other" && t["type"] != "mbs" &&
		(treasury || p.values["treasury"] != "" || p.values["meta.sector"] == "" && phraseOf(t["convention"]).has(governmentConventions))
	duration := t.figure("stated_duration")
	if h.OwnTerms || whole || !(duration >= -1 && duration <= 100) || p.values["class"] == classDerivative || duration == 0 && p.values["class"] == classShares {
		t.remove("stated_duration")
	}
}

func (v values) remove(fields ...string) {
	for _, field := range fields {
		delete(v, field)
	}
}

// withCure adds the flag that supplies a term that a sheet lacks.
func withCure(fault *messages.Invalid, terms values) *messages.Invalid {
	switch {
	case fault == nil || terms[fault.Field] != "":
	case fault.Field == "coupon_freq", fault.Field == "day_count":
		fault.Reason += `; give --set convention=UST (or "US corp", gilt, Bund), or --set coupon_freq=2 --set day_count=30/360`
	case fault.Field == "coupon_rate":
		fault.Reason += "; fill it in, or name its column with --map coupon_rate=COLUMN"
	}
	return fault
}
