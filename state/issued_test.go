package state_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

func flatCurve(rate float64) string {
	return fmt.Sprintf(`{"id":"USD","compounding":"continuous","nodes":[{"tenor":"50Y","zero":%g}]}`, rate)
}

// holding starts a book with 100 face of bond B in portfolio P, on a flat curve at 4%.
func holding(t *testing.T, terms, quote string) *desk {
	t.Helper()
	d := newDesk(t)
	d.send("clock", `{"date":"2025-01-15"}`)
	d.send("settings", `{"curve_jump_bp":"off"}`)
	d.send("curve", flatCurve(0.04))
	d.send("instrument", `{"id":"B",`+terms+`}`)
	d.send("price", `{"instrument":"B",`+quote+`}`)
	d.send("position", `{"portfolio":"P","instrument":"B","face":100}`)
	if len(d.book.Instruments()) != 1 {
		t.Fatalf("%s is not priced: %v", terms, d.said)
	}
	return d
}

func (d *desk) bond() messages.InstrumentRisk { return d.book.Instruments()[0] }

func (d *desk) wantNear(what string, got, want messages.Number, within float64) {
	d.t.Helper()
	if !(math.Abs(float64(got-want)) <= within) {
		d.t.Errorf("%s is %v, want %v", what, got, want)
	}
}

const (
	semiannual   = `"coupon_rate":0.05,"coupon_freq":2,"day_count":"30/360"`
	fixedToFloat = semiannual + `,"maturity":"2035-01-15","float_from":"2030-01-15"`
	callAtReset  = `,"calls":[{"date":"2030-01-15","price":100}]`
	poolAtPar    = `"type":"mbs","coupon_rate":0.05,"dated_date":"2023-01-01","maturity":"2053-01-01"`
)

func TestACallableFixedToFloatLiesBetweenItsTwoLimits(t *testing.T) {
	for _, c := range []struct{ margin, oas, like string }{
		{"0.06", "0.005", semiannual + `,"maturity":"2030-01-15"`},
		{"0.001", "0.06", fixedToFloat + `,"quoted_margin":0.001`},
	} {
		d := holding(t, fixedToFloat+callAtReset+`,"quoted_margin":`+c.margin, `"oas":`+c.oas)
		got, want := d.bond(), holding(t, c.like, `"z_spread":`+c.oas).bond()
		d.wantNear("the price at a margin of "+c.margin, got.CleanPrice, want.CleanPrice, 0.005)
		d.wantNear("its duration", got.DurationEffective, want.DurationEffective, 0.005)
		d.wantNear("its spread duration", got.SpreadDuration, want.SpreadDuration, 0.005)
	}
}

func TestAPoolNearParHasNegativeConvexity(t *testing.T) {
	d := holding(t, poolAtPar, `"price":100`)
	before := d.bond()
	if before.Convexity >= 0 || holding(t, poolAtPar+`,"psa":150`, `"price":100`).bond().Convexity <= 0 {
		t.Errorf("its convexity is %v, and only a fixed speed should make that positive", before.Convexity)
	}
	d.send("curve", flatCurve(0.03))
	down := d.bond()
	d.send("curve", flatCurve(0.05))
	up := d.bond()
	if down.CleanPrice-100 >= 100-up.CleanPrice || *down.AverageLife >= *before.AverageLife || *up.AverageLife <= *before.AverageLife {
		t.Errorf("100 bp down and up give prices of %v and %v, and lives of %v and %v", down.CleanPrice, up.CleanPrice, *down.AverageLife, *up.AverageLife)
	}
}

