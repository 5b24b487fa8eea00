package query_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/keyrate/keyrate/internal/analysis/hedge"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

func (d trialDesk) hedge(fields string) hedge.Reply {
	d.Helper()
	return askDesk[hedge.Reply](d, "hedge", "{"+fields+"}")
}

func (d trialDesk) publish(trades []hedge.Trade) trialDesk {
	d.Helper()
	text, err := json.Marshal(trades)
	d.must(err)
	return d.send(string(text))
}

func TestHedgeSentBackLeavesWhatItPromised(t *testing.T) {
	for method, candidates := range map[string]string{
		"dv01": `"T10"`, "immunize": `"T2","T30"`, "key_rates": `"bill","T2","T5","bank","T10","short","T30"`,
	} {
		t.Run(method, func(t *testing.T) {
			d := mixedTrialDesk(t)
			before := d.risk()
			r := d.hedge(`"portfolio":"P","method":"` + method + `","candidates":[` + candidates + `]`)
			d.sameRisk(d.risk(), before)
			d.near("unhedged DV01", r.Unhedged.DV01, before.DV01, 1e-8)
			for _, leg := range r.Legs {
				if math.Mod(leg.Face, 1000) != 0 || math.Abs(leg.Face-leg.ExactFace) >= 1000 {
					t.Errorf("%s: %v is no round lot beside %v", leg.Instrument, leg.Face, leg.ExactFace)
				}
			}
			trades, err := json.Marshal(r.Trades)
			d.must(err)
			d.sameRisk(d.whatIf(`"trades":`+string(trades)).After, *r.After)

			after := d.publish(r.Trades).publish(r.Trades).risk()
			d.sameRisk(*r.After, after)
			d.near("value", r.Remaining.MV, after.MV, 1e-6)
			d.near("DV01", r.Remaining.DV01, after.DV01, 1e-8)
			d.near("dollar convexity", r.Remaining.DollarConvexity, after.MV*after.Convexity, 1e-3)
			for k, rung := range after.KR01 {
				d.near(rung.Key, r.Remaining.KR01[k].Value, rung.Value, 1e-8)
			}
			// A lot of the longest bond has a DV01 of 1.6 and a dollar convexity of 400,000.
			if method != "key_rates" {
				d.near("the DV01 left", after.DV01, 0, 1.6)
			}
			if method == "immunize" {
				d.near("the convexity left", after.MV*after.Convexity, 0, 4e5)
			}
		})
	}
}

func TestImmunizationFromGivenFigures(t *testing.T) {
	// 4a + 8b = 500 and 20a + 90b = 80,000. It needs no book at all.
	r := trialDesk{t, state.New(state.Options{})}.hedge(`"method":"immunize","target":{"dv01":500,"dollar_convexity":80000},
		"candidates":[{"instrument":"5y","dv01":4,"dollar_convexity":20},{"instrument":"10y","dv01":8,"dollar_convexity":90}]`)
	if r.Legs[0].Face != -2975 || r.Legs[1].Face != 1550 || r.Remaining.DV01 != 500 || r.Remaining.DollarConvexity != 80000 || !r.Remaining.MV.IsNull() {
		t.Errorf("got %+v", r)
	}
}

