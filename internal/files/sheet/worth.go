package sheet

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/keyrate/keyrate/messages"
)

// A market value says how a row is to be read: in what currency, whether its face is indexed or factored, and at what price if it has none.

// figure returns a field as a number, or NaN.
func (v values) figure(field string) float64 {
	x, err := strconv.ParseFloat(v[field], 64)
	if err != nil {
		return math.NaN()
	}
	return x
}

func orOne(x float64) float64 {
	if !(x > 0) {
		return 1
	}
	return x
}

// cover returns the market value over face × price.
func (v values) cover() float64 {
	return v.figure("market_value") / (v.figure("face") * cmp.Or(max(v.figure("price"), 0), math.NaN()) / 100)
}

func isNearer(x, one, other float64) bool {
	return math.Abs(math.Log(x/one)) < math.Abs(math.Log(x/other))
}

// readWorth goes over the records of holdings, and refuses those whose market values nothing explains.
func (s *sheet) readWorth() {
	said := map[string][]int{}
	covers := map[string][]float64{} // by currency
	s.revise(func(rec *record, v values) bool {
		note := func(what string) { said[what] = append(said[what], rec.line) }
		s.readCurrency(v, note)
		if cover := v.cover() * orOne(v.figure("to_local")); cover > 0 && v["class"]+v["index_ratio"]+v["factor"] == "" && !slices.Contains([]string{"cash", "swap", "future"}, v["type"]) {
			covers[v["currency"]] = append(covers[v["currency"]], cover)
		}
		return true
	})
	usual := map[string]float64{}
	for currency, all := range covers {
		slices.Sort(all)
		usual[currency] = all[len(all)/2]
	}
	s.worthIsClean = math.Abs(usual["USD"]+usual[""]-1) < 1e-4 || math.Abs(usual["USD"]+usual[""]-100) < 1e-2
	s.revise(func(rec *record, v values) bool {
		note := func(what string) { said[what] = append(said[what], rec.line) }
		fault := s.checkWorth(v, rec.date, cmp.Or(usual[v["currency"]], 1), note)
		if fault != nil {
			s.refuseRow(rec.line, v, fault)
		}
		return fault == nil
	})
	for _, what := range sortedKeys(said) {
		s.skipped = append(s.skipped, s.name()+": "+lineList(said[what])+": "+what)
	}
}

// readCurrency finds the bond's own currency, the one that its market value is in, and the rate between them.
func (s *sheet) readCurrency(v values, note func(string)) {
	base := cmp.Or(v["portfolio_currency"], s.set["portfolio_currency"], "USD")
	if local := v["local_currency"]; local != "" {
		if v["currency"] != "" && v["portfolio_currency"]+s.set["portfolio_currency"] == "" && v["currency"] != base {
			v["portfolio_currency"] = v["currency"]
		}
		base, v["currency"] = cmp.Or(v["currency"], base), local
	}
	rate := v.figure("fx_rate")
	if !(rate > 0) || rate == 1 {
		return
	}
	cover := v.cover()
	if math.IsNaN(cover) {
		cover = v.figure("market_value") / v.figure("face") // a price is about par
	}
	// A fund's file gives local units for one of its own, unless its values show otherwise.
	if (v["price"] != "" && v["type"] != "cash" || v["price"] == "" && v["local_currency"] == "") && isNearer(cover, rate, 1/rate) {
		rate = 1 / rate
	}
	switch {
	case v["currency"] != "" && !strings.EqualFold(v["currency"], base):
		v["fx_base"], v["fx_rate"] = base, formatNumber(rate)
		if v["local_currency"] != "" || isNearer(cover, 1/rate, 1) {
			v["to_local"] = v["fx_rate"]
		}
	case isNearer(cover, 1/rate, 1):
		v["face"] = formatNumber(v.figure("face") / rate)
		note("the bond is in a currency that no column names, so its face is converted at its FX rate, and it is taken to be in " + base)
	}
}

