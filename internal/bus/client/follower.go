// Package client is how the terminal and the HTTP server read running processors: it follows
// the output streams and the heartbeats, says whether the figures are live, and puts queries.
package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/cenkalti/backoff/v4"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/bus/dial"
	"github.com/keyrate/keyrate/internal/store"
	"github.com/keyrate/keyrate/messages"
)

const (
	requestTimeout = 3 * time.Second
	checkInterval  = 500 * time.Millisecond

	brokerSilent = "the broker does not answer; retrying"
)

// Reader says what to follow, and takes what comes.
type Reader struct {
	Name   string   // such as "this server", for saying that it is behind
	Risk   []string // the subjects to follow in the risk stream
	Recent uint64   // how many diagnostics from before the start it is given

	// Put takes a message as it was published, and reports whether it could read it.
	// It may be called for both streams at the same time.
	Put func(subject string, payload []byte) bool
	// KeepRisk is called whenever the risk has been read afresh. Any other subject has left the stream.
	KeepRisk func(subjects map[string]bool)
	// Doubt, if set, is called at each check that finds all well. It may give a reason why the figures are not live.
	Doubt func(context.Context) string
}

// Follower keeps a Reader current through any outage, and knows whether it is.
type Follower struct {
	reader   Reader
	subjects messages.Subjects
	status   atomic.Pointer[Status]
	checked  chan struct{}

	// Where to go on in the diagnostic stream, and which stream that was.
	diagSeq     uint64
	diagCreated time.Time
}

// NewFollower returns a Follower that is not live until Run is called.
func NewFollower(subjects messages.Subjects, reader Reader) *Follower {
	f := &Follower{reader: reader, subjects: subjects, checked: make(chan struct{})}
	f.status.Store(&Status{Reason: "connecting to the broker"})
	return f
}

// Checked is closed when the first attempt to read the streams has given a status.
func (f *Follower) Checked() <-chan struct{} { return f.checked }

// Status returns the result of the latest check. Take it before the figures, so that it never vouches for more than they hold.
func (f *Follower) Status() Status {
	s := *f.status.Load()
	// A check that hangs must not leave its last verdict standing.
	if s.Live() && time.Since(s.Checked) > Silence {
		s.Reason = brokerSilent
	}
	return s
}

func (f *Follower) record(s Status) {
	last := f.status.Load()
	if !s.Live() {
		s.AsOf = last.AsOf
	}
	f.status.Store(&s)
	if last.Checked.IsZero() {
		close(f.checked)
	}
}

// Run follows the output until ctx ends. It fails only if the connection is closed for good.
func (f *Follower) Run(ctx context.Context, conn store.Conn) error {
	nc := conn.Conn
	js, err := conn.JetStream(jetstream.WithDefaultTimeout(requestTimeout))
	if err != nil {
		return err
	}
	monitor, err := Listen(nc, f.subjects)
	if err != nil {
		return err
	}
	defer monitor.Close()
	err = backoff.Retry(func() error {
		err := whileConnected(ctx, nc, func(ctx context.Context) error { return f.session(ctx, js, monitor) })
		if ctx.Err() != nil {
			return ctx.Err()
		}
		status := monitor.Status()
		status.Reason = explain(nc, err)
		f.record(status)
		if nc.IsClosed() {
			return backoff.Permanent(fmt.Errorf("the broker closed the connection: %w", errors.Join(nc.LastError(), err)))
		}
		return err
	}, backoff.WithContext(backoff.NewConstantBackOff(checkInterval), ctx))
	if ctx.Err() != nil {
		return nil
	}
	return err
}

// whileConnected stops work when the connection breaks. A request that was lost with it would
// otherwise wait out its time, and the broker that comes back may have other streams.
func whileConnected(ctx context.Context, nc *nats.Conn, work func(context.Context) error) error {
	breaks := nc.StatusChanged(nats.RECONNECTING, nats.CLOSED)
	defer nc.RemoveStatusListener(breaks)
	if !nc.IsConnected() {
		return nats.ErrDisconnected
	}
	ctx, stop := context.WithCancelCause(ctx)
	go func() {
		<-breaks // removing the listener closes it
		stop(errors.New("the connection was lost; reading again"))
	}()
	err := work(ctx)
	return cmp.Or(context.Cause(ctx), err)
}

// explain says in plain words why the streams cannot be followed.
func explain(nc *nats.Conn, err error) string {
	switch {
	case !nc.IsConnected():
		return "disconnected from the broker; retrying"
	case errors.Is(err, jetstream.ErrStreamNotFound):
		return "an output stream was deleted; reading again"
	case errors.Is(err, nats.ErrNoResponders):
		return "no JetStream answers; behind a leaf node, --js-domain names the one to use"
	case errors.Is(err, context.DeadlineExceeded):
		return brokerSilent
	}
	return dial.Redact(err.Error())
}

// session follows the streams as they are now. It ends, always with an error, when they
// may have been replaced, since a consumer would then resume at a meaningless place.
func (f *Follower) session(ctx context.Context, js jetstream.JetStream, monitor *Monitor) error {
	risk, err := openTap(ctx, js, f.subjects.RiskStream())
	if err != nil {
		return err
	}
	diagnostics, err := openTap(ctx, js, f.subjects.DiagStream())
	if err != nil {
		return err
	}
	epochs := monitor.Status().epochs()
	defer risk.stop()
	if err := f.readRisk(ctx, risk); err != nil {
		return err
	}
	defer func() { f.diagSeq = max(f.diagSeq, diagnostics.stop()) }()
	if err := f.readDiagnostics(ctx, diagnostics); err != nil {
		return err
	}
	for {
		riskBehind, err := risk.check(ctx)
		if err != nil {
			return err
		}
		diagnosticsBehind, err := diagnostics.check(ctx)
		if err != nil {
			return err
		}
		status := monitor.Status()
		switch now := status.epochs(); {
		case now != "" && now != epochs: // a new log purges the output, and no message says so
			return errors.New("the processor has started; reading again")
		case riskBehind || diagnosticsBehind:
			status.Reason = cmp.Or(status.Reason, f.reader.Name+" is behind the published risk")
		case status.Live() && f.reader.Doubt != nil:
			status.Reason = f.reader.Doubt(ctx)
		}
		f.record(status)
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(checkInterval):
		}
	}
}

// readRisk returns once the reader has what the stream retains and nothing else.
func (f *Follower) readRisk(ctx context.Context, t *tap) error {
	retained := map[string]bool{}
	err := t.start(ctx, jetstream.OrderedConsumerConfig{FilterSubjects: f.reader.Risk}, func(subject string, payload []byte) {
		hadFigures := retained[subject]
		retained[subject] = f.reader.Put(subject, payload)
		if hadFigures && !retained[subject] { // they have been replaced, though by what cannot be read
			f.reader.KeepRisk(retained)
		}
	})
	if err != nil {
		return err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	f.reader.KeepRisk(retained)
	return nil
}

// readDiagnostics goes on from the last one that the reader had, if the stream is still the same.
func (f *Follower) readDiagnostics(ctx context.Context, t *tap) error {
	last := t.opened.State.LastSeq
	if !t.opened.Created.Equal(f.diagCreated) || f.diagSeq > last {
		f.diagCreated = t.opened.Created
		f.diagSeq = last - min(last, f.reader.Recent)
	}
	config := jetstream.OrderedConsumerConfig{DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: f.diagSeq + 1}
	return t.start(ctx, config, func(subject string, payload []byte) { f.reader.Put(subject, payload) })
}
