package dial

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/url"
	"slices"
	"sync/atomic"
	"time"

	"github.com/cenkalti/backoff/v4"
	"github.com/nats-io/nats.go"

	"github.com/keyrate/keyrate/internal/store"
)

const (
	retryWait = 500 * time.Millisecond
	// Two missed pings end a connection, so a silent broker is noticed in about 15 seconds.
	pingInterval = 5 * time.Second
)

var errNoBroker = errors.New("no broker answers")

func (s Servers) connect(options ...nats.Option) (store.Conn, error) {
	common := []nats.Option{
		nats.Name("keyrate"), nats.MaxReconnects(-1), nats.ReconnectWait(retryWait), nats.PingInterval(pingInterval),
	}
	access, err := s.Access.options()
	if err != nil {
		return store.Conn{}, err
	}
	nc, err := nats.Connect(s.join((*url.URL).String), slices.Concat(common, access, options)...)
	switch {
	case errors.Is(err, nats.ErrNoServers) || errors.Is(err, io.EOF): // a proxy with nothing behind it hangs up
		return store.Conn{}, fmt.Errorf("%w at %s; start one with `keyrate run`, or name another with --nats", errNoBroker, s)
	case err != nil:
		return store.Conn{}, fmt.Errorf("cannot connect to %s: %w", s, err)
	}
	return store.Conn{Conn: nc, Domain: s.Access.JSDomain}, nil
}

// Once fails if no broker takes the connection now. If the connection breaks it is
// made again, but nothing is queued in between, so a sender learns of the break.
func (s Servers) Once() (store.Conn, error) { return s.connect(nats.ReconnectBufSize(-1)) }

// Soon is Once that waits a few seconds for a broker which has only just been started.
func (s Servers) Soon() (store.Conn, error) {
	const every, tries = 100 * time.Millisecond, 50
	return backoff.RetryWithData(func() (store.Conn, error) {
		nc, err := s.Once()
		if err != nil && !errors.Is(err, errNoBroker) {
			return store.Conn{}, backoff.Permanent(err)
		}
		return nc, err
	}, backoff.WithMaxRetries(backoff.NewConstantBackOff(every), tries))
}

// Persist returns a connection that is tried for good, before it is first made
// and whenever it breaks. Each new cause of failure is logged once.
func (s Servers) Persist(log *slog.Logger) (store.Conn, error) {
	var lastCause atomic.Value
	up := func(*nats.Conn) {
		lastCause.Store("")
		log.Info("connected to the broker", "nats", s.String())
	}
	down := func(_ *nats.Conn, err error) {
		if err == nil {
			return
		}
		cause := Redact(err.Error())
		previous := lastCause.Swap(cause)
		if cause != previous {
			log.Warn("no connection to the broker; retrying", "nats", s.String(), "cause", cause)
		}
	}
	return s.connect(nats.RetryOnFailedConnect(true), nats.IgnoreAuthErrorAbort(),
		nats.ConnectHandler(up), nats.ReconnectHandler(up), nats.DisconnectErrHandler(down), nats.ReconnectErrHandler(down),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			log.Warn("the broker reported an error", "cause", Redact(err.Error()))
		}))
}
