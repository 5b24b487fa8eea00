// Package consumer runs the risk processor on NATS JetStream. It reads one
// ordered log of events, applies it to a state.Book, and publishes rollups and
// diagnostics. A start is the newest snapshot plus the log after it.
//
// A Processor runs one session after another, and any fault at the broker ends a session (session.go).
// A session applies the log to the book (reader.go, fold.go) as a standby until it wins the lease,
// and then publishes as the primary (roles.go, risk.go, refused.go, diagnostics.go, closes.go, snapshots.go).
// What it keeps at the broker, and whether that is whole, is the business of internal/store.
package consumer

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cenkalti/backoff/v4"
	"github.com/nats-io/nats.go"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/trace"

	"github.com/keyrate/keyrate/internal/store"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// Run and CreateStreams wrap these errors, which no retry can cure.
var (
	// ErrStreamConfig means that a stream is set up in a way that is unsafe or unusable.
	ErrStreamConfig = store.ErrStreamConfig
	// ErrBroker means that the server is too old, or has a limit that leaves no room to work.
	ErrBroker = store.ErrBroker
	// ErrLogGap means that messages are missing from the log.
	ErrLogGap = store.ErrLogGap
	// ErrLogReplaced means that the log no longer holds the history that was applied.
	ErrLogReplaced = store.ErrLogReplaced
	// ErrShardCount means that a running processor has another Shard.Count.
	ErrShardCount = errors.New("the processors disagree on the number of shards")
)

// Config holds the choices that cannot affect a figure.
type Config struct {
	// Prefix starts every subject and stream name. The default is messages.DefaultPrefix.
	Prefix string
	// Domain is the JetStream domain that has the streams. The default is that of the server connected to.
	Domain string
	// Encoding is that of the output. Input may be in either.
	Encoding messages.Encoding
	// Conflate is the least time between two publications of risk. With 0, a change
	// waits for the broker to acknowledge the publication before it and, if that one took
	// long to price, briefly for the events that it held up.
	Conflate time.Duration
	// Instruments publishes each instrument's risk as well as each portfolio's.
	Instruments bool
	// Workers is how many goroutines share the pricing and adding up. The default is one for each core.
	Workers int
	// DrainTimeout is the longest that Run goes on after it is cancelled. The default is 10 s.
	// A step of the book that is under way then is left to end by itself.
	DrainTimeout time.Duration
	// Shard limits what the processor publishes, and so which bonds it prices after a curve move. The default is everything.
	Shard Shard
	// Replicas is how many servers of a cluster keep each stream and bucket that is created. The default is 1.
	Replicas int
	// SnapshotEvery is the time between snapshots; one is also taken in a drain. With 0 none is taken.
	SnapshotEvery time.Duration
	// Retain is how much of the log to keep behind the snapshots. With 0 all is kept.
	Retain time.Duration
	// TracerProvider and MeterProvider default to OpenTelemetry's global ones.
	TracerProvider trace.TracerProvider
	MeterProvider  metric.MeterProvider
	// Logger defaults to silence.
	Logger *slog.Logger
}

const defaultDrainTimeout = 10 * time.Second

func (c Config) subjects() (messages.Subjects, error) {
	return messages.NewSubjects(cmp.Or(c.Prefix, messages.DefaultPrefix))
}

func (c Config) logger() *slog.Logger { return cmp.Or(c.Logger, slog.New(slog.DiscardHandler)) }

// Processor turns a log into live risk. Of those that have one prefix and shard, one
// publishes, and the others follow the log as standbys.
type Processor struct {
	nc       *nats.Conn
	config   Config
	subjects messages.Subjects
	log      *slog.Logger
	id       string
	tracer   trace.Tracer
	latency  metric.Float64Histogram

	// These outlive a session, so that the next one carries on from the last message applied.
	epoch    string          // set once, before any session is stored in opened
	identity *store.Identity // of the log; epoch is its name
	fold     *fold
	backlog  *backlog
	restored bool // the book has been loaded from a snapshot, or started empty
	room     store.Room
	wasFull  bool // the log was full when the room was last looked at

	lastSnapshot  atomic.Pointer[store.Snapshot]
	snapshotBytes atomic.Uint64          // of the last that was made, even if it could not be stored
	full          atomic.Pointer[string] // why the log takes no events, if it does not
	abandoned     atomic.Uint64          // queries that were given up
	missing       atomic.Uint64          // messages that the log's history lacks
	started       atomic.Bool
	opened        atomic.Pointer[session] // the session that has found the streams, if any
	live          atomic.Pointer[session] // the session that has caught up, if any
}

