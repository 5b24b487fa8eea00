package consumer

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/bus/broker"
	"github.com/keyrate/keyrate/messages"
)

const (
	patience   = 30 * time.Second
	inStream   = "KEYRATE_IN"
	riskStream = "KEYRATE_RISK"
	diagStream = "KEYRATE_DIAG"
	desk       = "keyrate.risk.portfolio.desk"
)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// rig is a real broker that can be restarted on its port, and a plain client of it.
type rig struct {
	t       testing.TB
	ctx     context.Context
	options broker.Options
	broker  *broker.Broker
	url     string
	nc      *nats.Conn
	js      jetstream.JetStream
}

// newBareRig has no streams yet.
func newBareRig(t testing.TB) *rig {
	r := &rig{t: t, ctx: t.Context(), options: broker.Options{Dir: t.TempDir(), Listen: "127.0.0.1:0"}}
	r.startBroker()
	r.options.Listen = strings.TrimPrefix(r.url, "nats://")
	t.Cleanup(func() { r.broker.Close() })
	return r
}

// newRig has a log in which "desk" holds 1,000,000 of zero-coupon bond "Z" at 80,
// so that its value is always 10,000 times the last price.
func newRig(t testing.TB) *rig {
	r := newBareRig(t)
	check(CreateStreams(r.ctx, r.js, Config{}))
	r.seed()
	return r
}

func (r *rig) seed() {
	r.send("clock", `{"date":"2026-03-24"}`)
	r.send("curve", `{"id":"USD","nodes":[{"tenor":"1Y","zero":0.04},{"tenor":"30Y","zero":0.045}]}`)
	r.send("instrument", `{"id":"Z","maturity":"2031-03-24","coupon_rate":0,"coupon_freq":1,"day_count":"ACT/ACT"}`)
	r.tick(80)
	r.send("position", `{"portfolio":"desk","instrument":"Z","face":1000000}`)
}

func (r *rig) startBroker() {
	r.broker = must(broker.Start(r.options))
	r.url = r.broker.URL()
	r.nc = must(r.broker.Connect())
	r.js = must(jetstream.New(r.nc))
}

func (r *rig) send(kind, payload string) uint64 {
	return must(r.js.Publish(r.ctx, "keyrate.in."+kind, []byte(payload))).Sequence
}

func quote(price float64) string { return fmt.Sprintf(`{"instrument":"Z","price":%v}`, price) }

func (r *rig) tick(price float64) uint64 { return r.send("price", quote(price)) }

// flood logs a payload many times and returns the last sequence number.
func (r *rig) flood(kind string, count int, payload func(i int) string) uint64 {
	for i := range count - 1 {
		must(r.js.PublishAsync("keyrate.in."+kind, []byte(payload(i)), jetstream.WithStallWait(patience)))
	}
	<-r.js.PublishAsyncComplete()
	return r.send(kind, payload(count-1))
}

func wobble(i int) string { return quote(80 + float64(i%2)) }

func (r *rig) stream(name string) jetstream.Stream { return must(r.js.Stream(r.ctx, name)) }

func (r *rig) reconfigure(name string, change func(*jetstream.StreamConfig)) {
	config := r.stream(name).CachedInfo().Config
	change(&config)
	must(r.js.UpdateStream(r.ctx, config))
}

// retained returns what the risk stream has on a subject, or nil.
func (r *rig) retained(subject string) messages.Output {
	stream, err := r.js.Stream(r.ctx, riskStream)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil
	}
	msg, err := must(stream, err).GetLastMsgForSubject(r.ctx, subject)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return nil
	}
	return must(messages.DecodeOutput(must(msg, err).Data))
}

func (r *rig) awaitRollup(subject string, seq uint64) (rollup *messages.PortfolioRisk) {
	r.t.Helper()
	r.eventually(fmt.Sprintf("%s reaches seq %d", subject, seq), func() bool {
		rollup, _ = r.retained(subject).(*messages.PortfolioRisk)
		return rollup != nil && rollup.Seq >= seq
	})
	return rollup
}

