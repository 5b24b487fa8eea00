package query_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/keyrate/keyrate/internal/analysis/query"
	"github.com/keyrate/keyrate/internal/analysis/whatif"
	"github.com/keyrate/keyrate/messages"
)

func (d trialDesk) whatIf(fields string) whatif.Reply {
	d.Helper()
	return askDesk[whatif.Reply](d, "whatif", `{"portfolio":"P",`+fields+`}`)
}

func TestShocksAgreeWithTheSameEvents(t *testing.T) {
	// Days from 2026-03-24 to each key rate, for shapes that are linear in time.
	days := map[string]float64{"3M": 92, "6M": 184, "1Y": 365, "2Y": 731, "3Y": 1096, "5Y": 1826, "7Y": 2557, "10Y": 3653, "15Y": 5479, "20Y": 7305, "30Y": 10958}
	ramp := func(key, from, to string) float64 {
		return min(max((days[key]-days[from])/(days[to]-days[from]), 0), 1)
	}
	for shock, events := range map[string]string{
		`"parallel_bp":0`:                                              "",
		`"parallel_bp":-100`:                                           everyTrialCurve(parallelBP(-100)),
		`"curve":"EUR","parallel_bp":30`:                               keyRateCurve("EUR", 0.02, parallelBP(30)),
		`"curve":"SOFR","parallel_bp":10`:                              keyRateCurve("SOFR", 0.033, parallelBP(10)),
		`"curve":"USD","parallel_bp":40`:                               keyRateCurve("USD", 0.035, parallelBP(40)) + "\n" + keyRateCurve("SOFR", 0.033, parallelBP(40)),
		`"key_rates_bp":{"10y":25,"3M":9}`:                             everyTrialCurve(func(key string) float64 { return map[string]float64{"10Y": 25, "3M": 9}[key] }),
		`"steepener_bp":50,"parallel_bp":5`:                            everyTrialCurve(func(key string) float64 { return -20 + 50*ramp(key, "2Y", "10Y") }),
		`"flattener_bp":50,"short":"5Y","long":"30Y"`:                  everyTrialCurve(func(key string) float64 { return 25 - 50*ramp(key, "5Y", "30Y") }),
		`"butterfly_bp":20`:                                            everyTrialCurve(func(key string) float64 { return -10 + 20*ramp(key, "2Y", "5Y") - 20*ramp(key, "5Y", "10Y") }),
		`"curves":[{"curve":"USD","parallel_bp":40},{"curve":"SOFR"}]`: keyRateCurve("USD", 0.035, parallelBP(40)),
		`"spreads":[{"group":{"sector":"banks"},"bp":50},{"instrument":"bank","bp":10}]`: `{"kind":"price","instrument":"bank","z_spread":0.016}
			{"kind":"price","instrument":"call","oas":0.013}`,
		`"fx":{"eur":-0.1}`:         `{"kind":"fx","base":"EUR","quote":"USD","rate":0.99}`,
		`"fx":{"USD":0.1}`:          `{"kind":"fx","base":"EUR","quote":"USD","rate":1}`,
		`"days":7,"parallel_bp":15`: `{"kind":"clock","date":"2026-03-31"}` + "\n" + everyTrialCurve(parallelBP(15)),
	} {
		t.Run(shock, func(t *testing.T) {
			d := mixedTrialDesk(t).send(`{"kind":"settings","curve_jump_bp":"off"}`)
			before := d.risk()
			r := d.whatIf(`"holdings":true,"shock":{` + shock + `}`)
			d.sameRisk(d.risk(), before)
			d.sameRisk(r.Before, before)
			after := d.send(events).risk()
			d.sameRisk(r.After, after)
			d.near("P&L", r.PnL, after.MV-before.MV, 1e-3)
			// What the estimate leaves out is of third order, or the option's.
			d.near("estimate", r.Shock.Estimate.Total, r.PnL, 0.03*math.Abs(float64(r.PnL))+50)
			var sum messages.Number
			for _, h := range r.Holdings {
				sum += h.PnL
			}
			d.near("the holdings' P&L", sum, r.PnL, 1e-6)
		})
	}
}