// checkWorth corrects a row by what its market value shows, or refuses it. Usual is the sheet's median of
// market value over face × price, which includes any accrued interest and any rate of exchange.
func (s *sheet) checkWorth(v values, date messages.Date, usual float64, note func(string)) *messages.Invalid {
	worth := v.figure("market_value") * orOne(v.figure("to_local"))
	if isDerivative(v["type"]) {
		return nil
	}
	if v["type"] == "cash" {
		v.remove(quoteFields...)
		if !math.IsNaN(worth) {
			v["face"] = formatNumber(worth)
		}
		return nil
	}
	if usual > 95 && usual < 110 && s.flaggedUnit(cmp.Or(s.column("face"), &column{})) == (unit{}) && v["class"] != classDerivative {
		v["face"], usual = formatNumber(v.figure("face")*100), usual/100
		note("the market value shows that the face is in hundreds")
	}
	face := v.figure("face")
	if v.isPricedByUnit() {
		v.remove(quoteFields...)
		if worth*face < 0 {
			v["face"], face = formatNumber(-face), -face
		}
	}
	if !(worth/face > 0) || math.IsInf(worth/face, 0) {
		return nil
	}
	scale := orOne(v.figure("index_ratio")) * orOne(v.figure("factor"))
	if v["price"]+v["dirty_price"] == "" {
		if v["type"] != "linker" || v["index_ratio"] == "" { // with a ratio, the face may be indexed or not
			v.remove(quoteFields...)
			v["dirty_price"], v["derived"] = formatNumber(worth/face/scale*100), "yes"
			if v["type"] == "linker" {
				v["implied_ratio"] = "1"
			}
			note("no price, so the market value over the face is taken for the dirty one")
		}
		return nil
	}
	cover := v.cover() * orOne(v.figure("to_local"))
	switch {
	case math.IsNaN(cover):
	case scale != 1 && isNearer(cover, 1.005, 1.005*scale): // with a little accrued interest
		v["face"] = formatNumber(face / scale)
		note("the market value shows that the face is already indexed or factored, so it is taken back to the original")
	case scale != 1:
	case v["type"] == "linker":
		v["implied_ratio"] = s.impliedRatio(cover)
	case v.isUnnamedTIPS(cover):
		v["type"], v["implied_ratio"] = "linker", s.impliedRatio(cover)
		note("a Treasury that is worth more than its accrued interest explains, so taken for a linker")
	case cover < 0.9*usual && (v["type"] == "mbs" || v["type"] == "other"):
		v["factor"] = formatNumber(cover)
		note("the market value shows that the face is the original one, and gives its factor")
	case v["type"] == "other":
		v["dirty_price"], v["price"], v["derived"] = formatNumber(worth/face*100), "", "yes" // its terms do not give its accrued interest
	case v.isInDefault(date, cover, usual):
		v["trades_flat"] = "true"
		note("taken to be in default, as it is far under par with no accrued interest, or is held past its maturity")
	case cover < 0.75*usual || cover > (1.25+15/v.figure("price"))*usual:
		return invalid("market_value", "it is %.3g times the face at that price; correct the row, name a factor with --map factor=COLUMN, or give --map market_value= to go by the price", cover)
	}
	return nil
}

func (s *sheet) impliedRatio(cover float64) string {
	if !s.worthIsClean {
		cover /= 1.003 // a linker's usual accrued interest
	}
	return formatNumber(math.Round(max(cover, 1)*1e3) / 1e3)
}

// isUnnamedTIPS is for the brokers who describe TIPS as they do other notes.
func (v values) isUnnamedTIPS(cover float64) bool {
	const rounding = 0.01
	mostAccrued := 50 * v.figure("coupon_rate") / v.figure("price")
	return cmp.Or(v["type"], "fixed") == "fixed" && mostAccrued > 0 && cover > 1+mostAccrued+rounding && cover < 2.5 &&
		cmp.Or(v["currency"], "USD") == "USD" && orOne(v.figure("fx_rate")) == 1 && treasuryID.MatchString(v["instrument"])
}

func (v values) isInDefault(date messages.Date, cover, usual float64) bool {
	const distressed, grace = 50, 7
	maturity, err := time.Parse(time.DateOnly, v["maturity"])
	if err == nil && messages.DateOf(maturity) < date-grace {
		return true
	}
	hasAccrued := usual > 1.002
	return hasAccrued && v.figure("price") < distressed && v.figure("coupon_rate") > 0 && math.Abs(cover-1)*v.figure("price") < 0.006
}
