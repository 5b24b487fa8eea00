// Package feed is a subscriber that keeps a screen's board current from the output streams.
package feed

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/bus/status"
	"github.com/keyrate/keyrate/internal/render/screen"
	"github.com/keyrate/keyrate/messages"
)

const (
	requestTimeout = 3 * time.Second
	// How many diagnostics from before the start are shown.
	recentDiagnostics = 10
)

type follower struct {
	js       jetstream.JetStream
	subjects messages.Subjects
	wanted   []string
	board    *screen.Board
	monitor  *status.Monitor
	began    time.Time

	mu          sync.Mutex
	epoch       string
	diagCreated time.Time
	diagSeq     uint64 // of the last diagnostic seen, in its stream
}

// Follow puts the retained rollups of the wanted portfolios, or of all, on a board,
// and then each new rollup and diagnostic until ctx ends. It outlasts any outage,
// during which the board says what is wrong.
func Follow(ctx context.Context, nc *nats.Conn, subjects messages.Subjects, wanted []string, board *screen.Board) error {
	js, err := jetstream.New(nc, jetstream.WithDefaultTimeout(requestTimeout))
	if err != nil {
		return err
	}
	monitor, err := status.Listen(nc, subjects)
	if err != nil {
		return err
	}
	defer monitor.Close()
	f := &follower{js: js, subjects: subjects, wanted: wanted, board: board, monitor: monitor, began: time.Now()}
	for {
		err := f.session(ctx)
		select {
		case <-ctx.Done():
			return nil
		default:
		}
		board.SetTrouble(Explain(nc, subjects, err))
		if nc.IsClosed() {
			return fmt.Errorf("the broker closed the connection: %w", errors.Join(nc.LastError(), err))
		}
		Pause(ctx)
	}
}

// session follows the streams as they are now. It ends when they may have been
// replaced, since a consumer would then resume at a meaningless place.
func (f *follower) session(ctx context.Context) error {
	streams, err := Open(ctx, f.js, f.subjects)
	if err != nil {
		return err
	}
	rollups, err := streams.Risk.OrderedConsumer(ctx, jetstream.OrderedConsumerConfig{
		FilterSubjects: f.filters(), InactiveThreshold: time.Minute,
	})
	if err != nil {
		return err
	}
	notices, err := streams.Diagnostics.OrderedConsumer(ctx, jetstream.OrderedConsumerConfig{
		DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: f.resumeAt(streams.Diagnostics.CachedInfo()),
		InactiveThreshold: time.Minute,
	})
	if err != nil {
		return err
	}
	f.board.Clear()
	for _, consumer := range []jetstream.Consumer{rollups, notices} {
		consuming, err := f.consume(ctx, consumer)
		if err != nil {
			return err
		}
		defer consuming.Stop()
	}
	for ; ; Pause(ctx) {
		if err := streams.Check(ctx); err != nil {
			return err
		}
		f.board.SetTrouble(f.processorTrouble())
	}
}

// consume returns once the retained messages are on the board, so that a portfolio
// still on its way is not reported as missing. A busy stream may never run dry.
func (f *follower) consume(ctx context.Context, consumer jetstream.Consumer) (jetstream.ConsumeContext, error) {
	loading, loaded := context.WithTimeout(ctx, requestTimeout)
	defer loaded()
	if consumer.CachedInfo().NumPending == 0 {
		loaded()
	}
	consuming, err := consumer.Consume(func(msg jetstream.Msg) {
		f.receive(msg)
		if meta, err := msg.Metadata(); err == nil && meta.NumPending == 0 {
			loaded()
		}
	})
	if err == nil {
		<-loading.Done()
	}
	return consuming, err
}

// processorTrouble tells a quiet market from a dead processor.
func (f *follower) processorTrouble() string {
	processors := f.monitor.Processors()
	if len(processors) == 0 && time.Since(f.began) < status.Silence {
		return "waiting for the processor's heartbeat"
	}
	return status.Trouble(processors)
}

func (f *follower) filters() []string {
	if len(f.wanted) == 0 {
		return []string{f.subjects.AllPortfolios()}
	}
	filters := make([]string, len(f.wanted))
	for i, id := range f.wanted {
		filters[i] = f.subjects.Portfolio(id)
	}
	slices.Sort(filters)
	return slices.Compact(filters)
}

func (f *follower) resumeAt(diagnostics *jetstream.StreamInfo) uint64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	if last := diagnostics.State.LastSeq; !diagnostics.Created.Equal(f.diagCreated) || f.diagSeq > last {
		f.diagCreated, f.diagSeq = diagnostics.Created, last-min(last, recentDiagnostics)
	}
	return f.diagSeq + 1
}

func (f *follower) receive(msg jetstream.Msg) {
	output, err := messages.DecodeOutput(msg.Data())
	if err != nil {
		f.board.Put(&messages.Diagnostic{
			Header: messages.Header{Time: time.Now()}, Code: "unreadable_output", Severity: messages.SeverityError,
			Message: fmt.Sprintf("a message on %s was skipped: %v", msg.Subject(), err),
		})
		return
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	switch o := output.(type) {
	case *messages.PortfolioRisk:
		if o.Epoch != f.epoch {
			f.epoch = o.Epoch
			f.board.Clear()
		}
	case *messages.Diagnostic:
		if meta, err := msg.Metadata(); err == nil {
			f.diagSeq = meta.Sequence.Stream
		}
		if o.Portfolio != "" && len(f.wanted) > 0 && !slices.Contains(f.wanted, o.Portfolio) {
			return
		}
	}
	f.board.Put(output)
}
