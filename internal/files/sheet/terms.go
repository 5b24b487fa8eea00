package sheet

import (
	"cmp"
	"maps"
	"regexp"
	"strings"

	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/messages"
)

type typeRule struct {
	name            string
	label, describe *regexp.Regexp // in a column of types, and in a description
}

var (
	typeRules = []typeRule{
		{"linker", regexp.MustCompile(`\b(tips|linkers?|ilb|inflation|linked|indexed)\b`), regexp.MustCompile(`\b(tips|tii|ukti|dbri|infl|inflation|index.linked|i/l)\b`)},
		{"floater", regexp.MustCompile(`\b(frns?|float\w*|variable)\b`), regexp.MustCompile(`\b(frn|float|floater|floating|fltg)\b`)},
		{"bill", regexp.MustCompile(`\b(t?bills?|cmb)\b`), regexp.MustCompile(`\b(treasury|treas|tsy|t)[ -]?bills?\b`)},
	}
	fixedLabel = regexp.MustCompile(`\b(fixed|bonds?|notes?|bullet|zero|strips?|gov\w*|corp\w*|treasur\w*|gilts?|bunds?|agency|muni\w*|sovereign)\b`)
	// These have no price, or not the right one, as a bullet bond.
	otherLabel = regexp.MustCompile(`\b(equity|equities|stock|futures?|forwards?|swaps?|cds|options?|fx|repo|etf|funds?|mbs|[cr]mbs|abs|cmo|clo|tba|pool|pass.?through|loans?|convertibles?|perpetual|step|sink\w*|amorti\w*|pik|fix\w*.(to.)?float\w*)\b`)
	// The US Treasury's issuer numbers, alone or in an ISIN.
	treasuryID = regexp.MustCompile(`^(?:US)?912(79[4-7]|810|82[78C])[0-9A-Z]{2}\d\d?$`)
	priceIndex = regexp.MustCompile(`(?i)cpi|rpi|hicp|pce`)
)

// longestName is in columns of a terminal.
const longestName = 120

// classify finds a row's type in its columns of types, or else in its description.
func (s *sheet) classify(r row, v values) *messages.Invalid {
	var labels, descriptions string
	for _, c := range s.columns {
		switch {
		case c.field == "type" && c.given(r):
			labels += " " + strings.ReplaceAll(plain(r.at(c.index).text), "_", " ")
		case c.field == "description", c.field == "instrument" && bondWords[c.name].field == "description":
			descriptions += " " + plain(r.at(c.index).text)
			if c.field == "description" && c.given(r) && !s.isGarbled(r.at(c.index).text) {
				v["description"] = cmp.Or(v["description"], safetext.Clip(r.at(c.index).text, longestName))
			}
		}
	}
	if strings.Contains(labels, "market based bill") {
		v["same_day"] = "yes"
	}
	if labels+descriptions == "" {
		return nil
	}
	if s.has("maturity") && otherLabel.MatchString(labels) {
		return invalid("type", "%s cannot be priced: the types are fixed, bill, floater and linker", quoted(labels[1:]))
	}
	for _, rule := range typeRules {
		if rule.label.MatchString(labels) {
			v["type"] = rule.name
			return nil
		}
	}
	for _, rule := range typeRules {
		if labels != " fixed" && rule.describe.MatchString(descriptions) {
			v["type"], v["described"] = rule.name, "yes"
			return nil
		}
	}
	if fixedLabel.MatchString(labels) {
		v["type"] = "fixed"
	} else if labels != "" {
		v["label"] = labels[1:]
	}
	return nil
}

// bond is what the sheets so far have said of an instrument.
type bond struct {
	terms    values
	sheet    *sheet // where they were last given
	date     messages.Date
	line     int
	labelled bool   // its labels alone have been sent
	sent     string // its last event, without a date
}

// merged lays a row's terms over those of earlier rows, so that a price list with only
// coupons and maturities does not wipe out the rest.
func (s *sheet) merged(old *bond, rec record) (values, *messages.Invalid) {
	terms := values{}
	if old != nil {
		if terms = maps.Clone(old.terms); old.date != rec.date {
			if delete(terms, "current_rate"); terms["type"] == "floater" {
				delete(terms, "coupon_rate")
			}
		}
	}
	again := old != nil && old.sheet == s && old.date == rec.date
	for _, field := range sortedKeys(rec.values) {
		switch value, was := rec.values[field], terms[field]; {
		case !define(field).term, was != "" && field == "type" && value == "fixed": // "Bond" says less than "TIPS"
		case again && was != "" && was != value && !strings.HasPrefix(field, "meta."):
			return nil, invalid(field, "is %s, but line %d gives %s for the same bond", value, old.line, was)
		default:
			terms[field] = value
		}
	}
	return terms, nil
}

