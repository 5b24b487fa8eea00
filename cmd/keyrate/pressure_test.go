package main

import (
	"context"
	"fmt"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
)

func publishAll(t *testing.T, js jetstream.JetStream, kind string, count int, event func(i int) string) {
	t.Helper()
	events := make([]string, count)
	for i := range events {
		events[i] = event(i)
	}
	_, err := js.Publish(t.Context(), "keyrate.in."+kind, []byte("["+strings.Join(events, ",")+"]"))
	must(t, err)
}

// holdBonds logs priced bonds, with more terms besides, and portfolios P0, P1... that each hold them all.
func holdBonds(d *tradingDays, bonds, portfolios int, terms func(i int) string) {
	publishAll(d.t, d.js, "instrument", bonds, func(i int) string {
		return fmt.Sprintf(`{"id":"B%d","maturity":"%d-02-15","coupon_rate":0.04,"convention":"UST",%s}`, i, 2036+i%20, terms(i))
	})
	publishAll(d.t, d.js, "price", bonds, func(i int) string { return fmt.Sprintf(`{"instrument":"B%d","price":97}`, i) })
	for p := range portfolios {
		publishAll(d.t, d.js, "position", bonds, func(i int) string { return fmt.Sprintf(`{"portfolio":"P%d","instrument":"B%d","face":1e5}`, p, i) })
	}
}

func (p processor) metric(name string) float64 {
	_, text := p.metrics("")
	match := regexp.MustCompile(`\n` + name + ` (\S+)\n`).FindStringSubmatch(text)
	if match == nil {
		return 0
	}
	value, err := strconv.ParseFloat(match[1], 64)
	must(p.t, err)
	return value
}

// The rollups come to well over the 64 MiB that a server holds for one client.
func TestAReaderOfLargeRollupsDoesNotEndTheProcess(t *testing.T) {
	t.Parallel()
	portfolios := 300
	if testing.Short() {
		portfolios = 10
	}
	p := startProcessor(t, "--snapshot-every=0", "--conflate=1s").ready()
	d := beginTrading(t, p.url())
	d.send("settings", `{"group_by":[["issuer"]]}`)
	holdBonds(d, 700, portfolios, func(i int) string { return fmt.Sprintf(`"meta":{"issuer":"I%d"}`, i) })
	eventually(t, "the last portfolio is published", func() bool {
		return retained(t, d.js, "KEYRATE_RISK", fmt.Sprint("keyrate.risk.portfolio.P", portfolios-1)) != nil
	})
	eventually(t, "the API is live", func() bool { return p.getJSON("/api/v1/status", http.StatusOK)["live"] == true })
	d.trade(1)
	awaitValue(t, d.js, 100)
	p.ready().neverPrinted("Slow Consumer")
}

func TestAbandonedQueriesStopAndSmallOnesGoPast(t *testing.T) {
	t.Parallel()
	const askers = 40
	p := startProcessor(t, "--snapshot-every=0", "--http-timeout=5m").ready()
	d := beginTrading(t, p.url())
	holdBonds(d, 20_000, 1, func(int) string { return `"currency":"USD"` })
	d.trade(1)
	awaitValue(t, d.js, 100)
	heard, err := d.js.Conn().SubscribeSync("keyrate.query.portfolio")
	must(t, err)
	must(t, d.js.Conn().Flush())

	ctx, hangUp := context.WithCancel(t.Context())
	var asking sync.WaitGroup
	for range askers {
		asking.Go(func() {
			request, _ := http.NewRequestWithContext(ctx, http.MethodGet, p.http+"/api/v1/portfolios/P0", nil)
			if response, err := http.DefaultClient.Do(request); err == nil {
				response.Body.Close()
			}
		})
	}
	for asked := 0; asked < askers; {
		request, err := heard.NextMsg(patience)
		must(t, err)
		if !strings.Contains(string(request.Data), "cursor") {
			asked++
		}
	}
	wantSame[any](t, "the small portfolio's value", p.getJSON("/api/v1/portfolios/desk", http.StatusOK)["mv"], 100.0)
	hangUp()
	asking.Wait()
	// Had the small query waited its turn, or the others gone on, these would have been answered.
	eventually(t, "most of the large ones are given up", func() bool { return p.metric("keyrate_queries_abandoned_total") > askers/2 })
	wantSame(t, "the holdings", len(p.getJSON("/api/v1/portfolios/P0?brief=true", http.StatusOK)["holdings"].([]any)), 20_000)
}

// backlog logs, with no processor running, curve moves on callable bonds that take minutes to apply.
func backlog(t *testing.T, messages, movesInEach int) (url string) {
	url = newOutside(t).start().url()
	startProcessor(t, "--nats", url).ready().stopsOn(syscall.SIGTERM)
	d := beginTrading(t, url)
	holdBonds(d, 300, 1, func(int) string { return `"calls":[{"date":"2028-02-15","price":100}],"mark":"price"` })
	// With so few iterations a solve might fail, so no move's pricing can be put off.
	publishAll(t, d.js, "settings", 1, func(int) string { return `{"max_iter":50}` })
	d.trade(1)
	for range 3 {
		d.nextDay()
	}
	for range messages {
		publishAll(t, d.js, "curve", movesInEach, func(i int) string { return fmt.Sprintf(`{"id":"USD","nodes":[{"tenor":"30Y","zero":0.04%d}]}`, i%2) })
	}
	return url
}

func TestProgressThroughABacklogIsKept(t *testing.T) {
	t.Parallel()
	at := backlog(t, 5000, 2)
	p := startProcessor(t, "--nats", at, "--snapshot-every=1h")
	eventually(t, "the metrics show the fold at work", func() bool { return p.metric(`keyrate_events_total\{kind="curve"\}`) > 10 })
	if p.metric("keyrate_lag_messages") == 0 || p.metric("keyrate_ready") != 0 {
		t.Error("the metrics show no backlog")
	}
	p.stopsOn(syscall.SIGTERM)
	js, reached := connect(t, at), p.prints(`drained seq=(\d+)`)
	// The snapshot is past the closes, so they had to be published, though no live risk was.
	if closes := storedCloses(t, js, 100); len(closes) != 4 || deskRisk(t, js) != nil {
		t.Errorf("%d closes are stored, and the risk is %v", len(closes), deskRisk(t, js))
	}

	p = startProcessor(t, "--nats", at, oftenSnapshot)
	p.prints(`restored a snapshot" seq=` + reached + " ")
	eventually(t, "a snapshot is taken on the way", func() bool {
		return p.metric(`keyrate_events_total\{kind="curve"\}`) > 2*p.metric("keyrate_snapshot_lag_messages")+10
	})
}

func TestNothingWaitsForOneLongStep(t *testing.T) {
	t.Parallel()
	at := backlog(t, 1, 15_000)
	p := startProcessor(t, "--nats", at, oftenSnapshot)
	eventually(t, "the metrics show the long step", func() bool {
		return p.metric("keyrate_lag_messages") == 1 && p.metric("keyrate_lag_seconds") > 0.5
	})
	p.stopsOn(syscall.SIGTERM)
	p.prints("stopped in the middle of a long step")
}
