package httpapi

import (
	"bufio"
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/consumer"
	"github.com/keyrate/keyrate/internal/bus/broker"
	"github.com/keyrate/keyrate/internal/store"
	"github.com/keyrate/keyrate/internal/web/live"
	"github.com/keyrate/keyrate/messages"
)

func TestASlowReaderGetsTheLatestAndHoldsNobodyUp(t *testing.T) {
	embedded, err := broker.Start(broker.Options{Dir: t.TempDir(), Listen: "127.0.0.1:0", Logger: quiet})
	must(t, err)
	defer embedded.Close()
	nc, err := embedded.Connect()
	must(t, err)
	defer nc.Close()
	js, err := jetstream.New(nc)
	must(t, err)
	must(t, consumer.CreateStreams(t.Context(), js, consumer.Config{}))
	var subjects messages.Subjects
	hub := live.New(subjects, quiet)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	go func() { _ = hub.Run(ctx, store.Conn{Conn: nc}) }()
	s := start(t, listen(t), Config{Live: hub})

	open := func() *bufio.Reader {
		response, err := http.Get(s.URL() + "/api/v1/stream")
		must(t, err)
		t.Cleanup(func() { response.Body.Close() })
		return bufio.NewReader(response.Body)
	}
	// readTo returns how many portfolio messages it took.
	readTo := func(stream *bufio.Reader, seq int) (count int) {
		for line := ""; !strings.Contains(line, fmt.Sprintf(`"seq":%d,`, seq)); {
			line, err = stream.ReadString('\n')
			must(t, err)
			if line == "event: portfolio\n" {
				count++
			}
		}
		return count
	}
	const updates = 60
	slow, fast := open(), open()
	for seq := range updates { // far more bytes than the sockets hold
		_, err := js.Publish(ctx, subjects.Portfolio("p"), fmt.Appendf(nil, `{"kind":"portfolio","seq":%d,"pad":"%s"}`, seq, strings.Repeat("x", 512<<10)))
		must(t, err)
		readTo(fast, seq)
	}
	if count := readTo(slow, updates-1); count > updates/2 {
		t.Errorf("the slow reader was sent %d of %d", count, updates)
	}
	send(t, s, "GET /api/v1/status", nil).is(t, 200, `"live":false,"reason":"no processor`)
	send(t, s, "GET /api/v1/diagnostics", nil).is(t, 503, "no processor answers")
	send(t, s, "POST /api/v1/whatif", strings.NewReader("{")).is(t, 400, "JSON")
	send(t, s, "GET /api/v1/instruments/x?shift_bp=NaN", nil).is(t, 400, `"field":"shift_bp"`)
	send(t, s, "GET /api/v1/curves?horizon=1Y", nil).is(t, 400, "not a parameter")
}
