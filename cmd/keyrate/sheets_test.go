package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// onSheets runs a command on a line of files and flags.
func onSheets(t *testing.T, command, line string) *process {
	args := []string{command}
	for word := range strings.FieldsSeq(line) {
		switch {
		case strings.HasSuffix(word, ".csv") && word[0] != '-':
			word = "../../testdata/sheets/" + word
		case word == "corp":
			word = "--set=convention=US corp"
		}
		args = append(args, word)
	}
	return keyrate(t, args...)
}

func bondsOn(t *testing.T, line string) []output {
	return jsonLines(t, onSheets(t, "replay", "--format=json --instruments "+line).exits(0).stdout.String(), "instrument")
}

func TestFundsSheetsGiveTheirOwnTotals(t *testing.T) {
	t.Parallel()
	type figure struct {
		path       string
		want, unit float64
	}
	duration := func(want float64) figure { return figure{"duration_effective", want, 0.1} }
	approximated := func(count float64) figure { return figure{"flags.approximated", count, 0} }
	const dated = " --date 2026-03-24"
	for line, figures := range map[string][]figure{
		"sector-says-mbs.csv corp" + dated:      {duration(3.2), {"positions", 4, 0}, {"unpriced", 0, 0}},
		"duration-not-checked.csv corp" + dated: {duration(2.8), approximated(3), {"coverage.approximated", 1, 0}},
		"fxd-frn-as-floater.csv corp" + dated:   {duration(9.1), approximated(3)},
		"name-as-id.csv corp" + dated:           {duration(9.5), {"mv", 9_646_667, 1}, {"positions", 3, 0}},
		"dropped-not-in-total.csv corp" + dated: {{"mv", 7e6, 2e4}, {"positions", 3, 0}, {"unpriced", 1, 0}},
		"tips-face-already-indexed.csv" + dated: {{"mv", 3_853_900, 0.002 * 3_853_900}},
		"market-currency.csv corp" + dated:      {{"mv", 3_250_000, 1}},
		"market-value-only.csv corp":            {{"mv", 3_370_000, 1}},
		"account-type-cash.csv" + dated:         {{"positions", 3, 0}, {"unpriced", 0, 0}},

		"duration-not-checked.csv --own-terms corp" + dated: {{"coverage.modelled", 1, 0}},
	} {
		t.Run(line, func(t *testing.T) {
			replay := onSheets(t, "replay", line+" --format=json").exits(0).stdout.String()
			for _, f := range figures {
				jsonLines(t, replay, "portfolio")[0].has(t, f.path, f.want, f.unit)
			}
		})
	}
}

func TestRowsAreKnownByAllThatTheySay(t *testing.T) {
	t.Parallel()
	for line, want := range map[string]string{
		"sector-says-mbs.csv corp":                      "mbs other other other",
		"tip-word-not-linker.csv --set index_ratio=1":   "linker linker linker",
		"strips-blank-coupon.csv --set convention=gilt": "fixed fixed fixed",
	} {
		var types []string
		for _, bond := range bondsOn(t, line+" --detail --date 2026-03-24") {
			types = append(types, fmt.Sprint(bond["type"]))
		}
		if got := strings.Join(types, " "); got != want {
			t.Errorf("%s has %s, want %s", line, got, want)
		}
	}
	for _, strip := range bondsOn(t, "strips-blank-coupon.csv --set convention=gilt --date 2026-03-24")[1:] {
		strip.has(t, "accrued", 0, 0)
	}
	onSheets(t, "replay", "account-type-cash.csv --date 2026-03-24 --detail").exits(0).prints(`91282CZW4`)
}

func TestADebtOfficesSheetsGiveItsYields(t *testing.T) {
	t.Parallel()
	for line, yields := range map[string][]float64{
		"close-of-business-date.csv":        {0.04042, 0.04058, 0.04323},
		"uk-bill-366.csv --date 2023-12-01": {0.05246, 0.05294, 0.05343},
	} {
		bonds := bondsOn(t, line+" --set convention=gilt")
		for i, want := range yields {
			bonds[i].has(t, "ytm", want, 1e-5)
		}
	}
}

