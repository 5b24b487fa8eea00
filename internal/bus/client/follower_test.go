package client

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/consumer"
	"github.com/keyrate/keyrate/internal/bus/broker"
	"github.com/keyrate/keyrate/internal/store"
	"github.com/keyrate/keyrate/messages"
)

var subjects messages.Subjects

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting until %s", what)
		}
	}
}

// rig is a broker with the streams, a stand-in for a processor's heartbeat, and a follower's reader.
type rig struct {
	*testing.T
	options   broker.Options
	broker    *broker.Broker
	js        jetstream.JetStream
	heartbeat atomic.Pointer[messages.Heartbeat] // nil for silence
	follower  *Follower

	mu          sync.Mutex
	risk        map[string]string
	diagnostics []string
}

func newRig(t *testing.T) *rig {
	t.Parallel()
	r := &rig{T: t, risk: map[string]string{}}
	r.options = broker.Options{Dir: t.TempDir(), Listen: "127.0.0.1:0", Logger: slog.New(slog.DiscardHandler)}
	r.startBroker()
	t.Cleanup(func() { r.broker.Close() })
	r.options.Listen = strings.TrimPrefix(r.broker.URL(), "nats://")
	var err error
	r.js, err = jetstream.New(r.connect())
	must(t, err)
	r.createStreams()
	return r
}

func (r *rig) startBroker() {
	var err error
	r.broker, err = broker.Start(r.options)
	must(r.T, err)
}

func (r *rig) connect() *nats.Conn {
	nc, err := nats.Connect(r.broker.URL(), nats.MaxReconnects(-1), nats.ReconnectWait(20*time.Millisecond))
	must(r.T, err)
	r.Cleanup(nc.Close)
	return nc
}

func (r *rig) createStreams() {
	must(r.T, consumer.CreateStreams(r.Context(), r.js, consumer.Config{}))
}

func primary(epoch string) *messages.Heartbeat {
	return &messages.Heartbeat{Header: messages.Header{Epoch: epoch}, Processor: "p", Shards: 1, Role: messages.RolePrimary, Ready: true}
}

// follow starts the heartbeats and a follower, and returns the follower's connection and the result of its Run.
func (r *rig) follow(change func(*Reader)) (*nats.Conn, <-chan error) {
	reader := Reader{Name: "this test", Risk: []string{subjects.AllPortfolios()}, Recent: 2, Put: r.put, KeepRisk: r.keep}
	if change != nil {
		change(&reader)
	}
	r.follower = NewFollower(subjects, reader)
	r.heartbeat.Store(primary("first"))
	nc, ctx, result := r.connect(), r.Context(), make(chan error, 1)
	var running sync.WaitGroup
	r.Cleanup(running.Wait)
	running.Go(func() { result <- r.follower.Run(ctx, store.Conn{Conn: nc}) })
	running.Go(func() {
		for tick := time.Tick(50 * time.Millisecond); ctx.Err() == nil; <-tick {
			if h := r.heartbeat.Load(); h != nil {
				_ = r.js.Conn().Publish(subjects.Of(h), messages.JSON.AppendOutput(nil, h))
			}
		}
	})
	return nc, result
}

func (r *rig) put(subject string, payload []byte) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	if strings.Contains(subject, ".diag.") {
		r.diagnostics = append(r.diagnostics, string(payload))
	} else {
		r.risk[subject] = string(payload)
	}
	return true
}

func (r *rig) keep(retained map[string]bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.DeleteFunc(r.risk, func(subject, _ string) bool { return !retained[subject] })
}

// publish sends each text, such as "a1", as the risk of the portfolio that its letter names. Those of "d" are diagnostics.
func (r *rig) publish(texts ...string) {
	r.Helper()
	for _, text := range texts {
		subject := subjects.Portfolio(text[:1])
		if text[0] == 'd' {
			subject = subjects.Of(&messages.Diagnostic{Code: messages.CodeNoPrice, Instrument: text})
		}
		_, err := r.js.Publish(r.Context(), subject, []byte(text))
		must(r.T, err)
	}
}

func (r *rig) held() string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return strings.Join(append(slices.Sorted(maps.Values(r.risk)), r.diagnostics...), " ")
}

func (r *rig) isLiveWith(want string) {
	r.Helper()
	eventually(r.T, "it is live with "+want, func() bool { return r.follower.Status().Live() && r.held() == want })
}

func (r *rig) isNotLive(reason string) {
	r.Helper()
	eventually(r.T, "the reason has "+reason, func() bool { return strings.Contains(r.follower.Status().Reason, reason) })
}

