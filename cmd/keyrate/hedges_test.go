package main

import (
	"encoding/json"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/keyrate/keyrate/internal/analysis/hedge"
	"github.com/keyrate/keyrate/internal/analysis/whatif"
)

const hedgesBook = "../../examples/hedges.jsonl"

func replyOf[Reply any](p *process) (reply Reply) {
	must(p.t, json.Unmarshal([]byte(p.exits(0).stdout.String()), &reply))
	return reply
}

func TestABookedHedgeLosesWhatItsReplySaid(t *testing.T) {
	t.Parallel()
	server := startProcessor(t).ready()
	at := "--nats=" + server.url()
	keyrate(t, "publish", at, hedgesBook).exits(0)
	eventually(t, "the book has come", func() bool {
		return retained(t, connect(t, server.url()), "KEYRATE_RISK", "keyrate.risk.portfolio.hedged") != nil
	})

	ask := []string{"hedge", "hedged", at, "--with=ZNM6,SOFR:2Y,sofr:10y", "--method=key_rates"}
	said := replyOf[hedge.Reply](keyrate(t, append(ask, "--format=json")...))
	if contracts := said.Legs[0].Face; contracts == 0 || contracts != math.Round(contracts) || math.Abs(float64(said.Legs[2].MV)) > 1e-3 {
		t.Errorf("the legs are %+v", said.Legs)
	}
	events := keyrate(t, append(ask, "--format=events")...).exits(0).stdout.String()
	for range 2 {
		keyrate(t, "publish", at, "-").reading(events).exits(0)
	}
	eventually(t, "the hedge is booked once", func() bool {
		risk := server.getJSON("/api/v1/portfolios/hedged?by_quote=true", http.StatusOK)
		return risk["seq"] == 19.0 && risk["dv01"] == float64(said.After.DV01) && risk["by_curve"].(map[string]any)["SOFR"].(map[string]any)["par_kr01"] != nil
	})
	for _, rung := range said.Remaining.KR01 {
		shocked := replyOf[whatif.Reply](keyrate(t, "whatif", "hedged", at, "--key-rates-bp", rung.Key+"=1", "--format=json"))
		// What is left is the convexity of a move of 1 bp.
		if miss := math.Abs(float64(shocked.PnL + rung.Value)); !(miss < 1.5) {
			t.Errorf("at %s it lost %v, and the reply said %v", rung.Key, -shocked.PnL, rung.Value)
		}
	}
}

func TestTwoSwapsImmunize(t *testing.T) {
	t.Parallel()
	events := keyrate(t, "hedge", "hedged", hedgesBook, "--with=SOFR:5Y,SOFR:10Y", "--method=immunize", "--format=events").exits(0).stdout.String()
	loss := func(input string) float64 {
		return math.Abs(float64(replyOf[whatif.Reply](keyrate(t, "whatif", "hedged", hedgesBook, "-", "--parallel-bp=100", "--format=json").reading(input)).PnL))
	}
	// DV01s are to yields and the shock is of zero rates, which leaves a few percent.
	if before, after := loss(""), loss(events); before < 8e5 || after > 0.05*before {
		t.Errorf("a rise of 100 bp costs %.0f, and %.0f with the hedge", before, after)
	}
	keyrate(t, "hedge", "hedged", hedgesBook, "--with=SONIA:5Y").exits(1).prints("send the SONIA curve")
}

// The curve's bond comes last in the sheet, and must not move the price before it.
func TestASheetOfPricesKeepsThemAllThroughARefit(t *testing.T) {
	t.Parallel()
	sheet := filepath.Join(t.TempDir(), "close.csv")
	must(t, os.WriteFile(sheet, []byte("Instrument,Type,Face,Price,Market Value,Portfolio\n"+
		"T-2032,Bond,1000000,97,979000,Q\nZNM6,Future,-25,109-165,-2737891,Q\nPAY-5Y,Swap,10000000,99.2,-80000,Q\nT-10Y,Bond,1000000,96.5,969300,Q\n"), 0o600))
	check := func(holdings []any) {
		t.Helper()
		want := map[string][2]float64{"T-2032": {1e6, 97}, "ZNM6": {-25, 109 + 16.5/32}, "T-10Y": {1e6, 96.5}}
		for _, h := range holdings {
			h := h.(map[string]any)
			if got := [2]float64{h["face"].(float64), h["clean_price"].(float64)}; h["type"] == "swap" && got[0] != 1e7 || h["type"] != "swap" && got != want[h["instrument"].(string)] {
				t.Errorf("%v", h)
			}
		}
		wantSame(t, "the holdings", len(holdings), 4)
	}
	replay := keyrate(t, "replay", hedgesBook, sheet, "--detail", "--format=json").exits(0)
	check(jsonLines(t, replay.stdout.String(), "portfolio")[0]["holdings"].([]any))

	server := startProcessor(t).ready()
	keyrate(t, "publish", "--nats", server.url(), hedgesBook).exits(0)
	server.answers("/api/v1/portfolios/hedged", http.StatusOK)
	keyrate(t, "publish", "--nats", server.url(), sheet).exits(0)
	check(server.answers("/api/v1/portfolios/Q", http.StatusOK).getJSON("/api/v1/portfolios/Q", http.StatusOK)["holdings"].([]any))
}

func TestVaROnAHistoryOfSwapRates(t *testing.T) {
	t.Parallel()
	history := filepath.Join(t.TempDir(), "sofr.csv")
	must(t, os.WriteFile(history, []byte("Date,1Y,5Y,10Y\n2026-03-19,3.72,3.73,3.94\n2026-03-20,3.72,3.73,3.94\n2026-03-23,3.62,3.63,3.84\n"), 0o600))
	reply := replyOf[whatif.Reply](keyrate(t, "whatif", "hedged", hedgesBook, "--history", history, "--set=convention=SOFR", "--format=json"))
	// The book pays fixed on 10 million for five years, which loses 4,544 for each basis point that the quote falls.
	if still, fall := reply.History[0].PnL, float64(reply.History[1].PnL); still != 0 || math.Abs(fall+45_440) > 500 {
		t.Errorf("the moves make %v and %v", still, fall)
	}
}