func TestImmunizingALiabilityWithZeros(t *testing.T) {
	zero := func(years int) string {
		return heldBond(fmt.Sprint("Z", years), fmt.Sprintf(`"coupon_rate":0,"coupon_freq":1,"day_count":"30/360","maturity":"%d-03-24"`, 2026+years), `"yield":0.05`, 0)
	}
	d := newTrialDesk(t, zero(2), zero(10), zero(20))
	const owed = `"liabilities":[{"date":"7Y","amount":6e5},{"date":"2033-03-24","amount":4e5}],"liability_yield":0.05,"liability_freq":1,"lot":0,"target":{"mv":0},`
	value := 1e6 * math.Pow(1.05, -7)
	// At one yield, the shares of value are the weights of Lagrange's interpolation at 7 years.
	for fields, shares := range map[string][]float64{
		`"candidates":["Z2","Z10"]`:                           {3.0 / 8, 5.0 / 8},
		`"candidates":["Z2","Z10","Z20"],"method":"immunize"`: {39.0 / 144, 65.0 / 80, -15.0 / 180},
	} {
		r := d.hedge(owed + fields)
		d.near("the liabilities", r.Liabilities.MV, messages.Number(value), 1e-6)
		d.near("their DV01", r.Liabilities.DV01, messages.Number(value*7/1.05/1e4), 1e-8)
		for i, share := range shares {
			d.near(r.Legs[i].Instrument, messages.Number(r.Legs[i].Face), messages.Number(value*share*math.Pow(1.05, []float64{2, 10, 20}[i])), 1e-4)
		}
	}

	// On a curve, a zero of the same date is the hedge, less what is held.
	d = newTrialDesk(t, flatFourPercent, heldBond("Z", tenYearZero, `"z_spread":0`, 3e5))
	r := d.hedge(`"portfolio":"P","method":"key_rates","candidates":["Z"],"liabilities":[{"date":"2036-03-21","amount":1e6}]`)
	d.near("the liabilities", r.Liabilities.MV, zeroWorth(0.04), 1e-6)
	d.near("face", messages.Number(r.Legs[0].Face), 7e5, 0)
}

func TestKeyRateHedgeIsLeastSquares(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	d := mixedTrialDesk(t)
	for range 20 {
		for _, id := range []string{"T2", "T5", "T10", "T30", "call"} {
			d.send(fmt.Sprintf(`{"kind":"position","portfolio":"P","instrument":%q,"face":%v}`, id, math.Round(2e7*random.NormFloat64())))
		}
		r := d.hedge(`"portfolio":"P","method":"key_rates","lot":0,"partial":true,"candidates":["T2","T5","T10","T30"]`)
		// At the least sum of squares, what remains is at right angles to every candidate.
		for _, leg := range r.Legs {
			var dot messages.Number
			for k, rung := range leg.KR01 {
				dot += rung.Value / leg.DV01 * r.Remaining.KR01[k].Value
			}
			d.near("the risk along "+leg.Instrument, dot, 0, 1e-7)
		}

		// With the DV01 held, no switch between two candidates at equal DV01 improves the fit.
		r = d.hedge(`"portfolio":"P","method":"key_rates","lot":0,"partial":true,"target":{"dv01":100},"candidates":["T2","T5","T10","T30"]`)
		d.near("the DV01 held", r.Remaining.DV01, 100, 1e-7)
		for _, leg := range r.Legs[1:] {
			var dot messages.Number
			for k, rung := range leg.KR01 {
				dot += (rung.Value/leg.DV01 - r.Legs[0].KR01[k].Value/r.Legs[0].DV01) * r.Remaining.KR01[k].Value
			}
			d.near("the risk along a switch into "+leg.Instrument, dot, 0, 1e-7)
		}
	}
}

func TestHedgeOptions(t *testing.T) {
	d := mixedTrialDesk(t).send(`{"kind":"limit","id":"long","portfolio":"P","measure":"mv","min":1e7}`)
	before := d.risk()
	r := d.hedge(`"portfolio":"P","curve":"EUR","candidates":["bund"]`)
	d.near("the hedge of one curve", messages.Number(r.Legs[0].Face), -3e6, 0)

	r = d.hedge(`"portfolio":"P","target":{"dv01":5000},"candidates":[{"instrument":"future","dv01":65}]`)
	d.near("contracts", messages.Number(r.Legs[0].Face), messages.Number(math.Round(float64(5000-before.DV01)/65)), 0)
	if len(r.Trades) != 0 {
		t.Errorf("trades %v in what the book does not have", r.Trades)
	}

	r = d.send(`{"kind":"position","portfolio":"P","instrument":"ghost","face":1}`).hedge(`"portfolio":"P","lot":0,"candidates":["T2",{"instrument":"T30","lot":1e6}]`)
	d.near("half of the DV01", r.Legs[0].DV01, -before.DV01/2, 1e-8)
	d.near("a lot of its own", messages.Number(math.Mod(r.Legs[1].Face, 1e6)), 0, 0)
	for _, want := range []string{`"ghost"`, `no candidate is on curve "EUR"`, `breach limit "long"`} {
		if !strings.Contains(strings.Join(r.Notes, "\n"), want) {
			t.Errorf("%s is not in %q", want, r.Notes)
		}
	}

	// Each alone rounds up, to 2 in all; one up and one down leave 0.2 and not 0.8.
	r = d.hedge(`"target":{"dv01":1.2},"candidates":[{"instrument":"a","dv01":1},{"instrument":"b","dv01":1}]`)
	d.near("rounded together", r.Remaining.DV01, 1, 0)
}

