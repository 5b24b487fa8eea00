package main

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
)

func TestHistoryIsWhatWasPublishedLive(t *testing.T) {
	t.Parallel()
	at := startProcessor(t, "--encoding=json", "--conflate=0").ready().url()
	js := connect(t, at)
	heard, err := js.Conn().SubscribeSync("keyrate.risk.>")
	must(t, err)
	l := startLoad(t, at)
	l.goesOn(40)
	l.send(t.Context(), "instrument", `{"id":"Z","maturity":"2031-03-24","coupon_rate":0,"convention":"UST","mark":"price","colour":1}`)
	l.send(t.Context(), "price", `[{"instrument":"Z","price":100},"junk"]`)
	l.settles()

	var live *nats.Msg
	for range 20 {
		live, err = heard.NextMsg(patience)
		must(t, err)
	}
	until := fmt.Sprint("--until=", decode(t, nil, live.Data)["seq"])
	past := keyrate(t, "replay", "--nats", at, "--format=json", until).exits(1).stdout.String()
	if !strings.Contains(past, string(live.Data)+"\n") {
		t.Errorf("the replay lacks %s", live.Data)
	}

	want := jsonLines(t, keyrate(t, "replay", "--nats", at, "--format=json").exits(1).stdout.String(), "portfolio")
	exported := keyrate(t, "replay", "--nats", at, "--export").exits(0).stdout.String()
	fromFile := jsonLines(t, keyrate(t, "replay", "-", "--format=json").reading(exported).exits(1).stdout.String(), "portfolio")
	keyrate(t, "replay", "--nats", at, "--republish=past").exits(1)
	republished := retained(t, js, "PAST_RISK", "past.risk.portfolio.P0")
	for _, rollup := range append(want, republished) {
		delete(rollup, "epoch")
	}
	if len(want) != len(desks) || !reflect.DeepEqual(fromFile, want) || !reflect.DeepEqual(republished, want[0]) {
		t.Errorf("from the stream %v\nfrom its export %v\nrepublished %v", want, fromFile, republished)
	}
	if part := keyrate(t, "replay", "--nats", at, "--export", "--from=3", "--until=4").exits(0).stdout.String(); strings.Count(part, "\n") != 2 {
		t.Errorf("a range of two: %s", part)
	}
	keyrate(t, "replay", "--nats", at, "--republish=keyrate").exits(1).prints("its output is live")
}
