package main

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

var desks = []string{"P0", "P1", "P2", "P3"}

// load feeds a book whose right answer is known whatever goes wrong. Each message
// is sent until it is acknowledged, and each trade adds 100 of a bond priced at
// 100, so the desks' values add up to 100 for each trade and 1,000 each.
type load struct {
	t      *testing.T
	url    string
	js     jetstream.JetStream
	trades atomic.Int64
	stop   func()

	mu   sync.Mutex
	last map[string]float64 // the seq last heard on each subject
}

func startLoad(t *testing.T, url string) *load {
	nc, err := nats.Connect(url, nats.MaxReconnects(-1), nats.ReconnectWait(20*time.Millisecond))
	must(t, err)
	t.Cleanup(nc.Close)
	l := &load{t: t, url: url, last: map[string]float64{}}
	l.js, err = jetstream.New(nc, jetstream.WithDefaultTimeout(time.Second))
	must(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), 10*patience)
	l.send(ctx, "clock", `{"date":"2026-03-24"}`)
	l.send(ctx, "curve", `{"id":"USD","nodes":[{"tenor":"30Y","zero":0.04}]}`)
	l.send(ctx, "instrument", `{"id":"Z","maturity":"2031-03-24","coupon_rate":0,"convention":"UST","mark":"price"}`)
	l.send(ctx, "price", `{"instrument":"Z","price":100}`)
	for _, desk := range desks {
		l.send(ctx, "position", fmt.Sprintf(`{"portfolio":%q,"instrument":"Z","face":1000}`, desk))
	}
	var stopping atomic.Bool
	var feeding sync.WaitGroup
	feeding.Go(func() {
		pace := time.NewTicker(5 * time.Millisecond)
		defer pace.Stop()
		for i := 0; !stopping.Load() && ctx.Err() == nil; i++ {
			<-pace.C
			l.send(ctx, "trade", fmt.Sprintf(`{"id":"T%d","portfolio":%q,"instrument":"Z","face":100}`, i, desks[i%len(desks)]))
			l.trades.Add(1)
			if i%20 == 0 {
				l.send(ctx, "price", `{"instrument":"Z","price":-1}`)
				l.send(ctx, "curve", fmt.Sprintf(`{"id":"USD","nodes":[{"tenor":"30Y","zero":0.04%d}]}`, i))
			}
		}
	})
	l.stop = func() { stopping.Store(true); feeding.Wait() }
	t.Cleanup(func() { cancel(); feeding.Wait() })
	return l
}

func (l *load) send(ctx context.Context, kind, payload string) {
	for ctx.Err() == nil {
		try, cancel := context.WithTimeout(ctx, time.Second)
		_, err := l.js.Publish(try, "keyrate.in."+kind, []byte(payload))
		if err != nil {
			<-try.Done()
		}
		cancel()
		if err == nil {
			return
		}
	}
}

// goesOn waits until that many more trades are acknowledged.
func (l *load) goesOn(trades int) {
	l.t.Helper()
	goal := l.trades.Load() + int64(trades)
	eventually(l.t, "the feed goes on", func() bool { return l.trades.Load() >= goal })
}

// watchOrder fails the test if a message that the risk stream stores has a lower seq than the one before.
func (l *load) watchOrder() {
	rollups, err := l.js.OrderedConsumer(l.t.Context(), "KEYRATE_RISK", jetstream.OrderedConsumerConfig{})
	must(l.t, err)
	consuming, err := rollups.Consume(func(msg jetstream.Msg) {
		l.mu.Lock()
		defer l.mu.Unlock()
		seq := decode(l.t, msg.Headers(), msg.Data())["seq"].(float64)
		if seq < l.last[msg.Subject()] {
			l.t.Errorf("%s went back from seq %v to %v", msg.Subject(), l.last[msg.Subject()], seq)
		}
		l.last[msg.Subject()] = seq
	})
	must(l.t, err)
	l.t.Cleanup(consuming.Stop)
}

// stored returns every message of a stream, or false if it cannot be read just now.
func (l *load) stored(name string) (all []output, ok bool) {
	stream, err := l.js.Stream(context.Background(), name)
	if err != nil {
		return nil, false
	}
	for seq := uint64(1); seq <= stream.CachedInfo().State.LastSeq; {
		msg, err := stream.GetMsg(context.Background(), seq, jetstream.WithGetMsgSubject("keyrate.>"))
		if err != nil {
			return nil, false
		}
		all, seq = append(all, decode(l.t, msg.Header, msg.Data)), msg.Sequence+1
	}
	return all, true
}

// settles stops the feed, and wants the output to become that of an undisturbed
// replay: the same rollups to the bit, and each diagnostic once and in order.
func (l *load) settles() {
	t := l.t
	t.Helper()
	l.stop()
	replayed := keyrate(t, "replay", "--nats", l.url, "--format=json").exits(1).stdout.String()
	want, total := jsonLines(t, replayed, "portfolio"), 0.0
	for _, p := range want {
		total += p["mv"].(float64)
	}
	if right := float64(1000*len(desks)) + 100*float64(l.trades.Load()); total != right {
		t.Fatalf("the log gives a value of %v, but the acknowledged trades give %v", total, right)
	}
	eventually(t, "the rollups are those of a replay", func() bool {
		got, _ := l.stored("KEYRATE_RISK")
		return len(got) == len(want) && !slices.ContainsFunc(want, func(w output) bool {
			return !slices.ContainsFunc(got, func(g output) bool {
				g["seq"], g["time"] = w["seq"], w["time"] // a rollup keeps those of its last change
				return reflect.DeepEqual(g, w)
			})
		})
	})
	diagnostics := jsonLines(t, replayed, "diagnostic")
	eventually(t, "the diagnostics are those of a replay", func() bool {
		got, _ := l.stored("KEYRATE_DIAG")
		return reflect.DeepEqual(got, diagnostics)
	})
}
