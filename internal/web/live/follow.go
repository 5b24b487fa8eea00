package live

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/bus/feed"
	"github.com/keyrate/keyrate/internal/bus/status"
	"github.com/keyrate/keyrate/messages"
)

const (
	requestTimeout = 3 * time.Second
	// Output that waits longer than this for us is not live.
	maxDelay = 2 * time.Second
	// An instrument's unknown_field stands and clears with no message, so the list is asked for again.
	reconcileEvery = 30 * time.Second
)

type follower struct {
	*Hub
	js       jetstream.JetStream
	monitor  *status.Monitor
	verdicts verdicts

	// Where to go on in the diagnostic stream, and which stream that was.
	diagCreated time.Time
	diagSeq     uint64
}

func (h *Hub) follow(ctx context.Context, nc *nats.Conn) error {
	js, err := jetstream.New(nc, jetstream.WithDefaultTimeout(requestTimeout))
	if err != nil {
		return err
	}
	monitor, err := status.Listen(nc, h.subjects)
	if err != nil {
		return err
	}
	defer monitor.Close()
	f := &follower{Hub: h, js: js, monitor: monitor, verdicts: verdicts{hub: h}}
	for ; ctx.Err() == nil; feed.Pause(ctx) {
		err := f.session(ctx)
		if ctx.Err() != nil {
			err = errors.New("this server is stopping")
		}
		f.verdicts.publish(feed.Explain(nc, h.subjects, err), monitor.Processors())
		h.load()
	}
	return nil
}

// session follows the streams as they are now, and ends when they may have been replaced.
func (f *follower) session(ctx context.Context) error {
	streams, err := feed.Open(ctx, f.js, f.subjects)
	if err != nil {
		return err
	}
	epochs := epochsOf(f.monitor.Processors())
	retained := map[string]bool{}
	risk, err := f.tap(ctx, streams.Risk, jetstream.OrderedConsumerConfig{
		FilterSubjects: []string{f.subjects.AllPortfolios(), strings.TrimSuffix(f.subjects.Attribution("_"), "_") + "*"},
	}, func(subject string, m *Message) {
		retained[subject] = true
		f.board.putRisk(subject, m)
	})
	if err != nil {
		return err
	}
	defer risk.stop()
	if err := risk.awaitRetained(ctx); err != nil {
		return err
	}
	risk.mu.Lock()
	f.board.keepRisk(retained)
	risk.mu.Unlock()

	if info := streams.Diagnostics.CachedInfo(); !info.Created.Equal(f.diagCreated) || f.diagSeq > info.State.LastSeq {
		f.diagCreated, f.diagSeq = info.Created, info.State.LastSeq-min(info.State.LastSeq, recentNotices)
	}
	diagnostics, err := f.tap(ctx, streams.Diagnostics, jetstream.OrderedConsumerConfig{
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: f.diagSeq + 1,
	}, func(_ string, m *Message) { f.board.putDiagnostic(m) })
	if err != nil {
		return err
	}
	defer func() { f.diagSeq = max(f.diagSeq, diagnostics.stop()) }()
	if err := diagnostics.awaitRetained(ctx); err != nil {
		return err
	}

	for reconciled := (time.Time{}); ; feed.Pause(ctx) {
		if err := streams.Check(ctx); err != nil {
			return err
		}
		processors := f.monitor.Processors()
		// A new log purges the output, and no message says so.
		if now := epochsOf(processors); now != "" && now != epochs {
			return errors.New("the processor has started; reading again")
		}
		trouble := status.Trouble(processors)
		for _, t := range []*tap{risk, diagnostics} {
			if behind, err := t.isBehind(ctx); err != nil {
				return err
			} else if behind && trouble == "" {
				trouble = "this server is behind the published risk"
			}
		}
		due := time.Since(reconciled) > reconcileEvery && f.lastRead.Load() > reconciled.Unix()
		if trouble == "" && due {
			if err := f.board.reconcile(f.Standing); err == nil {
				reconciled = time.Now()
			} else if reconciled.IsZero() {
				trouble = "the processor has not said which diagnostics stand"
			}
		}
		f.verdicts.publish(trouble, processors)
		f.load()
	}
}

// epochsOf names the logs that the ready primaries read.
func epochsOf(processors []*messages.Heartbeat) string {
	var epochs []string
	for _, p := range processors {
		if p.Role == messages.RolePrimary && p.Ready {
			epochs = append(epochs, p.Epoch)
		}
	}
	slices.Sort(epochs)
	return strings.Join(slices.Compact(epochs), " ")
}

// tap is a running consumer, and how far it has come.
type tap struct {
	consumer  jetstream.Consumer
	consuming jetstream.ConsumeContext
	caughtUp  chan struct{} // closed once it has had all that was there at the start

	mu      sync.Mutex // held while a message is put
	last    jetstream.MsgMetadata
	stopped bool

	checkedSeq uint64
	stuckSince time.Time // since when messages have waited and none has come
}

func (f *follower) tap(ctx context.Context, stream jetstream.Stream, config jetstream.OrderedConsumerConfig, put func(string, *Message)) (*tap, error) {
	config.InactiveThreshold = time.Minute
	consumer, err := stream.OrderedConsumer(ctx, config)
	if err != nil {
		return nil, err
	}
	t := &tap{consumer: consumer, caughtUp: make(chan struct{})}
	catchUp, retained := sync.OnceFunc(func() { close(t.caughtUp) }), consumer.CachedInfo().NumPending
	if retained == 0 {
		catchUp()
	}
	t.consuming, err = consumer.Consume(func(msg jetstream.Msg) {
		t.mu.Lock()
		defer t.mu.Unlock()
		meta, err := msg.Metadata()
		if err != nil || t.stopped {
			return
		}
		if m, err := readMessage(msg.Data()); err != nil {
			f.log.Warn("an output was skipped", "subject", msg.Subject(), "cause", err)
		} else {
			put(msg.Subject(), m)
		}
		// A busy stream may never run dry.
		if t.last = *meta; meta.NumPending == 0 || meta.Sequence.Consumer > 2*retained {
			catchUp()
		}
	})
	return t, err
}

// awaitRetained returns once the tap has caught up, or with an error if nothing comes.
func (t *tap) awaitRetained(ctx context.Context) error {
	for seq := uint64(0); ; {
		select {
		case <-t.caughtUp:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(requestTimeout):
		}
		before := seq
		if seq = t.latest().Sequence.Stream; seq == before {
			return context.DeadlineExceeded
		}
	}
}

func (t *tap) latest() jetstream.MsgMetadata {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.last
}

// stop returns the stream's sequence number of the last message put.
func (t *tap) stop() uint64 {
	t.consuming.Stop()
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stopped = true
	return t.last.Sequence.Stream
}

// isBehind reports whether messages come late or not at all. Both times are the broker's.
func (t *tap) isBehind(ctx context.Context) (bool, error) {
	info, err := t.consumer.Info(ctx)
	if err != nil {
		return false, err
	}
	last := t.latest()
	if info.NumPending == 0 || last.Sequence.Stream != t.checkedSeq || t.stuckSince.IsZero() {
		t.checkedSeq, t.stuckSince = last.Sequence.Stream, time.Now()
	}
	late := info.NumPending > 0 && last.NumPending > 0 && info.TimeStamp.Sub(last.Timestamp) > maxDelay
	return late || time.Since(t.stuckSince) > maxDelay, nil
}
