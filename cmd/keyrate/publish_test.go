package main

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
)

// bareLog is a broker with an input stream and no processor.
func bareLog(t *testing.T, config jetstream.StreamConfig) (string, jetstream.Stream) {
	url := newOutside(t).start().url()
	config.Name, config.Subjects, config.Discard = "KEYRATE_IN", []string{"keyrate.in.>"}, jetstream.DiscardNew
	stream, err := connect(t, url).CreateStream(t.Context(), config)
	must(t, err)
	return url, stream
}

func TestPublishKeepsOrder(t *testing.T) {
	t.Parallel()
	url, stream := bareLog(t, jetstream.StreamConfig{})
	var input strings.Builder
	for i := 1; i <= 3000; i++ {
		fmt.Fprintf(&input, `{"kind":"position","portfolio":"p","instrument":"b","face":%d}`+"\n", i)
	}
	keyrate(t, "publish", "--nats", url, "-").reading(input.String()).exits(0).prints("published 3000,")
	for seq := uint64(1); seq <= 3000; seq += 37 {
		msg, err := stream.GetMsg(t.Context(), seq)
		must(t, err)
		if face := decode(t, nil, msg.Data)["face"]; face != float64(seq) || msg.Subject != "keyrate.in.position" {
			t.Fatalf("message %d is %s %s", seq, msg.Subject, msg.Data)
		}
	}
}

func TestPublishReportsBadLinesAndSendsTheRest(t *testing.T) {
	t.Parallel()
	url := startProcessor(t).ready().url()
	input := `{"kind":"price","instrument":"T-2036","price":-1}` + "\nnot json\n" + `{"kind":"price","instrument":"T-2036","price":99,"setlement":"x"}`
	p := keyrate(t, "publish", "--nats", url, exampleBook, "-").reading(input).exits(1)
	for _, want := range []string{`:1: invalid_event: price: .*above 0`, `:2: invalid_event`, `:3: unknown_field.*"settlement"`, "2 events were rejected"} {
		p.prints(want)
	}
	js := connect(t, url)
	eventually(t, "the log records the rejection and applies the rest", func() bool {
		seq, _ := retained(t, js, "KEYRATE_RISK", "keyrate.risk.portfolio.rates")["seq"].(float64)
		return seq > 9 && retained(t, js, "KEYRATE_DIAG", "keyrate.diag.invalid_event.T-2036")["seq"] == 9.0
	})
}

func TestPublishStreamsALiveInput(t *testing.T) {
	t.Parallel()
	url, stream := bareLog(t, jetstream.StreamConfig{MaxMsgs: 2})
	p := keyrate(t, "publish", "--nats", url, "-")
	input, err := p.StdinPipe()
	must(t, err)
	p.start()
	for sent := uint64(1); sent <= 3; sent++ {
		_, err = io.WriteString(input, tick)
		must(t, err)
		eventually(t, "the line is stored", func() bool {
			info, err := stream.Info(t.Context())
			return err == nil && info.State.Msgs == min(sent, 2)
		})
	}
	p.exits(1).prints(`:3: the stream KEYRATE_IN is full`) // though its input is still open
}

func TestPublishFailures(t *testing.T) {
	t.Parallel()
	broker := newOutside(t)
	keyrate(t, "publish", "--nats", broker.url(), exampleBook).exits(1).prints("no broker answers")
	keyrate(t, "publish", "--nats", broker.url(), "absent.jsonl").exits(1).prints("absent.jsonl")
	keyrate(t, "publish", "--nats", broker.start().url(), exampleBook).exits(1).prints("book.jsonl:1: the broker has no stream KEYRATE_IN")

	// One is over the stream's limit, and one over the server's of 1 MiB.
	url, _ := bareLog(t, jetstream.StreamConfig{MaxMsgSize: 1000})
	padded := func(n int) string { return `{"kind":` + strings.Repeat(" ", n) + `"pulse"}` + "\n" }
	p := keyrate(t, "publish", "--nats", url, "-").reading(tick + padded(2000) + padded(2<<20) + tick).exits(1)
	p.prints(`published 2,(?s).*:2: not sent: too large.*:3: not sent: too large`)
}
