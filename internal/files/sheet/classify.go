package sheet

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/keyrate/keyrate/internal/base/safetext"
)

// words is a set of words and of pairs of words, which is quicker to search than a pattern.
type words map[string]bool

// wordsOf takes a list in which a pair is joined by an underscore.
func wordsOf(list string) words {
	set := words{}
	for word := range strings.FieldsSeq(list) {
		set[word] = true
	}
	return set
}

// phrase is a text in lower case, as its words and each pair of neighbours.
type phrase []string

func phraseOf(text string) phrase {
	all := strings.FieldsFunc(plain(text), func(r rune) bool { return !isLetter(r) && !isDigit(r) })
	for i, n := 1, len(all); i < n; i++ {
		all = append(all, all[i-1]+"_"+all[i])
	}
	return all
}

func (p phrase) has(set words) bool {
	for _, word := range p {
		if set[word] {
			return true
		}
	}
	return false
}

// class is a sort of row, with what says so in a column of types, in one of sectors, and in a description.
type class struct {
	name                      string // a type, or one of those that are taken for "other"
	types, sectors, described words
}

const (
	classDerivative = "derivative" // its quantity is no face, and its duration is of a notional
	classShares     = "shares"     // its price is for one share
	classStructured = "structured" // it has a coupon and a maturity, which do not give its payments
	classIrregular  = "irregular"  // a bond with resets or a schedule that its row may not give
)

// isPricedByUnit reports whether a row's price is of a share or a contract, and so is no quote per 100 face.
func (v values) isPricedByUnit() bool {
	return v["class"] == classDerivative || v["class"] == classShares
}

const (
	structuredWords = "abs cmbs rmbs cmo clo clos cdo cbo tba tbas securitized securitised asset_backed loan loans convertible convertibles hybrid_arm"
	poolWords       = "mbs pass_through passthrough pass_throughs pass_thru mortgage_backed"
	resetWords      = "fxd_frn fx_frn fxd_to fix_to fixed_to fxd_flt fixed_float fix_float fxd_fltg"
)

// classes are in the order in which they are tried.
var classes = []class{
	{name: classDerivative, types: wordsOf("future futures forward forwards swap swaps irs ois cds option options fx repo derivative derivatives warrant warrants")},
	{name: classShares, types: wordsOf("equity equities stock stocks etf etfs fund funds"), described: wordsOf("etf")},
	{
		classStructured, wordsOf(structuredWords + " pik preferred"), wordsOf(structuredWords),
		wordsOf("tba clo cmo cmbs remic term_loan tl tlb tl_b pik"),
	},
	{"mbs", wordsOf(poolWords + " pool pools"), wordsOf(poolWords), wordsOf("umbs gnma2 fnma_pool gnma_pool fhlmc_pool 30yr_pool 15yr_pool mae_pool gold_pool")},
	{
		name: classIrregular, types: wordsOf(resetWords + " perpetual perp step stepped sink sinker sinking sinkable amortising amortizing 8_months"),
		described: wordsOf(resetWords + " perpetual perp step_up step_cpn sinking"),
	},
	{
		"linker", wordsOf("tips linker linkers ilb inflation linked indexed"), wordsOf("tips inflation_linked inflation_protected"),
		wordsOf("tips tip tii ukti dbri infl inflation index_linked i_l"),
	},
	{name: "floater", types: wordsOf("frn frns float floater floaters floating variable"), described: wordsOf("frn float floater floating fltg")},
	{name: "bill", types: wordsOf("bill bills tbill tbills cmb"), described: wordsOf("treasury_bill treas_bill tsy_bill t_bill tbill treasury_bills treas_bills t_bills")},
}

var (
	fixedLabel = regexp.MustCompile(`\b(fixed|bonds?|notes?|bullet|zero|strips?|conventional|gov\w*|corp\w*|treasur\w*|gilts?|bunds?|agency|muni\w*|sovereign)\b`)
	zeroCoupon = regexp.MustCompile(` 0(\.0+)?%`)
	zeroWords  = wordsOf("strip strips zero zeros")
	// The US Treasury's issuer numbers, alone or in an ISIN.
	treasuryID   = regexp.MustCompile(`^(?:US)?912(79[4-7]|803|810|82[0178C]|83[34])[0-9A-Z]{2}\d\d?$`)
	treasuryName = regexp.MustCompile(`^(u[. ]?s\.? |united states )?treas(ury)? (note|bond|bill|strip|n/b|\(cpi\))`)
)

// longestName is in columns of a terminal.
const longestName = 120

// saying is all that a row says of what it is.
type saying struct {
	label, description        string
	types, sectors, described phrase
}

func (s *sheet) saying(r row) (says saying) {
	var sectors string
	for _, c := range s.columns {
		switch text := r.at(c.index).text; {
		case c.field == "type" && c.given(r):
			says.label += " " + strings.ReplaceAll(plain(text), "_", " ")
		case c.field == "meta.sector":
			sectors += " " + text
		case c.describes:
			says.description += " " + plain(text)
		}
	}
	says.label, says.description = strings.TrimSpace(says.label), strings.TrimSpace(says.description)
	says.types, says.sectors, says.described = phraseOf(says.label), phraseOf(sectors), phraseOf(says.description)
	return says
}

