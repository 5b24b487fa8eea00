package main

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/base/shareddata"
)

// configured is a server on loopback, started from a configuration file in which STORE names a folder.
type configured struct {
	*server.Server
	t         *testing.T
	file, dir string
}

func serverWith(t *testing.T, config string) configured {
	s := configured{t: t, dir: t.TempDir(), file: filepath.Join(t.TempDir(), "nats.conf")}
	s.write(config)
	options, err := server.ProcessConfigFile(s.file)
	must(t, err)
	options.NoSigs = true
	s.Server, err = server.NewServer(options)
	must(t, err)
	s.Start()
	t.Cleanup(func() { s.Shutdown(); s.WaitForShutdown() })
	if !s.ReadyForConnections(patience) {
		t.Fatal("the server did not start")
	}
	return s
}

func (s configured) write(config string) {
	must(s.t, os.WriteFile(s.file, []byte("listen: 127.0.0.1:-1\n"+strings.ReplaceAll(config, "STORE", fmt.Sprintf("%q", s.dir))), 0o600))
}

// withAccount puts every client in an account with these limits.
func withAccount(limits string) string {
	return "jetstream {store_dir: STORE}\nno_auth_user: desk\naccounts {DESK {users: [{user: desk, password: desk}], jetstream {" + limits + "}}}"
}

// oldServer runs a nats-server that `make servers` has built.
func oldServer(t *testing.T, version, dir string) (p *process, url string) {
	path, err := filepath.Abs("../../bin/servers/" + version + "/nats-server")
	must(t, err)
	if _, err := exec.LookPath(path); err != nil {
		shareddata.Skip(t, "nats-server "+version+" is not built; run make servers")
	}
	p = program(t, "nats-server", "-js", "-sd", dir, "-a", "127.0.0.1", "-p", "-1")
	p.Path = path
	p.start().prints("Server is ready")
	return p, "nats://" + p.prints(`client connections on (\S+)\s`)
}

// worksOn takes a desk through all that needs the broker: risk, closes, trimming, a restart, a backup and every kind of reader.
// It returns the feed, and a backup with the message at which that ends.
func worksOn(t *testing.T, url string, js jetstream.JetStream, flags ...string) (d *tradingDays, file string, seq int) {
	t.Helper()
	flags = append(flags, "--nats", url)
	run := append([]string{"--snapshot-every=50ms", "--retain=200ms"}, flags...)
	p := startProcessor(t, run...).ready()
	d = &tradingDays{t: t, js: js}
	d.begin()
	var bonds []string // enough for a snapshot and a reply of several pieces
	for i := range 300 {
		d.send("instrument", fmt.Sprintf(`{"id":"B%d","maturity":"2036-03-24","coupon_rate":0.0%d,"convention":"UST"}`, i, 100+i))
		bonds = append(bonds, fmt.Sprintf(`{"kind":"position","portfolio":"wide","instrument":"B%d","face":100}`, i))
	}
	d.tradeUntilTrimmed(true)
	file, seq = backUpUnderLoad(d, flags...)
	keyrate(t, append([]string{"publish", "-"}, flags...)...).reading(strings.Join(bonds, "\n")).exits(0)
	eventually(t, "the wide portfolio is whole", func() bool {
		return retained(t, js, "KEYRATE_RISK", "keyrate.risk.portfolio.wide")["positions"] == 300.0
	})
	wantSame(t, "the holdings", len(p.getJSON("/api/v1/portfolios/wide", http.StatusOK)["holdings"].([]any)), 300)
	eventually(t, "the API is live", func() bool { return p.getJSON("/api/v1/status", http.StatusOK)["live"] == true })
	p.stopsOn(syscall.SIGTERM)
	p.neverPrinted("level=ERROR")

	p = startProcessor(t, append(flags, "--snapshot-every=0")...).ready()
	p.prints("restored a snapshot")
	keyrate(t, append([]string{"watch"}, flags...)...).start().showsLive("desk USD")
	replay := keyrate(t, append([]string{"replay", "--format=json"}, flags...)...).exits(0)
	wantSame(t, "a replay", withoutHeader(jsonLines(t, replay.stdout.String(), "portfolio")[0]), withoutHeader(deskRisk(t, js)))
	p.getJSON(fmt.Sprint("/api/v1/portfolios/desk?at=", logState(t, js).LastSeq), http.StatusOK)
	p.stopsOn(syscall.SIGTERM)
	return d, file, seq
}