const (
	flatFourPercent = `{"kind":"curve","id":"USD","compounding":"continuous","nodes":[{"tenor":"50Y","zero":0.04}]}`
	// tenYearZero matures 3,650 days after the valuation date.
	tenYearZero = `"coupon_rate":0,"coupon_freq":1,"day_count":"ACT/365F","maturity":"2036-03-21"`
)

func zeroWorth(rate float64) messages.Number { return messages.Number(1e6 * math.Exp(-10*rate)) }

func TestShockOnAZeroCouponBond(t *testing.T) {
	for _, mark := range []string{"spread", "price"} {
		d := newTrialDesk(t, flatFourPercent, heldBond("Z", tenYearZero+`,"mark":"`+mark+`"`, `"z_spread":0`, 1e6))
		r := d.whatIf(`"shock":{"parallel_bp":100},"scenarios":[{"days":365},{"spreads":[{"bp":30}]},{"days":4000}]`)
		d.near("P&L", r.PnL, zeroWorth(0.05)-zeroWorth(0.04), 1e-6)
		d.near("value", r.After.MV, zeroWorth(0.05), 1e-6)
		d.near("duration", r.Shock.Estimate.Duration, -zeroWorth(0.04)*10*0.01, 1e-6)
		d.near("convexity", r.Shock.Estimate.Convexity, zeroWorth(0.04)*110*messages.Number(math.Exp(-0.08))*0.01*0.01/2, 1e-6)
		d.near("a year", r.Scenarios[0].PnL, zeroWorth(0.036)-zeroWorth(0.04), 1e-6)
		d.near("its carry", r.Scenarios[0].Estimate.Carry, r.Scenarios[0].PnL, 1e-6)
		d.near("spread", r.Scenarios[1].PnL, zeroWorth(0.043)-zeroWorth(0.04), 1e-6)
		d.near("redemption", r.Scenarios[2].Cash, 1e6, 1e-6)
		d.near("to maturity", r.Scenarios[2].PnL, 1e6-zeroWorth(0.04), 1e-6)
	}
}

func TestShockWithoutACurveMovesTheYield(t *testing.T) {
	d := newTrialDesk(t, heldBond("Z", tenYearZero, `"yield":0.04`, 1e6))
	r := d.whatIf(`"shock":{"curve":"USD","parallel_bp":100,"days":365}`)
	d.near("P&L", r.PnL, messages.Number(1e6*(math.Pow(1.05, -9)-math.Pow(1.04, -10))), 1e-5)
	d.near("yield", r.After.YTM, 0.05, 1e-10)
	if len(r.Notes) != 1 || !strings.Contains(r.Notes[0], "without their curve") {
		t.Errorf("notes %q", r.Notes)
	}
}

func TestDaysPassingCountPayments(t *testing.T) {
	d := mixedTrialDesk(t)
	r := d.whatIf(`"shock":{"days":184}`)
	// Half a year's coupon of each fixed bond but the Bund, the bill, and two quarters of 92 days of the floater at its last rate.
	cash := messages.Number(10e6*0.0425/2 + 3e6 + 4e6*0.05/2 - 2e6*0.06/2 + 5e6*0.055/2 + 2e6*1.2*0.015/2 + 2*6e6*0.042*92/360)
	d.near("cash", r.Shock.Cash, cash, 1e-6)
	after := d.send(`{"kind":"clock","date":"2026-09-24"}`, `{"kind":"instrument","id":"frn","type":"floater","coupon_freq":4,"day_count":"ACT/360",`+
		`"maturity":"2031-06-15","quoted_margin":0.007,"current_rate":0.042,"forward_curve":"SOFR"}`).risk()
	d.sameRisk(r.After, after)
	d.near("P&L", r.PnL, after.MV+cash-r.Before.MV, 1e-3)
}

