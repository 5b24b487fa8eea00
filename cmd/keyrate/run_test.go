package main

import (
	"net/http"
	"strings"
	"syscall"
	"testing"
)

const tick = `{"kind":"price","instrument":"T-2036","price":99.5}` + "\n"

func TestRestartRebuildsFromTheLog(t *testing.T) {
	t.Parallel()
	data := t.TempDir()
	first := startProcessor(t, "--data", data, "--sync=always").ready()
	keyrate(t, "publish", "--nats", first.url(), exampleBook).exits(0)
	must(t, first.Process.Kill())
	_ = first.Wait()

	url := startProcessor(t, "--data", data, "--instruments").ready().url()
	js := connect(t, url)
	// The first run published no instruments, so this one can only have come from the log.
	if price := retained(t, js, "KEYRATE_RISK", "keyrate.risk.instrument.T-2036")["clean_price"]; price != 99.25 {
		t.Errorf("clean price %v once ready, want 99.25", price)
	}
	keyrate(t, "publish", "--nats", url, "-").reading(tick).exits(0).prints("up to seq 9")
	eventually(t, "the tick is in the rollup", func() bool {
		rollup := retained(t, js, "KEYRATE_RISK", "keyrate.risk.portfolio.rates")
		return rollup["seq"] == 9.0 && rollup["positions"] == 2.0
	})
}

func TestSignalDrains(t *testing.T) {
	t.Parallel()
	for _, signal := range []syscall.Signal{syscall.SIGTERM, syscall.SIGINT} {
		url := newOutside(t).start().url()
		run := startProcessor(t, "--nats", url, "--conflate=1h", "--prefix=desk").ready()
		keyrate(t, "publish", exampleBook, "-").with("KEYRATE_NATS="+url, "KEYRATE_PREFIX=desk").reading(strings.Repeat(tick, 3000)).exits(0)
		run.stopsOn(signal)
		if seq := retained(t, connect(t, url), "DESK_RISK", "desk.risk.portfolio.rates")["seq"]; seq != 3008.0 {
			t.Errorf("after %v the rollup is at seq %v, want 3008", signal, seq)
		}
	}
}

func TestLateAndRestartedBroker(t *testing.T) {
	t.Parallel()
	broker := newOutside(t)
	broker.options.Username, broker.options.Password = "desk", "s3cret"
	url := strings.Replace(broker.url(), "//", "//desk:s3cret@", 1)
	run := startProcessor(t, "--nats", url).answers("/health", http.StatusOK).answers("/ready", http.StatusServiceUnavailable)
	run.prints("retrying")
	broker.start()
	run.ready()
	keyrate(t, "publish", "--nats", url, exampleBook).exits(0)
	watch := keyrate(t, "watch", "--nats", url).start()
	watch.prints(`seq 8 rates`)

	broker.stop()
	run.answers("/ready", http.StatusServiceUnavailable).answers("/health", http.StatusOK)
	watch.prints("NOT LIVE: disconnected")
	broker.start()
	run.ready()
	keyrate(t, "publish", "--nats", url, "-").reading(tick).exits(0)
	watch.prints(`seq 9 rates`)

	run.stopsOn(syscall.SIGTERM)
	watch.prints("NOT LIVE: no processor")
	watch.stopsOn(syscall.SIGINT)
	run.neverPrinted("s3cret")
	watch.neverPrinted("s3cret")

	wrong := keyrate(t, "publish", "--nats", strings.Replace(url, "s3cret", "0ldpass", 1), exampleBook).exits(1)
	wrong.prints("(?i)authorization")
	wrong.neverPrinted("0ldpass")
}

func TestStopsWhileTheBrokerIsAway(t *testing.T) {
	t.Parallel()
	run := startProcessor(t, "--nats", newOutside(t).url())
	run.prints("retrying")
	run.stopsOn(syscall.SIGTERM)
}

func TestTakenPortsFailClearly(t *testing.T) {
	t.Parallel()
	taken := newOutside(t).front.Addr().String()
	keyrate(t, "run", "--data", t.TempDir(), "--listen=127.0.0.1:0", "--http", taken).exits(1).prints("another address with --http")
	keyrate(t, "run", "--data", t.TempDir(), "--http=127.0.0.1:0", "--listen", taken).exits(1).prints("--listen")
}