func TestAServerThatIsTooOldIsRefusedAtOnce(t *testing.T) {
	t.Parallel()
	_, at := oldServer(t, "v2.9.25", t.TempDir())
	startProcessor(t, "--nats", at).exits(1).prints("nats-server 2.9.25 is too old; keyrate needs 2.10 or later")
}

func TestOldServersWork(t *testing.T) {
	t.Parallel()
	for _, version := range unlessShort([]string{"v2.10.0", "v2.11.0"}, 1) {
		t.Run(version, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			old, at := oldServer(t, version, dir)
			d, file, seq := worksOn(t, at, connect(t, at))
			_, same := oldServer(t, version, t.TempDir())
			for _, into := range []string{"--nats=" + same, "--data=" + t.TempDir()} {
				// These servers copy whole blocks, which may have grown since the backup began.
				end, err := strconv.Atoi(keyrate(t, "restore", file, into).exits(0).prints(`up to seq (\d+)`))
				must(t, err)
				wantRestored(d, max(seq, end), into)
			}

			// An update between two restarts gives the stream another creation time.
			epoch, created := deskRisk(t, d.js)["epoch"], map[time.Time]bool{}
			for i := range 2 {
				must(t, old.Process.Signal(os.Interrupt))
				_ = old.Wait()
				old, at = oldServer(t, version, dir)
				d.js = connect(t, at)
				log, err := d.js.Stream(t.Context(), "KEYRATE_IN")
				must(t, err)
				config := log.CachedInfo().Config
				config.MaxMsgs, created[log.CachedInfo().Created] = int64(1e6+i), true
				_, err = d.js.UpdateStream(t.Context(), config)
				must(t, err)
			}
			startProcessor(t, "--nats", at).ready()
			d.send("settings", `{"stale_price_after":"300ms"}`)
			d.send("price", `{"instrument":"Z","price":100}`)
			eventually(t, "the price goes stale", func() bool { return deskRisk(t, d.js)["flags"].(map[string]any)["stale_price"] == 1.0 })
			if got := deskRisk(t, d.js)["epoch"]; got != epoch || len(created) != 2 {
				t.Errorf("epoch %v became %v; the creation times are %v", epoch, got, created)
			}
		})
	}
}

func TestAllWorksThroughALeafNode(t *testing.T) {
	t.Parallel()
	throughLeaf := func() (hub configured, leafURL string) {
		hub = serverWith(t, "jetstream {store_dir: STORE, domain: hub}\nleafnodes {listen: 127.0.0.1:-1}")
		seen, err := hub.Varz(nil)
		must(t, err)
		leaf := serverWith(t, fmt.Sprintf("jetstream {store_dir: STORE, domain: edge}\nleafnodes {remotes: [{url: 'nats://127.0.0.1:%d'}]}", seen.LeafNode.Port))
		js, err := jetstream.NewWithDomain(connect(t, leaf.ClientURL()).Conn(), "hub")
		must(t, err)
		eventually(t, "the leaf reaches the hub", func() bool { _, err := js.AccountInfo(t.Context()); return err == nil })
		t.Cleanup(func() { wantSame(t, "the leaf's own streams", leaf.GlobalAccount().JetStreamUsage().Streams, 0) })
		return hub, leaf.ClientURL()
	}
	hub, leaf := throughLeaf()
	d, file, seq := worksOn(t, leaf, connect(t, hub.ClientURL()), "--js-domain=hub")
	startProcessor(t, "--nats", leaf, "--js-domain=hob").prints("no JetStream answers.*--js-domain")
	hub, leaf = throughLeaf()
	keyrate(t, "restore", file, "--nats", leaf, "--js-domain=hub").exits(0)
	wantRestored(d, seq, "--nats", hub.ClientURL())
}

