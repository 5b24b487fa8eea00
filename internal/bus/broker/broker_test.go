package broker

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const anyPort = "127.0.0.1:0"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func start(t *testing.T, options Options) *Broker {
	t.Helper()
	b := must(Start(options))
	t.Cleanup(b.Close)
	return b
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}

func TestLargestMessageSurvivesRestart(t *testing.T) {
	options := Options{Dir: filepath.Join(t.TempDir(), "new", "data"), Listen: "localhost:0"}
	b := start(t, options)
	nc := must(nats.Connect(b.URL()))
	defer nc.Close()
	js := must(jetstream.New(nc))
	must(js.CreateStream(t.Context(), jetstream.StreamConfig{Name: "S"}))
	must(js.Publish(t.Context(), "S", make([]byte, 8<<20)))
	_, err := js.Publish(t.Context(), "S", make([]byte, 8<<20+1))
	wantError(t, err, "maximum payload")
	b.Close()

	js = must(jetstream.New(must(start(t, options).Connect())))
	stored := must(must(js.Stream(t.Context(), "S")).GetMsg(t.Context(), 1))
	if len(stored.Data) != 8<<20 {
		t.Errorf("got %d bytes back", len(stored.Data))
	}
}

func TestSyncModes(t *testing.T) {
	for _, always := range []bool{false, true} {
		got := start(t, Options{Dir: t.TempDir(), Listen: anyPort, SyncAlways: always}).server.JetStreamConfig()
		if got.SyncAlways != always || got.SyncInterval != time.Second {
			t.Errorf("SyncAlways %v gave %+v", always, got)
		}
	}
}

func TestListenAddressIsChecked(t *testing.T) {
	for listen, want := range map[string]string{
		":4222":            "not loopback",
		"0.0.0.0:4222":     "not loopback",
		"[::]:4222":        "not loopback",
		"192.0.2.1:4222":   "not loopback",
		"example.com:4222": "not loopback",
		"4222":             "HOST:PORT",
		"127.0.0.1:65536":  "0 to 65535",
	} {
		_, _, err := parseListen(listen, false)
		wantError(t, err, want)
	}
	if host, port, err := parseListen("[::1]:7", false); host != "::1" || port != 7 || err != nil {
		t.Errorf("got %q, %d, %v", host, port, err)
	}
}

func TestPortOrDirectoryInUse(t *testing.T) {
	used, free := t.TempDir(), t.TempDir()
	b := start(t, Options{Dir: used, Listen: anyPort})
	_, err := Start(Options{Dir: used, Listen: anyPort})
	wantError(t, err, "in use by another process")
	_, err = Start(Options{Dir: free, Listen: strings.TrimPrefix(b.URL(), "nats://")})
	wantError(t, err, "the port is in use")
	start(t, Options{Dir: free, Listen: anyPort}) // the failed start let go of it

	_, err = Start(Options{Dir: filepath.Join(used, "lock"), Listen: anyPort})
	wantError(t, err, "create the data directory")
}

func TestLogsThroughSlog(t *testing.T) {
	file := must(os.Create(filepath.Join(t.TempDir(), "log")))
	defer file.Close()
	logger := slog.New(slog.NewTextHandler(file, &slog.HandlerOptions{Level: slog.LevelDebug}))
	start(t, Options{Dir: t.TempDir(), Listen: anyPort, Logger: logger}).Close()
	if text := string(must(os.ReadFile(file.Name()))); !strings.Contains(text, `msg="Server is ready" component=broker`) {
		t.Errorf("got log %q", text)
	}
}
