package report_test

import (
	"strings"
	"testing"

	"github.com/keyrate/keyrate/internal/render/report"
	"github.com/keyrate/keyrate/messages"
)

func periods(t *testing.T, format string, money bool, all ...report.Period) string {
	t.Helper()
	var out strings.Builder
	must(t, report.Periods(format, &out, all, money))
	return out.String()
}

func TestAttributionInEachFormat(t *testing.T) {
	attribution := parse[messages.Attribution](t, with(day, `"groups":[{"key":{"sector":"banks"},"amount":{"total":700},"bps":{"total":3.5}}]`))
	all := []report.Period{{Attribution: attribution}, {Attribution: attribution, Horizon: true}}

	wantLines(t, periods(t, "table", false, all...),
		"desk from the close of 2025-03-11, in bp of gross opening value; EUR -19,000 in all",
		"DATE INCOME ROLL CURVE SPREAD FX SELECTION TOTAL DV01 SDV01",
		"2025-03-12 1.2 0.3 -25.0 4.0 0.6 -0.1 -19.0 6,543 1,234 not closed, 2 unpriced left out",
		"Horizon 1.2 0.3 -25.0 4.0 0.6 -0.1 -19.0", "sector=banks 3.5")
	wantLines(t, periods(t, "table", true, all...),
		"desk from the close of 2025-03-11, in EUR", "2025-03-12 1,200 300 -25,000 4,000 600 -100 -19,000 6,543 1,234", "sector=banks 700")

	_, rows := readCSV(t, periods(t, "csv", false, all...))
	if len(rows) != 4 {
		t.Fatalf("the rows are %v, want two periods with a group each", rows)
	}
	wantCells(t, rows[0], "kind", "period", "portfolio", "desk", "group", "", "currency", "EUR", "from", "2025-03-11", "date", "2025-03-12",
		"final", "false", "opening_mv", "8000000", "dv01", "6543.21", "sdv01", "1234", "unpriced", "2",
		"income", "1200", "roll", "300", "curve", "-25000", "spread", "4000", "fx", "600", "selection", "-100", "total", "-19000",
		"income_bps", "1.2", "roll_bps", "0.3", "curve_bps", "-25", "spread_bps", "4", "fx_bps", "0.6", "selection_bps", "-0.1", "total_bps", "-19")
	wantCells(t, rows[3], "kind", "horizon", "group", "sector=banks", "total", "700", "total_bps", "3.5")

	lines := strings.Split(strings.TrimSpace(periods(t, "json", false, all...)), "\n")
	if len(lines) != 2 {
		t.Fatalf("the lines are %q, want two", lines)
	}
	wantJSON(t, lines[0], with(day, `"horizon":false`))
	wantJSON(t, lines[1], with(day, `"horizon":true`))
}