var frequencies = values{"s/a": "2", "sa": "2", "s": "2", "6m": "2", "a": "1", "1y": "1", "12m": "1", "q": "4", "3m": "4", "m": "12", "1m": "12"}

// complete fills in what a bond's terms lack, and returns its event.
func (h *history) complete(p placed, given values) (event checked, undated string, _ *messages.Invalid) {
	t, id := maps.Clone(given), p.values["instrument"]
	assume := func(what string) { h.assume(p.sheet, what, p.line) }
	for field, value := range h.set {
		if t[field] == "" && define(field).term && field != "index" && (field != "type" || curveType(value) == "") {
			t[field] = value
		}
	}
	treasury := treasuryID.FindStringSubmatch(id)
	switch {
	case p.values["described"] != "":
		assume("taken for a " + t["type"] + " by its description")
	case t["type"] != "" && t["type"] != "fixed":
	case t["base_index"] != "" || t["index_ratio"] != "" && t["index_ratio"] != "1" && t["index_ratio"] != "0":
		t["type"] = "linker"
		assume("taken for a linker, as it has a base index or an index ratio")
	case t["quoted_margin"] != "" && t["quoted_margin"] != "0" && t["type"] == "":
		t["type"] = "floater"
		assume("taken for a floater, as it has a margin")
	case treasury != nil && treasury[1][0] == '7':
		t["type"] = "bill"
		assume("taken for a bill by its CUSIP")
	case p.values["label"] != "":
		assume("type " + quoted(p.values["label"]) + " taken for a fixed-rate bond")
	}
	if t["coupon_freq"] = cmp.Or(frequencies[plain(t["coupon_freq"])], strings.Replace(t["coupon_freq"], ",", ".", 1)); t["coupon_freq"] == "0" && cmp.Or(t["coupon_rate"], "0") == "0" {
		delete(t, "coupon_freq")
	}
	if treasury != nil && t["convention"] == "" && (t["coupon_freq"] == "" || t["day_count"] == "") {
		t["convention"] = "UST"
		assume("convention UST, by the Treasury's CUSIP")
	}
	index := h.set["index"]
	switch t["type"] {
	case "bill":
		if t.remove("coupon_rate"); p.values["same_day"] != "" && t["settlement_days"]+h.set["settlement"] == "" {
			assume("FedInvest prices bills for same-day settlement, so a short bill's yield at T+1 is too high; --set settlement_days=0 settles all that day")
		}
	case "floater":
		if t["coupon_rate"] != "0" { // which a file writes for a rate that it does not know
			t["current_rate"] = cmp.Or(t["current_rate"], t["coupon_rate"])
		}
		if t.remove("coupon_rate"); !priceIndex.MatchString(index) {
			t["index"] = cmp.Or(t["index"], index)
		}
		if treasury != nil || strings.EqualFold(t["convention"], "UST") { // 31 CFR 356.5
			t["coupon_freq"], t["day_count"] = cmp.Or(t["coupon_freq"], "4"), cmp.Or(t["day_count"], "ACT/360")
		}
		if t["quoted_margin"] == "" {
			assume("a floater with no quoted_margin, so its later coupons have none")
		}
	case "linker":
		if !rateIndex.MatchString(plain(index)) {
			t["index"] = cmp.Or(t["index"], index)
		}
		if t["index"] == "" && t["base_index"] != "" && treasury != nil {
			t["index"] = usInflation
			assume("index " + usInflation + ", by the Treasury's CUSIP")
		}
	}
	if t["type"] != "floater" {
		t.remove("quoted_margin", "current_rate", "forward_curve", "reset")
	}
	if t["type"] != "linker" {
		if t.remove("base_index", "index_ratio"); t["type"] != "floater" {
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
			return checked{}, "", invalid(side+"_price", "the bond has a %s date but no price; give --set %[1]s_price=100, or --map %[1]s_date= to price it without", side)
		} else if date != "" {
			exercises[side+"s"] = []values{{"date": date, "price": price, "until": t[side+"_until"]}}
		}
		t.remove(side+"_date", side+"_price", side+"_until")
	}
	event, undated = h.termsEvent(p, given, t, exercises)
	return event, undated, nil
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
