package messages

import (
	"bytes"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/keyrate/keyrate/internal/base/wire"
)

var (
	idRule        = rule[string]{readID, (*wire.Writer).String}
	nameRule      = freeText(maxMetaValueBytes)
	currencyRule  = rule[string]{readCurrency, (*wire.Writer).String}
	boolRule      = rule[bool]{readBool, (*wire.Writer).Bool}
	frequencyRule = rule[int]{readFrequency, writeInt[int]}
	metaRule      = texts(`an object such as {"sector": "energy"}`, idRule, MaxMetaKeys, "keys", putMeta)
)

func text(v wire.Value, limit int) (string, *Invalid) {
	switch {
	case v.Type == wire.Int:
		return strconv.FormatInt(v.Int, 10), nil
	case v.Type == wire.Float && math.Abs(v.Float) >= 1<<53 && !math.IsInf(v.Float, 0):
		return "", refuse("%s is a number that may have lost its last digits; send it as text", show(v))
	case v.Type != wire.String:
		return "", wrongType(v, "text")
	case len(v.Bytes) > limit:
		return "", refuse("has %d bytes, over the limit of %d", len(v.Bytes), limit)
	case !utf8.Valid(v.Bytes):
		return "", refuse("%s is not valid UTF-8; send text as UTF-8", show(v))
	}
	return string(v.Bytes), nil
}

// freeText is the rule of any text up to limit bytes, which unlike an id may be empty.
func freeText(limit int) rule[string] {
	return rule[string]{func(_ *Decoder, v wire.Value) (string, *Invalid) { return text(v, limit) }, (*wire.Writer).String}
}

func readID(_ *Decoder, v wire.Value) (string, *Invalid) {
	if v.Type == wire.String && len(bytes.TrimSpace(v.Bytes)) == 0 {
		return "", refuse("must not be empty")
	}
	return text(v, MaxIDBytes)
}

func readCurrency(_ *Decoder, v wire.Value) (string, *Invalid) {
	given := word(v)
	code := strings.ToUpper(given)
	if len(given) != 3 || len(code) != 3 || strings.Trim(code, "ABCDEFGHIJKLMNOPQRSTUVWXYZ") != "" {
		return "", wrongType(v, `a three-letter currency code such as "USD"`)
	}
	// Vendors write GBp, ZAc and ILs for a hundredth of the currency.
	if given[:2] == code[:2] && given != code {
		return "", refuse("%s reads as a minor unit, such as pence; give amounts in the main currency, with its code in capitals", show(v))
	}
	return code, nil
}

func readBool(_ *Decoder, v wire.Value) (bool, *Invalid) {
	if v.Type == wire.Bool || v.Type == wire.Int && (v.Int == 0 || v.Int == 1) {
		return v.Int != 0, nil
	}
	if name := strings.ToLower(word(v)); name == "true" || name == "false" {
		return name == "true", nil
	}
	return false, wrongType(v, "true or false")
}

// texts is the rule of an object of texts, with up to limit keys, which a refusal calls what.
// The function put checks one value and adds it to the others.
func texts(form string, keyRule rule[string], limit int64, what string, put func(map[string]string, string, wire.Value) *Invalid) rule[map[string]string] {
	return rule[map[string]string]{
		func(d *Decoder, v wire.Value) (map[string]string, *Invalid) {
			if v.Type != wire.Map {
				return nil, wrongType(v, form)
			}
			if v.Int > limit {
				return nil, refuse("has %d %s, over the limit of %d", v.Int, what, limit)
			}
			all := make(map[string]string, v.Int)
			for key, value := range v.Fields {
				name, invalid := keyRule.read(d, key)
				if invalid != nil {
					return nil, refuse("a key %s", invalid.Reason)
				}
				if _, twice := all[name]; twice {
					invalid = refuse("is given twice; give it once")
				} else {
					invalid = put(all, name, value)
				}
				if invalid != nil {
					return nil, invalid.in(printable([]byte(name)))
				}
			}
			return all, nil
		},
		writeTexts,
	}
}

func putMeta(meta map[string]string, key string, v wire.Value) (invalid *Invalid) {
	switch {
	case v.Type == wire.Null, v.Type == wire.Float && v.Float != v.Float: // NaN is a data frame's blank
	case v.Type == wire.Bool, v.Type == wire.Float:
		meta[key] = show(v)
	default:
		meta[key], invalid = text(v, maxMetaValueBytes)
	}
	return invalid
}

func writeTexts(w *wire.Writer, texts map[string]string) {
	writeSorted(w, texts, (*wire.Writer).String)
}

func writeSorted[K ~string, V any](w *wire.Writer, m map[K]V, write func(*wire.Writer, V)) {
	w.Map()
	for _, key := range slices.Sorted(maps.Keys(m)) {
		write(w.Key(string(key)), m[key])
	}
	w.End()
}

