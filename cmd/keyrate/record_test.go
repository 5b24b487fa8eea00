package main

import (
	"fmt"
	"maps"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// tradingDays feeds a book with trades, prices and closes, and keeps its own record of what was acknowledged.
type tradingDays struct {
	t      *testing.T
	js     jetstream.JetStream
	trades int
	day    int
	lines  []string // an event file, in which line n is message n
}

func beginTrading(t *testing.T, url string) *tradingDays {
	d := &tradingDays{t: t, js: connect(t, url)}
	d.begin()
	return d
}

// begin logs five messages. The bond's price is always 100, so each trade adds 100 to the desk's value.
func (d *tradingDays) begin() {
	d.send("clock", `{"date":"2026-01-05"}`)
	d.send("curve", `{"id":"USD","nodes":[{"tenor":"30Y","zero":0.04}]}`)
	d.send("instrument", `{"id":"Z","maturity":"2051-03-24","coupon_rate":0,"convention":"UST","mark":"price"}`)
	d.send("price", `{"instrument":"Z","price":100}`)
	d.send("position", `{"portfolio":"desk","instrument":"Z","face":0}`)
}

func (d *tradingDays) try(kind, payload string) error {
	ack, err := d.js.Publish(d.t.Context(), "keyrate.in."+kind, []byte(payload))
	if err == nil {
		d.lines = append(d.lines, fmt.Sprintf(`{"kind":%q,"seq":%d,%s`, kind, ack.Sequence, strings.TrimSpace(payload[1:])))
	}
	return err
}

func (d *tradingDays) send(kind, payload string) {
	d.t.Helper()
	must(d.t, d.try(kind, payload))
}

// tryTrade pads the message with blanks, which makes the log grow but not the book.
func (d *tradingDays) tryTrade(padding int) error {
	err := d.try("trade", fmt.Sprintf(`{"id":"T%d","portfolio":"desk","instrument":"Z","face":100}%*s`, d.trades+1, padding, ""))
	if err == nil {
		d.trades++
	}
	return err
}

func (d *tradingDays) trade(count int) {
	d.t.Helper()
	for range count {
		must(d.t, d.tryTrade(0))
	}
}

// nextDay moves the curve and rolls the date.
func (d *tradingDays) nextDay() {
	d.t.Helper()
	d.day++
	d.send("curve", fmt.Sprintf(`{"id":"USD","nodes":[{"tenor":"30Y","zero":0.04%02d}]}`, d.day%97))
	d.send("clock", fmt.Sprintf(`{"date":%q}`, time.Date(2026, 1, 5+d.day, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)))
}

// figuresAt is the desk's risk after a message, by a replay of the feed's own record.
func (d *tradingDays) figuresAt(seq int) output {
	replay := keyrate(d.t, "replay", "--format=json", "-").reading(strings.Join(d.lines[:seq], "\n")).exits(0)
	return withoutHeader(jsonLines(d.t, replay.stdout.String(), "portfolio")[0])
}

// withoutHeader leaves the figures of an output, and its date.
func withoutHeader(o output) output {
	figures := maps.Clone(o)
	for _, field := range []string{"seq", "time", "epoch"} {
		delete(figures, field)
	}
	return figures
}

func deskRisk(t *testing.T, js jetstream.JetStream) output {
	return retained(t, js, "KEYRATE_RISK", "keyrate.risk.portfolio.desk")
}

func awaitValue(t *testing.T, js jetstream.JetStream, value int) {
	t.Helper()
	eventually(t, fmt.Sprint("the desk is worth ", value), func() bool { return deskRisk(t, js)["mv"] == float64(value) })
}

// storedCloses returns those up to a message, by date, without their epoch.
func storedCloses(t *testing.T, js jetstream.JetStream, upTo int) map[string]output {
	t.Helper()
	risk, err := js.Stream(t.Context(), "KEYRATE_RISK")
	must(t, err)
	info, err := risk.Info(t.Context(), jetstream.WithSubjectFilter("keyrate.risk.close.>"))
	must(t, err)
	closes := map[string]output{}
	for subject := range info.State.Subjects {
		if one := retained(t, js, "KEYRATE_RISK", subject); one != nil && one["seq"].(float64) <= float64(upTo) {
			delete(one, "epoch")
			closes[subject] = one
		}
	}
	return closes
}

func wantSame[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %.1500s\nwant %.1500s", what, fmt.Sprint(got), fmt.Sprint(want))
	}
}

func logState(t *testing.T, js jetstream.JetStream) jetstream.StreamState {
	t.Helper()
	log, err := js.Stream(t.Context(), "KEYRATE_IN")
	must(t, err)
	return log.CachedInfo().State
}

func (p processor) awaitMetric(line string) {
	p.t.Helper()
	eventually(p.t, "/metrics has "+line, func() bool {
		_, text := p.metrics("")
		return strings.Contains(text, "\n"+line+"\n")
	})
}

// awaitSnapshot waits until all that has been published is applied, and is in a snapshot.
func (p processor) awaitSnapshot(d *tradingDays) {
	p.t.Helper()
	awaitValue(p.t, d.js, 100*d.trades)
	p.awaitMetric("keyrate_lag_messages 0")
	p.awaitMetric("keyrate_snapshot_lag_messages 0")
}
