package sheet

import (
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// form is the sort of value that a field takes. Those from formAmount on are numbers.
type form uint8

const (
	formUnread form = iota
	formText
	formDate
	formAmount
	formNumber
	formPrice
	formRate
	formCoupon
	formSpread
	formFixing
)

type definition struct {
	form     form
	headings string // other than the field's own name, best first, as nameOf spells them
	term     bool   // it describes the bond
	future   bool   // a date that a live bond has yet to reach
}

const dateHeadings = "asofdate asof asat asatdate valuationdate valdate pricedate pricingdate quotedate positiondate holdingdate holdingsdate reportdate businessdate closeofbusinessdate cobdate curvedate fixingdate observationdate datum"

// definitions has the fields of sheets of bonds, and the forms of all fields. A heading that
// has two meanings in the trade, such as Amount, Spread or Issue Date, is left to --map.
var definitions = map[string]definition{
	"instrument":         {form: formText, headings: "instrumentid cusip cusipnumber cusipid cusipcode idcusip isin isincode isinnumber idisin cusipisin isincusip cusipstate securityid secid bondid securityidentifier identifier assetid sedol figi"},
	"id":                 {form: formText},
	"description":        {form: formText, headings: "securitydescription securityname bondname instrumentname giltname holdingname investmentname issuename longname security bond name shortname securitydes symbol ticker"},
	"portfolio":          {form: formText, headings: "portfolioid portfoliocode portfolioname book bookid bookname account accountid accountnumber accountno accountname acct fund fundid fundcode fundname desk"},
	"portfolio_currency": {form: formText, headings: "reportingcurrency basecurrency baseccy"},
	"face":               {form: formAmount, headings: "currentface currentpar facevalue faceamount faceamt parvalue paramount paramt par parface parheld nominal nominalvalue nominalamount nennwert sharespar parshares quantity qty position holding holdings notional notionalamount originalface principalamount quantityfacevalue facevaluequantity currentquantity amountheld parvalueshares shares sharesheld units contracts numberofcontracts"},
	"market_value":       {form: formAmount, headings: "mv mktvalue mktval marketval currentvalue currentmarketvalue basemarketvalue marketvaluebase fairvalue totalvalue"},
	"local_currency":     {form: formText, headings: "marketcurrency issuecurrency localccy"},
	"fx_rate":            {form: formNumber, headings: "exchangerate"},
	"trade_id":           {form: formText, headings: "tradeno tradenumber traderef tradereference ticket ticketid ticketno ticketnumber dealid dealno transactionid txnid executionid execid trade"},
	"status":             {form: formText, headings: "tradestatus"},
	"version":            {form: formNumber},
	"side":               {form: formText, headings: "buysell bs direction longshort ls action transactiontype tradetype transaction"},
	"date":               {form: formDate, headings: dateHeadings},
	"trade_date":         {form: formDate, headings: "tradedt transactiondate executiondate dealdate"},
	"time":               {form: formDate, headings: "timestamp datetime tradetime pricetime quotetime executiontime"},

	"price":           {form: formPrice, headings: "cleanprice priceclean clean cleanpx marketprice mktprice currentprice markprice px pxlast tradeprice executionprice midprice mid pxmid endofday eod eodprice closeprice closingprice close lastprice last shareprice bidprice pricebid bid bidpx pxbid bidpricequantitymin sell sellprice askprice priceask ask askpx pxask askpricequantitymin offerprice offer buy buyprice kurs"},
	"dirty_price":     {form: formPrice, headings: "pricedirty dirty fullprice invoiceprice"},
	"yield":           {form: formRate, headings: "ytm yieldtomaturity yld marketyield midyield bidyield"},
	"yield_to_worst":  {form: formRate, headings: "ytw"},
	"discount_rate":   {form: formRate, headings: "bankdiscount"},
	"z_spread":        {form: formSpread, headings: "zsprd"},
	"discount_margin": {form: formSpread, headings: "dm"},
	"price_type":      {form: formText},
	"settlement":      {form: formDate, headings: "settlementdate settledate"},
	"accrued":         {form: formNumber},

	"type":                   {form: formText, term: true, headings: "securitytype sectype instrumenttype bondtype coupontype cpntype assettype assetclass producttype product"},
	"name":                   {form: formText, term: true},
	"convention":             {form: formText, term: true},
	"maturity":               {form: formDate, term: true, future: true, headings: "maturitydate matdate maturitydt mat mty matures finalmaturity redemptiondate fälligkeit"},
	"coupon_rate":            {form: formCoupon, term: true, headings: "coupon cpn cpnrate annualcoupon interestrate intrate rate kupon"},
	"coupon_freq":            {form: formText, term: true, headings: "couponfrequency cpnfreq frequency freq paymentfrequency payfreq couponsperyear paymentsperyear"},
	"day_count":              {form: formText, term: true, headings: "daycountconvention daycountbasis daycnt dcc daybasis accrualbasis"},
	"dated_date":             {form: formDate, term: true, headings: "dated accrualdate interestaccrualdate accrualstart accrualstartdate"},
	"first_coupon":           {form: formDate, term: true, headings: "firstcoupondate firstcpndate firstinterestpaymentdate firstpaymentdate"},
	"last_coupon":            {form: formDate, term: true, future: true, headings: "penultimatecoupon penultimatecoupondate"},
	"calendar":               {form: formText, term: true},
	"settlement_days":        {form: formNumber, term: true, headings: "settledays"},
	"yield_convention":       {form: formText, term: true},
	"ex_dividend_days":       {form: formNumber, term: true, headings: "exdivdays"},
	"redemption":             {form: formNumber, term: true, headings: "redemptionprice"},
	"currency":               {form: formText, term: true, headings: "ccy crncy curr currencycode währung"},
	"curve":                  {form: formText, term: true, headings: "curveid curvename discountcurve"},
	"forward_curve":          {form: formText, term: true},
	"spread_curve":           {form: formText, term: true},
	"credit":                 {form: formText, term: true},
	"mark":                   {form: formText, term: true},
	"quoted_margin":          {form: formSpread, term: true, headings: "margin floaterspread frnspread resetmargin"},
	"current_rate":           {form: formRate, term: true},
	"index":                  {form: formText, term: true, headings: "referenceindex resetindex indexname"},
	"reset":                  {form: formText, term: true},
	"base_index":             {form: formNumber, term: true, headings: "basecpi baserpi baserpi87 refcpiondateddate dateddaterefcpi"},
	"index_ratio":            {form: formNumber, term: true, headings: "inflationfactor inflationratio"},
	"factor":                 {form: formNumber, term: true, headings: "poolfactor currentfactor principalfactor mtgfactor"},
	"stated_duration":        {form: formNumber, term: true, headings: "effectiveduration effduration effdur optionadjustedduration oad duration dur durationyrs durationyears"},
	"float_from":             {form: formDate, term: true, future: true, headings: "firstresetdate floatdate"},
	"float_freq":             {form: formText, term: true},
	"float_day_count":        {form: formText, term: true},
	"perpetual":              {form: formText, term: true},
	"trades_flat":            {form: formText, term: true},
	"end_of_month":           {form: formText, term: true},
	"issue_date":             {form: formDate, term: true},
	"fixing_days":            {form: formNumber, term: true},
	"lookback_days":          {form: formNumber, term: true},
	"observation_shift_days": {form: formNumber, term: true},
	"accrual_roll":           {form: formText, term: true},
	"averaging":              {form: formText, term: true},
	"coupon_floor":           {form: formRate, term: true},
	"coupon_cap":             {form: formRate, term: true},
	"gross_coupon":           {form: formCoupon, term: true, headings: "wac gwac"},
	"delay_days":             {form: formNumber, term: true},
	"psa":                    {form: formNumber, term: true},
	"cpr":                    {form: formRate, term: true},
	"contract":               {form: formText, term: true, headings: "contractcode"},
	"delivery_month":         {form: formText, term: true, headings: "contractmonth"},
	"deliverables":           {form: formText, term: true, headings: "deliverable basket ctd cheapest cheapesttodeliver"},
	"repo_rate":              {form: formRate, term: true},
	"delivery":               {form: formDate, term: true, future: true},
	"notional_coupon":        {form: formCoupon, term: true},
	"call_date":              {form: formDate, term: true, future: true, headings: "nextcalldate firstcalldate"},
	"call_price":             {form: formPrice, term: true, headings: "nextcallprice firstcallprice"},
	"call_until":             {form: formDate, term: true, future: true},
	"put_date":               {form: formDate, term: true, future: true, headings: "nextputdate"},
	"put_price":              {form: formPrice, term: true, headings: "nextputprice"},
	"put_until":              {form: formDate, term: true, future: true},
	"meta.sector":            {form: formText, term: true, headings: "sector"},
	"meta.industry":          {form: formText, term: true, headings: "industry"},
	"meta.rating":            {form: formText, term: true, headings: "rating creditrating compositerating"},
	"meta.issuer":            {form: formText, term: true, headings: "issuer issuername"},
	"meta.country":           {form: formText, term: true, headings: "country"},

	"tenor": {form: formText, future: true}, "zero": {form: formRate}, "par": {form: formRate}, "rate": {form: formRate},
	"interp": {form: formText}, "compounding": {form: formText}, "value": {form: formFixing},
}

func define(field string) definition {
	if strings.HasPrefix(field, "meta.") {
		return definition{form: formText, term: true}
	}
	return definitions[field]
}

// meaning is the field of a heading. Of two columns for one field, the lower rank is read.
type meaning struct {
	field string
	rank  int
}

// vocabulary is the headings of one family of sheets.
type vocabulary map[string]meaning

func newVocabulary(headings map[string]string) vocabulary {
	v := vocabulary{}
	for field, names := range headings {
		for rank, name := range strings.Fields(strings.NewReplacer("_", "", ".", "").Replace(field) + " " + names) {
			v[name] = meaning{field, rank}
		}
	}
	return v
}

var (
	curveWords = newVocabulary(map[string]string{
		"date": dateHeadings, "curve": "curveid curvename id", "currency": "ccy", "type": "curvetype ratetype",
		"tenor": "term tenors pillar node years year tenoryears termyears maturityyears tenoryrs termyrs maturityyrs months tenormonths termmonths maturitymonths days tenordays termdays maturity maturitydate nodedate pillardate",
		"zero":  "zerorate zeroyield zerocoupon zerocouponrate zerocouponyield spotrate spotyield spot", "par": "parrate paryield",
		"rate": "yield value mid swaprate", "convention": "", "interp": "interpolation", "compounding": "", "coupon_freq": "frequency",
	})
	fixingWords = newVocabulary(map[string]string{
		"date": dateHeadings + " effectivedate month period", "index": "indexname indexid ratetype series name", "value": "fixing rate level indexvalue indexlevel",
	})
	bondWords = func() vocabulary {
		headings := map[string]string{}
		for field, d := range definitions {
			if !slices.Contains([]string{"name", "tenor", "zero", "par", "rate", "interp", "compounding", "value"}, field) {
				headings[field] = d.headings
			}
		}
		return newVocabulary(headings)
	}()
)

// fieldNamed returns the field that a flag means, or "".
func fieldNamed(name string) string {
	if key, ok := strings.CutPrefix(name, "meta."); ok && key != "" || definitions[name].form != formUnread {
		return name
	}
	name, _ = nameOf(name)
	return bondWords[name].field
}

var (
	headingWords = regexp.MustCompile(`%|[\pL\pN]+`)
	// The words of a heading that do not change what it is.
	qualifiers = regexp.MustCompile(`^(in|usd|eur|gbp|local|per|100|32nds|p|a|pa|s|yyyy|yy|dd|yyyymmdd)$`)
)

// nameOf reduces a heading to its letters and digits, and takes out its unit.
func nameOf(heading string) (name string, hint unit) {
	if len(heading) > 2*longestNumeral {
		return "", hint
	}
	if short, long, ok := strings.Cut(heading, " ("); ok { // as in Qty (Quantity)
		name, hint := nameOf(short)
		if spelt, _ := nameOf(long); bondWords[name].field != "" && bondWords[name].field == bondWords[spelt].field {
			return name, hint
		}
	}
	words := headingWords.FindAllString(plain(heading), -1)
	if len(words) == 2 && len(words[0]) == 1 && len(words[1]) == 1 && unicode.IsLetter(rune(words[0][0])) {
		return words[0] + words[1], hint // B/S
	}
	for i, word := range words {
		if u, ok := unitNames[word]; ok && (i > 0 || word == "%") {
			hint = u
			if slices.Contains(words, "dd") {
				hint = unit{}
			}
		} else if i == 0 || !qualifiers.MatchString(word) {
			name += word
		}
	}
	return name, hint
}
