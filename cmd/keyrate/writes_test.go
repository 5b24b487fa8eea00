package main

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// request wants a status, and returns the body. Headers come as names and values in turn.
func (p processor) request(method, path, body string, status int, headers ...string) string {
	p.t.Helper()
	request, err := http.NewRequest(method, p.http+"/api/v1/"+path, strings.NewReader(body))
	must(p.t, err)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response, err := http.DefaultClient.Do(request)
	must(p.t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	must(p.t, err)
	if response.StatusCode != status {
		p.t.Fatalf("%s %s answers %d %.600s, want %d", method, path, response.StatusCode, answer, status)
	}
	return string(answer)
}

func (p processor) post(path, body string, status int, headers ...string) (answer output) {
	p.t.Helper()
	must(p.t, json.Unmarshal([]byte(p.request(http.MethodPost, path, body, status, headers...)), &answer))
	return answer
}

// book sends events, and waits until the firm's answer reflects them.
func (p processor) book(events string) (risk output) {
	p.t.Helper()
	seq := p.post("events", events, http.StatusOK)["seq"].(float64)
	eventually(p.t, "the events have been read", func() bool {
		response, err := http.Get(p.http + "/api/v1/portfolios/firm")
		must(p.t, err)
		defer response.Body.Close()
		risk = nil
		must(p.t, json.NewDecoder(response.Body).Decode(&risk))
		read, _ := risk["seq"].(float64)
		return read >= seq
	})
	return risk
}

// table returns the rows of a route's CSV, by the names of their columns.
func (p processor) table(path string, headers ...string) (rows []map[string]string) {
	p.t.Helper()
	records, err := csv.NewReader(strings.NewReader(p.request(http.MethodGet, path, "", http.StatusOK, headers...))).ReadAll()
	must(p.t, err)
	for _, record := range records[1:] {
		row := map[string]string{}
		for i, name := range records[0] {
			row[name] = record[i]
		}
		rows = append(rows, row)
	}
	return rows
}

func wantFigure(t *testing.T, what string, got any, want float64) {
	t.Helper()
	if n, err := strconv.ParseFloat(fmt.Sprint(got), 64); err != nil || math.Abs(n-want) > 1e-6 {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

// zeros has a firm of two desks. Its bonds pay no coupons, so that value is face times price.
const zeros = `{"kind":"clock","date":"2026-03-23"}
{"kind":"instrument","id":"Z","maturity":"2031-03-23","coupon_rate":0,"coupon_freq":1,"day_count":"30/360","meta":{"sector":"=oil"}}
{"kind":"instrument","id":"Y","maturity":"2028-03-23","coupon_rate":0,"coupon_freq":1,"day_count":"30/360","meta":{"sector":"gas"}}
{"kind":"price","instrument":"Z","price":80}
{"kind":"price","instrument":"Y","price":90}
{"kind":"portfolio","id":"firm"}
{"kind":"portfolio","id":"a","parent":"firm","benchmark":"b","holdings":[{"instrument":"Z","face":1000}]}
{"kind":"portfolio","id":"b","parent":"firm","holdings":[{"instrument":"Y","face":2000}]}
`

const aTrade = `{"kind":"trade","id":"t","portfolio":"a","instrument":"Z","face":500,"price":80}`

func TestWritesAreAllOrNothing(t *testing.T) {
	t.Parallel()
	p := startProcessor(t).ready()
	wantFigure(t, "the firm's value", p.book(zeros)["mv"], 2600)
	last := p.getJSON("/api/v1/history", http.StatusOK)["last_seq"]

	for _, c := range []struct {
		path, body string
		status     int
		says       string
	}{
		{"events", aTrade + "\n" + `{"kind":"price","instrument":"Z","price":-1}`, 400, `"rejected":[{"line":2,"index":1,"field":"price"`},
		{"events", "instrument,price\nZ,81\n", 400, "nothing was sent"},
		{"events", "", 400, "no events"},
		{"events?dry_run=true", aTrade, 400, "no parameters"},
		{"events", aTrade + strings.Repeat(" ", 8<<20), 413, "8 MiB"},
		{"files?portfolio=a", "instrument,face\nZ,5\nY,many\n", 400, `"rejected":[{"line":3`},
		{"files?portfolo=a", "instrument,face\nZ,5\n", 400, "portfolo"},
		{"files", aTrade + "\n" + `{"kind":"portfolio","id":"firm","parent":"a"}`, 400, `"line":2,"field":"parent"`},
		{"files?date=2026-03-30", "", 400, "the file is empty"},
		{"files", "\x00\x01\x02", 400, "nothing was sent"},
		{"files?portfolio=a&dry_run=true", "instrument,face\nZ,5\n", 200, `"after":{"currency":"USD","positions":1,"unpriced":0,"mv":4,`},
	} {
		if answer := p.request(http.MethodPost, c.path, c.body, c.status); !strings.Contains(answer, c.says) {
			t.Errorf("%s gives %s, want %s in it", c.path, answer, c.says)
		}
	}
	for _, path := range []string{"events", "files"} {
		p.post(path, aTrade, http.StatusForbidden, "Origin", "http://other.test")
		p.post(path, aTrade, http.StatusForbidden, "Host", "other.test")
	}
	if now := p.getJSON("/api/v1/history", http.StatusOK)["last_seq"]; now != last {
		t.Errorf("the log has gone from seq %v to %v", last, now)
	}

	if sent := p.post("files?portfolio=a&skip_bad_rows=true", "instrument,face\nZ,5\nY,many\n", http.StatusOK); !strings.Contains(fmt.Sprint(sent["notes"]), "many") {
		t.Errorf("nothing is said of the row that is left out: %v", sent)
	}
	wantFigure(t, "the firm's value", p.book(aTrade)["mv"], 1800+0.8*505)
}

func TestWhoMayWrite(t *testing.T) {
	t.Parallel()
	p := startProcessor(t, "--api-token=risk:read=reader", "--api-token=metrics:write=calculator", "--api-token=events:write=writer").ready()
	readOnly := startServer(t, "--nats", p.url(), "--read-only").ready()
	for _, path := range []string{"events", "files"} {
		p.post(path, zeros, http.StatusUnauthorized)
		for _, token := range []string{"reader", "calculator"} {
			p.post(path, zeros, http.StatusForbidden, "Authorization", "Bearer "+token)
		}
		if answer := readOnly.post(path, zeros, http.StatusForbidden); !strings.Contains(answer["error"].(string), "--read-only") {
			t.Errorf("a read-only server says %v", answer)
		}
		if answer := fmt.Sprint(p.post(path, zeros, http.StatusOK, "Authorization", "Bearer writer")); strings.Contains(answer, "mv:") {
			t.Errorf("a token that may not read is given figures: %s", answer)
		}
	}
	p.request(http.MethodGet, "portfolios", "", http.StatusForbidden, "Authorization", "Bearer writer")
}

func TestAFirmAcrossShardsAsTablesAndDays(t *testing.T) {
	t.Parallel()
	broker := newOutside(t).start().url()
	var p processor
	for shard := range 3 {
		p = startProcessor(t, "--nats", broker, fmt.Sprintf("--shard=%d/3", shard)).ready()
		p.prints("as the primary")
	}
	p.book(zeros)
	for i, price := range []float64{81, 80, 82} {
		p.book(fmt.Sprintf(`[{"kind":"clock","date":"2026-03-%d"},{"kind":"price","instrument":"Z","price":%v},{"kind":"price","instrument":"Y","price":90}]`, 24+i, price))
	}
	wantFigure(t, "the firm's value", p.book(aTrade)["mv"], 1800+0.82*1500)
	eventually(t, "the list has the trade and the closes are stored", func() bool {
		rows := p.table("portfolios", "Accept", "text/csv")
		return len(rows) == 3 && rows[2]["mv"] == "3030" && rows[0]["parent"] == "firm" && rows[0]["live"] == "true" &&
			len(p.table("portfolios/a/closes?format=csv"))+len(p.table("portfolios/firm/closes?format=csv")) == 4
	})

	holdings := p.table("portfolios/firm?format=csv")
	z := holdings[slices.IndexFunc(holdings, func(row map[string]string) bool { return row["instrument"] == "Z" })]
	wantFigure(t, "Z's P&L", z["pnl"], 0.02*1500)
	if z["meta.sector"] != "'=oil" {
		t.Errorf("a spreadsheet would run the sector %q", z["meta.sector"])
	}
	wantFigure(t, "the first group", p.table("portfolios/firm?format=csv&table=groups&group_by=sector")[0]["mv"], 1230)
	wantFigure(t, "the firm's P&L on the 25th", p.table("portfolios/firm/closes?format=csv")[1]["amount_total"], -10)
	// The benchmark stands still, and two returns have a standard deviation of their distance over √2.
	wantFigure(t, "the tracking error", p.getJSON("/api/v1/portfolios/a/closes", http.StatusOK)["tracking_error"], (1.0/80+1.0/81)*math.Sqrt(252.0/2))
	wantFigure(t, "the value at the end of the 24th", p.getJSON("/api/v1/portfolios/firm?at=2026-03-24", http.StatusOK)["mv"], 2610)
	if trades := p.table("trades?format=csv&portfolio=firm"); len(trades) != 1 || trades[0]["face"] != "500" {
		t.Errorf("the day's trades are %v", trades)
	}
	p.request(http.MethodGet, "portfolios/firm?format=csv&table=nothing", "", http.StatusBadRequest)
	p.request(http.MethodGet, "portfolios/a/closes?from=2020-01-01", "", http.StatusBadRequest)

	keyrate(t, "replay", "--nats", broker).exits(0).prints(`(?m)^firm .* 3,030 .*\n\W+a .* 1,230 .*\n\W+b .* 1,800 `)
}