func TestAnAccountsLimitsAreHonoured(t *testing.T) {
	t.Parallel()
	for name, config := range map[string]string{
		"max_bytes_required":            withAccount("max_file: 1GB, max_bytes_required: true"),
		"max_bytes_required, unlimited": withAccount("max_bytes_required: true, disk_max_stream_bytes: 50MB"),
		"max_request_batch":             "jetstream {store_dir: STORE, limits {max_request_batch: 7}}",
		"max_payload":                   "jetstream {store_dir: STORE}\nmax_payload: 4096",
	} {
		if testing.Short() && name != "max_payload" {
			continue
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			at := serverWith(t, config).ClientURL()
			d, file, seq := worksOn(t, at, connect(t, at))
			into := serverWith(t, config).ClientURL()
			keyrate(t, "restore", file, "--nats", into).exits(0)
			wantRestored(d, seq, "--nats", into)
		})
	}
	t.Run("inactive_threshold", func(t *testing.T) {
		t.Parallel()
		at := newOutside(t).start().url()
		startProcessor(t, "--nats", at, "--retain=1h").ready().stopsOn(syscall.SIGTERM)
		js := connect(t, at)
		for _, name := range []string{"KEYRATE_IN", "KEYRATE_RISK", "KEYRATE_DIAG", "OBJ_KEYRATE_SNAPSHOTS", "KV_KEYRATE_LEASES"} {
			reconfigure(t, js, name, func(c *jetstream.StreamConfig) { c.ConsumerLimits.InactiveThreshold = 4 * time.Second })
		}
		worksOn(t, at, js)
	})
}

func reconfigure(t *testing.T, js jetstream.JetStream, name string, change func(*jetstream.StreamConfig)) {
	t.Helper()
	stream, err := js.Stream(t.Context(), name)
	must(t, err)
	config := stream.CachedInfo().Config
	change(&config)
	_, err = js.UpdateStream(t.Context(), config)
	must(t, err)
}

func TestWhatCannotWorkIsRefusedByTheSettingsName(t *testing.T) {
	t.Parallel()
	startProcessor(t, "--nats", serverWith(t, "jetstream {store_dir: STORE}\nmax_payload: 1024").ClientURL()).exits(1).prints("max_payload is 1024")
	startProcessor(t, "--nats", serverWith(t, withAccount("max_streams: 2")).ClientURL()).exits(1).prints("maximum number of streams")
	for want, config := range map[string]jetstream.StreamConfig{
		"KEYRATE_RISK: max_age":          {Name: "KEYRATE_RISK", Subjects: []string{"keyrate.risk.>"}, MaxAge: time.Hour},
		"KEYRATE_IN: deny_purge":         {Name: "KEYRATE_IN", Subjects: []string{"keyrate.in.>"}, DenyPurge: true},
		"OBJ_KEYRATE_SNAPSHOTS: max_age": {Name: "OBJ_KEYRATE_SNAPSHOTS", MaxAge: time.Hour},
	} {
		at := newOutside(t).start().url()
		_, err := connect(t, at).CreateStream(t.Context(), config)
		must(t, err)
		startProcessor(t, "--nats", at, "--retain=1h").exits(1).prints(want)
		if config.DenyPurge {
			startProcessor(t, "--nats", at).ready()
		}
	}
}

func TestAnIdleStandbyCreatesNoConsumers(t *testing.T) {
	t.Parallel()
	at := newOutside(t).start().url()
	startProcessor(t, "--nats", at).ready()
	startProcessor(t, "--nats", at).ready()
	nc := connect(t, at).Conn()
	requests := make(chan *nats.Msg, 1000)
	for _, subject := range []string{"$JS.EVENT.ADVISORY.CONSUMER.CREATED.>", "$KV.KEYRATE_LEASES.>"} {
		_, err := nc.ChanSubscribe(subject, requests)
		must(t, err)
	}
	for range 5 { // the standby looks as often as the primary renews
		if heard := <-requests; !strings.HasPrefix(heard.Subject, "$KV") {
			t.Fatalf("heard %s", heard.Subject)
		}
	}
}
