package main

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/base/shareddata"
)

const padding = 20 << 10

// tradeUntilRefused fills the log.
func (d *tradingDays) tradeUntilRefused() {
	for d.tryTrade(padding) == nil {
		if d.trades > 20_000 {
			d.t.Fatal("the log never fills")
		}
	}
}

// wantFull checks all that a full broker should show, and that the book has every trade that was acknowledged.
func wantFull(p processor, d *tradingDays) {
	t := p.t
	t.Helper()
	p.answers("/ready", http.StatusServiceUnavailable).prints("publishers are refused")
	p.awaitMetric("keyrate_log_full 1")
	eventually(t, "a publisher is told why", func() bool {
		refusal, _ := errors.AsType[*jetstream.APIError](d.tryTrade(padding))
		return refusal != nil && strings.Contains(refusal.Description, "nearly full")
	})
	p.awaitSnapshot(d)
	p.awaitMetric("keyrate_primary 1")
	eventually(t, "readers are told why", func() bool {
		return strings.Contains(fmt.Sprint(p.getJSON("/api/v1/status", http.StatusOK)["reason"]), "disk or quota is nearly full")
	})
	keyrate(t, "publish", "--nats", p.url(), exampleBook).exits(1).prints("is full or cannot be written")
}

func wantWorking(p processor, d *tradingDays) {
	p.t.Helper()
	p.ready().prints("the log takes events again")
	for range 20 {
		must(p.t, d.tryTrade(padding))
	}
	awaitValue(p.t, d.js, 100*d.trades)
}

// smallDisk mounts a file system of its own for the test.
func smallDisk(t *testing.T, size string) string {
	dir := t.TempDir()
	if out, err := exec.Command("mount", "-t", "tmpfs", "-o", "size="+size, "tmpfs", dir).CombinedOutput(); err != nil {
		shareddata.Skip(t, fmt.Sprintf("a small disk needs Linux and root: %v %s", err, out))
	}
	t.Cleanup(func() { must(t, exec.Command("umount", "-l", dir).Run()) })
	return dir
}

func TestAFullQuotaRefusesPublishersFirstAndRecovers(t *testing.T) {
	t.Parallel()
	for name, config := range map[string]func(size string) string{
		"account": func(size string) string { return withAccount("max_file: " + size) },
		"server":  func(size string) string { return "jetstream {store_dir: STORE, max_file_store: " + size + "}" },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			broker := serverWith(t, config("8MB"))
			p := startProcessor(t, "--nats", broker.ClientURL(), oftenSnapshot).ready()
			d := beginTrading(t, p.url())
			d.tradeUntilRefused()
			wantFull(p, d)

			p.stopsOn(syscall.SIGTERM)
			p = startProcessor(t, "--nats", broker.ClientURL(), oftenSnapshot)
			wantFull(p, d)
			broker.write(config("16MB"))
			must(t, broker.Reload())
			wantWorking(p, d)
		})
	}
}

func TestAFullDiskRefusesPublishersFirstAndRecovers(t *testing.T) {
	t.Parallel()
	disk := smallDisk(t, "48m")
	other := filepath.Join(disk, "another program's")
	must(t, os.WriteFile(other, make([]byte, 20<<20), 0o600))
	p := startProcessor(t, "--data", filepath.Join(disk, "data"), oftenSnapshot).ready()
	d := beginTrading(t, p.url())
	d.tradeUntilRefused()
	wantFull(p, d)
	must(t, os.Remove(other))
	wantWorking(p, d)
}

// No snapshot falls due in this test, so the log fills before there is one to trim behind.
func TestRetainMakesRoomWithoutHelp(t *testing.T) {
	t.Parallel()
	for name, where := range map[string]func(*testing.T) string{
		"disk":    func(t *testing.T) string { return "--data=" + smallDisk(t, "32m") },
		"account": func(t *testing.T) string { return "--nats=" + serverWith(t, withAccount("max_file: 8MB")).ClientURL() },
		"server": func(t *testing.T) string {
			return "--nats=" + serverWith(t, "jetstream {store_dir: STORE, max_file_store: 8MB}").ClientURL()
		},
		"max_bytes": func(t *testing.T) string {
			return "--nats=" + serverWith(t, withAccount("max_file: 8MB, max_bytes_required: true")).ClientURL()
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			args := []string{where(t), "--snapshot-every=1h", "--retain=100ms"}
			p := startProcessor(t, args...).ready()
			d := beginTrading(t, p.url())
			for range 2 {
				first := logState(t, d.js).FirstSeq // before the log fills, since the trim follows that at once
				d.tradeUntilRefused()
				eventually(t, "the log is trimmed, and takes a trade", func() bool { return logState(t, d.js).FirstSeq > first && d.tryTrade(padding) == nil })
			}
			p.ready().stopsOn(syscall.SIGTERM)
			awaitValue(t, connect(t, startProcessor(t, args...).ready().url()), 100*d.trades)
		})
	}
}

// Another program takes the last byte, which leaves nothing to reserve.
func TestADiskThatIsFilledAtAStrokeLosesNothing(t *testing.T) {
	t.Parallel()
	disk := smallDisk(t, "32m")
	data, other := filepath.Join(disk, "data"), filepath.Join(disk, "another program's")
	p := startProcessor(t, "--data", data).ready()
	d := beginTrading(t, p.url())
	d.trade(100)
	awaitValue(t, d.js, 100*d.trades)
	if err := os.WriteFile(other, make([]byte, 32<<20), 0o600); !errors.Is(err, syscall.ENOSPC) {
		t.Fatal(err)
	}
	exited := func() bool { return strings.Contains(p.stderr.String(), "keyrate: ") }
	status := func() int {
		response, err := http.Get(p.http + "/ready")
		if err != nil {
			return 0
		}
		defer response.Body.Close()
		return response.StatusCode
	}
	eventually(t, "it is not ready", func() bool { return status() != http.StatusOK })
	must(t, os.Remove(other))
	eventually(t, "it is ready, or has left that to its supervisor", func() bool { return exited() || status() == http.StatusOK })
	if exited() {
		p.exits(1).prints("must be started again")
		p = startProcessor(t, "--data", data).ready()
		d.js = connect(t, p.url())
	}
	d.trade(1)
	awaitValue(t, d.js, 100*d.trades)
}

// A limit on the size of a file is a quota that no figure shows, so the server's write fails.
func TestAWriteThatFailsEndsTheProcess(t *testing.T) {
	t.Parallel()
	shell, err := exec.LookPath("sh")
	if err != nil {
		shareddata.Skip(t, "there is no shell to set the limit")
	}
	data := t.TempDir()
	limited := keyrate(t, "run", "--listen=127.0.0.1:0", "--http=127.0.0.1:0", "--data", data)
	limited.Path, limited.Args = shell, append([]string{"sh", "-c", `ulimit -f 2048 && exec "$0" "$@"`}, limited.Args...)
	p := processor{limited, limited.start().prints(`http=(\S+) `)}.ready()
	d := beginTrading(t, p.url())
	d.js, err = jetstream.New(d.js.Conn(), jetstream.WithDefaultTimeout(2*time.Second))
	must(t, err)
	d.tradeUntilRefused()
	p.exits(1).prints("cannot write to .* and must be started again: .*file too large")
	awaitValue(t, connect(t, startProcessor(t, "--data", data).ready().url()), 100*d.trades)
}
