package consumer

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

func TestReadingResumesAfterABrokerRestart(t *testing.T) {
	r := newRig(t)
	p := r.start(Config{})
	epoch := r.wantDesk(5, 80).Epoch
	for i := range 3 {
		r.reconfigure(inStream, func(c *jetstream.StreamConfig) { c.MaxMsgs = int64(1e6 + i) })
		r.flood("price", 2000, wobble)
		r.send("price", "bad")
		r.broker.Close()
		r.eventually("the processor is not ready", p.notReady)
		r.startBroker()
		if got := r.wantDesk(r.tick(82), 82).Epoch; got != epoch {
			t.Fatalf("epoch %q became %q", epoch, got)
		}
		r.eventually("the processor is ready", p.Ready)
	}
	p.stop()
	if got := len(r.rejections()); got != 3 {
		t.Errorf("got %d diagnostics, want 3", got)
	}
}

func TestTheBrokerMayStartLate(t *testing.T) {
	r := newBareRig(t)
	r.broker.Close()
	p := r.launch(Config{})
	p.awaitLog("no connection")
	if p.Ready() {
		t.Error("ready with no broker")
	}
	r.startBroker()
	r.eventually("the processor is ready", p.Ready)
	r.seed()
	r.wantDesk(5, 80)
}

func TestReadingResumesWhenItsConsumerIsDeleted(t *testing.T) {
	r := newRig(t)
	r.start(Config{})
	check(r.js.DeleteConsumer(r.ctx, inStream, <-r.stream(inStream).ConsumerNames(r.ctx).Name()))
	r.wantDesk(r.tick(81), 81)
}

func TestLargestMessagesAreReadAmongSmallOnes(t *testing.T) {
	r := newRig(t)
	large := quote(81) + strings.Repeat(" ", 8<<20-len(quote(81)))
	var last uint64
	for range 5 {
		r.flood("price", 100, wobble)
		r.send("price", large)
		r.tick(80)
		last = r.send("price", large)
	}
	r.start(Config{})
	r.wantDesk(last, 81)
}

func TestOddInputIsReportedAndPassed(t *testing.T) {
	r := newRig(t)
	p := r.start(Config{})
	r.send("price", "")
	r.send("nonsense", "{}")
	r.send("price", "\xc1\xff")
	r.wantDesk(r.send("price.feed.a", quote(81)), 81)
	p.stop()
	if got := len(r.rejections()); got != 3 {
		t.Errorf("got %d diagnostics, want 3", got)
	}
}

func TestAGapIsAnError(t *testing.T) {
	for name, damage := range map[string]func(*rig, jetstream.Stream) error{
		"first":  func(r *rig, s jetstream.Stream) error { return s.DeleteMsg(r.ctx, 1) },
		"middle": func(r *rig, s jetstream.Stream) error { return s.DeleteMsg(r.ctx, 4) },
		"last":   func(r *rig, s jetstream.Stream) error { return s.DeleteMsg(r.ctx, 5) },
		"all":    func(r *rig, s jetstream.Stream) error { return s.Purge(r.ctx) },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			check(damage(r, r.stream(inStream)))
			r.launch(Config{}).wantEnd(ErrLogGap)
			if got := r.retained(desk); got != nil {
				t.Errorf("published %+v", got)
			}
		})
	}
}

func TestALogThatIsDeletedStopsTheProcessor(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	p := r.start(Config{})
	check(r.js.DeleteStream(r.ctx, inStream))
	p.wantEnd(ErrLogReplaced)
}

func TestARecreatedLogStartsANewEpoch(t *testing.T) {
	const gone = "keyrate.risk.portfolio.gone"
	r := newRig(t)
	r.send("position", `{"portfolio":"gone","instrument":"Z","face":100}`)
	r.send("price", "bad")
	p := r.start(Config{})
	old := r.retained(gone).Head().Epoch
	config := r.stream(inStream).CachedInfo().Config
	check(r.js.DeleteStream(r.ctx, inStream))
	must(r.js.CreateStream(r.ctx, config))
	r.send("price", "worse")
	r.seed()
	last := r.flood("price", 10, wobble)
	p.wantEnd(ErrLogReplaced)
	r.wantDesk(7, 80)

	r.start(Config{})
	epoch := r.wantDesk(last, 81).Epoch
	if epoch == old || r.retained(gone) != nil {
		t.Errorf("the old log's risk passes for current in epoch %q", epoch)
	}
	if got := r.rejections(); len(got) != 1 || got[0].Seq != 1 || got[0].Epoch != epoch {
		t.Errorf("got diagnostics %+v", got)
	}
}

// A power cut can take the end of the log yet leave the output that came of it.
func TestALogThatLostItsEndIsRefusedUntilTheLossIsAccepted(t *testing.T) {
	for _, regrowth := range []int{1, 6} {
		r := newRig(t)
		logDir, backup := r.options.Dir+"/jetstream/$G/streams/"+inStream, t.TempDir()
		r.broker.Close()
		check(os.CopyFS(backup, os.DirFS(logDir)))
		r.startBroker()
		r.flood("price", 3, wobble)
		r.send("price", "bad")
		p := r.start(Config{})
		old := r.wantDesk(9, 80).Epoch

		r.broker.Close()
		check(os.RemoveAll(logDir))
		check(os.CopyFS(logDir, os.DirFS(backup)))
		check(os.RemoveAll(r.options.Dir + "/marks")) // which an outside broker does not keep
		r.startBroker()
		last := r.flood("price", regrowth, func(int) string { return "worse" })
		p.wantEnd(ErrLogReplaced)

		r.launch(Config{}).wantEnd(ErrLogGap)
		plan := must(must(must(Config{}.store(r.js)).Survey(r.ctx, 0)).Plan(r.ctx, false))
		if got, want := plan.String(), "the book lacks 4 messages (6 to 9)"; got != want {
			t.Errorf("got %q, want %q", got, want)
		}
		check(plan.Apply(r.ctx))
		last++ // the pulse that tells of the loss

		r.start(Config{}).stop()
		epoch := r.wantDesk(last, 80).Epoch
		r.start(Config{})
		if again := r.wantDesk(last, 80).Epoch; epoch == old || again != epoch {
			t.Errorf("got epochs %q, %q, %q", old, epoch, again)
		}
		if got := len(r.rejections()); got != regrowth {
			t.Errorf("got %d diagnostics, want %d", got, regrowth)
		}
	}
}

func TestCancelDuringTheRebuildStillDrains(t *testing.T) {
	r := newRig(t)
	last := r.flood("price", 10000, wobble)
	r.launch(Config{DrainTimeout: patience}).stop()
	if r.retained(desk) == nil {
		t.Fatal("nothing was published")
	}
	r.wantDesk(last, 81)
}

func TestDrainEndsThoughTheBrokerIsGoneOrRefuses(t *testing.T) {
	r := newRig(t)
	r.reconfigure(riskStream, func(c *jetstream.StreamConfig) { c.MaxBytes, c.Discard = 1, jetstream.DiscardNew })
	p := r.launch(Config{DrainTimeout: 200 * time.Millisecond})
	p.awaitLog("refused risk")
	p.stop()
	p.awaitLog("stopped without draining")

	p = r.launch(Config{DrainTimeout: time.Hour})
	p.awaitLog("caught up")
	r.broker.Close()
	p.stop()
}

func TestAClosedConnectionIsAnError(t *testing.T) {
	r := newRig(t)
	p := r.start(Config{})
	p.nc.Close()
	<-p.done
	if p.err == nil || !strings.Contains(p.err.Error(), "closed for good") {
		t.Errorf("got %v", p.err)
	}
}