func TestRightsThatLapseInTheMoneyAreUsed(t *testing.T) {
	const terms = `"coupon_freq":2,"day_count":"30/360","maturity":"2036-03-24",`
	for _, c := range []struct {
		terms string
		cash  messages.Number // a coupon on 24 September, and the strike with three months' interest on 24 December
		held  bool
	}{
		{`"coupon_rate":0.08,"calls":[{"date":"2026-12-24","price":101}]`, 40_000 + 1_010_000 + 20_000, false},
		{`"coupon_rate":0.01,"puts":[{"date":"2026-12-24","price":100}]`, 5_000 + 1_000_000 + 2_500, false},
		{`"coupon_rate":0.01,"calls":[{"date":"2026-12-24","price":101}]`, 5_000, true},
	} {
		d := newTrialDesk(t, flatFourPercent, heldBond("C", terms+c.terms, `"oas":0`, 1e6))
		r := d.whatIf(`"shock":{"days":300}`)
		d.near("cash", r.Shock.Cash, c.cash, 1e-6)
		d.near("P&L", r.PnL, r.After.MV+c.cash-r.Before.MV, 1e-4)
		if r.After.MV > 0 != c.held {
			t.Errorf("%s is then worth %v", c.terms, r.After.MV)
		}
	}
}

func TestTradesAndTheLimitsThatTheyBreak(t *testing.T) {
	d := mixedTrialDesk(t).send(`{"kind":"limit","id":"dv01","portfolio":"P","measure":"dv01","max":20000}`,
		`{"kind":"limit","id":"size","portfolio":"P","measure":"mv","max":1}`, `{"kind":"limit","id":"yield","portfolio":"P","measure":"ytm","max":0.06}`)
	untraded := d.whatIf(`"shock":{"parallel_bp":300}`)
	r := d.whatIf(`"trades":[{"instrument":"T30","face":1e7,"price":"99-16"},{"instrument":"bund","face":-1e6,"price":100},{"instrument":"tips","face":1e6,"price":98}],` +
		`"scenario_risk":true,"scenarios":[{"parallel_bp":300}]`)
	d.near("P&L", r.PnL, -50_000+5_000*1.1+10_000*1.2, 1e-6)
	d.near("cost", r.Trades[0].Cost, 1e5*(99.5+2.25*130.0/181), 1e-6)
	d.near("P&L before the trades", r.Scenarios[0].PnLBeforeTrades, untraded.PnL, 1e-6)
	broken := func(breaches []whatif.Breach) (names string) {
		for _, b := range breaches {
			names += fmt.Sprint(b.Limit, ":", b.New, " ")
		}
		return names
	}
	if got := broken(r.Breaches) + "| " + broken(r.Scenarios[0].Breaches); got != "dv01:true size:false | dv01:true size:false yield:true " {
		t.Errorf("breaches %s", got)
	}
	d.sameRisk(d.risk(), r.Before)
	d.sameRisk(r.After, d.send(`{"kind":"trade","id":"a","portfolio":"P","instrument":"T30","face":1e7}`,
		`{"kind":"trade","id":"b","portfolio":"P","instrument":"bund","face":-1e6}`, `{"kind":"trade","id":"c","portfolio":"P","instrument":"tips","face":1e6}`).risk())
}

func TestPositionsLeftOutAreNamed(t *testing.T) {
	d := newTrialDesk(t, flatFourPercent, `{"kind":"position","portfolio":"P","instrument":"ghost","face":1}`,
		heldBond("yen", tenYearZero+`,"currency":"JPY"`, `"price":90`, 1e6),
		`{"kind":"instrument","id":"bare",`+tenYearZero+`}`, `{"kind":"position","portfolio":"P","instrument":"bare","face":1}`)
	r := d.whatIf(`"shock":{"parallel_bp":1}`)
	if got := fmt.Sprint(r.LeftOut); got != "[{bare no_price} {ghost unknown_instrument} {yen fx_missing}]" || !r.PnL.IsNull() || r.Shock.Unpriced != 3 {
		t.Errorf("left out %s, with a P&L of %v", got, r.PnL)
	}

	// An annual rate of −100% or less discounts to no price.
	d.send(heldBond("Z", tenYearZero, `"z_spread":0`, 1e6), `{"kind":"curve","id":"odd","nodes":[{"tenor":"50Y","zero":-0.2}]}`,
		heldBond("odd", tenYearZero+`,"curve":"odd"`, `"z_spread":0`, 1))
	r = d.whatIf(`"shock":{"parallel_bp":100,"curves":[{"curve":"odd","parallel_bp":-9000},{"curve":"none"}],"spreads":[{"group":{"sector":"x"},"bp":1}],"fx":{"CHF":0.1}}`)
	d.near("P&L", r.PnL, zeroWorth(0.05)-zeroWorth(0.04), 1e-6)
	if !slices.Contains(r.LeftOut, whatif.LeftOut{Instrument: "odd", Reason: "solver_failed"}) || r.Shock.Unpriced != 4 || r.After.Unpriced != 4 {
		t.Errorf("left out %v, and %d unpriced after", r.LeftOut, r.After.Unpriced)
	}
	for _, part := range []string{`curve "none"`, "spreads[0]", `currency "CHF"`} {
		if !slices.Contains(r.Notes, "shock: "+part+" reaches no position") {
			t.Errorf("%s is not in %q", part, r.Notes)
		}
	}
}