func TestHedgeRefusals(t *testing.T) {
	d := mixedTrialDesk(t).send(heldBond("twin", `"convention":"UST","coupon_rate":0.04,"maturity":"2028-02-15"`, `"price":100.2`, 0),
		heldBond("old", `"convention":"UST","coupon_rate":0.04,"maturity":"2026-02-15"`, `"price":100`, 0),
		heldBond("yen", tenYearZero+`,"currency":"JPY"`, `"price":90`, 0), `{"kind":"position","portfolio":"blind","instrument":"ghost","face":1}`)
	const p = `{"portfolio":"P",`
	d.refuses("hedge", [][3]string{
		{`{"portfolio":"Q","candidates":["T2"]}`, notFound, `"Q"`},
		{`{"portfolio":"blind","candidates":["T2"]}`, infeasible, "no known risk"},
		{`{"candidates":["T2"]}`, badRequest, "nothing to hedge"},
		{p + `"candidates":[]}`, badRequest, "candidates"},
		{p + `"candidates":["X"]}`, notFound, `"X"`},
		{p + `"candidates":["old"]}`, infeasible, "matured"},
		{p + `"candidates":["yen"]}`, infeasible, "fx event"},
		{p + `"candidates":["T2","T2"]}`, badRequest, "twice"},
		{p + `"candidates":[{"instrument":"T2","lots":1}]}`, badRequest, "lots"},
		{p + `"candidates":[{"instrument":"x","dv01":0}]}`, infeasible, "none of the risk"},
		{p + `"candidates":[{"instrument":"x","dv01":1e-15}]}`, infeasible, "over the limit"},
		{p + `"candidates":["T2"],"lot":-1}`, badRequest, "lot"},
		{p + `"candidates":["T2"],"method":"best"}`, badRequest, "method"},
		{p + `"candidates":["T2"],"target":{"dollar_convexity":1}}`, badRequest, "does not match"},
		{p + `"candidates":["T2"],"curve":"EUR"}`, infeasible, `on curve "USD"`},
		{p + `"candidates":["T2"],"curve":"GBP"}`, notFound, `"GBP"`},
		{p + `"candidates":["T2"],"method":"immunize"}`, infeasible, "cannot span"},
		{p + `"candidates":["T2","twin"],"method":"immunize"}`, infeasible, "cannot span"},
		{p + `"candidates":["T2",{"instrument":"x","dv01":1}],"method":"immunize"}`, infeasible, "no dollar_convexity"},
		{p + `"candidates":["T2","T5"],"method":"key_rates"}`, infeasible, "7Y, 10Y, 15Y, 20Y"},
		{p + `"candidates":["T30"],"method":"key_rates"}`, infeasible, "the best fit leaves"},
		{p + `"candidates":["T2"],"liabilities":[{"date":"2020-01-01","amount":1}]}`, badRequest, "not after"},
		{p + `"candidates":["T2"],"liabilities":[{"date":"soon","amount":1}]}`, badRequest, "liabilities[0].date"},
		{p + `"candidates":["T2"],"liabilities":[{"date":"1Y"}]}`, badRequest, "liabilities[0].amount"},
		{p + `"candidates":["T2"],"liabilities":[{"date":"1Y","amount":1}],"curve":"GBP"}`, infeasible, "liability_yield"},
	})
}