func TestTheRetainedComeBeforeTheFirstStatus(t *testing.T) {
	r := newRig(t)
	r.publish("a1", "b1", "a2", "d1", "d2", "d3")
	r.follow(nil)
	<-r.follower.Checked()
	if got := r.held(); got != "a2 b1 d2 d3" {
		t.Errorf("at the first status the reader has %q", got)
	}
	r.publish("b2", "d4")
	r.isLiveWith("a2 b2 d2 d3 d4")
}

func TestARestartOfTheBrokerLosesAndRepeatsNoDiagnostic(t *testing.T) {
	r := newRig(t)
	r.follow(nil)
	r.publish("a1", "d1")
	r.isLiveWith("a1 d1")
	r.broker.Close()
	r.isNotLive("disconnected")
	r.startBroker()
	eventually(t, "the publisher is back", r.js.Conn().IsConnected)
	r.publish("a2", "d2", "d3", "d4")
	r.isLiveWith("a2 d1 d2 d3 d4")
}

func TestAReplacedStreamIsReadFromItsStart(t *testing.T) {
	r := newRig(t)
	r.publish("a1", "b1", "d1", "d2")
	r.follow(nil)
	r.isLiveWith("a1 b1 d1 d2")

	must(t, r.js.DeleteStream(t.Context(), subjects.RiskStream()))
	r.isNotLive("the broker has no KEYRATE_RISK")
	r.createStreams()
	r.publish("b2")
	r.isLiveWith("b2 d1 d2")

	must(t, r.js.DeleteStream(t.Context(), subjects.DiagStream()))
	r.createStreams()
	r.publish("d3")
	r.isLiveWith("b2 d1 d2 d3")
}

func TestWhatANewLogPurgedIsDropped(t *testing.T) {
	r := newRig(t)
	r.publish("a1")
	r.follow(nil)
	r.isLiveWith("a1")
	stream, err := r.js.Stream(t.Context(), subjects.RiskStream())
	must(t, err)
	must(t, stream.Purge(t.Context()))
	r.heartbeat.Store(primary("second"))
	r.isLiveWith("")
}

func TestOnlyAReadyPrimaryOfEveryShardIsLive(t *testing.T) {
	r := newRig(t)
	r.follow(nil)
	r.isLiveWith("")
	for reason, change := range map[string]func(*messages.Heartbeat){
		"none is primary":             func(h *messages.Heartbeat) { h.Role = messages.RoleStandby },
		"catching up":                 func(h *messages.Heartbeat) { h.Ready = false },
		"lagging":                     func(h *messages.Heartbeat) { h.LagSeconds = 9 },
		"shard 1/2 is not publishing": func(h *messages.Heartbeat) { h.Shards = 2 },
	} {
		h := primary("first")
		change(h)
		r.heartbeat.Store(h)
		r.isNotLive(reason)
	}
	r.heartbeat.Store(nil)
	r.isNotLive(NoProcessor)
	if asOf := r.follower.Status().AsOf; asOf.IsZero() || time.Since(asOf) < Silence {
		t.Errorf("the figures of a dead processor are as of %v", asOf)
	}
}

func TestAReaderThatIsBehindIsNotLive(t *testing.T) {
	r := newRig(t)
	var slow atomic.Bool
	r.follow(func(reader *Reader) {
		reader.Put = func(string, []byte) bool {
			if slow.Load() {
				time.Sleep(20 * time.Millisecond)
			}
			return true
		}
	})
	r.isLiveWith("")
	slow.Store(true)
	for i := range 3000 {
		must(t, r.js.Conn().Publish(subjects.Portfolio(fmt.Sprint(i)), nil))
	}
	r.isNotLive("this test is behind the published risk")
	slow.Store(false)
	r.isLiveWith("")
}

func TestADoubtOrACheckThatHangsIsNotLive(t *testing.T) {
	r := newRig(t)
	doubts := make(chan string)
	r.follow(func(reader *Reader) {
		reader.Doubt = func(ctx context.Context) (doubt string) {
			select {
			case doubt = <-doubts:
			case <-ctx.Done():
			}
			return doubt
		}
	})
	doubts <- "not so sure"
	r.isNotLive("not so sure")
	doubts <- ""
	r.isLiveWith("")
	r.isNotLive(brokerSilent)
	r.broker.Close()
	r.isNotLive("disconnected")
	r.startBroker()
}

func TestAClosedConnectionEndsTheRun(t *testing.T) {
	r := newRig(t)
	nc, result := r.follow(nil)
	r.isLiveWith("")
	nc.Close()
	err := <-result
	if err == nil || !strings.Contains(err.Error(), "closed the connection") || r.follower.Status().Live() {
		t.Errorf("got %v, with the status %+v", err, r.follower.Status())
	}
}