// fold drops what spellings of one name differ by: case, punctuation and "actual" for "act".
func fold(name string) string {
	return strings.ReplaceAll(strings.Map(func(r rune) rune {
		if strings.ContainsRune(" _-/.()", r) {
			return -1
		}
		return r
	}, strings.ToLower(name)), "actual", "act")
}

// choice is the rule of a name. Each option is its canonical spelling and then
// its others, parted by "|".
func choice(options ...string) rule[string] {
	canonical := map[string]string{}
	var names []string
	for _, option := range options {
		spellings := strings.Split(option, "|")
		names = append(names, spellings[0])
		canonical[spellings[0]] = spellings[0]
		for _, spelling := range spellings {
			canonical[fold(spelling)] = spellings[0]
		}
	}
	want := "one of " + strings.Join(names, ", ")
	return rule[string]{
		func(_ *Decoder, v wire.Value) (string, *Invalid) {
			if v.Type == wire.String {
				if name, ok := canonical[string(v.Bytes)]; ok {
					return name, nil
				}
			}
			if name, ok := canonical[fold(word(v))]; ok {
				return name, nil
			}
			return "", wrongType(v, want)
		},
		(*wire.Writer).String,
	}
}

var (
	bondTypeRule = choice(
		"fixed|fixed rate|fixed coupon|bullet", "bill|T-bill|discount", "floater|FRN|floating|floating rate", "linker|TIPS|inflation linked|index linked",
		"mbs|pass-through|pool", "cash", "other", "swap|IRS|OIS|interest rate swap", "future|futures|bond future")
	resetRule      = choice("term", "overnight")
	curveTypeRule  = choice("zero|spot", "par", "swap|swaps|OIS", "bonds|bond")
	measureRule    = choice(limitMeasures()...)
	conventionRule = choice(append([]string{
		"UST|US Treasury|Treasury|US govt", "US corp|US corporate|USD corp", "gilt|gilts|UK gilt|UKT", "Bund|Bunds|German Bund|DBR",
		"OAT|OATs|FRTR", "BTP|BTPs", "JGB|JGBs", "Canada|GoC|Canadas", "muni|municipal", "UST FRN|Treasury FRN",
	}, swapSpellings...)...)
	dayCountRule = choice(
		"ACT/ACT|A/A|ACT/ACT ICMA|ACT/ACT ISMA|ACT/ACT bond|A/A ICMA|A/A ISMA|ICMA|ISMA-99",
		"ACT/ACT ISDA|A/A ISDA|ACT/ACT historical|ACT/365 ISDA",
		"30/360|30/360 US|US 30/360|30U/360|30US/360|30/360 SIA|30/360 NASD|30/360 bond basis|bond basis|360/360|Thirty360|Thirty360 US",
		"30E/360|30/360 European|European 30/360|30/360 ICMA|30/360 ISMA|30/360E|Eurobond basis|30E/360 Eurobond basis|ThirtyE360",
		"ACT/360|A/360",
		"ACT/365F|A/365F|ACT/365 fixed|A/365 fixed|ACT/365|A/365")
	calendarRule = choice("none|null", "weekends|weekend|weekends only",
		"US|USA|United States|SIFMA|US bond|US bond market|US government bond|USGS",
		"UK|GB|United Kingdom|London|GBLO", "TARGET|TARGET2|T2|EUTA", "SOFR", "JP|Japan|Tokyo|JPTO", "CA|Canada|Toronto|CATO")
	yieldConventionRule = choice("compound|compounded", "street|US street", "treasury|US Treasury", "simple", "btp", "jgb", "canada")
	markRule            = choice(MarkSpread, MarkPrice)
	sideRule            = choice("buy|b|bought|bot|purchase|cover|buy to cover|long|receive|receiver|receive fixed", "sell|s|sold|sld|sale|sell short|short sell|short|pay|payer|pay fixed")
	priceTypeRule       = choice("clean", "dirty|full")
	interpRule          = choice("log_df|log linear|log linear df|log discount|log linear discount", "linear_zero|linear|zero linear", "linear_par")
	compoundingRule     = choice("annual|annually", "semiannual|semiannually|semi", "continuous|continuously|cont")
)

var couponsAYear = map[string]int64{"annual": 1, "annually": 1, "semiannual": 2, "semiannually": 2, "semi": 2, "quarterly": 4, "monthly": 12}

func readFrequency(_ *Decoder, v wire.Value) (int, *Invalid) {
	n, ok := whole(v)
	if !ok {
		n = couponsAYear[fold(word(v))]
	}
	if n != 1 && n != 2 && n != 4 && n != 12 {
		return 0, wrongType(v, "1, 2, 4 or 12 (a zero-coupon bond's yield compounds at it)")
	}
	return int(n), nil
}