func TestSpreadShocksSpareTreasuries(t *testing.T) {
	d := newTrialDesk(t, flatFourPercent, heldBond("Z", tenYearZero+`,"credit":false`, `"z_spread":0`, 1e6))
	r := d.whatIf(`"scenarios":[{"spreads":[{"bp":30}]},{"spreads":[{"bp":30,"all":true}]},{"spreads":[{"bp":30,"instrument":"Z"}]}]`)
	for i, rate := range []float64{0.04, 0.043, 0.043} {
		d.near(fmt.Sprint("scenario ", i), r.Scenarios[i].PnL, zeroWorth(rate)-zeroWorth(0.04), 1e-6)
	}
}

// dailySeries has a row of rates for each day from 2025-01-01.
func dailySeries(head string, rows ...string) string {
	for i, row := range rows {
		rows[i] = fmt.Sprintf(`{"date":%q,"rates":[%s]}`, time.Date(2025, 1, 1+i, 0, 0, 0, 0, time.UTC).Format(time.DateOnly), row)
	}
	return `{` + head + `,"days":[` + strings.Join(rows, ",") + `]}`
}

func TestHistoricalVaR(t *testing.T) {
	d := newTrialDesk(t, flatFourPercent, heldBond("Z", tenYearZero, `"z_spread":0`, 1e6))
	// 100 moves of −49 to +50 bp in any order, quoted annually although the book's curve is continuous.
	level, rows := 0.1, []string{fmt.Sprint(math.Expm1(0.1))}
	for _, bp := range rand.New(rand.NewPCG(1, 2)).Perm(100) {
		level += float64(bp-49) / 1e4
		rows = append(rows, fmt.Sprint(math.Expm1(level)))
	}
	r := d.whatIf(`"trades":[{"instrument":"Z","face":1e6}],"history":{"confidence":[0.95,0.975,0.999],"curves":[` + dailySeries(`"id":"USD","tenors":["5Y"]`, rows...) + `]}`)
	loss := func(bp float64) messages.Number { return 2 * (zeroWorth(0.04) - zeroWorth(0.04+bp/1e4)) }
	d.near("95% VaR", r.VaR[0].VaR, loss(46), 1e-5)
	d.near("95% VaR before the trade", r.VaR[0].VaRBeforeTrades, loss(46)/2, 1e-5)
	d.near("95% shortfall", r.VaR[0].ExpectedShortfall, (loss(50)+loss(49)+loss(48)+loss(47)+loss(46))/5, 1e-5)
	d.near("97.5% VaR", r.VaR[1].VaR, loss(48), 1e-5)
	d.near("97.5% shortfall", r.VaR[1].ExpectedShortfall, (loss(50)+loss(49)+loss(48)/2)/2.5, 1e-5)
	if !r.VaR[2].VaR.IsNull() || len(r.History) != 100 || !strings.Contains(r.Notes[0], "needs 1000 moves") {
		t.Errorf("99.9%% gives %v from %d moves, with %q", r.VaR[2].VaR, len(r.History), r.Notes)
	}
}

