package state_test

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

func ok[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func (d *desk) sendf(kind, format string, args ...any) { d.send(kind, fmt.Sprintf(format, args...)) }

func (d *desk) instrument(id string) messages.InstrumentRisk {
	return ok(d.book.InstrumentDetail(id, messages.Horizon{}))
}

func (d *desk) portfolio(id string) messages.PortfolioRisk {
	return ok(d.book.PortfolioDetail(id, messages.Horizon{}))
}

func (d *desk) near(what string, got messages.Number, want, tolerance float64) {
	d.t.Helper()
	if !(math.Abs(float64(got)-want) <= tolerance) {
		d.t.Errorf("%s is %.12g, want %.12g", what, got, want)
	}
}

// saidOnly checks the diagnostics since it was last called, and that their messages have some text.
func (d *desk) saidOnly(codes, text string) {
	d.t.Helper()
	var got, all []string
	for _, said := range d.said {
		got = append(got, map[messages.Status]string{"raised": "+", "cleared": "-"}[said.Status]+string(said.Code))
		all = append(all, said.Message)
	}
	d.said = nil
	if strings.Join(got, " ") != codes || !strings.Contains(strings.Join(all, "\n"), text) {
		d.t.Errorf("said %v %q, want %s with %q", got, all, codes, text)
	}
}

var swapTenors = []string{"1M", "6M", "1Y", "2Y", "5Y", "10Y", "30Y"}

// swapCurve has quotes that rise from a level, with one of them moved.
func (d *desk) swapCurve(convention string, level float64, moved string, by float64) {
	var nodes []string
	for i, tenor := range swapTenors {
		rate := level + float64(i)*1e-3
		if tenor == moved {
			rate += by
		}
		nodes = append(nodes, fmt.Sprintf(`{"tenor":%q,"par":%g}`, tenor, rate))
	}
	d.sendf("curve", `{"id":%q,"type":"swap","convention":%[1]q,"nodes":[%s]}`, convention, strings.Join(nodes, ","))
}

var onTheRuns = map[string]string{"2Y": "2028-02-29", "5Y": "2031-02-28", "10Y": "2036-02-15", "30Y": "2056-02-15"}

// hedgeDesk has a curve of four Treasuries, three other notes on it, a future on two of those, and swap curves. It is Tuesday.
func hedgeDesk(t *testing.T) *desk {
	d := newDesk(t)
	d.send("clock", `{"date":"2026-03-24"}`)
	note := func(id, maturity string, coupon, ytm float64) {
		d.sendf("instrument", `{"id":%q,"convention":"UST","curve":"UST","coupon_rate":%g,"maturity":%q}`, id, coupon, maturity)
		d.sendf("price", `{"instrument":%q,"yield":%g}`, id, ytm)
	}
	for id, maturity := range onTheRuns {
		note(id, maturity, 0.04, 0.04)
	}
	note("short", "2032-12-31", 0.03875, 0.0402)
	note("long", "2035-05-15", 0.0425, 0.0402)
	note("other", "2040-05-15", 0.05, 0.042)
	d.send("curve", `{"id":"UST","type":"bonds","instruments":["2Y","5Y","10Y","30Y"]}`)
	d.send("instrument", `{"id":"ZN","type":"future","contract":"ZN","delivery_month":"2026-06","deliverables":["long","short"]}`)
	d.send("price", `{"instrument":"ZN","price":"111'165"}`)
	for _, convention := range []string{"SOFR", "EURIBOR6M", "ESTR"} {
		d.swapCurve(convention, map[string]float64{"SOFR": 0.036, "ESTR": 0.02, "EURIBOR6M": 0.023}[convention], "", 0)
	}
	d.send("instrument", `{"id":"S","convention":"SOFR","coupon_rate":0.04,"dated_date":"2026-03-26","maturity":"2031-03-26"}`)
	d.send("instrument", `{"id":"E","convention":"EURIBOR6M","coupon_rate":0.03,"dated_date":"2026-09-28","maturity":"2034-09-28"}`)
	d.said = nil
	return d
}

func TestCurvesFromQuotesAgainstQuantLib(t *testing.T) {
	runCases(t, "../testdata/curves/cases.jsonl", 24)
}

func TestEveryQuoteOfASwapCurveReprices(t *testing.T) {
	for _, date := range []string{"2026-03-24", "2026-01-28", "2026-05-23", "2028-02-25", "2026-12-29"} {
		d := newDesk(t)
		d.sendf("clock", `{"date":%q}`, date)
		for _, convention := range []string{"EURIBOR3M", "EURIBOR6M", "ESTR", "SOFR", "SONIA"} {
			d.swapCurve(convention, -0.003, "", 0)
		}
		for _, convention := range []string{"EURIBOR3M", "EURIBOR6M", "ESTR", "SOFR", "SONIA"} {
			for i, tenor := range swapTenors {
				terms, _ := engine.SpotSwap(convention, engine.Date(d.book.Date()), engine.Tenor(ok(messages.ParseTenor(tenor))))
				d.sendf("instrument", `{"id":"S","convention":%q,"coupon_rate":%g,"dated_date":"%s","maturity":"%s"}`,
					convention, -0.003+float64(i)*1e-3, terms.DatedDate, terms.Maturity)
				d.near(date+" "+convention+" "+tenor, *d.instrument("S").Value, 0, 1e-11)
			}
		}
	}
}

func TestRiskByQuoteIsThatOfBuildingAgain(t *testing.T) {
	d := hedgeDesk(t)
	d.send("fx", `{"base":"EUR","quote":"USD","rate":1.1}`)
	d.send("portfolio", `{"id":"P","holdings":[{"instrument":"S","face":1e6},{"instrument":"E","face":-3e6},{"instrument":"other","face":2e6},
		{"instrument":"10Y","face":1e6},{"instrument":"ZN","face":-15}]}`)
	worth := func() float64 { return float64(d.portfolio("P").MV - 15e3*d.instrument("ZN").CleanPrice) }
	risk, checked := d.portfolio("P").ByCurve, 0
	for curve, level := range map[string]float64{"SOFR": 0.036, "ESTR": 0.02, "EURIBOR6M": 0.023, "UST": 0.04} {
		for _, rung := range risk[curve].ParKR01 {
			at := func(by float64) float64 {
				if curve == "UST" {
					d.sendf("price", `{"instrument":%q,"yield":%g}`, rung.Key, level+by)
				} else {
					d.swapCurve(curve, level, rung.Key, by)
				}
				return worth()
			}
			d.near(curve+" "+rung.Key, rung.Value, (at(-1e-5)-at(1e-5))*5, 1e-4)
			at(0)
			checked++
		}
	}
	if checked != 3*len(swapTenors)+len(onTheRuns) {
		t.Errorf("%d quotes have risk", checked)
	}
}

func TestKeyRateRiskOfDerivativesIsThatOfShocks(t *testing.T) {
	for _, settings := range []string{`{}`, `{"bump_bp":2}`} {
		d := hedgeDesk(t)
		d.send("settings", settings)
		d.send("instrument", `{"id":"repo","type":"future","contract":"ZN","delivery_month":"2026-06","deliverables":["long"],"repo_rate":0.037}`)
		d.send("price", `{"instrument":"repo","price":112}`)
		for id, face := range map[string]float64{"ZN": 10, "repo": 10, "S": 1e6, "E": 1e6} {
			d.sendf("portfolio", `{"id":"P","currency":%q,"holdings":[{"instrument":%q,"face":%g}]}`, d.instrument(id).Currency, id, face)
			ladder := d.portfolio("P").KR01
			for _, rung := range ladder {
				shock := func(by float64) state.Shock {
					var moves []engine.Node
					for _, key := range ladder {
						moves = append(moves, engine.Node{Tenor: engine.Tenor(ok(messages.ParseTenor(key.Key))), Rate: map[string]float64{rung.Key: by}[key.Key]})
					}
					return state.Shock{Curves: []state.CurveShift{{Moves: moves}}}
				}
				pnl, _, _ := d.book.Stress("P", []state.Shock{shock(-1e-5), shock(1e-5)})
				d.near(id+" "+rung.Key, rung.Value, (pnl[0].PnL-pnl[1].PnL)*5, 1e-3)
			}
		}
	}
}

func TestATickOfACurvesBondMovesAllOnItAndIsTheCurveEffect(t *testing.T) {
	d := hedgeDesk(t)
	d.send("portfolio", `{"id":"P","holdings":[{"instrument":"other","face":1e6},{"instrument":"10Y","face":1e6}]}`)
	d.send("clock", `{"date":"2026-03-25"}`)
	d.near("the curve effect of a day's passing", ok(d.book.Attribution("P")).Amount.Curve, 0, 1e-6)
	other, future, mv := d.instrument("other"), d.instrument("ZN"), d.portfolio("P").MV
	d.send("price", `{"instrument":"10Y","yield":0.041}`)
	d.saidOnly("", "")
	for id := range onTheRuns {
		d.near(id+"'s spread", d.instrument(id).ZSpread, 0, 1e-12)
	}
	d.near("the ticked yield", d.instrument("10Y").YTM, 0.041, 1e-13)
	d.near("another bond's spread", d.instrument("other").ZSpread, float64(other.ZSpread), 0)
	pnl := ok(d.book.Attribution("P")).Amount
	d.near("the curve effect", pnl.Curve, float64(d.portfolio("P").MV-mv), 1e-6)
	d.near("the spread effect", pnl.Spread+pnl.Selection, 0, 1e-6)
	if pnl.Curve > -10_000 || d.instrument("ZN").CleanPrice > future.CleanPrice-0.2 || d.instrument("ZN").MarkSource != "implied" {
		t.Errorf("the curve made %v, and the future went from %v to %v", pnl.Curve, future.CleanPrice, d.instrument("ZN").CleanPrice)
	}
	// A G-spread is to the yields of the curve's bonds.
	d.send("settings", `{"govt_curve":{"USD":"UST"}}`)
	d.near("the G-spread of one of them", d.instrument("10Y").GSpread, 0, 1e-7)
}

func TestQuotesThatGiveNoCurveLeaveTheLastGoodOneFlagged(t *testing.T) {
	d := hedgeDesk(t)
	d.send("settings", `{"price_jump":"off","spread_jump_bp":"off"}`)
	d.send("portfolio", `{"id":"P","holdings":[{"instrument":"other","face":1e6},{"instrument":"S","face":1e6}]}`)
	mv := d.portfolio("P").MV
	d.send("price", `{"instrument":"30Y","price":9.5}`)
	d.saidOnly("+curve_failed", `"30Y"`)
	d.swapCurve("SOFR", 0.036, "30Y", 0.4)
	d.saidOnly("+curve_failed", "last good one")
	if p := d.portfolio("P"); p.MV != mv || p.Flags["curve_failed"] != 2 || len(d.book.Standing()) != 2 {
		t.Errorf("%+v", p.Rollup)
	}
	d.send("price", `{"instrument":"30Y","yield":0.04}`)
	d.send("curve", `{"id":"SOFR","patch":true,"nodes":[{"tenor":"30Y","par":0.042}]}`)
	d.saidOnly("-curve_failed -curve_failed", "")
	d.near("the value", d.portfolio("P").MV, float64(mv), 1e-6)
}

func TestACurveMayBeReplacedByOneThatWaitsForItsDiscountCurve(t *testing.T) {
	d := newDesk(t)
	d.send("curve", `{"id":"EURIBOR6M","nodes":[{"tenor":"1Y","zero":0.02}]}`)
	d.send("curve", `{"id":"EURIBOR6M","type":"swap","convention":"EURIBOR6M","nodes":[{"tenor":"1Y","par":0.02}]}`)
	d.send("curve", `{"id":"ESTR","type":"swap","convention":"ESTR","nodes":[{"tenor":"1Y","par":0.02}]}`)
	if curves := d.book.Curves(); len(curves) != 2 || curves[1].Type != "swap" || curves[1].Failed != "" {
		t.Errorf("the curves are %+v", curves)
	}
}

func TestCurvesInACircleAreRefused(t *testing.T) {
	d := hedgeDesk(t)
	d.send("curve", `{"id":"ESTR","type":"swap","convention":"EURIBOR3M","nodes":[{"tenor":"1Y","par":0.02}]}`)
	d.saidOnly("+invalid_event", "circle")
	d.send("curve", `{"id":"second","type":"bonds","instruments":["other"]}`)
	d.send("instrument", `{"id":"5Y","patch":true,"curve":"second"}`)
	d.saidOnly("+invalid_event", `"UST" on "second" on "UST"`)
	d.send("instrument", `{"id":"far","convention":"UST","curve":"second","coupon_rate":0.04,"maturity":"2030-02-15"}`)
	d.send("curve", `{"id":"UST","type":"bonds","instruments":["far"]}`)
	d.saidOnly("+invalid_event", "circle")

	// A curve whose bond is priced on another follows that in the same step.
	zero := func() messages.Number {
		curves := d.book.Curves()
		return curves[slices.IndexFunc(curves, func(c messages.CurveRates) bool { return c.Curve == "second" })].Nodes[0].Value
	}
	before := zero()
	d.send("price", `{"instrument":"10Y","yield":0.041}`)
	if rise := zero() - before; rise < 3e-4 || rise > 12e-4 {
		t.Errorf("it rose by %v", rise)
	}
}

func TestASwapWorthNothingHasAllItsRisk(t *testing.T) {
	d := hedgeDesk(t)
	// With no rates at all, the value is 0 to the bit, and the DV01 is the years between the ends.
	d.send("settings", `{"curve_jump_bp":"off"}`)
	d.send("curve", `{"id":"SOFR","compounding":"continuous","nodes":[{"tenor":"40Y","zero":0}]}`)
	d.send("instrument", `{"id":"S","patch":true,"coupon_rate":0}`)
	d.send("limit", `{"id":"L","portfolio":"P","measure":"dv01","max":500}`)
	d.send("position", `{"portfolio":"P","instrument":"S","face":1e6}`)
	d.saidOnly("+limit_breached", "")
	p, dv01 := d.portfolio("P"), 100*1826.0/365
	d.near("mv", p.MV, 0, 0)
	d.near("dv01", p.DV01, dv01, 1e-9)
	if !p.DurationEffective.IsNull() || !p.YTM.IsNull() || p.KRD != nil || p.Unpriced != 0 {
		t.Errorf("%+v", p.Rollup)
	}
	d.send("clock", `{"date":"2026-03-25"}`)
	d.send("curve", `{"id":"SOFR","compounding":"continuous","nodes":[{"tenor":"40Y","zero":-0.0001}]}`)
	a := ok(d.book.Attribution("P"))
	d.near("the attribution's dv01", a.DV01, dv01, 1)
	d.near("the curve effect", a.Amount.Curve, dv01, 0.2)
	d.near("the total", a.Amount.Total, float64(d.portfolio("P").MV), 1e-9)
	if !d.portfolio("P").DurationEffective.IsNull() {
		t.Error("a swap alone has a duration once it has a value")
	}
}

func TestAHedgeShortensDurationsAndLeavesYields(t *testing.T) {
	d := hedgeDesk(t)
	d.send("position", `{"portfolio":"P","instrument":"other","face":1e7}`)
	bond := d.portfolio("P")
	d.send("position", `[{"portfolio":"P","instrument":"ZN","face":-50},{"portfolio":"P","instrument":"S","face":-2e6}]`)
	p, future, swap := d.portfolio("P"), d.instrument("ZN"), d.instrument("S")
	mv, dv01 := float64(bond.MV-2e4**swap.Value), float64(bond.DV01-50e3*future.DV01-2e4*swap.DV01)
	d.near("mv", p.MV, mv, 1e-7)
	d.near("dv01", p.DV01, dv01, 1e-9)
	d.near("duration_modified", p.DurationModified, dv01/mv*1e4, 1e-12)
	d.near("ytm", p.YTM, float64(bond.YTM), 1e-15)
	d.near("z_spread", p.ZSpread, float64(bond.ZSpread), 1e-15)
	d.near("duration_macaulay", p.DurationMacaulay, float64(bond.DurationMacaulay), 1e-12)
	d.near("i_spread", p.ISpread, float64(d.instrument("other").ISpread), 1e-15)
	if len(p.Flags) > 0 || p.ASW.IsNull() || p.Convexity > bond.Convexity-20 {
		t.Errorf("%+v", p.Rollup)
	}
}

func TestAFuturesDV01IsItsCheapestsAndTheCheapestSwitches(t *testing.T) {
	d := hedgeDesk(t)
	d.send("settings", `{"curve_jump_bp":"off"}`)
	check := func(cheapest string) {
		t.Helper()
		future := d.instrument("ZN")
		factor, maturity := future.Basket[cheapest].ConversionFactor, d.instrument(cheapest).Maturity
		d.sendf("instrument", `{"id":"twin","convention":"UST","coupon_rate":%g,"maturity":"%s"}`, map[string]float64{"short": 0.03875, "long": 0.0425}[cheapest], maturity)
		d.sendf("price", `{"instrument":"twin","price":%v,"settlement":"2026-06-30"}`, future.CleanPrice*factor)
		d.near("dv01", future.DV01, float64(d.instrument("twin").DV01/factor), 1e-12)
		if future.Cheapest != cheapest || future.Curve != "UST" {
			t.Errorf("the cheapest is %s, on %s", future.Cheapest, future.Curve)
		}
	}
	d.near("the price", d.instrument("ZN").CleanPrice, 111+16.5/32, 0)
	check("short")
	// A deliverable's tick changes the risk and not the future's price.
	d.send("price", `{"instrument":"long","yield":0.0475}`)
	d.near("the price", d.instrument("ZN").CleanPrice, 111+16.5/32, 0)
	check("long")
	d.send("price", `{"instrument":"long","yield":0.0402}`)
	// Above the notional 6%, the longest bond is the cheapest.
	for id := range onTheRuns {
		d.sendf("price", `{"instrument":%q,"yield":0.045}`, id)
	}
	for _, ytm := range []float64{0.05, 0.055, 0.06, 0.065, 0.07} {
		for id := range onTheRuns {
			d.sendf("price", `{"instrument":%q,"yield":%g}`, id, ytm)
		}
	}
	check("long")
}

func TestAFuturesPnLIsItsPricesMove(t *testing.T) {
	d := hedgeDesk(t)
	d.send("position", `{"portfolio":"P","instrument":"ZN","face":-20}`)
	d.send("clock", `{"date":"2026-03-25"}`)
	d.send("price", `[{"instrument":"ZN","price":111},{"instrument":"short","yield":0.041}]`)
	d.send("trade", `{"id":"T","portfolio":"P","instrument":"ZN","face":5,"price":111.25}`)
	d.send("clock", `{"date":"2026-03-26"}`)
	d.send("price", `[{"instrument":"10Y","yield":0.039},{"instrument":"ZN","price":112.5}]`)
	d.send("clock", `{"date":"2026-05-20"}`) // a deliverable pays a coupon
	d.send("price", `{"instrument":"ZN","price":112.25,"close":true}`)
	d.send("price", `{"instrument":"ZN","price":110}`)
	d.send("clock", `{"date":"2026-06-30"}`)
	d.send("price", `{"instrument":"ZN","price":110.75}`)
	d.said = nil
	d.send("clock", `{"date":"2026-07-01"}`)
	d.saidOnly("+matured", "past its delivery")
	if p := d.portfolio("P"); p.DV01 != 0 || p.Unpriced != 0 || p.Flags["matured"] != 1 {
		t.Errorf("after delivery: %+v", p.Rollup)
	}
	d.send("clock", `{"date":"2026-07-02"}`)
	closes := map[messages.Date]messages.Attribution{}
	for _, c := range d.book.Closes() {
		closes[c.Date] = c
	}
	var total messages.Number
	for date, c := range closes {
		total += c.Amount.Total
		d.near("the margin of "+date.String(), c.Cash, float64(c.Amount.Total), 1e-7)
		d.near("the opening value", c.OpeningGrossMV, 0, 0)
		d.near("the income", c.Amount.Income, 0, 1e-7)
	}
	d.near("the P&L", total, 1000*(-20*(110.75-111.515625)+5*(110.75-111.25)), 1e-6)
}

func TestASwapsCouponsAreCash(t *testing.T) {
	d := hedgeDesk(t)
	d.swapCurve("SONIA", 0.036, "", 0)
	d.send("instrument", `{"id":"G","convention":"SONIA","coupon_rate":0.05,"dated_date":"2026-03-24","maturity":"2027-03-27"}`)
	d.send("portfolio", `{"id":"P","currency":"GBP","holdings":[{"instrument":"G","face":1e7}]}`)
	opening := d.portfolio("P").MV
	var total, cash messages.Number
	for day := 24; day < 27; day++ { // the stub ends on the 27th, and each fixing comes the morning after
		d.sendf("clock", `{"date":"2026-03-%d"}`, day+1)
		if assumed := d.instrument("G").AssumedFixing; day > 24 && assumed != d.book.Date()-1 {
			t.Errorf("the fixing of %v is said to be assumed", assumed)
		}
		d.sendf("fixing", `{"index":"SONIA","date":"2026-03-%d","value":0.0%d}`, day, day+10)
		a := ok(d.book.Attribution("P"))
		total, cash = total+a.Amount.Total, cash+a.Cash
		d.near("the spread effect", a.Amount.Spread+a.Amount.Selection, 0, 1e-7)
	}
	d.near("the cash", cash, 1e7*(0.05*3/365-((1+0.034/365)*(1+0.035/365)*(1+0.036/365)-1)), 1e-7)
	d.near("the P&L", total, float64(d.portfolio("P").MV+cash-opening), 1e-7)
}

func TestASwapIsDealtAtItsFixedRate(t *testing.T) {
	d := hedgeDesk(t)
	d.send("instrument", `{"id":"S","patch":true,"coupon_rate":0.041}`)
	d.send("portfolio", `[{"id":"new"},{"id":"rate"},{"id":"paid"},{"id":"moved"},{"id":"out","holdings":[{"instrument":"S","face":1e6}]}]`)
	opening := float64(d.portfolio("out").MV)
	d.send("clock", `{"date":"2026-03-25"}`)
	d.send("trade", `[{"id":"1","portfolio":"new","instrument":"S","face":1e6,"side":"pay"},{"id":"2","portfolio":"rate","instrument":"S","face":1e6,"price":4.1},
		{"id":"3","portfolio":"paid","instrument":"S","face":1e6,"price":100.25},{"id":"4","portfolio":"out","instrument":"S","face":-1e6}]`)
	d.send("position", `{"portfolio":"moved","instrument":"S","face":1e6}`)
	d.saidOnly("", "")
	value := 1e4 * float64(*d.instrument("S").Value)
	for id, want := range map[string]float64{"new": -value, "rate": value, "paid": value - 2500, "moved": 0, "out": value - opening} {
		d.near(id, ok(d.book.Attribution(id)).Amount.Total, want, 1e-7)
	}
	d.send("trade", `{"id":"5","portfolio":"new","instrument":"S","face":1e6,"price":4.35}`)
	d.saidOnly("+invalid_event", "another instrument")
}

func TestWhatADerivativeLacksIsFlaggedOnItAlone(t *testing.T) {
	for terms, code := range map[string]messages.Code{
		`"convention":"SOFR","coupon_rate":0.04,"dated_date":"2026-01-06","maturity":"2030-01-06"`:                   "fixing_missing",
		`"convention":"EURIBOR6M","coupon_rate":0.04,"dated_date":"2026-03-25","maturity":"2030-03-25"`:              "fixing_missing",
		`"convention":"SONIA","coupon_rate":0.04,"dated_date":"2026-04-07","maturity":"2030-04-07"`:                  "curve_missing",
		`"type":"future","contract":"ZN","delivery_month":"2026-06","deliverables":["short","typo"]`:                 "deliverable_missing",
		`"type":"future","contract":"FGBL","delivery_month":"2026-06","deliverables":["short"]`:                      "deliverable_missing",
		`"type":"future","contract":"ZN","delivery_month":"2026-06","deliverables":["X"],"curve":"UST"`:              "deliverable_missing",
		`"type":"future","contract":"ZT","delivery_month":"2028-06","deliverables":["2Y"]`:                           "deliverable_missing",
		`"type":"future","contract":"ZN","delivery_month":"2026-06","deliverables":["short"],"curve":"never coming"`: "curve_missing",
	} {
		d := hedgeDesk(t)
		d.send("fx", `[{"base":"EUR","quote":"USD","rate":1.1},{"base":"GBP","quote":"USD","rate":1.3}]`)
		d.sendf("instrument", `{"id":"X",%s}`, terms)
		if strings.Contains(terms, "future") {
			d.send("price", `{"instrument":"X","price":110}`)
		}
		d.send("portfolio", `{"id":"P","holdings":[{"instrument":"X","face":10},{"instrument":"ZN","face":10},{"instrument":"S","face":10}]}`)
		_, leftOut, _ := d.book.Stress("P", nil)
		if p := d.portfolio("P"); p.Unpriced != 1 || len(p.Flags) != 1 || p.Flags[code] != 1 || leftOut["X"] != code {
			t.Errorf("%s: %d unpriced, flags %v, left out %v", terms, p.Unpriced, p.Flags, leftOut)
		}
	}
}

func TestANotionalIsNoCountOfContracts(t *testing.T) {
	d := hedgeDesk(t)
	d.send("position", `{"portfolio":"P","instrument":"ZN","face":5e6}`)
	d.send("portfolio", `{"id":"P","holdings":[{"instrument":"ZN","face":-5e6}]}`)
	d.send("trade", `{"id":"T","portfolio":"P","instrument":"ZN","face":5e6}`)
	d.saidOnly("+invalid_event +invalid_event +invalid_event", "counts contracts")
	d.send("position", `{"portfolio":"P","instrument":"later","face":5e6}`)
	d.send("instrument", `{"id":"later","type":"future","contract":"ZN","delivery_month":"2026-06","deliverables":["short"]}`)
	d.saidOnly("+unknown_instrument +invalid_event", "counts contracts")
}

func TestShocksOfDerivativesAreWhatTheMarketThenDoes(t *testing.T) {
	holdings := `{"id":"P","holdings":[{"instrument":"ZN","face":10},{"instrument":"S","face":1e6},{"instrument":"E","face":1e6}]}`
	worth := func(d *desk) float64 { return float64(d.portfolio("P").MV + 1e4*d.instrument("ZN").CleanPrice) }
	open := func() *desk {
		d := hedgeDesk(t)
		d.send("fx", `{"base":"EUR","quote":"USD","rate":1.1}`)
		d.send("portfolio", holdings)
		return d
	}
	pnl := func(d *desk, s state.Shock) messages.Number {
		outcomes, _, err := d.book.Stress("P", []state.Shock{s})
		risk, _, _ := d.book.Shocked("P", s)
		if err != nil || outcomes[0].LeftOut+risk.Unpriced > 0 {
			t.Fatal(outcomes, err)
		}
		return messages.Number(outcomes[0].PnL)
	}
	d := open()
	before, said := worth(d), pnl(d, state.Shock{Curves: []state.CurveShift{{Quotes: true, Moves: []engine.Node{{Tenor: engine.Tenor{Months: 12}, Rate: 0.005}}}}})
	for id := range onTheRuns {
		d.sendf("price", `{"instrument":%q,"yield":0.045}`, id)
	}
	for convention, level := range map[string]float64{"SOFR": 0.041, "ESTR": 0.025, "EURIBOR6M": 0.028} {
		d.swapCurve(convention, level, "", 0)
	}
	d.near("a rise of every quote", said, worth(d)-before, 1e-5)

	// A future has no spread of its own, and follows its deliverables'.
	d = open()
	d.near("a widening of credit", pnl(d, state.Shock{Spreads: []state.SpreadShift{{By: 0.01}}}), 0, 0)
	d.near("a widening of all", pnl(d, state.Shock{Spreads: []state.SpreadShift{{By: 1e-4, All: true}}}), -1e4*float64(d.instrument("ZN").DV01), 30)
	// Only a value is exposed to a currency.
	d.near("a fall of the euro", pnl(d, state.Shock{FX: map[string]float64{"EUR": -0.1}}), -0.11e4*float64(*d.instrument("E").Value), 1e-6)
	// In a year the future has ended, and the swaps have begun without any fixings.
	if year := pnl(d, state.Shock{Days: 400}); !(math.Abs(float64(year)) < 25_000) {
		t.Errorf("400 days make %v", year)
	}
}

// A curve that prices many swaps keeps a table of its days.
func TestASwapHasTheSameFiguresAmongManyAsAlone(t *testing.T) {
	alone, many := hedgeDesk(t), hedgeDesk(t)
	for i := range 300 {
		many.sendf("instrument", `{"id":"%d","convention":"EURIBOR6M","coupon_rate":0.03,"dated_date":"2026-09-28","maturity":"%d-09-28"}`, i, 2027+i%40)
	}
	for _, d := range []*desk{alone, many} {
		d.swapCurve("ESTR", 0.021, "", 0)
		d.send("instrument", `{"id":"last","convention":"EURIBOR6M","coupon_rate":0.03,"dated_date":"2026-10-05","maturity":"2044-01-05"}`)
	}
	got, want := many.instrument("last"), alone.instrument("last")
	got.Seq = want.Seq
	if !reflect.DeepEqual(wire(t, &got), wire(t, &want)) {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
}

func TestASwapsConvexityAndCashFlowsAgreeWithItsValue(t *testing.T) {
	d := hedgeDesk(t)
	d.send("portfolio", `{"id":"P","currency":"EUR","holdings":[{"instrument":"E","face":1e6}]}`)
	parallel := func(by float64) state.Shock {
		return state.Shock{Curves: []state.CurveShift{{Moves: []engine.Node{{Tenor: engine.Tenor{Months: 12}, Rate: by}}}}}
	}
	p := d.portfolio("P")
	pnl, _, _ := d.book.Stress("P", []state.Shock{parallel(-1e-4), parallel(1e-4)})
	d.near("dollar_convexity", p.Holdings[0].DollarConvexity, (pnl[0].PnL+pnl[1].PnL)/1e-8, 50)
	var value, dv01 messages.Number
	for _, flow := range p.CashFlows {
		value, dv01 = value+flow.Value, dv01+flow.DV01
	}
	d.near("the flows' value", value, float64(p.MV), 1e-7)
	d.near("the flows' dv01", dv01, float64(p.DV01), 1e-9)
	d.near("the dv01 by curve", p.ByCurve["ESTR"].DV01+p.ByCurve["EURIBOR6M"].DV01, float64(p.DV01), 1e-9)
}
