package report_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/keyrate/keyrate/internal/render/report"
	"github.com/keyrate/keyrate/messages"
)

// wantFields checks that every number of a JSON object is in the column of its name, bit for bit, and that null is an empty cell.
func wantFields(t *testing.T, row map[string]string, prefix string, object map[string]any) {
	t.Helper()
	for name, value := range object {
		cell := row[prefix+name]
		switch value := value.(type) {
		case float64:
			if got, err := strconv.ParseFloat(cell, 64); err != nil || got != value {
				t.Errorf("%s%s of the %s is %q, want %v", prefix, name, row["kind"], cell, value)
			}
		case nil:
			if cell != "" {
				t.Errorf("%s%s of the %s is %q, want an empty cell", prefix, name, row["kind"], cell)
			}
		case map[string]any:
			if name != "flags" {
				wantFields(t, row, name+"_", value)
			}
		}
	}
}

func TestCSVHasEachFigureUnderItsJSONName(t *testing.T) {
	portfolio := with(desk, detail+`,"holdings":[`+holding+`]`)
	instrument := with(note, detail+`,"yv01":0.396,"option_cost":0.0007`)
	_, rows := readCSV(t, render(t, "csv", portfolio, instrument))
	if len(rows) != 4 {
		t.Fatalf("the rows are %v, want a portfolio, a holding, a group and an instrument", rows)
	}
	fields := parse[map[string]any](t, portfolio)
	for i, object := range []any{fields, parse[any](t, holding), fields["groups"].([]any)[0], parse[any](t, instrument)} {
		wantFields(t, rows[i], "", object.(map[string]any))
		wantCells(t, rows[i], "seq", "42", "time", "2025-03-12T09:30:00Z", "date", "2025-03-12")
	}
	wantCells(t, rows[0], "kind", "portfolio", "portfolio", "desk", "currency", "USD", "flags", "1 no_price", "unreliable", "false", "clean_price", "")
	wantCells(t, rows[1], "kind", "holding", "portfolio", "desk", "instrument", "NOTE", "gross_mv", "")
	wantCells(t, rows[2], "kind", "group", "portfolio", "desk", "group", "rating=A, sector=banks", "unreliable", "true", "krd_2Y", "")
	wantCells(t, rows[3], "kind", "instrument", "instrument", "NOTE", "portfolio", "", "mv", "", "settlement", "2025-03-13",
		"flags", "stale_price, price_jump", "price_time", "2025-03-12T09:00:00.25Z", "mark_source", "quoted")
}

func TestCSVHasOneHeadingWhenTheKeyRatesChange(t *testing.T) {
	var out, aside strings.Builder
	w := report.New("csv", &out, &aside)
	for _, ladder := range []string{`{"2Y":1,"10Y":2}`, `{"45D":3,"2W":4,"18M":5,"2Y":6}`} {
		step := parse[messages.PortfolioRisk](t, `{"kind":"portfolio","portfolio":"desk","kr01":`+ladder+`}`)
		must(t, w.Risk([]messages.PortfolioRisk{step}, nil))
	}
	must(t, w.Close())
	columns, rows := readCSV(t, out.String())
	ladder := slices.DeleteFunc(columns, func(column string) bool { return !strings.HasPrefix(column, "kr01_") })
	if want := []string{"kr01_2W", "kr01_45D", "kr01_18M", "kr01_2Y", "kr01_10Y"}; !slices.Equal(ladder, want) {
		t.Errorf("the columns are %q, want %q", ladder, want)
	}
	wantCells(t, rows[0], "kr01_2W", "", "kr01_2Y", "1", "kr01_10Y", "2")
	wantCells(t, rows[1], "kr01_2W", "4", "kr01_2Y", "6", "kr01_10Y", "")
}

func TestCSVKeepsUsersTextFromRunningAsAFormula(t *testing.T) {
	for id, want := range map[string]string{
		"=1+1": "'=1+1", "+1": "'+1", "-1": "'-1", "@SUM(A1)": "'@SUM(A1)", "  =1": "'  =1",
		"\t=1": `\t=1`, "a\r\nb": `a\r\nb`, `a,"b"`: `a,"b"`, "a=b": "a=b", "国債": "国債",
	} {
		quoted := strconv.Quote(id)
		groups := `"groups":[{"key":{` + quoted + `:"x"}}]`
		portfolio := `{"kind":"portfolio","portfolio":` + quoted + `,"dv01":-5,` + groups + `,"holdings":[{"instrument":` + quoted + `}]}`
		_, rows := readCSV(t, render(t, "csv", portfolio, `{"kind":"instrument","instrument":`+quoted+`}`))
		wantCells(t, rows[0], "portfolio", want, "dv01", "-5")
		wantCells(t, rows[1], "portfolio", want, "instrument", want)
		wantCells(t, rows[2], "portfolio", want, "group", want+"=x")
		wantCells(t, rows[3], "instrument", want)

		attribution := parse[messages.Attribution](t, `{"portfolio":`+quoted+`,`+groups+`}`)
		_, rows = readCSV(t, periods(t, "csv", false, report.Period{Attribution: attribution}))
		wantCells(t, rows[1], "portfolio", want, "group", want+"=x")
	}
}
