package main

import (
	"strings"
	"testing"
)

func TestWatchShowsTheRetainedThenTheLive(t *testing.T) {
	t.Parallel()
	url := startProcessor(t).ready().url()
	others := `{"kind":"position","portfolio":"a.b\u001b[2J","instrument":"T-2028","face":1}
{"kind":"position","portfolio":"other","instrument":"T-2028","face":1}`
	keyrate(t, "publish", "--nats", url, exampleBook, "-").reading(others).exits(0)
	js := connect(t, url)
	eventually(t, "the book is published", func() bool { return retained(t, js, "KEYRATE_RISK", "keyrate.risk.portfolio.other") != nil })

	watch := keyrate(t, "watch", "--nats", url, "rates", "a.b\x1b[2J", "typo").start()
	watch.prints(`rates USD date=2026-03-24 age=\d+s positions=2 unpriced=0`)
	watch.prints(`a\.b\\x1b\[2J USD`)
	watch.prints(`nothing published yet for typo`)
	keyrate(t, "publish", "--nats", url, "-").reading(`{"kind":"position","portfolio":"rates","instrument":"new","face":1}`).exits(0)
	watch.prints(`seq 11 rates .* unpriced=1`)
	watch.prints(`error unknown_instrument`)
	watch.neverPrinted("other USD")
	watch.neverPrinted("\x1b")
}

func TestWatchWaitsForTheStreams(t *testing.T) {
	t.Parallel()
	broker := newOutside(t)
	keyrate(t, "watch", "--nats", broker.url()).exits(1).prints("no broker answers")
	watch := keyrate(t, "watch", "--nats", broker.start().url()).start()
	watch.prints("NOT LIVE: the broker has no KEYRATE_RISK")
	startProcessor(t, "--nats", broker.url()).ready()
	keyrate(t, "publish", "--nats", broker.url(), exampleBook).exits(0)
	watch.prints("seq 8 rates")
}

func TestREADMEExamples(t *testing.T) {
	t.Parallel()
	readme := readFile(t, "../../README.md")
	sources := readFile(t, "../../examples/publisher/main.go") + readFile(t, "../../examples/subscriber/main.go")
	snippets := strings.Split(readme, "```go\n")[1:]
	if len(snippets) < 2 {
		t.Fatal("the README lacks its publisher or subscriber")
	}
	words := func(code string) string { return strings.Join(strings.Fields(code), " ") }
	for _, snippet := range snippets[:2] {
		if code, _, _ := strings.Cut(snippet, "```"); !strings.Contains(words(sources), words(code)) {
			t.Errorf("this is not in examples/:\n%s", code)
		}
	}
	url := startProcessor(t).ready().url()
	keyrate(t, "publish", "--nats", url, exampleBook).exits(0)
	subscriber := program(t, "subscriber").with("KEYRATE_NATS=" + url).start()
	subscriber.prints(`8 rates \d+`)
	program(t, "publisher").with("KEYRATE_NATS=" + url).exits(0)
	subscriber.prints(`9 rates \d+`)
}
