package main

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/base/shareddata"
)

func savedAs(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// The Treasury's own price file stands in for the day's instruments and prices, and sheets for the rest.
func TestSheetsGiveQuantLibsRollups(t *testing.T) {
	t.Parallel()
	path, expected := treasuryDay(t)
	day := readFile(t, path)
	curves := jsonLines(t, day, "curve")
	opening, holdings, trades := "Tenor;Zero (%);Compounding\n", "Book\tCUSIP\tPar Value\n", "Ticket,Book,CUSIP,Quantity\n"
	for _, node := range curves[0]["nodes"].([]any) {
		node := node.(map[string]any)
		opening += strings.Replace(fmt.Sprintf("%s;%.4f;semiannual\n", node["tenor"], 100*node["zero"].(float64)), ".", ",", 1)
	}
	for _, p := range jsonLines(t, day, "position") {
		holdings += fmt.Sprintf("%s\t%s\t%.2f\n", p["portfolio"], p["instrument"], p["face"])
	}
	for _, p := range jsonLines(t, day, "trade") {
		trades += fmt.Sprintf("%s,%s,%s,%.0f\n", p["id"], p["portfolio"], p["instrument"], p["face"])
	}
	moved, err := json.Marshal(curves[1])
	must(t, err)
	p := keyrate(t, "replay", "--format=json", shareddata.Path(t, "files/fedinvest-prices-2026-03-24.csv"),
		savedAs(t, "curve.csv", opening), "-", savedAs(t, "move.jsonl", string(moved)), savedAs(t, "trades", trades)).reading(holdings).exits(0)
	got := map[any]output{}
	for _, rollup := range jsonLines(t, p.stdout.String(), "portfolio") {
		got[rollup["portfolio"]] = rollup
	}
	for _, want := range expected {
		delete(want, "groups") // the price file has no sectors
		delete(want, "seq")
	}
	matchRollups(t, got, expected)
}

func TestPublicFilesLoadUnedited(t *testing.T) {
	t.Parallel()
	for names, want := range map[string][]string{
		"fedinvest-prices-2026-03-24.csv": {`clock 1 instrument 461 price 461\n`, `SELL +price +99.980389`, `set to 2026-03-24`},
		"treasury-par-curves-2023.csv":    {`clock 236 curve 236\n`, `from 2023-01-03 to 2023-12-08`, `par rates`, `30Y +4.31 +0.0431`},
		"treasury-par-curves-2026.csv":    {`clock 161 curve 161\n`, `from 2026-01-02 to 2026-08-21`, `1.5M +3.71 +0.0371`},
		"fed-zero-curve-2024-01-02.csv":   {`clock 1 curve 1\n`, `zero rates.*continuous`, `SVENY30 +rate 30Y +4.2388 +0.042388`, `SVENPY01 +not read`},
		"tips-reference-cpi.csv":          {`: fixing 340\n`},
		"tips-terms.csv --skip-bad-rows":  {`: instrument 108\n`, `:93: skipped: coupon_rate`, `baseCpi +base_index`},
	} {
		args := strings.Fields(names)
		args[0] = shareddata.Path(t, "files/"+args[0])
		p := keyrate(t, append([]string{"publish", "--dry-run", "--nats", newOutside(t).url()}, args...)...).exits(0)
		for _, pattern := range want {
			p.prints(pattern)
		}
	}
}

const holdingsSheet = "Account,Bond,Cpn,Maturity,Nominal,Price\nrates,T-2036,4.25%,02/15/2036,\"10,000,000\",99-08\n"

func TestPublishSendsNothingFromASheetWithBadRows(t *testing.T) {
	t.Parallel()
	url, stream := bareLog(t, jetstream.StreamConfig{})
	path := savedAs(t, "holdings.csv", holdingsSheet+"rates,3.45E+71,4%,02/15/2030,5,99\n")
	publish := func(more ...string) *process {
		return keyrate(t, append([]string{"publish", "--nats", url, "--set", "convention=UST", exampleBook, path}, more...)...)
	}
	publish().exits(1).prints(`holdings.csv:3: invalid_event: instrument: "3.45E\+71"(?s).*--skip-bad-rows`)
	publish("--dry-run").exits(1).prints("1 event was rejected")
	publish("--dry-run", "--skip-bad-rows").exits(0).prints(`Nominal +face +10,000,000 +10000000`)
	publish("--date", "24/03/2026").exits(2).prints("YYYY-MM-DD")
	if info, err := stream.Info(t.Context()); err != nil || info.State.Msgs != 0 {
		t.Fatalf("the log has %+v, %v", info, err)
	}
	publish("--skip-bad-rows").exits(0).prints(`published 11,(?s).*holdings.csv:3: skipped`)
}

func TestPublishedHoldingsReplaceThoseBefore(t *testing.T) {
	t.Parallel()
	url := startProcessor(t).ready().url()
	js := connect(t, url)
	keyrate(t, "publish", "--nats", url, exampleBook).exits(0)
	for _, c := range []struct {
		flag      string
		seq, held float64
	}{{"--partial", 12, 2}, {"--partial=false", 16, 1}} {
		keyrate(t, "publish", "--nats", url, "--date=2026-03-24", c.flag, "-").with("KEYRATE_SET=convention=UST").
			reading(strings.Replace(holdingsSheet, "10,000", fmt.Sprint(c.seq, ",000"), 1)).exits(0)
		eventually(t, fmt.Sprint(c.flag, " leaves ", c.held, " positions"), func() bool {
			risk := retained(t, js, "KEYRATE_RISK", "keyrate.risk.portfolio.rates")
			return risk["seq"] == c.seq && risk["positions"] == c.held && risk["unpriced"] == 0.0
		})
	}
}
