package consumer

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// signal wakes one goroutine. Raising it again before then costs almost nothing.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// fold shares a book between the reader, which applies the log on the client's
// own delivery goroutine, and those that publish from it.
type fold struct {
	subjects messages.Subjects
	backlog  *backlog
	applied  atomic.Uint64 // the last step whose diagnostics are in the backlog
	awaited  atomic.Uint64 // raise reached at this step
	reached  signal
	changed  signal

	mu      sync.Mutex
	book    *state.Book
	decoder messages.Decoder
	time    time.Time // the broker's stamp on the last step
}

func newFold(options state.Options, subjects messages.Subjects, backlog *backlog) *fold {
	return &fold{subjects: subjects, backlog: backlog, reached: newSignal(), changed: newSignal(), book: state.New(options)}
}

// apply folds in the log's next message. It blocks while the backlog is full.
func (f *fold) apply(ctx context.Context, seq uint64, at time.Time, subject string, payload []byte) {
	f.mu.Lock()
	step := f.decoder.Decode(f.subjects.KindOf(subject), payload)
	step.Seq, step.Time, f.time = seq, at, at
	diagnostics := f.book.Apply(step)
	changed := f.book.Changed()
	f.mu.Unlock()

	if changed {
		f.changed.raise()
	}
	if len(diagnostics) > 0 {
		f.backlog.add(ctx, diagnostics)
	}
	f.applied.Store(seq)
	if seq == f.awaited.Load() {
		f.reached.raise()
	}
}

// last returns the sequence number and time of the last step.
func (f *fold) last() (uint64, time.Time) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.book.Seq(), f.time
}

// isDue reports whether a date roll or staleness is waiting for an event at this time.
func (f *fold) isDue(now time.Time) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	due, ok := f.book.Due()
	return ok && !now.Before(due)
}

// changes returns the risk that has changed since it was last taken.
func (f *fold) changes() []messages.Output {
	f.mu.Lock()
	defer f.mu.Unlock()
	return outputsOf(f.book.Changes())
}

// everything returns all risk, changed or not.
func (f *fold) everything(instruments bool) []messages.Output {
	f.mu.Lock()
	defer f.mu.Unlock()
	changes := f.book.Changes()
	all := state.Changes{Portfolios: f.book.Portfolios()}
	if instruments {
		// Those that have lost their price are not listed, but subscribers must hear of it.
		unpriced := slices.DeleteFunc(changes.Instruments, func(in messages.InstrumentRisk) bool { return !in.DirtyPrice.IsNull() })
		all.Instruments = append(f.book.Instruments(), unpriced...)
	}
	return outputsOf(all)
}

func outputsOf(changes state.Changes) []messages.Output {
	outputs := make([]messages.Output, 0, len(changes.Portfolios)+len(changes.Instruments))
	for i := range changes.Portfolios {
		outputs = append(outputs, &changes.Portfolios[i])
	}
	for i := range changes.Instruments {
		outputs = append(outputs, &changes.Instruments[i])
	}
	return outputs
}