func TestCurvesAndDatesComeFromWhereSitesPutThem(t *testing.T) {
	t.Parallel()
	events := onSheets(t, "replay", "--export boe-years-row.csv --set type=zero").exits(0).stdout.String()
	if curves := jsonLines(t, events, "curve"); len(curves) != 3 {
		t.Errorf("%d curves, want 3", len(curves))
	}

	days := jsonLines(t, onSheets(t, "attribution", "--format=json fedinvest-days.csv fedinvest-days_2026-03-23.csv fedinvest-days_2026-03-24.csv").exits(0).stdout.String(), "attribution")
	if day := days[0]; day["from"] != "2026-03-23" || day["date"] != "2026-03-24" {
		t.Errorf("the day is from %v to %v", day["from"], day["date"])
	}
	const pointOnEach, aDaysInterest = 30_000, 1e4 * (4.125 + 4 + 4.75) / 2 / 181
	days[0].has(t, "amount.total", pointOnEach+aDaysInterest, 0.01)
}

func TestTwoReadingsStopAndNameTheFlag(t *testing.T) {
	t.Parallel()
	onSheets(t, "replay", "quotes-read-as-trades.csv corp").exits(1).prints(`--kind`)

	const files = "second-curve-overwrites.csv second-curve-overwrites.real.csv second-curve-overwrites.holdings.csv"
	onSheets(t, "replay", files).exits(1).prints(`--curve-of`)
	onSheets(t, "replay", files+" --set type=par").exits(1).prints(`--curve-of`)
	apart := bondsOn(t, files+" --set type=par --curve-of=second-curve-overwrites.real.csv=USD-real")
	for i, nominal := range bondsOn(t, "second-curve-overwrites.csv second-curve-overwrites.holdings.csv") {
		apart[i].has(t, "z_spread", nominal["z_spread"].(float64), 0)
	}
}

func writeSheet(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "fund.csv")
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

const fundWithABadRow = `As of,2026-03-24
Name,CUSIP,Asset Class,Market Value,Par Value,Price,Duration,Maturity,Coupon (%)
TREASURY NOTE,91282CZW4,Fixed Income,1004000,1000000,100,4.4,2031-02-15,4
TREASURY BOND,91282CZX2,Fixed Income,3000000,3000000,100,12,2046-02-31,4
USD CASH,-,Cash,50000,50000,100,0,-,0
`

func TestATotalSaysWhatItLeavesOut(t *testing.T) {
	t.Parallel()
	file := writeSheet(t, fundWithABadRow)
	replay := keyrate(t, "replay", file, "--skip-bad-rows", "--format=json").exits(0)
	jsonLines(t, replay.stdout.String(), "portfolio")[0].has(t, "unpriced", 1, 0)
	replay.prints(`25\.1% of the file's gross value is modelled, .* 74\.9% is left out\n\s+the sheet's cash of 50,000 is in neither value`)

	withCash := keyrate(t, "replay", "--cash", file, "--skip-bad-rows", "--format=json").exits(0).stdout.String()
	jsonLines(t, withCash, "portfolio")[0].has(t, "mv", 1e6+1e4*2*38/181+50_000, 0.01)

	url := startProcessor(t).ready().url()
	keyrate(t, "publish", file, "--nats", url, "--skip-bad-rows").exits(0).prints(`74\.9% is left out`)
	shown := keyrate(t, "show", "default", "--nats", url, "--format=json").exits(0).stdout.String()
	jsonLines(t, shown, "portfolio")[0].has(t, "unpriced", 1, 0)
}

// Both bonds are at par on a coupon date, so they yield 4%.
func TestAFilesYieldsCheckTheReading(t *testing.T) {
	t.Parallel()
	file := writeSheet(t, "CUSIP,Coupon (%),Maturity,Par Value,Price,YTM (%)\n91282CZW4,4,2031-03-25,3000,100,4.02\n91282CZX2,4,2036-03-25,1000,100,6.5\n")
	keyrate(t, "replay", file, "--date=2026-03-24").exits(0).prints(`yields within 10 bp of the file's for 75% `)
}

func TestAConditionThatManyRowsShareTakesOneLine(t *testing.T) {
	t.Parallel()
	text := "CUSIP,Coupon (%),Maturity,Par Value,Price,Convention\n"
	for i := range 300 {
		text += fmt.Sprintf("Z%08d,4,2031-02-15,1000,99,UST\n", i)
	}
	replay := keyrate(t, "replay", writeSheet(t, text), "--date=2026-03-24").exits(0)
	lines := slices.DeleteFunc(strings.Split(replay.stdout.String(), "\n"), func(line string) bool { return !strings.Contains(line, "curve_missing:") })
	if len(lines) != 1 || !strings.Contains(lines[0], "299 more") {
		t.Errorf("got %q", lines)
	}
}
