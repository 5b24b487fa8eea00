package consumer

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/messages"
)

func TestTickReachesASubscriberInEitherEncoding(t *testing.T) {
	for encoding, contentType := range map[messages.Encoding]string{messages.JSON: "json", messages.MessagePack: "msgpack"} {
		r := newRig(t)
		p := r.start(Config{Encoding: encoding})
		epoch := r.wantDesk(5, 80).Epoch
		sub := must(r.nc.SubscribeSync(desk))
		seq := r.tick(81)
		msg := must(sub.NextMsg(patience))
		if got := msg.Header.Get("Content-Type"); !strings.HasSuffix(got, contentType) || (msg.Data[0] == '{') != (encoding == messages.JSON) {
			t.Errorf("got %q as %q", msg.Data, got)
		}
		p.stop()
		r.start(Config{Encoding: encoding})
		if got := r.wantDesk(seq, 81).Epoch; got == "" || got != epoch {
			t.Errorf("epoch %q became %q", epoch, got)
		}
	}
}

func TestConflationSendsTheFirstChangeAtOnceAndDrainSendsTheLast(t *testing.T) {
	r := newBareRig(t)
	p := r.start(Config{Conflate: time.Hour})
	heard := r.listen(desk)
	r.seed()
	r.wantDesk(5, 80)
	r.flood("trade", 2000, func(i int) string {
		return fmt.Sprintf(`{"id":"t%d","portfolio":"desk","instrument":"Z","face":500}`, i)
	})
	p.stop()
	if got := heard(); len(got) != 2 {
		t.Fatalf("got %d rollups, want 2", len(got))
	}
	r.wantDesk(2005, 160) // every trade was applied, doubling the holding
}

func TestABusyLogDoesNotStarvePublishing(t *testing.T) {
	for _, conflate := range []time.Duration{0, 5 * time.Millisecond} {
		r := newRig(t)
		r.start(Config{Conflate: conflate})
		heard := r.listen(desk)
		for i := 0; len(heard()) < 20; i++ {
			if i == 5000 {
				t.Fatal("too few rollups came")
			}
			r.flood("price", 200, wobble)
		}
		r.wantDesk(r.tick(82), 82)
		wantAscending(t, heard())
	}
}

func wantAscending(t *testing.T, outputs []messages.Output) {
	t.Helper()
	for i := 1; i < len(outputs); i++ {
		if before, now := outputs[i-1].Head().Seq, outputs[i].Head().Seq; now < before {
			t.Fatalf("seq went from %d to %d", before, now)
		}
	}
}

func TestRestartPublishesEverythingOnceAndNothingOld(t *testing.T) {
	r := newRig(t)
	r.send("position", `{"portfolio":"a.b *","instrument":"Z","face":1}`)
	r.start(Config{Instruments: true}).stop()
	last := r.flood("price", 20000, wobble)
	heard := r.listen("keyrate.risk.>")
	p := r.start(Config{Instruments: true})
	if len(heard()) != 3 {
		t.Errorf("ready with %d of 3 messages published", len(heard()))
	}
	p.stop()
	for i, output := range heard() {
		if i >= 3 || output.Head().Seq != last {
			t.Errorf("message %d has seq %d; want three of seq %d", i, output.Head().Seq, last)
		}
	}
	r.wantDesk(last, 81)
}

func TestRetainedRiskThatIsNoLongerPublishedIsRemoved(t *testing.T) {
	const instrument, stray = "keyrate.risk.instrument.Z", "keyrate.risk.portfolio.stray"
	r := newRig(t)
	r.start(Config{Instruments: true}).stop()
	if r.retained(instrument) == nil {
		t.Fatal("no instrument was published")
	}
	must(r.js.Publish(r.ctx, stray, messages.JSON.AppendOutput(nil, r.retained(desk))))
	r.start(Config{})
	if r.retained(instrument) != nil || r.retained(stray) != nil {
		t.Error("old risk is still there")
	}
}

const sixGroups = `{"group_by":[["currency"],["curve"],["type"],["maturity_bucket"],["sector"],["rating"]]}`

