package consumer

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/cenkalti/backoff/v4"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/trace"
	"golang.org/x/time/rate"

	"github.com/keyrate/keyrate/messages"
)

// attributionEvery is the time between publications of the attributions that have changed.
const attributionEvery = time.Second

// catchUpCheck is how often the publisher looks whether the events that it held up have been applied.
const catchUpCheck = time.Millisecond

// publication is the risk that is taken from the book at one time and sent together.
type publication struct {
	outputs []messages.Output
	since   time.Time           // the broker's stamp on the oldest input in it
	causes  []trace.SpanContext // the spans of its sampled inputs
}

// riskPublisher waits for each publication to be acknowledged before it takes the
// next from the book. Changes wait in the book, not in a queue, so a slow broker costs
// no memory, and a subject never has two messages in flight.
type riskPublisher struct {
	sender
	traced   time.Time // when a publication last had a span
	throttle *rate.Sometimes
	expired  messages.Date // the valuation date on which old closes were last removed
	isLive   bool          // the book has caught up
	current  atomic.Bool   // everything has been published, and no subject is refused

	// Subjects that the broker refused are retried on another goroutine, so as not to hold up the rest.
	refused map[string]messages.Output // the newest output of each
	pace    *backoff.Ticker            // runs while any is refused
	retried chan []envelope            // gives the outcome of the retry that is under way; nil if none is
}

// run publishes only closes until the book has caught up, since a snapshot waits for those. Then it publishes
// everything, and then what changes. In a drain it returns as soon as nothing is outstanding.
func (r *riskPublisher) run(ctx context.Context, caughtUp <-chan struct{}) {
	conflation := time.NewTimer(0)
	conflation.Stop()
	var attribution <-chan time.Time
	var changed signal     // nil until the conflation period is over
	var patience time.Time // how late that period may end, while the book is behind the log
	// publishRisk starts the next conflation period, if there was anything to publish.
	publishRisk := func(take func() publication) {
		began := time.Now()
		p := take()
		// Taking risk prices the bonds that were left waiting, and no event is applied meanwhile.
		// So the next publication waits, to let the reader catch up.
		took := time.Since(began)
		patience = began.Add(4 * took)
		r.publish(ctx, r.withCloses(ctx, p))
		changed = r.fold.changed
		if len(p.outputs) > 0 && (r.config.Conflate > 0 || took > catchUpCheck) {
			changed = nil
			conflation.Reset(max(r.config.Conflate, took+took/4) - time.Since(began))
		}
	}
	goLive := func() {
		caughtUp, r.isLive = nil, true
		var all publication
		publishRisk(func() publication {
			all.outputs = r.fold.everything(r.config.Instruments)
			return all
		})
		if err := r.prune(ctx, all.outputs); err != nil {
			r.fail(fmt.Errorf("remove old risk: %w", err))
		}
		attribution = time.Tick(attributionEvery)
	}
	draining := r.draining // nil once the last changes are taken
	for ctx.Err() == nil && (draining != nil || len(r.refused) > 0) {
		r.current.Store(r.isLive && len(r.refused) == 0)
		var retryDue <-chan time.Time
		if len(r.refused) > 0 && r.retried == nil {
			retryDue = r.pace.C
		}
		select {
		case <-ctx.Done():
		case <-caughtUp:
			goLive()
		case <-conflation.C:
			if r.fold.isBehind() && time.Now().Before(patience) {
				conflation.Reset(catchUpCheck)
			} else {
				changed = r.fold.changed
			}
		case <-changed:
			publishRisk(r.fold.changes)
		case <-r.fold.closes.waiting:
			r.publish(ctx, r.withCloses(ctx, publication{}))
		case <-attribution:
			r.publish(ctx, publication{outputs: r.fold.attributions()})
			if err := r.expireCloses(ctx); err != nil {
				r.fail(fmt.Errorf("remove old closes: %w", err))
			}
		case <-retryDue:
			r.startRetry(ctx)
		case batch := <-r.retried:
			r.publish(ctx, publication{outputs: r.endRetry(batch)})
		case <-draining:
			draining = nil
			if !r.isLive && isClosed(caughtUp) {
				goLive()
			}
			if r.isLive {
				r.publish(ctx, r.withCloses(ctx, r.fold.changes()))
				r.publish(ctx, publication{outputs: r.fold.attributions()})
			} else {
				r.fold.changes() // risk that has not caught up is not for publishing, but its closes are
				r.publish(ctx, r.withCloses(ctx, publication{}))
			}
		}
	}
	r.current.Store(false)
	if len(r.refused) > 0 {
		r.pace.Stop()
	}
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// publish sends a publication, apart from the subjects that await a retry, and notes those that fail.
func (r *riskPublisher) publish(ctx context.Context, p publication) {
	if len(p.outputs) == 0 {
		return
	}
	span, header := r.startSpan(p)
	defer span.End()
	batch := make([]envelope, 0, len(p.outputs))
	for _, output := range p.outputs {
		subject := r.subjects.Of(output)
		r.noteSize(output)
		if r.refused[subject] != nil {
			r.refused[subject] = output
		} else {
			batch = append(batch, envelope{subject: subject, output: output, header: header})
		}
	}
	r.deliver(ctx, &r.sender, batch)
	if !p.since.IsZero() {
		r.latency.Record(ctx, max(0, time.Since(p.since).Seconds()))
	}
	for _, e := range batch {
		if e.err == nil {
			r.fold.closes.settle(e.output)
			continue
		}
		span.SetStatus(codes.Error, e.err.Error())
		if len(r.refused) == 0 {
			r.pace = backoff.NewTicker(newBackoff())
			<-r.pace.C // the first tick comes at once, and stands for the attempt that has just failed
		}
		r.refused[e.subject] = e.output
	}
}
