package client

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/keyrate/keyrate/consumer"
	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/messages"
)

func TestLongRepliesComeWhole(t *testing.T) {
	r := newRig(t)
	nc, ctx := r.connect(), t.Context()
	if _, err := Query(ctx, nc, subjects, "limits", nil); coded.Of(err) != coded.Busy {
		t.Errorf("with no processor: %v", err)
	}

	// Each position is in an unknown instrument, and so has a diagnostic that stands.
	const positions = 3000
	var events []string
	for i := range positions {
		events = append(events, fmt.Sprintf(`{"portfolio":"P","instrument":"%0100d","face":1}`, i))
	}
	_, err := r.js.Publish(ctx, subjects.In(messages.KindPosition), []byte("["+strings.Join(events, ",")+"]"))
	must(t, err)
	processor, err := consumer.New(r.connect(), consumer.Config{Logger: r.options.Logger})
	must(t, err)
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() { _ = processor.Run(ctx) })

	var reply []byte
	eventually(t, "the processor answers", func() bool {
		reply, err = Query(ctx, nc, subjects, "portfolio", []byte(`{"id":"P","brief":true}`))
		return err == nil
	})
	var risk messages.PortfolioRisk
	must(t, json.Unmarshal(reply, &risk))
	if len(risk.Holdings) != positions || len(reply) < 1<<19 || strings.Contains(string(reply), `"next"`) {
		t.Errorf("%d holdings in %d bytes", len(risk.Holdings), len(reply))
	}
	if _, err := Query(ctx, nc, subjects, "portfolio", []byte(`{"id":"Q"}`)); coded.Of(err) != coded.NotFound {
		t.Errorf("an unknown portfolio gives %v", err)
	}

	standing, err := Standing(ctx, nc, subjects)
	must(t, err)
	unknown := map[string]bool{}
	for _, d := range standing {
		if d.Code == messages.CodeUnknownInstrument && d.Epoch == risk.Epoch {
			unknown[d.Instrument] = true
		}
	}
	if len(unknown) != positions {
		t.Errorf("%d of %d diagnostics are of different instruments", len(unknown), len(standing))
	}

	// Any other client gets a bare list and the total.
	for request, holds := range map[string]func(n int) bool{
		``:                    func(n int) bool { return n > 0 && n < len(standing) },
		`{"offset":99999999}`: func(n int) bool { return n == 0 },
	} {
		msg, err := nc.Request(subjects.Query("diagnostics"), []byte(request), time.Minute)
		must(t, err)
		var page []messages.Diagnostic
		must(t, json.Unmarshal(msg.Data, &page))
		if !holds(len(page)) || page == nil || msg.Header.Get("Keyrate-Total") != strconv.Itoa(len(standing)) {
			t.Errorf("%q gives %d diagnostics, with %v", request, len(page), msg.Header)
		}
	}
}