// New returns a processor that has not yet touched the broker. The connection
// stays the caller's, need not be up yet, and should reconnect without limit.
func New(nc *nats.Conn, config Config) (*Processor, error) {
	switch {
	case nc == nil:
		return nil, errors.New("the processor needs a NATS connection")
	case config.Conflate < 0:
		return nil, fmt.Errorf("conflate is %s; it must be 0 or more", config.Conflate)
	case config.DrainTimeout < 0:
		return nil, fmt.Errorf("the drain timeout is %s; it must be 0 or more", config.DrainTimeout)
	case config.SnapshotEvery < 0 || config.Retain < 0 || config.Retain > 0 && config.SnapshotEvery == 0:
		return nil, errors.New("the snapshot interval and the retention must be 0 or more, and retention needs snapshots")
	case config.Shard.check() != nil:
		return nil, config.Shard.check()
	}
	subjects, err := config.subjects()
	if err != nil {
		return nil, err
	}
	config.DrainTimeout = cmp.Or(config.DrainTimeout, defaultDrainTimeout)
	p := &Processor{nc: nc, config: config, subjects: subjects, log: config.logger(), id: rand.Text()[:8]}
	p.tracer = cmp.Or(config.TracerProvider, otel.GetTracerProvider()).Tracer(scope)
	p.fold = newFold(subjects, p.tracer, state.New(p.bookOptions()))
	p.lastSnapshot.Store(&store.Snapshot{})
	p.startAfresh()
	return p, nil
}

// startAfresh makes the next session start from a snapshot, or from the beginning of the log.
func (p *Processor) startAfresh() {
	p.restored = false
	p.backlog = &backlog{added: newSignal(), room: newSignal()}
	if !p.isFirstShard() {
		p.backlog.markPublished(diagnosticID{seq: math.MaxUint64}) // so that none is ever queued
	}
}

// isFirstShard reports whether diagnostics and snapshots fall to this shard. Every
// shard applies the whole log, so one is enough to produce them.
func (p *Processor) isFirstShard() bool { return p.config.Shard.Index == 0 }

func (p *Processor) bookOptions() state.Options {
	options := state.Options{Workers: p.config.Workers, Instruments: p.config.Instruments, Closes: true}
	if p.config.Shard.count() > 1 {
		options.Reports = p.config.Shard.Owns
	}
	return options
}

// Ready reports whether the output is current: the processor is connected, has
// caught up, and the broker is taking both events and what it publishes. A standby is ready once
// it has caught up and seen the primary alive.
func (p *Processor) Ready() bool {
	s := p.live.Load()
	return s != nil && p.nc.IsConnected() && s.ready() && p.Trouble() == ""
}

// Run creates the streams, rebuilds from the log and publishes risk until ctx is
// cancelled. It then drains and returns nil. It outlasts any outage of the broker,
// and fails only with an error of this package, state.ErrSnapshotNewer or a
// connection closed for good.
// A Processor runs once.
func (p *Processor) Run(ctx context.Context) error {
	if p.started.Swap(true) {
		return errors.New("this processor has already run")
	}
	metrics, err := p.registerMetrics(cmp.Or(p.config.MeterProvider, otel.GetMeterProvider()).Meter(scope))
	if err != nil {
		return fmt.Errorf("register the metrics: %w", err)
	}
	defer func() { _ = metrics.Unregister() }()
	stop, release := newShutdown(ctx, p.config.DrainTimeout)
	var heartbeats sync.WaitGroup
	heartbeats.Go(func() { p.sendHeartbeats(stop.publishing) })
	defer heartbeats.Wait()
	defer release() // ends the heartbeats

	ended := make(chan error, 1)
	go func() { ended <- p.runAndDrain(stop) }()
	select {
	case err := <-ended:
		return err
	case <-stop.publishing.Done():
	}
	select {
	case err := <-ended:
		return err
	case <-time.After(unwindTime):
		p.log.Warn("stopped in the middle of a long step; the next start goes on from the last snapshot", "snapshot_seq", p.lastSnapshot.Load().Seq)
		return nil
	}
}

// unwindTime is enough for a session that has run out of time to end, unless it waits for the book.
const unwindTime = 200 * time.Millisecond

func (p *Processor) runAndDrain(stop shutdown) error {
	err := p.retrySessions(stop)
	if err == nil || isFatal(err) || !stop.isAsked() {
		return err
	}
	// The session that failed had not drained, so one more gets the time that is left.
	err = p.runSession(stop)
	if err == nil || isFatal(err) {
		return err
	}
	p.log.Warn("stopped without draining; the next start publishes what is outstanding", "error", err)
	return nil
}

// retrySessions runs one session after another, until one drains or fails for good, or a stop is asked for.
func (p *Processor) retrySessions(stop shutdown) error {
	pauses := newBackoff()
	throttle := newLogThrottle()
	return backoff.RetryNotify(func() error {
		began := time.Now()
		err := p.runSession(stop)
		switch {
		case err == nil || isFatal(err):
			return backoff.Permanent(err)
		case p.nc.IsClosed():
			cause := cmp.Or(p.nc.LastError(), nats.ErrConnectionClosed)
			return backoff.Permanent(fmt.Errorf("the connection to the broker is closed for good: %w", cause))
		case errors.Is(err, errBacklogDropped):
			p.startAfresh()
		}
		if time.Since(began) > pauses.MaxInterval { // it worked for a while, so this is a new fault
			pauses.Reset()
		}
		return err
	}, backoff.WithContext(pauses, stop.asked), func(err error, _ time.Duration) {
		throttle.Do(func() { p.log.Warn("not processing; retrying", "error", err) })
	})
}

func isFatal(err error) bool {
	return errors.Is(err, ErrStreamConfig) || errors.Is(err, ErrLogGap) || errors.Is(err, ErrLogReplaced) ||
		errors.Is(err, ErrShardCount) || errors.Is(err, ErrBroker) || errors.Is(err, state.ErrSnapshotNewer)
}
