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
	tracer   trace.Tracer
	applied  atomic.Uint64 // the last step whose diagnostics are in the backlog
	awaited  atomic.Uint64 // the step that the session is waiting for
	reached  signal        // raised when the awaited step is applied
	changed  signal        // raised when a step changes some risk

	mu         sync.Mutex
	book       *state.Book
	decoder    messages.Decoder
	time       time.Time   // the broker's stamp on the last step
	lastSeq    uint64      // of the log, as far as is known
	currentAt  time.Time   // when, by our clock, the book was last known to have the whole log
	publishing bool        // risk is being published, so steps are traced
	pending    publication // the next one, still without its outputs
}

// reset starts again from another book, whose last step had that stamp.
func (f *fold) reset(book *state.Book, stamp time.Time) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.book, f.time = book, stamp
	f.applied.Store(book.Seq())
}

// apply folds in the log's next message. It blocks while the backlog is full.
func (f *fold) apply(ctx context.Context, msg jetstream.Msg, meta *jetstream.MsgMetadata, backlog *backlog) {
	seq := meta.Sequence.Stream
	f.mu.Lock()
	diagnostics := f.step(msg, seq, meta.Timestamp)
	changed := f.book.Changed()
	if changed && f.pending.since.IsZero() {
		f.pending.since = meta.Timestamp
	}
	f.time = meta.Timestamp
	f.lastSeq = max(f.lastSeq, seq+meta.NumPending)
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
			ctx, apply = f.tracer.Start(producer, "apply", trace.WithSpanKind(trace.SpanKindConsumer), trace.WithAttributes(
				attribute.Int64("keyrate.seq", int64(seq)), attribute.String("messaging.destination.name", msg.Subject())))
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

// last returns the sequence number and time of the last step.
func (f *fold) last() (uint64, time.Time) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.book.Seq(), f.time
}

// noteLog records where the log ended a moment ago.
func (f *fold) noteLog(lastSeq uint64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.book.Seq() >= f.lastSeq {
		f.currentAt = time.Now()
	}
	f.lastSeq = max(f.lastSeq, lastSeq)
}

// progress returns the book's last step, the end of the log, and how far the book is behind that in time.
func (f *fold) progress() (head messages.Header, lastSeq uint64, lag time.Duration) {
	f.mu.Lock()
	defer f.mu.Unlock()
	head = messages.Header{Kind: messages.KindStatus, Seq: f.book.Seq(), Time: f.time.UTC(), Date: f.book.Date()}
	if f.lastSeq > head.Seq && !f.time.IsZero() {
		// After a quiet spell the last stamp is old, though the next message is not.
		lag = max(0, min(time.Since(f.time), time.Since(f.currentAt)))
	}
	return head, max(f.lastSeq, head.Seq), lag
}

// read takes something from the book between two steps.
func read[T any](f *fold, take func(*state.Book) T) T {
	f.mu.Lock()
	defer f.mu.Unlock()
	return take(f.book)
}

// snapshot copies the book piece by piece, letting steps in between.
func (f *fold) snapshot() (*state.Snapshot, time.Time) {
	f.mu.Lock()
	defer f.mu.Unlock()
	snapshot, stamp := f.book.Snapshot(), f.time
	for !snapshot.Copy() {
		f.mu.Unlock()
		snapshot.Compact()
		runtime.Gosched()
		f.mu.Lock()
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

// changes returns the risk that has changed since it was last taken.
func (f *fold) changes() publication {
	f.mu.Lock()
	defer f.mu.Unlock()
	taken := f.pending
	f.pending = publication{}
	taken.outputs = append(attributionOutputs(f.book.Closes()), outputsOf(f.book.Changes())...)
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
// Of the closes before a portfolio's latest, it leaves out those that are already published and not restated.
func (f *fold) everything(instruments bool, published func(subject string) bool) []messages.Output {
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
	closes := slices.DeleteFunc(f.book.Closes(), func(a messages.Attribution) bool { return !a.Restated && published(f.subjects.Of(&a)) })
	return append(outputsOf(all), attributionOutputs(append(closes, f.book.AllAttributions()...))...)
}

// attributionOutputs keeps the last for each subject: a close may have been restated.
func attributionOutputs(attributions []messages.Attribution) []messages.Output {
	var outputs []messages.Output
	seen := map[string]bool{}
	for i := range slices.Backward(attributions) {
		if subject := (messages.Subjects{}).Of(&attributions[i]); !seen[subject] {
			seen[subject] = true
			outputs = append(outputs, &attributions[i])
		}
	}
	slices.Reverse(outputs)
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