func TestAStatedDurationStandsInForMissingTerms(t *testing.T) {
	const tenYears = semiannual + `,"maturity":"2035-01-15"`
	own := holding(t, tenYears, `"price":101`).bond()
	if near := holding(t, tenYears+`,"stated_duration":7.6`, `"price":101`).bond(); near.DurationEffective != own.DurationEffective || len(near.Flags) > 0 {
		t.Errorf("terms that are within 7.5%% gave way: %v, %v", near.DurationEffective, near.Flags)
	}
	for _, terms := range []string{tenYears, tenYears + `,"type":"other"`, `"type":"other"`} {
		d := holding(t, terms+`,"stated_duration":3`, `"price":101`)
		first := d.bond()
		d.wantNear("the duration of "+terms, first.DurationEffective, 3, 0.01)
		d.wantNear("its approximated share", d.book.Portfolios()[0].Coverage.Approximated, 1, 0)

		d.send("curve", flatCurve(0.041))
		d.wantNear("its loss on 10 bp", 1-d.bond().DirtyPrice/first.DirtyPrice, 3*0.001, 3e-5)
		d.send("clock", `{"date":"2026-01-15"}`)
		d.send("instrument", `{"id":"B",`+terms+`,"stated_duration":3}`)
		d.wantNear("its duration a year on", d.bond().DurationEffective, 2.05, 0.1)
		d.send("clock", `{"date":"2030-01-15"}`)
		if p := d.book.Portfolios()[0]; p.Unpriced != 0 || p.DurationEffective > 0.51 {
			t.Errorf("%s, past its fitted date: %d unpriced, duration %v", terms, p.Unpriced, p.DurationEffective)
		}
	}
}

var issuedTerms = map[string]string{
	"step-up":          semiannual + `,"maturity":"2035-01-15","coupon_steps":[{"date":"2028-01-15","rate":0.07}]`,
	"sinker":           semiannual + `,"maturity":"2035-01-15","sinks":[{"date":"2024-01-15","amount":25},{"date":"2030-01-15","amount":25}]`,
	"fixed-to-float":   fixedToFloat + callAtReset + `,"quoted_margin":0.01`,
	"callable floater": `"type":"floater","maturity":"2035-01-15","coupon_freq":4,"day_count":"ACT/360","current_rate":0.05,"quoted_margin":0.01` + callAtReset,
	"perpetual":        semiannual + `,"perpetual":true,"dated_date":"2020-01-15"`,
	"in default":       semiannual + `,"maturity":"2035-01-15","trades_flat":true`,
	"pool":             poolAtPar + `,"factor":0.7`,
	"approximated":     semiannual + `,"maturity":"2035-01-15","stated_duration":2`,
	"cash":             `"type":"cash"`,
}

// A shock, a move of the curve, the key rates and the day's attribution are four ways to one figure.
func TestEveryTypeAgreesWithItselfOnAMoveOfTheCurve(t *testing.T) {
	for name, terms := range issuedTerms {
		t.Run(name, func(t *testing.T) {
			d := holding(t, terms, `"price":99`)
			d.send("clock", `{"date":"2025-01-16"}`)
			before := d.book.Portfolios()[0]
			rise := state.Shock{Curves: []state.CurveShift{{Moves: []engine.Node{{Tenor: engine.Tenor{Months: 12}, Rate: 0.001}}}}}
			shocks, _, err := d.book.Stress("P", []state.Shock{rise})
			if err != nil {
				t.Fatal(err)
			}
			d.send("curve", flatCurve(0.041))
			moved := d.book.Portfolios()[0].MV - before.MV
			explained, err := d.book.Attribution("P")
			if err != nil {
				t.Fatal(err)
			}
			var kr01 messages.Number
			for _, key := range before.KR01 {
				kr01 += key.Value
			}
			d.wantNear("the shock", messages.Number(shocks[0].PnL), moved, 1e-6)
			d.wantNear("the curve effect", explained.Amount.Curve, moved, 1e-6)
			d.wantNear("the key rates' estimate", -10*kr01, moved, 0.03*math.Abs(float64(moved))+1e-3)
			if detail, err := d.book.PortfolioDetail("P", messages.Horizon{}); err != nil || detail.Horizon == nil {
				t.Errorf("its detail is %+v, %v", detail.Detail, err)
			}
		})
	}
}
