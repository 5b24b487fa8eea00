package main

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/vmihailenco/msgpack/v5"
)

const exampleDesk = "../../examples/desk.jsonl"

// figuresIn drops what differs between a file's log and a broker's.
func figuresIn(t *testing.T, text string) (all []map[string]any) {
	t.Helper()
	for line := range strings.Lines(text) {
		var fields map[string]any
		must(t, json.Unmarshal([]byte(line), &fields))
		for _, name := range []string{"time", "price_time", "epoch"} {
			delete(fields, name)
		}
		holdings, _ := fields["holdings"].([]any)
		for _, h := range holdings {
			delete(h.(map[string]any), "price_time")
		}
		all = append(all, fields)
	}
	if all == nil {
		t.Fatal("there is no output")
	}
	return all
}

func TestShardsAnswerAsFilesDo(t *testing.T) {
	t.Parallel()
	url := newOutside(t).start().url()
	for shard := range 2 {
		startProcessor(t, "--nats", url, "--shard", fmt.Sprint(shard, "/2")).ready()
	}
	keyrate(t, "publish", "--nats", url, exampleDesk).exits(0)
	js := connect(t, url)
	for _, id := range []string{"desk", "NOTE", "BILL", "TIPS", "FRN", "CALLABLE"} {
		want := figuresIn(t, keyrate(t, "show", id, exampleDesk, "--format=json").exits(0).stdout.String())
		eventually(t, "the processor shows "+id+" as the file does", func() bool {
			p := keyrate(t, "show", id, "--nats", url, "--format=json")
			return p.Run() == nil && reflect.DeepEqual(figuresIn(t, p.stdout.String()), want)
		})
	}
	keyrate(t, "limits", "--nats", url).exits(0).prints(`desk +desk-dv01 +dv01 +14,5\d\d +15,000 +9\d\.\d\n`)
	keyrate(t, "limits", exampleDesk, "-").reading(`{"kind":"limit","id":"a","portfolio":"desk","measure":"positions","max":4}
		{"kind":"limit","id":"b","portfolio":"dsek","measure":"mv","max":1}`).exits(0).prints(`125\.0 +BREACHED(?s:.*)dsek +b +mv +n/a`)
	keyrate(t, "show", "nobody", "--nats", url).exits(1).prints(`no portfolio or instrument "nobody"`)

	days := figuresIn(t, keyrate(t, "attribution", exampleDesk, "--format=json").exits(0).stdout.String())
	if live := figuresIn(t, keyrate(t, "attribution", "--nats", url, "--format=json").exits(0).stdout.String()); !reflect.DeepEqual(live, days) || len(days) != 3 {
		t.Errorf("the log gives %v\nthe file %v", live, days)
	}
	for i, subject := range []string{"keyrate.risk.close.desk.2026-03-24", "keyrate.risk.attribution.desk"} {
		eventually(t, subject+" has the day's figures", func() bool {
			got := retained(t, js, "KEYRATE_RISK", subject)
			return reflect.DeepEqual(got["amount"], days[i]["amount"]) && got["final"] == (i == 0)
		})
	}

	for request, want := range map[string]string{
		`{"instrument":"none"}`: "not_found", `{"instrument":"NOTE","horizn":"1Y"}`: "horizn", `{"instrument":"NOTE","horizon":"soon"}`: "tenor",
		`[1]`: "bad_request", `{}`: "give one id", `{"cursor":"7.x.1"}`: "cursor",
	} {
		reply, err := js.Conn().Request("keyrate.query.instrument", []byte(request), patience)
		must(t, err)
		if !strings.Contains(string(reply.Data), want) {
			t.Errorf("%s gives %s", request, reply.Data)
		}
	}
}

