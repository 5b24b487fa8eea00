package report_test

import (
	"encoding/csv"
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/keyrate/keyrate/internal/render/report"
	"github.com/keyrate/keyrate/messages"
)

// No two figures of a message are the same, so one that lands in the wrong column shows.
const (
	header = `"seq":42,"time":"2025-03-12T09:30:00Z","date":"2025-03-12"`

	rollup = `"positions":3,"unpriced":1,"mv":12345678.9,"gross_mv":15000000.25,"dv01":6543.21,"cs01":-7.126,
		"duration_macaulay":5.4321,"duration_modified":5.3006,"duration_effective":5.1234,"spread_duration":4.9,
		"convexity":41.26,"ytw":0.0415,"oas":0.00712,"ytm":0.0431249,"z_spread":0.008762,"dts":0.30000000000000004,
		"krd":{"2Y":1.25,"10Y":3.8734},"kr01":{"2Y":1543.2,"10Y":4781.9},"flags":{"no_price":1}`

	desk = `{"kind":"portfolio",` + header + `,"portfolio":"desk","currency":"USD",` + rollup + `,
		"groups":[{"key":{"sector":"banks","rating":"A"},"positions":2,"unpriced":0,"mv":-900,"gross_mv":10000,"dv01":0.5,"cs01":null,
			"duration_modified":-5.5,"duration_effective":-6.5,"convexity":70,"ytw":null,"oas":null,"ytm":0.05,"z_spread":null,"ctr_dv01":0.125,
			"krd":null,"kr01":{"2Y":0.2,"10Y":0.3}}]}`

	note = `{"kind":"instrument",` + header + `,"instrument":"NOTE","settlement":"2025-03-13","clean_price":99.109375,"dirty_price":99.421875,
		"accrued":0.3125,"ytm":0.04367,"z_spread":null,"dv01":0.078912,"cs01":0.0791,"duration_macaulay":8.1,"duration_modified":7.9371,
		"duration_effective":7.8,"spread_duration":7.95,"convexity":75.04,"dts":12.5,"krd":{"2Y":0.3,"10Y":7.5},"ytw":0.0411,"oas":0.00123,
		"flags":["stale_price","price_jump"],"price_time":"2025-03-12T09:00:00.25Z","mark_source":"quoted"}`

	detail = `"nominal_spread":0.0101,"g_spread":0.0102,"i_spread":null,"asw":0.0104,"convexity_effective":40.5,"dollar_duration":65432100,
		"krd_residual":0.0002,"par_kr01":{"5Y":611},"forward01":{"2Y":2400,"10Y":4100},"vega":-321,
		"horizon":{"date":"2025-06-12","accrual_carry":130000,"funding":120000,"roll_down":5000,"carry":15000,
			"total_return":0.010935,"breakeven_bp":2.35}`

	holding = `{"instrument":"NOTE","type":"fixed","face":-2000000,"clean_price":99.25,"ytm":0.044,"z_spread":0.0003,"mv":-1991000,"dv01":-1580,
		"cs01":-1590,"duration_modified":7.93,"duration_effective":7.81,"spread_duration":7.96,"convexity":75.1,
		"kr01":{"2Y":-60,"10Y":-1500},"ctr_dv01":-0.2415,"ctr_duration":-0.2414,"flags":[]}`

	day = `{"kind":"attribution",` + header + `,"portfolio":"desk","currency":"EUR","from":"2025-03-11","final":false,
		"opening_mv":8000000,"opening_gross_mv":10000000,"dv01":6543.21,"sdv01":1234,"unpriced":2,
		"amount":{"income":1200,"roll":300,"curve":-25000,"spread":4000,"fx":600,"selection":-100,"total":-19000},
		"bps":{"income":1.2,"roll":0.3,"curve":-25,"spread":4,"fx":0.6,"selection":-0.1,"total":-19}}`
)

// with adds fields to a message.
func with(message, fields string) string {
	return strings.TrimSuffix(message, "}") + "," + fields + "}"
}

func parse[T any](t *testing.T, text string) T {
	t.Helper()
	var value T
	must(t, json.Unmarshal([]byte(text), &value))
	return value
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// render gives the report of one step, from messages in JSON.
func render(t *testing.T, format string, outputs ...string) string {
	t.Helper()
	var portfolios []messages.PortfolioRisk
	var instruments []messages.InstrumentRisk
	for _, text := range outputs {
		if parse[messages.Header](t, text).Kind == messages.KindPortfolio {
			portfolios = append(portfolios, parse[messages.PortfolioRisk](t, text))
		} else {
			instruments = append(instruments, parse[messages.InstrumentRisk](t, text))
		}
	}
	var out, aside strings.Builder
	w := report.New(format, &out, &aside)
	must(t, w.Risk(portfolios, instruments))
	must(t, w.Close())
	return out.String()
}

// readCSV gives each row by column. The reader refuses rows of different lengths.
func readCSV(t *testing.T, text string) (columns []string, rows []map[string]string) {
	t.Helper()
	records, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	must(t, err)
	for _, record := range records[1:] {
		row := map[string]string{}
		for i, cell := range record {
			row[records[0][i]] = cell
		}
		if len(row) != len(record) {
			t.Fatalf("a column comes twice in %q", records[0])
		}
		rows = append(rows, row)
	}
	return records[0], rows
}

// wantCells takes columns and their cells in turn.
func wantCells(t *testing.T, row map[string]string, cells ...string) {
	t.Helper()
	for pair := range slices.Chunk(cells, 2) {
		if got, ok := row[pair[0]]; !ok || got != pair[1] {
			t.Errorf("%s of the %s is %q, want %q", pair[0], row["kind"], got, pair[1])
		}
	}
}

// wantLines wants each line's words on a line of the text, in order. Other columns and lines may come between them.
func wantLines(t *testing.T, text string, lines ...string) {
	t.Helper()
	rest := strings.Split(text, "\n")
	for _, line := range lines {
		found := slices.IndexFunc(rest, func(candidate string) bool {
			missing := strings.Fields(line)
			for _, word := range strings.Fields(candidate) {
				if len(missing) > 0 && word == missing[0] {
					missing = missing[1:]
				}
			}
			return len(missing) == 0
		})
		if found < 0 {
			t.Fatalf("no line has %q, in its place, in\n%s", line, text)
		}
		rest = rest[found+1:]
	}
}
