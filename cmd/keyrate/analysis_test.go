package main

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/keyrate/keyrate/internal/analysis/whatif"
	"github.com/keyrate/keyrate/internal/base/shareddata"
)

func analysisFile(t *testing.T, name, text string) string {
	path := filepath.Join(t.TempDir(), name)
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func whatIfReply(t *testing.T, args ...string) (reply whatif.Reply) {
	t.Helper()
	p := keyrate(t, append([]string{"whatif", "--format=json"}, args...)...).exits(0)
	must(t, json.Unmarshal([]byte(p.stdout.String()), &reply))
	return reply
}

func TestWhatIfAndHedgeOnAProcessor(t *testing.T) {
	t.Parallel()
	url := "--nats=" + startProcessor(t).ready().url()
	keyrate(t, "publish", url, exampleBook).exits(0)
	reaches := func(seq uint64) {
		eventually(t, "the log is applied", func() bool {
			var reply whatif.Reply
			p := keyrate(t, "whatif", "rates", url, "--format=json")
			return p.Run() == nil && json.Unmarshal([]byte(p.stdout.String()), &reply) == nil && reply.Seq == seq
		})
	}
	reaches(8)
	question := []string{"rates", "--trade=T-2036=-5e6@99-16", "--steepener-bp=20", "--pivots=2Y,30Y", "--key-rates-bp=2Y=5,10Y=-5", "--days=30"}
	live, files := whatIfReply(t, append(question, url)...), whatIfReply(t, append(question, exampleBook)...)
	if live.PnL != files.PnL || live.After.DV01 != files.After.DV01 || live.Trades[0].PnL != 12_500 {
		t.Errorf("the processor gives a P&L of %v, and the files %v", live.PnL, files.PnL)
	}
	// Their reply is over a message's size, and comes in pages.
	many := whatIfReply(t, "rates", url, "--scenarios", analysisFile(t, "many.jsonl", strings.Repeat(`{"parallel_bp":1}`+"\n", 6000))).Scenarios
	if len(many) != 6000 || many[5999].PnL != many[0].PnL || many[0].PnL >= 0 {
		t.Errorf("%d scenarios came back", len(many))
	}
	keyrate(t, "irr", "rates", url).exits(0).prints(`IRR +4\.2481%`)
	keyrate(t, "whatif", "nobody", url).exits(1).prints(`"nobody" is not found`)

	trades := keyrate(t, "hedge", "rates", url, "--with=T-2036", "--format=events").exits(0).stdout.String()
	keyrate(t, "publish", url, "-").reading(trades).exits(0)
	reaches(9)
	// Half a lot of 1,000 has a DV01 of 0.4.
	if left := whatIfReply(t, "rates", url).Before.DV01; math.Abs(float64(left)) > 0.4 {
		t.Errorf("the hedge leaves a DV01 of %v", left)
	}
}

func TestAnalysisTables(t *testing.T) {
	t.Parallel()
	book := analysisFile(t, "zero.jsonl", `{"kind":"clock","date":"2026-03-24"}
{"kind":"curve","id":"USD","nodes":[{"tenor":"30Y","zero":0}],"compounding":"continuous"}
{"kind":"instrument","id":"Z\u001b[2J","coupon_rate":0,"coupon_freq":1,"day_count":"ACT/365F","maturity":"2036-03-21","meta":{"sector":"banks"}}
{"kind":"price","instrument":"Z\u001b[2J","price":100}
{"kind":"position","portfolio":"P","instrument":"Z\u001b[2J","face":1000000}
{"kind":"position","portfolio":"P","instrument":"ghost","face":1}
{"kind":"limit","id":"floor","portfolio":"P","measure":"mv","min":950000}`)
	history := analysisFile(t, "history.jsonl", `{"kind":"curve","id":"old","time":"2025-01-01T20:00:00Z","compounding":"continuous","nodes":[{"tenor":"1Y","zero":0.09}]}
{"kind":"curve","id":"old","time":"2025-01-02T20:00:00Z","compounding":"continuous","nodes":[{"date":"2030-01-01","zero":0.02}]}
{"kind":"curve","id":"old","time":"2025-01-03T20:00:00Z","compounding":"continuous","nodes":[{"date":"2030-01-01","zero":0.03}]}
{"kind":"curve","id":"old","time":"2025-01-06T20:00:00Z","compounding":"continuous","nodes":[{"date":"2030-01-01","zero":0.03}]}`)
	// 100 bp over ten years takes 1 − exp(−0.1) of a million.
	p := keyrate(t, "whatif", "P", book, "--parallel-bp=60", "--spread-bp=sector=banks:40", "--fx=EUR=-5%", "--holdings", "--ladder-bp=-100", "--scenario-risk",
		"--scenarios=-", "--history", history, "--history-curve=USD", "--window=2", "--confidence=50%").reading(`{"name":"up","parallel_bp":100}`).exits(0)
	for _, want := range []string{
		`after +USD +2 +1 +904,837 `, `shock +-95,163 +0 +-94,500 +-60,000 +5,500 +-40,000 `, `-100 bp +105,171 `, `Z\\x1b\[2J +-95,163`,
		`floor +mv +1,000,000 +904,837 +950,000 +n/a +yes`, `floor under up `, `replayed: 2, from 2025-01-02`, `50% +95,163 +95,163`,
		`ghost +unknown_instrument`, `currency "EUR" reaches no position`,
	} {
		p.prints(want)
	}
	p.neverPrinted("\x1b")

	keyrate(t, "hedge", "--method=immunize", "--with-figures=5y=4,20", "--with-figures=10y=8,90", "--target-dv01=500", "--target-convexity=80000").
		exits(0).prints(`5y +-2,975 .*\n +10y +1,550 `)
	keyrate(t, "hedge", "", book, "--with=Z\x1b[2J", "--method=key_rates", "--liabilities-file=-").
		reading("date,amount\n2036-03-21,250000\n").exits(0).prints(`2J +250,000 `)
	keyrate(t, "irr", "--cashflows=-100,30,30,30,30").exits(0).prints(`IRR +7\.71\d\d%`)
	keyrate(t, "irr", "--cashflows-file=-").reading("\uFEFFamount\r\n-100\r\n230\r\n-132\r\n").exits(0).prints(`another IRR +20\.0000%`)
	keyrate(t, "irr", "--cashflows=2025-01-01=-100,2026-01-01=105").exits(0).prints(`IRR +5\.0000%`)
}

func TestAnalysisCommandsRefuse(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		args, input string
		status      int
		want        string
	}{
		{"whatif rates BOOK --trade=T-2036", "", 2, "ID=FACE"},
		{"whatif rates BOOK --trade=T-2036=lots", "", 2, "face"},
		{"whatif rates BOOK --pivots=2Y", "", 2, "--pivots"},
		{"whatif rates BOOK --spread-bp=banks:5", "", 2, "KEY=VALUE"},
		{"whatif rates BOOK --scenarios=-", `[{"parallel_bps":1}]`, 1, "parallel_bps"},
		{"whatif rates BOOK --scenarios=-", `[{"parallel_bp":"1"}]`, 1, "-: parallel_bp cannot be a JSON string"},
		{"whatif rates BOOK --scenarios=-", "", 1, "no scenarios"},
		{"hedge rates BOOK", "", 2, "--with"},
		{"hedge rates BOOK --with=T-2028 --method=immunize", "", 1, "cannot span"},
		{"irr", "", 2, "either"},
		{"irr --cashflows=1,2", "", 1, "no IRR"},
		{"irr --cashflows-file=-", "-100\nlots\n", 1, "-:2"},
		{"irr --cashflows-file=-", "-1,000\n1,100\n", 1, "is not a date"},
	} {
		keyrate(t, strings.Fields(strings.ReplaceAll(c.args, "BOOK", exampleBook))...).reading(c.input).exits(c.status).prints(c.want)
	}
}