func TestHistoryReplaysParMoves(t *testing.T) {
	par := func(rates ...float64) string {
		return fmt.Sprintf(`{"kind":"curve","id":"USD","nodes":[{"tenor":"6M","par":%v},{"tenor":"2Y","par":%v},{"tenor":"10Y","par":%v},{"tenor":"30Y","par":%v}]}`,
			rates[0], rates[1], rates[2], rates[3])
	}
	d := newTrialDesk(t, par(0.04, 0.038, 0.042, 0.047), heldBond("T", `"convention":"UST","coupon_rate":0.04,"maturity":"2044-02-15"`, `"price":95`, 1e6))
	series := dailySeries(`"id":"USD","type":"par","tenors":["6M","2Y","10Y","30Y"]`,
		"0.04,0.038,0.042,0.047", "0.04,0.039,0.0425,0.049", "0.04,0.039,null,0.049", "null,null,null,null", "0.04,0.039,0.0425,0.049")
	r := d.whatIf(`"history":{"curves":[` + series + `,{"id":"USD","tenors":["1Y"],"days":[{"date":"2024-06-03","rates":[0.09]}]}]}`)
	moved := d.send(par(0.04, 0.039, 0.0425, 0.049)).risk().MV - r.Before.MV
	d.near("the move", r.History[0].PnL, moved, 1e-6)
	d.near("a tenor going", r.History[1].PnL, 0, 1e-6)
	d.near("a tenor coming, over a holiday", r.History[2].PnL, 0, 1e-6)
	if len(r.History) != 3 || !strings.Contains(r.Notes[0], "gaps of over 7 days") {
		t.Errorf("%d moves, with %q", len(r.History), r.Notes)
	}
}

func TestHistoryMovesEachCurveByItsOwn(t *testing.T) {
	series := func(id string, rows ...string) string { return dailySeries(`"id":"`+id+`","tenors":["4Y"]`, rows...) }
	r := mixedTrialDesk(t).whatIf(`"history":{"curves":[` + series("USD", "0.04", "0.042", "0.042") + `,` + series("EUR", "0.02", "null", "0.019") + `]}`)
	// The floater's forward curve has no history, and follows its discount curve.
	for i, events := range [][]string{
		{keyRateCurve("USD", 0.035, parallelBP(20)), keyRateCurve("SOFR", 0.033, parallelBP(20))}, {keyRateCurve("EUR", 0.02, parallelBP(-10))},
	} {
		moved := mixedTrialDesk(t).send(events...).risk().MV - r.Before.MV
		trialDesk{t, nil}.near(fmt.Sprint("move ", i), r.History[i].PnL, moved, 1e-3)
	}
	if !strings.Contains(r.Notes[0], `no curve "USD-real"`) {
		t.Errorf("notes %q", r.Notes)
	}
}

func TestWhatIfRefusals(t *testing.T) {
	d := mixedTrialDesk(t).send(`{"kind":"instrument","id":"bare",` + tenYearZero + `}`)
	history := func(head string, rows ...string) string {
		return `"history":{"curves":[` + dailySeries(head, rows...) + `]}`
	}
	cases := [][3]string{
		{`"shok":{}`, badRequest, "shok"},
		{`"trades":[{"instrument":"X","face":1}]`, notFound, `"X" is not found`},
		{`"trades":[{"instrument":"bare","face":1}]`, infeasible, "unpriced"},
		{`"trades":[{"instrument":"T2"}]`, badRequest, "trades[0].face"},
		{`"trades":[{"instrument":"T2","face":1,"price":-1}]`, badRequest, "trades[0].price"},
		{`"trades":[{"instrument":"T10","face":1e15}]`, badRequest, "over the limit"},
		{`"trades":[{"instrument":"T2","face":1,"portfolio":"Q"}]`, badRequest, "not the request's"},
		{`"shock":{"parallel_bp":1e4}`, badRequest, "shock.parallel_bp"},
		{`"shock":{"key_rates_bp":{"4Y":1}}`, badRequest, "not one of the key rates"},
		{`"shock":{"key_rates_bp":{"1Y":1,"12M":1}}`, badRequest, "twice"},
		{`"shock":{"steepener_bp":1,"short":"30Y"}`, badRequest, "before long"},
		{`"shock":{"curves":[{"butterfly_bp":1,"belly":"1Y"}]}`, badRequest, "shock.curves[0].belly"},
		{`"scenarios":[{},{"days":-1}]`, badRequest, "scenarios[1].days"},
		{`"shock":{"fx":{"EUR":-5}}`, badRequest, "-0.05"},
		{`"shock":{"spreads":[{"bp":1e5}]}`, badRequest, "shock.spreads"},
		{`"scenarios":[{}` + strings.Repeat(",{}", 10_000) + `]`, badRequest, "limit of 10000"},
		{`"history":{"confidence":[99]}`, badRequest, "0.99"},
		{history(`"id":"USD","tenors":["1Y"]`, "0.04"), infeasible, "no move"},
		{history(`"id":"UST","tenors":["1Y"]`, "0.04", "0.05"), infeasible, "same ids"},
		{history(`"id":"USD","tenors":["1Y"]`, "4", "5"), badRequest, "rates are decimals"},
		{history(`"id":"USD","tenors":["1Y","2Y"]`, "0.04"), badRequest, "history.curves[0].days[0].rates"},
	}
	for i := range cases {
		cases[i][0] = `{"portfolio":"P",` + cases[i][0] + `}`
	}
	d.refuses("whatif", append(cases, [3]string{`{}`, badRequest, "portfolio"}, [3]string{`{"portfolio":"Q"}`, notFound, `"Q"`}))
}