// wantDesk waits for the desk's rollup of a step and checks it against the price.
func (r *rig) wantDesk(seq uint64, price float64) *messages.PortfolioRisk {
	r.t.Helper()
	rollup := r.awaitRollup(desk, seq)
	if rollup.Seq != seq || !(math.Abs(float64(rollup.MV)-price*1e4) < 1e-6) {
		r.t.Fatalf("got mv %v at seq %d, want %v at %d", rollup.MV, rollup.Seq, price*1e4, seq)
	}
	return rollup
}

func (r *rig) rejections() (found []*messages.Diagnostic) {
	stream := r.stream(diagStream)
	state := stream.CachedInfo().State
	for seq := state.FirstSeq; seq > 0 && seq <= state.LastSeq; seq++ {
		output, _ := messages.DecodeOutput(must(stream.GetMsg(r.ctx, seq)).Data)
		if d, ok := output.(*messages.Diagnostic); ok && d.Code == messages.CodeInvalidEvent {
			found = append(found, d)
		}
	}
	return found
}

// listen returns a function that gives all that has been published on a subject since.
func (r *rig) listen(subject string) func() []messages.Output {
	sub := must(r.nc.SubscribeSync(subject))
	check(r.nc.Flush())
	var heard []messages.Output
	return func() []messages.Output {
		check(r.nc.Flush())
		for pending, _, _ := sub.Pending(); pending > 0; pending-- {
			heard = append(heard, must(messages.DecodeOutput(must(sub.NextMsg(patience)).Data)))
		}
		return heard
	}
}

func (r *rig) eventually(what string, holds func() bool) {
	r.t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			r.t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// running is a processor on its own TCP connection.
type running struct {
	*Processor
	rig    *rig
	cancel context.CancelFunc
	done   chan struct{}
	err    error

	mu     sync.Mutex
	logged bytes.Buffer
}

func (p *running) Write(line []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.logged.Write(line)
}

func (p *running) awaitLog(text string) {
	p.rig.t.Helper()
	p.rig.eventually("the log says "+text, func() bool {
		p.mu.Lock()
		defer p.mu.Unlock()
		return strings.Contains(p.logged.String(), text)
	})
}

func connect(url string) (*nats.Conn, error) {
	return nats.Connect(url, nats.RetryOnFailedConnect(true), nats.MaxReconnects(-1),
		nats.ReconnectWait(20*time.Millisecond), nats.ReconnectJitter(0, 0))
}

func (r *rig) launch(config Config) *running {
	nc := must(connect(r.url))
	ctx, cancel := context.WithCancel(context.Background())
	p := &running{rig: r, cancel: cancel, done: make(chan struct{})}
	config.Logger = slog.New(slog.NewTextHandler(p, nil))
	p.Processor = must(New(nc, config))
	go func() {
		defer close(p.done)
		p.err = p.Run(ctx)
	}()
	r.t.Cleanup(func() {
		nc.Close()
		cancel()
		<-p.done
		if r.t.Failed() {
			r.t.Logf("the processor returned %v and logged:\n%s", p.err, &p.logged)
		}
	})
	return p
}

func (r *rig) start(config Config) *running {
	r.t.Helper()
	p := r.launch(config)
	r.eventually("the processor is ready", p.Ready)
	return p
}

// wantEnd waits for Run to return this error.
func (p *running) wantEnd(want error) {
	t := p.rig.t
	t.Helper()
	select {
	case <-p.done:
	case <-time.After(patience):
		t.Fatal("the processor is still running")
	}
	if !errors.Is(p.err, want) || p.Ready() {
		t.Fatalf("Run returned %v, want %v; ready is %v", p.err, want, p.Ready())
	}
}

func (p *running) stop() {
	p.rig.t.Helper()
	p.cancel()
	p.wantEnd(nil)
}

func (p *running) notReady() bool { return !p.Ready() }