func TestVaRFromTheTreasurysFile(t *testing.T) {
	t.Parallel()
	bill := analysisFile(t, "bill.jsonl", `{"kind":"clock","date":"2026-03-24"}
{"kind":"curve","id":"USD","compounding":"continuous","nodes":[{"tenor":"1Y","zero":0}]}
{"kind":"instrument","id":"B","type":"bill","maturity":"2026-06-24"}
{"kind":"price","instrument":"B","z_spread":0}
{"kind":"position","portfolio":"P","instrument":"B","face":1000000}`)
	path := shareddata.Path(t, "files/treasury-par-curves-2023.csv")
	r := whatIfReply(t, "P", bill, "--history", path)
	// A payment at the 3-month node, which is simple interest, moves with that column alone.
	growth := map[string]float64{}
	for _, line := range strings.Split(strings.TrimSpace(readFile(t, path)), "\n")[1:] {
		cells := strings.Split(line, ",")
		rate, err := parseFinite(cells[3])
		must(t, err)
		growth[cells[0][6:]+"-"+cells[0][:2]+"-"+cells[0][3:5]] = 1 + rate/100*92/365
	}
	if len(r.History) != len(growth)-1 {
		t.Fatalf("%d moves from %d days", len(r.History), len(growth))
	}
	for _, m := range r.History {
		if want := float64(r.Before.MV) * (growth[m.From.String()]/growth[m.Date.String()] - 1); !(math.Abs(float64(m.PnL)-want) < 1e-6) {
			t.Errorf("%s gives %v, want %v", m.Date, m.PnL, want)
		}
	}
}
