// Package live keeps the published risk at hand for HTTP readers. It is a client of
// the subjects, so it sees every shard, and works beside a standby or alone.
package live

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/keyrate/keyrate/internal/bus/ask"
	"github.com/keyrate/keyrate/internal/bus/status"
	"github.com/keyrate/keyrate/messages"
)

// Hub follows the output once for all of a process's readers. It starts at the
// first read, so a processor that nobody reads over HTTP pays nothing.
type Hub struct {
	subjects messages.Subjects
	log      *slog.Logger
	board    *board
	nc       atomic.Pointer[nats.Conn]
	status   atomic.Pointer[Status]

	wanted   chan struct{} // closed at the first read
	want     func()
	loaded   chan struct{} // closed when the first attempt to read the streams has ended
	load     func()
	lastRead atomic.Int64 // Unix seconds
}

var errNotConnected = errors.New("there is no connection to the broker; retrying")

// New returns a Hub that is not live until Run is called.
func New(subjects messages.Subjects, log *slog.Logger) *Hub {
	h := &Hub{subjects: subjects, log: log, board: newBoard(), wanted: make(chan struct{}), loaded: make(chan struct{})}
	h.want, h.load = sync.OnceFunc(func() { close(h.wanted) }), sync.OnceFunc(func() { close(h.loaded) })
	h.status.Store(&Status{Reason: "connecting to the broker"})
	return h
}

// Run follows the output, through any outage, until ctx ends.
func (h *Hub) Run(ctx context.Context, nc *nats.Conn) error {
	h.nc.Store(nc)
	defer h.load()
	select {
	case <-h.wanted:
		return h.follow(ctx, nc)
	case <-ctx.Done():
		return nil
	}
}

// await gives the first reader a moment for the state to load.
func (h *Hub) await(ctx context.Context) {
	h.want()
	h.lastRead.Store(time.Now().Unix())
	if h.nc.Load() == nil {
		return
	}
	select {
	case <-h.loaded:
	case <-ctx.Done():
	case <-time.After(requestTimeout):
	}
}

// Latest returns every portfolio or attribution as last published, in order of id, or the diagnostics that stand.
func (h *Hub) Latest(ctx context.Context, kind messages.Kind) ([]*Message, error) {
	if kind == messages.KindDiagnostic {
		return h.Standing()
	}
	h.await(ctx)
	return h.board.latest(kind), nil
}

// NewReader returns a Reader whose first batch is the current state.
func (h *Hub) NewReader(ctx context.Context) *Reader {
	h.await(ctx)
	return &Reader{board: h.board}
}

// Query asks the processors. A refusal is an *ask.Refusal.
func (h *Hub) Query(ctx context.Context, name string, request []byte) ([]byte, error) {
	nc := h.nc.Load()
	if nc == nil || !nc.IsConnected() {
		return nil, errNotConnected
	}
	return ask.Query(ctx, nc, h.subjects, name, request)
}

// Standing asks the processor for the diagnostics that stand.
func (h *Hub) Standing() ([]*Message, error) {
	nc := h.nc.Load()
	if nc == nil || !nc.IsConnected() {
		return nil, errNotConnected
	}
	diagnostics, err := status.Standing(nc, h.subjects)
	if err != nil {
		return nil, err
	}
	standing := make([]*Message, len(diagnostics))
	for i := range diagnostics {
		if standing[i], err = readMessage(messages.JSON.AppendOutput(nil, &diagnostics[i])); err != nil {
			return nil, err
		}
		standing[i].stands = true
	}
	return standing, nil
}
