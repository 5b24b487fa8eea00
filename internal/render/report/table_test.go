package report_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/keyrate/keyrate/internal/render/report"
	"github.com/keyrate/keyrate/messages"
)

func TestTableRoundsAndScalesEachFigure(t *testing.T) {
	wantLines(t, render(t, "table", desk, note),
		"Valued 2025-03-12 at seq 42, 2025-03-12T09:30:00Z",
		"PORTFOLIO CCY POSITIONS UNPRICED MV DV01 CS01 MOD DUR EFF DUR CONVEXITY YTW % OAS BP YTM % Z BP FLAGS",
		"desk USD 3 1 12,345,679 6,543 -7.13 5.301 5.123 41.3 4.150 71.2 4.312 87.6 1 no_price",
		// The group's net value is 9% of its gross.
		"rating=A, sector=banks 2 0 -900 0.50 n/a ~-5.500 ~-6.500 ~70.0 n/a n/a ~5.000 n/a",
		"~ unreliable: net value is under 10% of gross",
		"PORTFOLIO 2Y 10Y", "desk KRD 1.250 3.873", "KR01 1,543 4,782",
		"INSTRUMENT SETTLES CLEAN ACCRUED YTM % Z BP DV01 MOD DUR EFF DUR CONVEXITY MARK FLAGS",
		"NOTE 2025-03-13 99.1094 0.3125 4.367 n/a 0.07891 7.937 7.800 75.0 quoted stale_price, price_jump",
		"KRD 2Y 10Y", "NOTE 0.300 7.500")
}

func TestFiguresEndUnderTheirHeadingBesideWideLetters(t *testing.T) {
	text := render(t, "table", desk, strings.Replace(desk, `"desk"`, `"国債"`, 1))
	var ends []int
	// Each of these letters takes two columns of a terminal.
	for line := range strings.Lines(strings.ReplaceAll(text, "国債", "wide")) {
		for _, cell := range []string{" MV", " 12,345,679", " -900"} {
			if at := strings.Index(line, cell); at >= 0 {
				ends = append(ends, at+len(cell))
			}
		}
	}
	if len(ends) != 5 || slices.Min(ends) != slices.Max(ends) {
		t.Errorf("the heading and the four values end at the columns %v in\n%s", ends, text)
	}
}

func TestDetailTables(t *testing.T) {
	const terms = `"type":"fixed","currency":"USD","maturity":"2035-02-15","workout_date":"2030-02-15"`
	const flows = `"cashflows":[{"date":"2025-08-15","amount":2.125,"value":2.0864,"duration_contribution":0.00871,"dv01":0.000087}]`
	text := render(t, "table", with(note, detail+","+terms+","+flows))
	wantLines(t, text, "NOTE: fixed, USD, matures 2035-02-15, settles 2025-03-13, worst on 2030-02-15; per 100 face",
		"flags: stale_price, price_jump", "KRD 0.3000 7.5000", "2025-08-15 2.125000 2.086400 0.0087 0.000087")
	// The measures are in two columns, so their order is left open.
	for _, line := range []string{
		"clean price 99.109375", "yield 4.3670 %", "Z-spread n/a", "yield to worst 4.1100 %", "OAS 12.3 bp", "modified duration 7.9371 years",
		"G-spread 102.0 bp", "I-spread n/a", "to the horizon of 2025-06-12", "total return 1.0935 %", "breakeven 2.35 bp",
	} {
		wantLines(t, text, line)
	}
	if strings.Contains(text, "discount margin") {
		t.Errorf("a fixed-rate bond has a floater's measure in\n%s", text)
	}

	text = render(t, "table", with(desk, detail+`,"detail_missing":{"asw":1,"i_spread":2},"holdings":[`+holding+`]`))
	wantLines(t, text, "desk, in USD", "priced positions left out: 1 of asw", "dollar duration 65,432,100", "forward01 2,400 4,100", "par KR01 611",
		"NOTE fixed -2,000,000 99.2500 4.400 3.0 -1,991,000 -1,580 7.810")
	// A measure that lacks both priced positions is null, which needs no note.
	if strings.Contains(text, "of i_spread") {
		t.Errorf("a null measure is said to be partial in\n%s", text)
	}
}

func TestOverSixtyCashFlowsAreAddedUpByYear(t *testing.T) {
	monthly := func(count int) string {
		var flows []string
		for i := range count {
			flows = append(flows, fmt.Sprintf(`{"date":"%d-%02d-15","amount":1000,"value":900,"duration_contribution":0.01,"dv01":2}`, 2026+i/12, 1+i%12))
		}
		return render(t, "table", with(desk, `"cashflows":[`+strings.Join(flows, ",")+`]`))
	}
	wantLines(t, monthly(60), "2026-01-15 1,000 900 0.0100 2", "2030-12-15 1,000 900 0.0100 2")
	wantLines(t, monthly(62), "2026-12-15 12,000 10,800 0.1200 24", "2030-12-15 12,000 10,800 0.1200 24", "2031-02-15 2,000 1,800 0.0200 4")
}

func TestLimitsTable(t *testing.T) {
	head := parse[messages.Header](t, "{"+header+"}")
	limits := parse[[]messages.LimitUse](t, `[
		{"portfolio":"desk","limit":"ten","measure":"kr01","key":"10Y","group":{"sector":"banks"},
			"min":-5000,"max":5000,"value":6250.4,"used":1.25008,"breached":true},
		{"portfolio":"desk","limit":"yield","measure":"ytm","min":0.04,"max":null,"value":0.05,"used":0.8},
		{"portfolio":"dsek","limit":"size","measure":"mv","min":null,"max":1000000,"value":null,"used":null}]`)
	text := report.Limits(head, limits)
	wantLines(t, text, "Valued 2025-03-12 at seq 42", "desk ten kr01 10Y sector=banks 6,250 -5,000 5,000 125.0 BREACHED",
		"desk yield ytm 0.0500 0.0400 80.0", "dsek size mv n/a 1,000,000 n/a")
	if strings.Count(text, "BREACHED") != 1 || strings.Count(text, "n/a") != 2 {
		t.Errorf("want one breach, and nothing for a bound that is not set, in\n%s", text)
	}
	wantLines(t, report.Limits(head, nil), "The book has no limits.")
	wantLines(t, render(t, "table", with(desk, `"limits":[{"limit":"risk","measure":"dv01","min":null,"max":8000,"value":6000,"used":0.75}]`)),
		"desk risk dv01 6,000 8,000 75.0")
}