func TestARollupTooLargeGoesAsFlaggedTotals(t *testing.T) {
	r := newRig(t)
	r.reconfigure(riskStream, func(c *jetstream.StreamConfig) { c.MaxMsgSize = 4000 })
	p := r.start(Config{Encoding: messages.JSON})
	seq := r.send("settings", sixGroups)
	if rollup := r.wantDesk(seq, 80); rollup.Flags["output_too_large"] != 1 || len(rollup.Groups) != 0 {
		t.Errorf("got %+v", rollup)
	}

	r.reconfigure(riskStream, func(c *jetstream.StreamConfig) { c.MaxMsgSize = 100 })
	r.tick(81)
	r.eventually("the stale rollup is gone", func() bool { return r.retained(desk) == nil })
	r.eventually("the processor is ready", p.Ready)

	r.reconfigure(riskStream, func(c *jetstream.StreamConfig) { c.MaxMsgSize = -1 })
	if rollup := r.wantDesk(r.tick(82), 82); len(rollup.Flags) != 0 || len(rollup.Groups) != 6 {
		t.Errorf("got %+v", rollup)
	}
}

func TestARefusedSubjectIsRetriedWithoutHoldingUpTheRest(t *testing.T) {
	const late = "keyrate.risk.portfolio.late"
	r := newRig(t)
	r.reconfigure(riskStream, func(c *jetstream.StreamConfig) { c.MaxMsgs, c.Discard = 1, jetstream.DiscardNew })
	p := r.start(Config{})
	heard := r.listen(late)
	r.send("position", `{"portfolio":"late","instrument":"Z","face":100}`)
	r.eventually("the processor is not ready", p.notReady)
	for i := range 20 {
		r.wantDesk(r.tick(80+float64(i)/8), 80+float64(i)/8)
	}
	seq := r.tick(83)
	r.reconfigure(riskStream, func(c *jetstream.StreamConfig) { c.MaxMsgs = -1 })
	if rollup := r.awaitRollup(late, seq); rollup.MV != 83 {
		t.Errorf("got mv %v", rollup.MV)
	}
	r.eventually("the processor is ready", p.Ready)
	wantAscending(t, heard())
}

func TestADeletedRiskStreamIsFilledAgain(t *testing.T) {
	r := newRig(t)
	r.start(Config{})
	check(r.js.DeleteStream(r.ctx, riskStream))
	seq := r.send("position", `{"portfolio":"other","instrument":"Z","face":100}`)
	r.wantDesk(seq, 80)
}

func TestARollupOverTheBrokersOwnLimitGoesAsFlaggedTotals(t *testing.T) {
	srv := must(server.NewServer(&server.Options{
		Host: "127.0.0.1", Port: server.RANDOM_PORT, JetStream: true, StoreDir: t.TempDir(), NoSigs: true, MaxPayload: 4000,
	}))
	srv.Start()
	t.Cleanup(srv.Shutdown)
	r := &rig{t: t, ctx: t.Context(), url: srv.ClientURL(), nc: must(connect(srv.ClientURL()))}
	t.Cleanup(r.nc.Close)
	r.js = must(jetstream.New(r.nc))
	r.start(Config{Encoding: messages.JSON})
	r.seed()
	if rollup := r.wantDesk(r.send("settings", sixGroups), 80); rollup.Flags["output_too_large"] != 1 {
		t.Errorf("got %+v", rollup)
	}
}

func TestPrefixesKeepProcessorsApart(t *testing.T) {
	r := newRig(t)
	r.start(Config{})
	r.start(Config{Prefix: "uat.eu"})
	heard := r.listen("uat.eu.risk.portfolio.desk")
	must(r.js.Publish(r.ctx, "uat.eu.in.position", []byte(`{"portfolio":"desk","instrument":"Z","face":1}`)))
	r.eventually("its rollup comes", func() bool { return len(heard()) > 0 })
	if got := heard()[0].(*messages.PortfolioRisk); got.Seq != 1 || got.Unpriced != 1 || got.Epoch == r.wantDesk(5, 80).Epoch {
		t.Errorf("got %+v", got)
	}
}

func TestAMaturedInstrumentKeepsNoOldFigures(t *testing.T) {
	r := newRig(t)
	r.start(Config{Instruments: true}).stop()
	seq := r.send("clock", `{"date":"2031-03-25"}`)
	r.start(Config{Instruments: true})
	if got := r.retained("keyrate.risk.instrument.Z").(*messages.InstrumentRisk); got.Seq != seq || !got.DV01.IsNull() {
		t.Errorf("got %+v", got)
	}
}