// class returns the first that the row is, and whether only its description says so. A plain "fixed" outranks that.
func (says *saying) class() (name string, byDescription bool) {
	for _, c := range classes {
		switch {
		case says.types.has(c.types), says.sectors.has(c.sectors):
			return c.name, false
		case says.label != "fixed" && says.described.has(c.described) && !says.isLabelledAsLater(c.name):
			return c.name, true
		}
	}
	return "", false
}

// isLabelledAsLater keeps a description from making a linker or a floater of what a column of types calls a floater or a bill.
func (says *saying) isLabelledAsLater(name string) bool {
	for _, c := range classes {
		if (name == "linker" || name == "floater") && c.name != name && says.types.has(c.types) {
			return true
		}
	}
	return false
}

// classify finds a row's type in all that it says.
func (s *sheet) classify(r row, v values) {
	for _, c := range s.columns {
		if c.field == "description" && c.given(r) && !s.isGarbled(r.at(c.index).text) {
			v["description"] = cmp.Or(v["description"], safetext.Clip(r.at(c.index).text, longestName))
		}
	}
	says := s.saying(r)
	if strings.Contains(says.label, "market based bill") {
		v["same_day"] = "yes"
	}
	if treasuryName.MatchString(says.description) {
		v["treasury"] = "yes"
	}
	if v["coupon_rate"] == "" && v["maturity"] != "" && (says.types.has(zeroWords) || says.described.has(zeroWords) || zeroCoupon.MatchString(says.description)) {
		v["coupon_rate"] = "0"
	}
	name, byDescription := says.class()
	switch derivative := s.derivativeOf(&says, v); {
	case derivative != "":
		v["type"] = derivative
	case s.Cash && s.isCash(r):
		v["type"] = "cash"
	case says.label == "other":
		v["type"] = "other"
	case name == classIrregular && (v["float_from"] != "" || v["perpetual"] != ""):
		v["type"] = "fixed"
	case name == classDerivative, name == classShares, name == classStructured, name == classIrregular:
		v["type"], v["class"] = "other", name
	case name != "":
		v["type"] = name
		if byDescription {
			v["described"] = "yes"
		}
		if name == "mbs" && v["delay_days"] == "" {
			v["agency_delay"] = ginnieDelay(says.described)
		}
	case v["maturity"] == "" && v["perpetual"] == "" && s.has("maturity") && v["stated_duration"] != "":
		v["type"], v["class"] = "other", classShares
	case fixedLabel.MatchString(says.label):
		v["type"] = "fixed"
	case says.label != "":
		v["label"] = says.label
	}
}

var ginnieTwo, ginnie = wordsOf("gnma2 g2 g2sf gnma_ii mae_ii gnma_2"), wordsOf("gnma ginnie")

func ginnieDelay(description phrase) string {
	switch {
	case description.has(ginnieTwo):
		return "19"
	case description.has(ginnie):
		return "14"
	}
	return ""
}

var (
	cashLabel  = regexp.MustCompile(`^(\$ ?|[a-z]{3}[ _-]?)?cash([^a-z]|[a-z]{3}$|$)|\bcash$|\bmoney market\b|^pending activity$|^(usd|eur|gbp|jpy|chf|cad|aud)$|^us dollars?$`)
	priceOfOne = regexp.MustCompile(`^\$?1([.,]0*)?$`)
)

func mentionsCash(text string) bool {
	return (len(text) == len("usd") || strings.Contains(text, "cash") || strings.Contains(text, "money") || strings.HasPrefix(text, "us d") || strings.HasPrefix(text, "pending")) && cashLabel.MatchString(text)
}

// isCash goes by what a row holds. A broker also writes Cash for the type of an account, and a fund for the sector of its futures.
func (s *sheet) isCash(r row) bool {
	labelled, named := false, false
	for _, c := range s.columns {
		if c.describes || c.field == "instrument" || c.field == "id" || c.field == "type" || c.field == "meta.sector" {
			text := plain(r.at(c.index).text)
			labelled = labelled || mentionsCash(text)
			named = named || strings.HasPrefix(text, "cash collateral")
		}
	}
	if !labelled {
		return false
	}
	says := s.saying(r)
	id, maturity, price := s.idOf(r), s.column("maturity"), s.column("price")
	switch {
	case says.types.has(classes[0].types):
		return false
	case price != nil && priceOfOne.MatchString(r.at(price.index).text), id == "", named, mentionsCash(id) && len(id) <= len("USD CASH"):
		return true
	case maturity != nil && hasDigit(r.at(maturity.index).text), describedDate.MatchString(says.description):
		return false
	}
	return maturity != nil || !isCode(id) || mentionsCash(id) // with no terms to go by, a code under Cash may be a bill
}
