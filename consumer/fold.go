package consumer

import (
	"context"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/trace"

	"github.com/keyrate/keyrate/internal/store"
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

// fold is the book that results from applying the log's messages in order, named after the fold
// of functional programming. It shares that book between the reader, which applies the log on the
// client's own delivery goroutine, and those that publish from it.
type fold struct {
	subjects messages.Subjects
	tracer   trace.Tracer
	applied  atomic.Uint64 // the last step whose diagnostics are in the backlog
	awaited  atomic.Uint64 // the step that the session is waiting for
	reached  signal        // raised when the awaited step is applied
	changed  signal        // raised when a step changes some risk
	closes   unsentCloses
	progress

	mu         sync.Mutex
	book       *state.Book
	decoder    messages.Decoder
	time       time.Time   // the broker's stamp on the last step
	publishing bool        // risk is being published, so steps are traced
	pending    publication // the next publication, still without its outputs
}

func newFold(subjects messages.Subjects, tracer trace.Tracer, book *state.Book) *fold {
	f := &fold{subjects: subjects, tracer: tracer, reached: newSignal(), changed: newSignal()}
	f.closes.waiting, f.closes.bySubject = newSignal(), map[string]*messages.Attribution{}
	f.reset(book, time.Time{})
	return f
}

// reset starts again from another book, whose last step had that stamp.
func (f *fold) reset(book *state.Book, stamp time.Time) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.book, f.time = book, stamp
	f.applied.Store(book.Seq())
	f.leaveGlance()
}

// apply applies the log's next message. It blocks while the backlog is full.
func (f *fold) apply(ctx context.Context, msg jetstream.Msg, meta *jetstream.MsgMetadata, backlog *backlog) {
	seq := meta.Sequence.Stream
	f.logReaches(seq + meta.NumPending)
	f.mu.Lock()
	diagnostics := f.step(msg, seq, meta.Timestamp)
	changed := f.book.Changed()
	if changed && f.pending.since.IsZero() {
		f.pending.since = meta.Timestamp
	}
	f.time = meta.Timestamp
	if f.wanted.Load() {
		f.leaveGlance()
	}
	f.mu.Unlock()

	if changed {
		f.changed.raise()
	}
	if len(diagnostics) > 0 {
		backlog.add(ctx, diagnostics)
	}
	f.applied.Store(seq)
	if seq == f.awaited.Load() {
		f.reached.raise()
	}
}

// step applies a message, within spans if it is live and its producer is sampled.
func (f *fold) step(msg jetstream.Msg, seq uint64, stamp time.Time) []messages.Diagnostic {
	var ctx context.Context
	var apply trace.Span
	if f.publishing && len(f.pending.causes) < maxCauses {
		if producer, sampled := producerOf(msg.Headers()); sampled {
			ctx, apply = f.tracer.Start(producer, "apply", trace.WithSpanKind(trace.SpanKindConsumer), trace.WithAttributes(processing(msg, seq)...))
			defer apply.End()
		}
	}
	step := f.decoder.Decode(f.subjects.KindOf(msg.Subject()), msg.Data())
	step.Seq, step.Time = seq, stamp
	if apply == nil {
		return f.book.Apply(step)
	}
	_, reprice := f.tracer.Start(ctx, "reprice", trace.WithAttributes(attribute.Int("keyrate.events", len(step.Items))))
	defer reprice.End()
	diagnostics := f.book.Apply(step)
	if f.book.Changed() {
		f.pending.causes = append(f.pending.causes, reprice.SpanContext())
	}
	if i := slices.IndexFunc(diagnostics, func(d messages.Diagnostic) bool { return d.Code == messages.CodeInvalidEvent }); i >= 0 {
		apply.SetStatus(codes.Error, diagnostics[i].Message)
	}
	return diagnostics
}

// last returns the last step.
func (f *fold) last() store.Point {
	f.mu.Lock()
	defer f.mu.Unlock()
	return store.Point{Seq: f.book.Seq(), Stamp: f.time}
}

// read takes something from the book between two steps.
func read[T any](f *fold, take func(*state.Book) T) T {
	f.mu.Lock()
	defer f.mu.Unlock()
	return take(f.book)
}

// snapshot copies the book piece by piece, letting steps in between. Each turn
// lasts as long as the wait for it did, or a run of long steps would starve it.
func (f *fold) snapshot() (*state.Snapshot, time.Time) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.closes.add(f.book.Closes())
	snapshot, stamp := f.book.Snapshot(), f.time
	var turnEnds time.Time
	for !snapshot.Copy() {
		if time.Now().Before(turnEnds) {
			continue
		}
		f.mu.Unlock()
		snapshot.Compact()
		runtime.Gosched()
		asked := time.Now()
		f.mu.Lock()
		turnEnds = time.Now().Add(time.Since(asked))
	}
	return snapshot, stamp
}

// isDue reports whether a date roll or staleness is waiting for an event at this time.
func (f *fold) isDue(now time.Time) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	due, ok := f.book.Due()
	return ok && !now.Before(due)
}

// changes returns the risk that has changed since it was last taken. It can be slow, since it prices
// the bonds that a curve move left waiting. New closes join those that are unsent.
func (f *fold) changes() publication {
	f.mu.Lock()
	defer f.mu.Unlock()
	taken := f.pending
	f.pending = publication{}
	f.closes.add(f.book.Closes())
	taken.outputs = outputsOf(f.book.Changes())
	return taken
}

// attributions returns those that have changed. It works on a few at a time, letting steps in between.
func (f *fold) attributions() []messages.Output {
	var all []messages.Attribution
	for more := true; more; runtime.Gosched() {
		var some []messages.Attribution
		f.mu.Lock()
		some, more = f.book.Attributions()
		f.mu.Unlock()
		all = append(all, some...)
	}
	return attributionOutputs(all)
}

// everything returns all risk, changed or not, for a primary's first publication.
func (f *fold) everything(instruments bool) []messages.Output {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.publishing = true
	f.pending = publication{}
	changes := f.book.Changes()
	all := state.Changes{Portfolios: f.book.Portfolios()}
	if instruments {
		// Those that have lost their price are not listed, but subscribers must hear of it.
		unpriced := slices.DeleteFunc(changes.Instruments, func(in messages.InstrumentRisk) bool { return !in.DirtyPrice.IsNull() })
		all.Instruments = append(f.book.Instruments(), unpriced...)
	}
	f.closes.add(f.book.Closes())
	return append(outputsOf(all), attributionOutputs(f.book.AllAttributions())...)
}

func attributionOutputs(attributions []messages.Attribution) []messages.Output {
	outputs := make([]messages.Output, len(attributions))
	for i := range attributions {
		outputs[i] = &attributions[i]
	}
	return outputs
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
