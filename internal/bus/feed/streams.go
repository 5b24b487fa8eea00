package feed

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/bus/dial"
	"github.com/keyrate/keyrate/messages"
)

const checkInterval = 500 * time.Millisecond

// Streams are the output streams as they were at one moment.
type Streams struct {
	Risk, Diagnostics jetstream.Stream

	nc         *nats.Conn
	reconnects uint64
	created    time.Time
}

// Open finds the output streams.
func Open(ctx context.Context, js jetstream.JetStream, subjects messages.Subjects) (*Streams, error) {
	nc := js.Conn()
	if !nc.IsConnected() {
		return nil, nats.ErrDisconnected
	}
	s := &Streams{nc: nc, reconnects: nc.Stats().Reconnects}
	var err error
	if s.Risk, err = js.Stream(ctx, subjects.RiskStream()); err != nil {
		return nil, err
	}
	if s.Diagnostics, err = js.Stream(ctx, subjects.DiagStream()); err != nil {
		return nil, err
	}
	s.created = s.Risk.CachedInfo().Created
	return s, nil
}

// Check fails if the streams may have been replaced since Open.
func (s *Streams) Check(ctx context.Context) error {
	if !s.nc.IsConnected() || s.nc.Stats().Reconnects != s.reconnects {
		return errors.New("the connection was lost; reading again")
	}
	info, err := s.Risk.Info(ctx)
	if err == nil && !info.Created.Equal(s.created) {
		return errors.New("the output stream was replaced; reading again")
	}
	return err
}

// Pause waits until the next check or attempt is due.
func Pause(ctx context.Context) {
	select {
	case <-ctx.Done():
	case <-time.After(checkInterval):
	}
}

// Explain says in plain words why the streams cannot be followed.
func Explain(nc *nats.Conn, subjects messages.Subjects, err error) string {
	switch {
	case !nc.IsConnected():
		return "disconnected from the broker; retrying"
	case errors.Is(err, jetstream.ErrStreamNotFound):
		return "the broker has no " + subjects.RiskStream() + "; start `keyrate run`, or check --prefix"
	case errors.Is(err, context.DeadlineExceeded):
		return "the broker does not answer; retrying"
	}
	return dial.Redact(err.Error())
}
