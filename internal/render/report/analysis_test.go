package report_test

import (
	"strings"
	"testing"

	"github.com/keyrate/keyrate/internal/analysis/hedge"
	"github.com/keyrate/keyrate/internal/analysis/irr"
	"github.com/keyrate/keyrate/internal/analysis/whatif"
	"github.com/keyrate/keyrate/internal/render/report"
)

const (
	shocked = `{` + header + `,"portfolio":"desk","currency":"USD","before":` + desk + `,"pnl":-161500,
		"after":{"kind":"portfolio","portfolio":"desk","currency":"USD","positions":4,"mv":13000000,"gross_mv":13000000},
		"shock":{"pnl":-160000,"cash":2500,"pnl_before_trades":-150000,"unpriced":1,
			"estimate":{"total":-159000,"duration":-163000,"convexity":1600,"spread":-700,"carry":3000,"fx":100}},
		"holdings":[{"instrument":"NOTE","pnl":-40000}],"scenarios":[{"pnl":81000},{"name":"rally","pnl":82000}],
		"breaches":[{"limit":"risk","measure":"dv01","before":6543.21,"value":7300,"min":null,"max":7000,"new":true}],
		"var":[{"confidence":0.975,"var":52000,"expected_shortfall":61000,"var_before_trades":48000}],
		"history":[{"from":"2025-03-03","date":"2025-03-04","pnl":900},{"from":"2025-03-04","date":"2025-03-05","pnl":-52000},
			{"from":"2025-03-05","date":"2025-03-06","pnl":-300}],
		"left_out":[{"instrument":"NEW","reason":"no_price"}],"notes":["a price is stale"]}`
	trades = `"trades":[{"instrument":"NOTE","face":1000000,"price":99.5,"cost":998125,"pnl":-1500}]`

	hedged = `{` + header + `,"portfolio":"desk","currency":"USD","method":"key_rates",
		"liabilities":{"mv":500000,"dv01":250,"dollar_convexity":15000000,"kr01":{"2Y":50,"10Y":200}},
		"unhedged":{"mv":9000000,"dv01":6000,"dollar_convexity":400000000,"kr01":{"2Y":1000,"10Y":5000}},
		"legs":[{"instrument":"NOTE","face":-6000000,"mv":-5900000,"dv01":-4900,"dollar_convexity":-380000000,"kr01":{"2Y":-100,"10Y":-4800}},
			{"instrument":"future","face":-12.25,"mv":null,"dv01":-800,"dollar_convexity":null,"kr01":{"2Y":-800}}],
		"remaining":{"mv":3100000,"dv01":300,"dollar_convexity":20000000,"kr01":{"2Y":100,"10Y":200}},"notes":["it is a best fit"]}`

	returned = `{` + header + `,"portfolio":"desk","irr":0.1,"annual":0.21,"bond_equivalent":null,"roots":[0.1,0.2],"notes":["there are two rates"]}`
)

func TestWhatIfTables(t *testing.T) {
	wantLines(t, report.WhatIf(new(parse[whatif.Reply](t, with(shocked, trades)))),
		"What-if for desk in USD, valued 2025-03-12 at seq 42",
		"NOTE 1,000,000 99.5000 998,125 -1,500", "before USD 3 1 12,345,679", "after USD 4 0 13,000,000",
		"SHOCK P&L OF WHICH CASH BEFORE TRADES ESTIMATE DURATION CONVEXITY SPREAD CARRY FX LEFT OUT",
		"shock -160,000 2,500 -150,000 -159,000 -163,000 1,600 -700 3,000 100 1", "scenarios[0] 81,000", "rally 82,000",
		"P&L of the trades and the shock together: -161,500", "NOTE -40,000", "risk dv01 6,543 7,300 7,000 yes",
		"Curve moves replayed: 3, from 2025-03-03 to 2025-03-06", "97.5% 52,000 61,000 48,000", "This is the VaR of rates alone.",
		"2025-03-04 to 2025-03-05 -52,000", "2025-03-05 to 2025-03-06 -300", "2025-03-03 to 2025-03-04 900",
		"NEW no_price", "note: a price is stale")

	text := report.WhatIf(new(parse[whatif.Reply](t, shocked)))
	wantLines(t, text, "shock -160,000 2,500 -159,000", "97.5% 52,000 61,000")
	for _, ofTrades := range []string{"TRADE", "-150,000", "48,000", "together"} {
		if strings.Contains(text, ofTrades) {
			t.Errorf("with no trades, %q is in\n%s", ofTrades, text)
		}
	}
}

func TestHedgeTables(t *testing.T) {
	wantLines(t, report.Hedge(new(parse[hedge.Reply](t, hedged))),
		"Hedge (key_rates) for desk in USD, valued 2025-03-12 at seq 42", "FACE MV DV01 DOLLAR CONVEXITY",
		"(liabilities) 500,000 250 15,000,000", "unhedged 9,000,000 6,000 400,000,000",
		"NOTE -6,000,000 -5,900,000 -4,900 -380,000,000", "future -12.25 n/a -800 n/a", "remaining 3,100,000 300 20,000,000",
		"KR01 2Y 10Y", "NOTE -100 -4,800", "future -800 n/a", "remaining 100 200", "note: it is a best fit")
}

func TestIRRTable(t *testing.T) {
	text := report.IRR(new(parse[irr.Reply](t, returned)))
	wantLines(t, text, "IRR of desk, valued 2025-03-12 at seq 42", "IRR 10.0000%", "annual 21.0000%", "bond-equivalent n/a",
		"another IRR 20.0000%", "note: there are two rates")
	if strings.Count(text, "another") != 1 {
		t.Errorf("the chosen rate is listed as another in\n%s", text)
	}
}
