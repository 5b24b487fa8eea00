// Package live keeps the published risk at hand for HTTP readers. It is a client of
// the subjects, so it sees every shard, and works beside a standby or alone.
package live

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/bus/client"
	"github.com/keyrate/keyrate/internal/bus/dial"
	"github.com/keyrate/keyrate/internal/store"
	"github.com/keyrate/keyrate/messages"
)

const (
	// The first reader waits this long at most for the state to load.
	loadWait = 3 * time.Second
	// An instrument's unknown_field stands and clears with no message, so the list is asked for again.
	reconcileEvery = 30 * time.Second
)

// Hub follows the output once for all of a process's readers. It starts at the
// first read, so a processor that nobody reads over HTTP pays nothing.
type Hub struct {
	subjects messages.Subjects
	log      *slog.Logger
	board    *board
	follower *client.Follower
	conn     atomic.Pointer[store.Conn]

	wanted     chan struct{} // closed at the first read
	want       func()
	stopped    atomic.Bool
	lastRead   atomic.Int64 // Unix seconds
	reconciled time.Time    // zero until it is done after a reading of the streams; only the follower uses it
}

var errNotConnected = errors.New("there is no connection to the broker; retrying")

// New returns a Hub that is not live until Run is called.
func New(subjects messages.Subjects, log *slog.Logger) *Hub {
	h := &Hub{subjects: subjects, log: log, board: newBoard(), wanted: make(chan struct{})}
	h.want = sync.OnceFunc(func() { close(h.wanted) })
	h.follower = client.NewFollower(subjects, client.Reader{
		Name:   "this server",
		Risk:   []string{subjects.AllPortfolios(), strings.TrimSuffix(subjects.Attribution("_"), "_") + "*"},
		Recent: recentNotices,
		Put:    h.put,
		KeepRisk: func(subjects map[string]bool) {
			h.board.keepRisk(subjects)
			h.reconciled = time.Time{}
		},
		Doubt: h.reconcile,
	})
	return h
}

// Run follows the output, through any outage, until ctx ends.
func (h *Hub) Run(ctx context.Context, conn store.Conn) error {
	h.conn.Store(&conn)
	defer h.stopped.Store(true)
	select {
	case <-h.wanted:
	case <-ctx.Done():
		return nil
	}
	if err := h.follower.Run(ctx, conn); err != nil {
		// The routes that need no broker go on, and the others say that there is none.
		h.log.Error("the output is no longer followed", "cause", dial.Redact(err.Error()))
	}
	<-ctx.Done()
	return nil
}

func (h *Hub) put(subject string, payload []byte) bool {
	m, err := readMessage(payload)
	switch {
	case err != nil:
		h.log.Warn("an output was skipped", "subject", subject, "cause", err)
	case strings.HasPrefix(subject, strings.TrimSuffix(h.subjects.AllDiagnostics(), ">")):
		h.board.putDiagnostic(m)
	default:
		h.board.putRisk(subject, m)
	}
	return err == nil
}

// reconcile asks which diagnostics stand, if that is due and anyone is reading. Until there is an answer, nothing is live.
func (h *Hub) reconcile(ctx context.Context) (doubt string) {
	if time.Since(h.reconciled) <= reconcileEvery || h.lastRead.Load() <= h.reconciled.Unix() {
		return ""
	}
	err := h.board.reconcile(func() ([]*Message, error) { return h.standing(ctx) })
	if err == nil {
		h.reconciled = time.Now()
	}
	if h.reconciled.IsZero() {
		return "the processor has not said which diagnostics stand"
	}
	return ""
}

// await gives the first reader a moment for the state to load.
func (h *Hub) await(ctx context.Context) {
	h.lastRead.Store(time.Now().Unix())
	h.want()
	if h.conn.Load() == nil || h.stopped.Load() {
		return
	}
	select {
	case <-h.follower.Checked():
	case <-ctx.Done():
	case <-time.After(loadWait):
	}
}

// Status returns the result of the latest check.
func (h *Hub) Status(ctx context.Context) client.Status {
	h.await(ctx)
	s := h.follower.Status()
	if h.stopped.Load() {
		s.Reason = "this server is stopping"
	}
	if s.AsOf.IsZero() {
		s.AsOf = h.board.newest()
	}
	return s
}

// Latest returns every portfolio or attribution as last published, in order of id, or the diagnostics that stand.
func (h *Hub) Latest(ctx context.Context, kind messages.Kind) ([]*Message, error) {
	if kind == messages.KindDiagnostic {
		return h.standing(ctx)
	}
	h.await(ctx)
	return h.board.latest(kind), nil
}

// NewReader returns a Reader whose first batch is the current state.
func (h *Hub) NewReader(ctx context.Context) *Reader {
	h.await(ctx)
	return &Reader{board: h.board}
}

// Subjects are those of the log that the hub follows.
func (h *Hub) Subjects() messages.Subjects { return h.subjects }

// Connection returns the hub's connection to the broker, or an error while it is down.
func (h *Hub) Connection() (*nats.Conn, error) {
	conn := h.conn.Load()
	if conn == nil || !conn.IsConnected() {
		return nil, errNotConnected
	}
	return conn.Conn, nil
}

// Closes returns a portfolio's final attributions from one date to another, as the risk stream has them now.
func (h *Hub) Closes(ctx context.Context, portfolio string, from, until messages.Date) ([]messages.Attribution, error) {
	if _, err := h.Connection(); err != nil {
		return nil, err
	}
	js, _ := h.conn.Load().JetStream() // only an option can make it fail
	risk, err := js.Stream(ctx, h.subjects.RiskStream())
	if err != nil {
		return nil, err
	}
	closes := []messages.Attribution{}
	for date := from; date <= until; date++ {
		stored, err := risk.GetLastMsgForSubject(ctx, h.subjects.Close(portfolio, date))
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			continue
		} else if err != nil {
			return nil, err
		}
		output, err := messages.DecodeOutput(stored.Data)
		closed, is := output.(*messages.Attribution)
		if !is {
			return nil, errors.Join(fmt.Errorf("the close of %s cannot be read", date), err)
		}
		closes = append(closes, *closed)
	}
	return closes, nil
}

// Query asks the processors. A refusal is a *coded.Error.
func (h *Hub) Query(ctx context.Context, name string, request []byte) ([]byte, error) {
	nc, err := h.Connection()
	if err != nil {
		return nil, err
	}
	return client.Query(ctx, nc, h.subjects, name, request)
}

// standing asks the processor for the diagnostics that stand.
func (h *Hub) standing(ctx context.Context) ([]*Message, error) {
	nc, err := h.Connection()
	if err != nil {
		return nil, err
	}
	diagnostics, err := client.Standing(ctx, nc, h.subjects)
	if err != nil {
		return nil, err
	}
	standing := make([]*Message, len(diagnostics))
	for i := range diagnostics {
		standing[i], err = readMessage(messages.JSON.AppendOutput(nil, &diagnostics[i]))
		if err != nil {
			return nil, err
		}
		standing[i].stands = true
	}
	return standing, nil
}