func TestALongReplyComesInPagesOfOneSeq(t *testing.T) {
	t.Parallel()
	const bonds = 2500
	var log strings.Builder
	for i := range bonds {
		fmt.Fprintf(&log, `[{"kind":"instrument","id":"B%04d","convention":"UST","maturity":"2060-02-15","coupon_rate":0.04},`+
			`{"kind":"price","instrument":"B%04[1]d","price":99},{"kind":"position","portfolio":"P","instrument":"B%04[1]d","face":100}]`+"\n", i)
	}
	url := startProcessor(t).ready().url()
	keyrate(t, "publish", "--nats", url, "-").reading(log.String()).exits(0)
	nc := connect(t, url).Conn()
	type page struct {
		Seq       uint64
		Next      string
		Positions int
		MV        float64
		Holdings  []struct{ MV float64 }
	}
	ask := func(request map[string]any) (p page) {
		data, err := msgpack.Marshal(request)
		must(t, err)
		reply, err := nc.RequestMsg(&nats.Msg{Subject: "keyrate.query.portfolio", Data: data}, patience)
		must(t, err)
		var fields map[string]any
		must(t, msgpack.Unmarshal(reply.Data, &fields))
		data, _ = json.Marshal(fields)
		must(t, json.Unmarshal(data, &p))
		return p
	}
	var first page
	eventually(t, "every position has come", func() bool {
		first = ask(map[string]any{"portfolio": "P", "brief": true})
		return first.Positions == bonds
	})
	keyrate(t, "publish", "--nats", url, "-").reading(`{"kind":"price","instrument":"B2499","price":95}`).exits(0)
	pages, holdings, rest := 1, 0, first.MV
	for p := first; ; p = ask(map[string]any{"cursor": p.Next}) {
		for _, h := range p.Holdings {
			holdings, rest = holdings+1, rest-h.MV
		}
		if p.Seq != first.Seq {
			t.Errorf("page %d is of seq %d, and the first of %d", pages, p.Seq, first.Seq)
		}
		if p.Next == "" {
			break
		}
		pages++
	}
	if pages < 3 || holdings != bonds || rest > 1e-6 || rest < -1e-6 {
		t.Errorf("%d pages have %d holdings, and leave %g of the value", pages, holdings, rest)
	}
	if joined := figuresIn(t, keyrate(t, "show", "P", "--nats", url, "--format=json").exits(0).stdout.String()); len(joined[0]["holdings"].([]any)) != bonds {
		t.Error("show does not join the pages")
	}
}

func TestBondIsACalculator(t *testing.T) {
	t.Parallel()
	// 31 CFR 356 appendix B: an 8¾% bond at a yield of 8.84%, and a 28-day bill at a discount of 0.8%.
	keyrate(t, "bond", "--coupon=8.75%", "--maturity=2020-05-15", "--settlement=1990-05-15", "--yield=8.84%").exits(0).prints(`clean price +99\.057893`)
	keyrate(t, "bond", "--maturity=2004-02-19", "--settlement=2004-01-22", "--discount-rate=0.8%").exits(0).prints(`clean price +99\.937778 .*\n(?s:.*)yield +0\.81[34]\d %`)
	keyrate(t, "bond", "--coupon=4.25%", "--maturity=2031-06-30", "--price=99-03+", "--date=2026-03-24").exits(0).prints(`settles 2026-03-25(?s:.*)99\.109375`)
	keyrate(t, "bond", exampleDesk, "--coupon=7%", "--maturity=2036-06-30", "--price=104", "--call=2029-06-30..2031-06-30@101").exits(0).
		prints(`worst on 2029-06-30(?s:.*)OAS +\d+\.\d bp(?s:.*)par KR01`)
	keyrate(t, "bond", "--coupon=4.25", "--maturity=2031-06-30", "--price=99").exits(2).prints(`--coupon: .*rates are decimals`)
	keyrate(t, "bond", "--coupon=4%", "--maturity=2031-06-30", "--price=99", "--date=2026-03-24", "--call=2032-01-01").exits(1).prints(`--call: 2032-01-01 is after maturity`)
	keyrate(t, "bond", "--coupon=4%", "--maturity=2020-06-30", "--price=99").exits(1).prints(`matured`)
}

func TestReplayDetailAndAttributionTables(t *testing.T) {
	t.Parallel()
	keyrate(t, "replay", exampleDesk, "--detail", "--instruments").exits(0).prints(`desk-dv01 +dv01(?s:.*)HOLDING(?s:.*)DM01(?s:.*)breakeven inflation`)
	keyrate(t, "replay", exampleDesk, "--detail", "--instruments", "--format=csv").exits(0).prints(`,g_spread,.*,par_kr01_10Y,.*,ytw,(?s:.*)\nholding,`)
	keyrate(t, "attribution", exampleDesk).exits(0).prints(`DATE +INCOME +ROLL +CURVE +SPREAD +FX +SELECTION +TOTAL +DV01 +SDV01\n2026-03-24 .*\n2026-03-25 .* not closed\nHorizon`)
	keyrate(t, "attribution", exampleDesk, "--every=week").exits(0).prints(`SDV01\n2026-03-25 .*\nHorizon`)
	keyrate(t, "attribution", exampleDesk, "--until=2026-03-24").exits(0).prints(`SDV01\n2026-03-24 [^a-z]*\nHorizon`)
	keyrate(t, "attribution", exampleDesk, "--from=2026-03-25").exits(0).prints(`from the close of 2026-03-24`)
	keyrate(t, "attribution", exampleDesk, "--only=dsek").exits(1).prints(`portfolio "dsek" is not found`)
	keyrate(t, "attribution", exampleBook).exits(1).prints(`no day to explain`)
}
