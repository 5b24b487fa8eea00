package consumer

import (
	"fmt"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/messages"
)

func (r *rig) lastSeq() uint64 { return r.stream(inStream).CachedInfo().State.LastSeq }

func TestOnePulseMakesAQuietPriceStale(t *testing.T) {
	r := newRig(t)
	p := r.start(Config{})
	r.send("settings", `{"stale_price_after":"1s"}`)
	r.eventually("the price is stale", func() bool { return r.awaitRollup(desk, 0).Flags[messages.CodeStalePrice] == 1 })
	p.stop()
	if last := r.lastSeq(); last > 7 {
		t.Errorf("logged %d pulses", last-6)
	}
}

func TestARollThatFellDueWhileDownComesBeforeAnyRisk(t *testing.T) {
	t.Parallel()
	r := newRig(t)
	roll := time.Now().UTC().Add(2 * time.Second).Truncate(time.Second)
	seq := r.send("clock", fmt.Sprintf(`{"zone":"UTC","roll_at":%q}`, roll.Format(time.TimeOnly)))
	r.reconfigure(inStream, func(c *jetstream.StreamConfig) { c.MaxMsgs = int64(seq) })
	r.eventually("the roll is due", func() bool { return time.Now().After(roll) })

	heard := r.listen(desk)
	p := r.launch(Config{})
	p.awaitLog("refuses the pulse")
	if p.Ready() || len(heard()) > 0 {
		t.Fatal("yesterday's risk went out as live")
	}
	r.reconfigure(inStream, func(c *jetstream.StreamConfig) { c.MaxMsgs = -1 })
	r.eventually("the processor is ready", p.Ready)
	want := messages.DateOf(roll.Add(24*time.Hour - time.Second))
	if got := heard(); len(got) != 1 || got[0].Head().Seq != seq+1 || got[0].Head().Date != want {
		t.Errorf("got %+v, want one rollup of %v", got, want)
	}
}

func TestOnlyTheBrokersClockMakesAPulseDue(t *testing.T) {
	r := newRig(t)
	p := must(New(r.nc, Config{}))
	brokerTime := time.Now().Add(-72 * time.Hour)
	p.fold.book.Apply(messages.Step{Seq: 1, Time: brokerTime})
	if !p.fold.isDue(time.Now()) {
		t.Fatal("by our clock a roll should be due")
	}
	s := &session{Processor: p, js: r.js}
	s.lease = &lease{}
	s.lease.renewed.Store(new(time.Now()))
	check(s.pulseIfDue(r.ctx, brokerTime))
	if last := r.lastSeq(); last != 5 {
		t.Errorf("logged %d pulses", last-5)
	}
}