func TestWhatIfAnswersForTheMomentItWasAsked(t *testing.T) {
	d := mixedTrialDesk(t)
	request := []byte(`{"portfolio":"P","trades":[{"instrument":"T2","face":1e6}],"shock":{"parallel_bp":25,"days":90,"fx":{"EUR":0.1}}}`)
	want, err := query.Answer(d.Book, "whatif", request)
	d.must(err)
	q, err := query.Parse("whatif", request)
	d.must(err)
	job, answered := q(d.Book), make(chan []byte)
	go func() {
		text, _ := job(t.Context())
		answered <- text
	}()
	d.send(everyTrialCurve(parallelBP(50)), `{"kind":"clock","date":"2026-04-01"}`, `{"kind":"fx","base":"EUR","quote":"USD","rate":2}`)
	if got := <-answered; string(got) != string(want) {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

// BenchmarkWhatIf times whole queries on the book of docs/performance.md, at 10,000 bonds.
func BenchmarkWhatIf(b *testing.B) {
	events := []string{strings.Replace(keyRateCurve("USD", 0.035, parallelBP(0)), "linear_zero", "log_df", 1)}
	for i := range 10_000 {
		terms := fmt.Sprintf(`"coupon_rate":%v,"coupon_freq":2,"day_count":%q,"maturity":%q`, 0.02+float64(i%33)*0.00125,
			[]string{"ACT/ACT", "30/360"}[i%2], time.Date(2026, time.Month(9+i*37%354), 15, 0, 0, 0, 0, time.UTC).Format(time.DateOnly))
		events = append(events, heldBond(fmt.Sprint("B", i), terms, fmt.Sprint(`"price":`, 94+i%11), 1e6))
	}
	d, random := newTrialDesk(b, events...), rand.New(rand.NewPCG(3, 4))
	scenarios, rows := make([]whatif.Shock, 250), make([]string, 251)
	for i := range scenarios {
		scenarios[i].KeyRatesBP = map[string]float64{}
		for key := range keyYears {
			scenarios[i].KeyRatesBP[key] = 10 * random.NormFloat64()
		}
	}
	for i := range rows {
		for range 10 {
			rows[i] += fmt.Sprint(",", 0.04+0.001*random.Float64())
		}
		rows[i] = rows[i][1:]
	}
	text, err := json.Marshal(scenarios)
	d.must(err)
	for _, c := range [][2]string{
		{"250-scenarios", `"scenarios":` + string(text)},
		{"250-days", `"history":{"curves":[` + dailySeries(`"id":"USD","type":"par","tenors":["1M","3M","6M","1Y","2Y","3Y","5Y","10Y","20Y","30Y"]`, rows...) + `]}`},
		{"one-shock", `"shock":{"parallel_bp":25}`},
	} {
		b.Run(c[0], func(b *testing.B) {
			for b.Loop() {
				trialDesk{b, d.Book}.whatIf(c[1])
			}
		})
	}
	b.Run("copy", func(b *testing.B) {
		q, err := query.Parse("whatif", []byte(`{"portfolio":"P"}`))
		for err == nil && b.Loop() {
			q(d.Book)
		}
	})
}
