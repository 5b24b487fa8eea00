package main

import (
	"flag"
	"math/rand/v2"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/nats.go/jetstream"
)

var kills = flag.Int("kills", 3, "how many times TestKilledUnderLoad kills the processor")

const oftenSnapshot = "--snapshot-every=100ms"

func (p processor) kill() {
	must(p.t, p.Process.Kill())
	_ = p.Wait()
}

// The processor and its embedded broker die together, at any point of starting or working.
func TestKilledUnderLoad(t *testing.T) {
	t.Parallel()
	data := "--data=" + t.TempDir()
	p := startProcessor(t, data, oftenSnapshot).ready()
	l := startLoad(t, p.url())
	listen, r := "--listen="+strings.TrimPrefix(p.url(), "nats://"), rand.New(rand.NewPCG(1, 1))
	for range *kills {
		if r.IntN(3) > 0 {
			p.ready()
		}
		l.goesOn(1 + r.IntN(60))
		p.kill()
		p = startProcessor(t, data, oftenSnapshot, listen)
	}
	p.ready().prints("restored a snapshot")
	l.settles()
}

func TestTheBrokerRestartsAndThenFillsUp(t *testing.T) {
	t.Parallel()
	broker := newOutside(t).start()
	startProcessor(t, "--nats", broker.url(), oftenSnapshot).ready()
	l := startLoad(t, broker.url())
	l.goesOn(50)
	broker.stop()
	broker.start()
	l.goesOn(50)

	js := connect(t, broker.url())
	log, err := js.Stream(t.Context(), "KEYRATE_IN")
	must(t, err)
	config := log.CachedInfo().Config
	config.MaxMsgs = int64(log.CachedInfo().State.Msgs) + 200
	_, err = js.UpdateStream(t.Context(), config)
	must(t, err)
	eventually(t, "the full log refuses", func() bool {
		_, err := js.Publish(t.Context(), "keyrate.in.pulse", []byte("{}"))
		return err != nil && strings.Contains(err.Error(), "maximum messages")
	})
	config.MaxMsgs = -1
	_, err = js.UpdateStream(t.Context(), config)
	must(t, err)
	l.goesOn(20)
	l.settles()
}

func TestAStandbyTakesOverFromAKilledPrimary(t *testing.T) {
	t.Parallel()
	at := newOutside(t).start().url()
	primary := startProcessor(t, "--nats", at, oftenSnapshot).ready()
	l := startLoad(t, at)
	l.watchOrder()
	standby := startProcessor(t, "--nats", at, oftenSnapshot).ready()
	l.goesOn(50)
	standby.neverPrinted("as the primary")
	keyrate(t, "status", "--nats", at).exits(0).prints(`(?s)0/1 +\w+ +primary +true .*ago\n0/1 +\w+ +standby +true.*standing diagnostics: 0`)
	primary.kill()
	standby.prints("as the primary")
	l.goesOn(20)
	l.settles()

	watch := keyrate(t, "watch", "--nats", at).start()
	watch.prints(`Z live\n`)
	standby.kill()
	watch.prints("NOT LIVE: no processor is sending heartbeats")
	keyrate(t, "status", "--nats", at).exits(1).prints("not live")
}

func TestShardsTogetherEqualOneProcessor(t *testing.T) {
	t.Parallel()
	at := newOutside(t).start().url()
	startProcessor(t, "--nats", at, "--shard=1/2").ready()
	l := startLoad(t, at)
	l.goesOn(30)
	// FNV-1a's lowest bit starts at 1 and flips with each odd byte, so P0 and P2 are shard 1's.
	eventually(t, "shard 1 publishes its own alone", func() bool {
		got, _ := l.stored("KEYRATE_RISK")
		return len(got) == 2 && !slices.ContainsFunc(got, func(p output) bool { return p["portfolio"] != "P0" && p["portfolio"] != "P2" })
	})
	other := startProcessor(t, "--nats", at, "--shard=0/3")
	other.exits(1).prints("disagree on the number of shards")
	other.neverPrinted("as the primary")
	startProcessor(t, "--nats", at, "--shard=0/2").ready()
	l.goesOn(30)
	l.settles()
}

func TestSnapshotsFallBackAndRefuse(t *testing.T) {
	t.Parallel()
	at := newOutside(t).start().url()
	p := startProcessor(t, "--nats", at, oftenSnapshot).ready()
	l, js := startLoad(t, at), connect(t, at)
	var store jetstream.ObjectStore
	var objects []*jetstream.ObjectInfo
	list := func() bool {
		store, _ = js.ObjectStore(t.Context(), "KEYRATE_SNAPSHOTS")
		if store != nil {
			objects, _ = store.List(t.Context())
		}
		return len(objects) >= 3
	}
	eventually(t, "there are three snapshots", list)
	p.stopsOn(syscall.SIGTERM)
	list()
	slices.SortFunc(objects, func(x, y *jetstream.ObjectInfo) int { return strings.Compare(y.Name, x.Name) })
	for i, object := range objects {
		data, err := store.GetBytes(t.Context(), object.Name)
		must(t, err)
		data[len(data)/2] ^= 1
		_, err = store.PutBytes(t.Context(), object.Name, data)
		must(t, err)
		p = startProcessor(t, "--nats", at, "--snapshot-every=0").ready()
		p.prints("passed over a damaged snapshot")
		if i+1 == len(objects) {
			p.neverPrinted("restored a snapshot")
			l.settles()
		} else {
			p.prints(`restored a snapshot" seq=` + strings.TrimLeft(strings.Fields(objects[i+1].Name)[1], "0") + " ")
		}
		p.stopsOn(syscall.SIGTERM)
	}
	must(t, js.DeleteStream(t.Context(), "KEYRATE_IN"))
	startProcessor(t, "--nats", at).exits(1).prints("was deleted and created again")
}

func TestRetainTrimsBehindASnapshot(t *testing.T) {
	t.Parallel()
	at := newOutside(t).start().url()
	p := startProcessor(t, "--nats", at, oftenSnapshot, "--retain=300ms").ready()
	l, js := startLoad(t, at), connect(t, at)
	eventually(t, "the log is trimmed", func() bool {
		log, err := js.Stream(t.Context(), "KEYRATE_IN")
		return err == nil && log.CachedInfo().State.FirstSeq > 20
	})
	l.stop()
	p.stopsOn(syscall.SIGTERM)
	p = startProcessor(t, "--nats", at, "--snapshot-every=0").ready()
	replay := keyrate(t, "replay", "--nats", at, "--format=json").start()
	_ = replay.Wait() // its status depends on whether a bad price is left in the log
	replay.prints("history starts after seq")
	live, _ := l.stored("KEYRATE_RISK")
	for _, rollups := range [][]output{live, jsonLines(t, replay.stdout.String(), "portfolio")} {
		total := -4000.0
		for _, rollup := range rollups {
			total += rollup["mv"].(float64)
		}
		if total != 100*float64(l.trades.Load()) {
			t.Errorf("%d trades are worth %v", l.trades.Load(), total)
		}
	}
	p.stopsOn(syscall.SIGTERM)
	must(t, js.DeleteObjectStore(t.Context(), "KEYRATE_SNAPSHOTS"))
	startProcessor(t, "--nats", at).exits(1).prints("gap in the log")
	keyrate(t, "replay", "--nats", at).exits(1).prints("gap in the log")
}
