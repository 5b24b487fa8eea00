package consumer

import (
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/messages"
)

// badQuotes is one step that raises a diagnostic for each of its events.
func badQuotes(count int) string {
	return "[" + strings.Repeat(quote(-1)+",", count-1) + quote(-1) + "]"
}

// wantRejections checks that the stream has each rejection of some steps once, in order.
func (r *rig) wantRejections(firstSeq uint64, steps, perStep int) {
	r.t.Helper()
	sub := must(r.nc.SubscribeSync(nats.NewInbox()))
	must(r.js.CreatePushConsumer(r.ctx, diagStream, jetstream.ConsumerConfig{
		DeliverSubject: sub.Subject, FilterSubject: "keyrate.diag.invalid_event.>", AckPolicy: jetstream.AckNonePolicy,
	}))
	stored := 0
	for _, count := range must(r.stream(diagStream).Info(r.ctx, jetstream.WithSubjectFilter("keyrate.diag.invalid_event.>"))).State.Subjects {
		stored += int(count)
	}
	if stored != steps*perStep {
		r.t.Fatalf("got %d rejections, want %d", stored, steps*perStep)
	}
	for i := range stored {
		d := must(messages.DecodeOutput(must(sub.NextMsg(patience)).Data)).(*messages.Diagnostic)
		if d.Seq != firstSeq+uint64(i/perStep) || *d.Index != i%perStep {
			r.t.Fatalf("rejection %d is of seq %d, index %d", i, d.Seq, *d.Index)
		}
	}
}

func TestDiagnosticsResumeFromTheMiddleOfAStep(t *testing.T) {
	r := newRig(t)
	r.start(Config{}).stop()
	room := int64(r.stream(diagStream).CachedInfo().State.Msgs) + 14
	r.reconfigure(diagStream, func(c *jetstream.StreamConfig) { c.MaxMsgs, c.Discard = room, jetstream.DiscardNew })
	r.flood("price", 3, func(int) string { return badQuotes(10) })
	p := r.launch(Config{})
	p.awaitLog("refused a diagnostic")
	p.nc.Close() // as good as a crash
	<-p.done

	r.reconfigure(diagStream, func(c *jetstream.StreamConfig) { c.MaxMsgs = -1 })
	for range 2 {
		r.start(Config{}).stop()
		r.wantRejections(6, 3, 10)
	}
}

func TestAStrangersMessageCostsNoDiagnostic(t *testing.T) {
	r := newRig(t)
	p := r.start(Config{})
	for range 2 {
		must(r.js.Publish(r.ctx, "keyrate.diag.note._", []byte("hello")))
		r.send("price", badQuotes(5))
		p.stop()
		must(r.js.Publish(r.ctx, "keyrate.diag.note._", []byte("hello")))
		p = r.start(Config{})
	}
	r.wantRejections(6, 2, 5)
}

func TestRefusedDiagnosticsNeitherStopRiskNorPileUpNorGetLost(t *testing.T) {
	const steps, perStep = 40, 500
	r := newRig(t)
	p := r.start(Config{})
	backlog := p.live.Load().backlog
	r.reconfigure(diagStream, func(c *jetstream.StreamConfig) { c.MaxBytes, c.Discard = 1, jetstream.DiscardNew })
	r.flood("price", steps, func(int) string { return badQuotes(perStep) })
	r.wantDesk(r.tick(81), 81)
	if waiting, _ := backlog.front(steps * perStep); len(waiting) > maxBacklog+perStep || p.Ready() {
		t.Errorf("%d diagnostics wait; ready is %v", len(waiting), p.Ready())
	}

	r.reconfigure(diagStream, func(c *jetstream.StreamConfig) { c.MaxBytes = -1 })
	r.eventually("the processor is ready", p.Ready)
	r.wantRejections(6, steps, perStep)
}

func TestMoreDiagnosticsThanTheBacklogHoldsAreAllPublished(t *testing.T) {
	const steps, perStep = 40, 500
	r := newRig(t)
	r.flood("price", steps, func(int) string { return badQuotes(perStep) })
	r.start(Config{})
	r.wantRejections(6, steps, perStep)
}

func TestADiagnosticTooLargeIsLoggedAndPassed(t *testing.T) {
	r := newRig(t)
	p := r.start(Config{})
	r.reconfigure(diagStream, func(c *jetstream.StreamConfig) { c.MaxMsgSize = 50 })
	r.send("price", badQuotes(1))
	p.awaitLog("too large")
	r.reconfigure(diagStream, func(c *jetstream.StreamConfig) { c.MaxMsgSize = -1 })
	seq := r.send("price", badQuotes(3))
	p.stop()
	r.wantRejections(seq, 1, 3)
}
