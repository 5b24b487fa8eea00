// Package consumer runs the risk processor on NATS JetStream. It reads one
// ordered log of events, folds it with package state, and publishes rollups and
// diagnostics. The log is the only durable state: a start rebuilds from it.
package consumer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// Run and CreateStreams wrap these errors, which no retry can cure.
var (
	// ErrStreamConfig means that a stream is set up in a way that is unsafe or unusable.
	ErrStreamConfig = errors.New("unsuitable stream")
	// ErrLogGap means that messages are missing from the log.
	ErrLogGap = errors.New("gap in the log")
	// ErrLogReplaced means that the log no longer holds the history that was applied.
	ErrLogReplaced = errors.New("the log was replaced")
)

// Config holds the choices that cannot affect a figure.
type Config struct {
	// Prefix starts every subject and stream name. The default is messages.DefaultPrefix.
	Prefix string
	// Encoding is that of the output. Input may be in either.
	Encoding messages.Encoding
	// Conflate is the least time between two publications of risk. With 0, a change
	// waits only for the broker to acknowledge the publication before it.
	Conflate time.Duration
	// Instruments publishes each instrument's risk as well as each portfolio's.
	Instruments bool
	// Workers is how many goroutines share a curve move. The default is one for each core.
	Workers int
	// DrainTimeout is the longest that Run goes on after it is cancelled. The default is 10 s.
	DrainTimeout time.Duration
	// Logger defaults to silence.
	Logger *slog.Logger
}

const defaultDrainTimeout = 10 * time.Second

func (c Config) subjects() (messages.Subjects, error) {
	return messages.NewSubjects(cmp.Or(c.Prefix, messages.DefaultPrefix))
}

// Processor turns a log into live risk. Only one may run for each prefix.
type Processor struct {
	nc       *nats.Conn
	config   Config
	subjects messages.Subjects
	log      *slog.Logger

	// What outlives a session.
	epoch   string // empty until the log is first opened
	fold    *fold
	backlog *backlog

	started atomic.Bool
	live    atomic.Pointer[session] // the session that has caught up, if any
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
	}
	subjects, err := config.subjects()
	if err != nil {
		return nil, err
	}
	config.DrainTimeout = cmp.Or(config.DrainTimeout, defaultDrainTimeout)
	p := &Processor{nc: nc, config: config, subjects: subjects, log: cmp.Or(config.Logger, slog.New(slog.DiscardHandler))}
	p.forget()
	return p, nil
}

// forget makes the next session start from the beginning of the log.
func (p *Processor) forget() {
	p.backlog = newBacklog()
	p.fold = newFold(state.Options{Workers: p.config.Workers, Instruments: p.config.Instruments}, p.subjects, p.backlog)
}

// Ready reports whether the output is current: the processor is connected, has
// caught up, and the broker is taking what it publishes.
func (p *Processor) Ready() bool {
	s := p.live.Load()
	return s != nil && p.nc.IsConnected() && s.ready()
}

// Run creates the streams, rebuilds from the log and publishes risk until ctx is
// cancelled. It then drains and returns nil. It outlasts any outage of the broker,
// and fails only with an error of this package or a connection closed for good.
// A Processor runs once.
func (p *Processor) Run(ctx context.Context) error {
	if p.started.Swap(true) {
		return errors.New("this processor has already run")
	}
	stop, release := newShutdown(ctx, p.config.DrainTimeout)
	defer release()

	retry := newBackoff()
	throttle := newLogThrottle()
	for {
		lastTry := ctx.Err() != nil
		began := time.Now()
		err := p.runSession(stop)
		switch {
		case err == nil:
			return nil
		case isFatal(err):
			return err
		case ctx.Err() != nil && (lastTry || !p.nc.IsConnected()):
			p.log.Warn("stopped without draining; the next start publishes what is outstanding", "error", err)
			return nil
		case p.nc.IsClosed():
			return fmt.Errorf("the connection to the broker is closed for good: %w", cmp.Or(p.nc.LastError(), nats.ErrConnectionClosed))
		case errors.Is(err, errBacklogDropped):
			p.forget()
		}
		if time.Since(began) > retry.MaxInterval {
			retry.Reset()
		}
		throttle.Do(func() { p.log.Warn("not processing; retrying", "error", err) })
		sleep(ctx, retry.NextBackOff())
	}
}

func isFatal(err error) bool {
	return errors.Is(err, ErrStreamConfig) || errors.Is(err, ErrLogGap) || errors.Is(err, ErrLogReplaced)
}
