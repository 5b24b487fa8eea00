package sheet

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

// A row is a swap if it names a swap's convention, and a future if it names deliverables. One that only
// says that it is a derivative has no model, unless the book already has its terms.

var (
	swapConventions = values{
		"sofr": "SOFR", "usdsofr": "SOFR", "estr": "ESTR", "str": "ESTR", "ester": "ESTR", "eurestr": "ESTR", "sonia": "SONIA", "gbpsonia": "SONIA",
		"euribor6m": "EURIBOR6M", "6meuribor": "EURIBOR6M", "eur006m": "EURIBOR6M", "euribor3m": "EURIBOR3M", "3meuribor": "EURIBOR3M", "eur003m": "EURIBOR3M",
	}
	swapWords = wordsOf("swap swaps irs ois")
	// swapHeadings mean something else, or nothing, on a sheet of bonds.
	swapHeadings = values{
		"effectivedate": "dated_date", "effective": "dated_date", "startdate": "dated_date", "start": "dated_date",
		"terminationdate": "maturity", "enddate": "maturity", "end": "maturity", "fixedrate": "coupon_rate",
		"floatingindex": "index", "floatindex": "index", "floatingrateindex": "index",
		"payreceive": "side", "payrec": "side", "payrcv": "side", "receivepay": "side", "recpay": "side", "fixedleg": "side",
	}
	swapSides = map[string]float64{
		"receive": 1, "receiver": 1, "rec": 1, "rcv": 1, "r": 1, "receive fixed": 1, "rec fixed": 1, "pay": -1, "payer": -1, "pay fixed": -1,
	}
	futureFields = []string{"contract", "delivery_month", "deliverables", "repo_rate", "delivery", "notional_coupon"}
)

func isDerivative(kind string) bool { return kind == "swap" || kind == "future" }

// swapConvention returns the one that a text names, or "".
func swapConvention(text string) string {
	if text == "" {
		return ""
	}
	return swapConventions[strings.Map(func(r rune) rune {
		if isLetter(r) || isDigit(r) {
			return r
		}
		return -1
	}, plain(text))]
}

// resolveDerivativeHeadings reads the columns that only swaps or futures have, if the sheet has any.
func (s *sheet) resolveDerivativeHeadings() {
	hasFutures := s.has("deliverables") || s.set["deliverables"] != ""
	if !hasFutures {
		s.leave("a future also needs its deliverables", func(c *column) bool { return slices.Contains(futureFields, c.field) })
	}
	namesSwaps := s.some(s.column("convention"), func(text string) bool { return swapConvention(text) != "" }) ||
		s.some(s.column("type"), func(text string) bool { return phraseOf(text).has(swapWords) })
	hasSwaps := namesSwaps || swapConvention(s.set["convention"]) != ""
	for _, c := range s.columns {
		if field := swapHeadings[c.name]; field != "" && c.field == "" && c.decisions == nil && (hasSwaps || field == "side") {
			c.read(meaning{field, len(bondWords)})
		}
	}
	s.hasFutures = hasFutures || s.some(s.column("type"), func(text string) bool { return strings.Contains(text, "future") })
}

// derivativeOf returns the type of a row that has a swap's or a future's own terms, or "".
func (s *sheet) derivativeOf(says *saying, v values) string {
	saysSwap := says.types.has(swapWords)
	switch convention := swapConvention(cmp.Or(v["convention"], s.set["convention"])); {
	case v["deliverables"] != "", v["contract"] != "": // that column is read only beside deliverables
		return "future"
	case convention != "" && (saysSwap || v["convention"] != "" || says.label == "" && v["dated_date"] != ""):
		v["convention"] = convention
		return "swap"
	case saysSwap && swapConvention(v["index"]) != "" && v["dated_date"] != "":
		v["convention"], v["index"] = swapConvention(v["index"]), ""
		return "swap"
	}
	return ""
}

// sideOf returns 1, −1, or 0 for a side that is not known. On a swap, P is to pay.
func (v values) sideOf() float64 {
	side := plain(v["side"])
	if side == "p" && (v["type"] == "swap" || v["class"] == classDerivative) {
		return -1
	}
	return cmp.Or(sides[side], swapSides[side])
}

// keepAsWritten notes the face and the price of a row that may turn out to be of a derivative that the book knows, before its market value is used.
func (v values) keepAsWritten() {
	v["written_face"], v["written_price"] = v["face"], v["price"]
}

var threeDigits = regexp.MustCompile(`^\d+-\d{3}$`)

// readAsDerivative undoes what was made of the row of a swap or a future as if it were a bond's. It returns the type, or "".
func (h *history) readAsDerivative(p placed) string {
	v := p.values
	kind := v["type"]
	if !isDerivative(kind) {
		if v["class"] != classDerivative && v["maturity"] != "" {
			return ""
		}
		kind = h.typeOf(v["instrument"])
		if !isDerivative(kind) {
			return ""
		}
		if v["written_face"]+v["written_price"] != "" {
			v["face"], v["price"] = v["written_face"], v["written_price"]
		}
		v.remove("type", "class", "maturity", "coupon_rate", "stated_duration", "factor", "trades_flat", "written_face", "written_price")
	}
	v.remove(quoteFields[1:]...)
	switch {
	case kind == "swap" && p.kind != kindTrades: // its curves value it
		v.remove("price")
	case kind == "future" && threeDigits.MatchString(v["price"]): // 110-165 is the exchange's 110'165, whose third digit is a part of a 32nd
		v["price"] = strings.Replace(v["price"], "-", "'", 1)
	}
	return kind
}

// derivativeTerms returns those of a row's terms that its type has.
func derivativeTerms(t values) values {
	own := []string{"convention", "coupon_rate", "dated_date", "maturity", "quoted_margin", "index", "forward_curve"}
	if t["type"] == "future" {
		own = futureFields
	}
	kept := values{}
	for field, value := range t {
		if slices.Contains(own, field) || slices.Contains([]string{"type", "name", "currency", "curve", "mark"}, field) || strings.HasPrefix(field, "meta.") {
			kept[field] = value
		}
	}
	if swapConvention(kept["index"]) == kept["convention"] {
		delete(kept, "index")
	}
	if ids := kept["deliverables"]; ids != "" {
		kept["deliverables"] = strings.Join(splitIDs(ids), listSeparator)
	}
	return kept
}

const listSeparator = "\x1f"

// splitIDs parts a cell at its semicolons, bars or commas or, if it has none, at its spaces.
func splitIDs(cell string) []string {
	ids := strings.FieldsFunc(cell, func(r rune) bool { return strings.ContainsRune(";|,", r) })
	if !strings.ContainsAny(cell, ";|,") {
		return strings.Fields(cell)
	}
	for i := range ids {
		ids[i] = strings.TrimSpace(ids[i])
	}
	return ids
}
