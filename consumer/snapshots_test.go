package consumer

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/state"
)

func TestASnapshotOfANewerFormatIsRefused(t *testing.T) {
	r := newRig(t)
	r.start(Config{SnapshotEvery: time.Hour}).stop()
	store := must(r.js.ObjectStore(r.ctx, "KEYRATE_SNAPSHOTS"))
	newer := []byte("keyrate snapshot\x00\x00\x00\x63whatever format 99 holds")
	newer = binary.BigEndian.AppendUint32(newer, crc32.Checksum(newer, crc32.MakeTable(crc32.Castagnoli)))
	must(store.PutBytes(r.ctx, must(store.List(r.ctx))[0].Name, newer))
	r.launch(Config{}).wantEnd(state.ErrSnapshotNewer)
}

func TestOnlyTheRecentSnapshotsTakeRoom(t *testing.T) {
	r := newRig(t)
	p := r.start(Config{SnapshotEvery: time.Millisecond})
	for i := range 6 {
		seq := r.tick(80)
		r.eventually("a snapshot is taken", func() bool { return p.lastSnapshot.Load().Seq == seq })
		if i == 0 {
			must(r.js.Publish(r.ctx, "$O.KEYRATE_SNAPSHOTS.C.abandoned", []byte("half an upload")))
		}
	}
	p.stop()
	// Each has a description and one chunk.
	if left := r.stream("OBJ_KEYRATE_SNAPSHOTS").CachedInfo().State.Msgs; left != 2*3 {
		t.Errorf("%d messages are left", left)
	}
	r.start(Config{}).awaitLog(`restored a snapshot" seq=11`)
}

func TestASnapshotWaitsForItsDiagnostics(t *testing.T) {
	r := newRig(t)
	r.reconfigure(diagStream, func(c *jetstream.StreamConfig) { c.MaxMsgs, c.Discard = 1, jetstream.DiscardNew })
	r.tick(-1)
	last := r.tick(-2)
	p := r.launch(Config{SnapshotEvery: time.Millisecond, DrainTimeout: 200 * time.Millisecond})
	p.awaitLog("refused a diagnostic")
	r.awaitRollup(desk, last)
	p.stop()

	r.reconfigure(diagStream, func(c *jetstream.StreamConfig) { c.MaxMsgs = -1 })
	r.start(Config{})
	if got := r.rejections(); len(got) != 2 {
		t.Errorf("%d rejections, want 2", len(got))
	}
}

func TestAWriteBehindTheFenceIsRefusedAndTheProcessorStartsAgain(t *testing.T) {
	r := newRig(t)
	p := r.start(Config{})
	must(r.js.Publish(r.ctx, desk, []byte(`{"kind":"portfolio","portfolio":"desk"}`)))
	r.wantDesk(r.tick(81), 81)
	p.awaitLog(errFenced.Error())
}

const largeBonds = 100_000

// largeRig has 100,000 bonds and 1,000 portfolios of 1,000 positions.
func largeRig(b *testing.B) *rig {
	r := newRig(b)
	r.arrays("instrument", largeBonds, func(i int) string {
		return fmt.Sprintf(`{"id":"B%d","coupon_rate":0.04,"convention":"UST","maturity":"%d-%02d-15"}`, i, 2027+i%29, 1+i%12)
	})
	r.arrays("price", largeBonds, largeTick)
	r.arrays("position", 1_000_000, func(i int) string {
		return fmt.Sprintf(`{"portfolio":"P%d","instrument":"B%d","face":1e5}`, i/1000, (i/1000*7919+i%1000*101)%largeBonds)
	})
	return r
}

func largeTick(i int) string {
	return fmt.Sprintf(`{"instrument":"B%d","price":99.%d}`, i%largeBonds, i%97)
}

func (r *rig) arrays(kind string, count int, event func(int) string) (last uint64) {
	batch := make([]string, 1000)
	for first := 0; first < count; first += len(batch) {
		for i := range batch {
			batch[i] = event(first + i)
		}
		last = r.send(kind, "["+strings.Join(batch, ",")+"]")
	}
	return last
}

func BenchmarkLargeRestart(b *testing.B) {
	r, config := largeRig(b), Config{SnapshotEvery: time.Hour}
	r.start(config).stop()
	for b.Loop() {
		p := r.start(config)
		b.StopTimer()
		p.stop()
		b.StartTimer()
	}
}

// The heap includes the broker's caches, which come and go, so each figure is the least of a few seconds.
func BenchmarkMemoryOverTenMillionTicks(b *testing.B) {
	r := largeRig(b)
	p := r.start(Config{Conflate: 100 * time.Millisecond})
	heapAfter := func(millions int) float64 {
		for range millions {
			last := r.arrays("price", 1_000_000, largeTick)
			r.eventually("the ticks are applied", func() bool { return p.fold.applied.Load() >= last })
		}
		least := ^uint64(0)
		for range 6 {
			time.Sleep(2 * time.Second)
			var stats runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&stats)
			least = min(least, stats.HeapAlloc)
		}
		return float64(least) / (1 << 20)
	}
	b.ReportMetric(heapAfter(1), "MiB-after-1M")
	b.ReportMetric(heapAfter(9), "MiB-after-10M")
}
