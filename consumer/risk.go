package consumer

import (
	"context"
	"fmt"
	"maps"
	"sync/atomic"
	"time"

	"github.com/cenkalti/backoff/v4"
	"go.opentelemetry.io/otel/codes"
	"golang.org/x/time/rate"

	"github.com/keyrate/keyrate/messages"
)

// codeTooLarge flags a rollup that was published without its breakdowns.
const codeTooLarge messages.Code = "output_too_large"

const attributionEvery = time.Second

// riskPublisher publishes in rounds, each acknowledged before the next is taken
// from the book. Changes wait in the book, not in a queue, so a slow broker costs
// no memory, and a subject never has two messages in flight.
type riskPublisher struct {
	*session
	sender   sender
	fence    *fence
	traced   time.Time // when a round last had a span
	throttle *rate.Sometimes
	expired  messages.Date // the valuation date on which old closes were last removed
	current  atomic.Bool   // everything has been published, and no subject is held

	// Subjects that failed are retried on the side, so as not to hold up the rest.
	held    map[string]*heldRisk
	backoff *backoff.ExponentialBackOff
	retried chan []retry // nil unless retries are under way
}

// heldRisk is the newest output of a subject whose last one did not get through.
type heldRisk struct {
	output    messages.Output
	withdrawn bool // the stream no longer has the subject's old message
}

// retry is a held subject as it was when its retry began, and how that ended.
type retry struct {
	heldRisk
	subject string
	settled bool
}

func newRiskPublisher(s *session, f *fence) *riskPublisher {
	return &riskPublisher{
		session: s, sender: sender{session: s, fence: f}, fence: f, throttle: newLogThrottle(),
		held: map[string]*heldRisk{}, backoff: newBackoff(),
	}
}

// run publishes everything, then what changes. After finish is closed it returns
// as soon as nothing is outstanding.
func (r *riskPublisher) run(ctx context.Context, finish <-chan struct{}) {
	began := time.Now()
	everything := r.fold.everything(r.config.Instruments, func(subject string) bool { return r.fence.get(subject) != 0 })
	r.publish(ctx, round{outputs: everything})
	if err := r.prune(ctx, everything); err != nil {
		r.fail(fmt.Errorf("remove old risk: %w", err))
	}
	pause := time.NewTimer(r.config.Conflate - time.Since(began))
	defer pause.Stop()
	explain := time.NewTicker(attributionEvery)
	defer explain.Stop()
	var changed signal // nil during the pause
	if len(everything) == 0 {
		changed = r.fold.changed
	}
	for ctx.Err() == nil && (finish != nil || len(r.held) > 0) {
		r.current.Store(len(r.held) == 0)
		r.startRetries(ctx)
		select {
		case <-ctx.Done():
		case <-pause.C:
			changed = r.fold.changed
		case <-changed:
			began = time.Now()
			changes := r.fold.changes()
			r.publish(ctx, changes)
			if r.config.Conflate > 0 && len(changes.outputs) > 0 {
				changed = nil
				pause.Reset(r.config.Conflate - time.Since(began))
			}
		case <-explain.C:
			r.publish(ctx, round{outputs: r.fold.attributions()})
			if err := r.expireCloses(ctx); err != nil {
				r.fail(fmt.Errorf("remove old closes: %w", err))
			}
		case retries := <-r.retried:
			r.publish(ctx, round{outputs: r.release(retries)})
		case <-finish:
			finish = nil
			r.publish(ctx, r.fold.changes())
			r.publish(ctx, round{outputs: r.fold.attributions()})
		}
	}
	r.current.Store(false)
	if r.retried != nil {
		<-r.retried
	}
}

// publish sends a round, and holds the subjects that fail.
func (r *riskPublisher) publish(ctx context.Context, round round) {
	if len(round.outputs) == 0 {
		return
	}
	span, header := r.startPublish(round)
	defer span.End()
	batch := make([]envelope, 0, len(round.outputs))
	for _, output := range round.outputs {
		subject := r.subjects.Of(output)
		if held := r.held[subject]; held != nil {
			held.output = output
		} else {
			batch = append(batch, envelope{subject: subject, output: output, header: header})
		}
	}
	r.deliver(ctx, &r.sender, batch)
	if !round.since.IsZero() {
		r.latency.Record(ctx, max(0, time.Since(round.since).Seconds()))
	}
	for _, e := range batch {
		if e.err != nil {
			span.SetStatus(codes.Error, e.err.Error())
			r.held[e.subject] = &heldRisk{output: e.output}
		}
	}
}

// deliver sends a batch. A rollup that is too large goes again as totals alone.
func (r *riskPublisher) deliver(ctx context.Context, w *sender, batch []envelope) {
	w.send(ctx, batch)
	for i := range batch {
		e := &batch[i]
		if e.err == nil || ctx.Err() != nil {
			continue
		}
		r.throttle.Do(func() { r.log.Error("the broker refused risk", "subject", e.subject, "error", e.err) })
		if smaller := totalsOf(e.output); smaller != nil && isTooLarge(e.err) {
			totals := []envelope{{subject: e.subject, output: smaller, header: e.header}}
			w.send(ctx, totals)
			e.err = totals[0].err
		}
	}
}

// totalsOf returns an output without its breakdowns, or nil if it has none.
func totalsOf(output messages.Output) messages.Output {
	switch whole := output.(type) {
	case *messages.PortfolioRisk:
		rollup, flags := *whole, map[messages.Code]int{codeTooLarge: whole.Positions}
		maps.Copy(flags, rollup.Flags)
		rollup.Groups, rollup.ByCurve, rollup.Flags = nil, nil, flags
		return &rollup
	case *messages.Attribution:
		totals := *whole
		totals.Groups = nil
		return &totals
	}
	return nil
}

func (r *riskPublisher) startRetries(ctx context.Context) {
	if r.retried != nil || len(r.held) == 0 {
		return
	}
	retries := make([]retry, 0, len(r.held))
	for subject, held := range r.held {
		retries = append(retries, retry{heldRisk: *held, subject: subject})
	}
	done, wait := make(chan []retry, 1), r.backoff.NextBackOff()
	r.retried = done
	go func() {
		r.attempt(ctx, retries, wait)
		done <- retries
	}()
}

// attempt publishes held subjects again after a wait. First it removes their old
// messages, which are out of date and must not pass for current.
func (r *riskPublisher) attempt(ctx context.Context, retries []retry, wait time.Duration) {
	batch := make([]envelope, len(retries))
	var err error
	for i := range retries {
		t := &retries[i]
		batch[i] = envelope{subject: t.subject, output: t.output, header: r.newHeader()}
		if !t.withdrawn && err == nil {
			err = r.withdraw(ctx, t.subject)
			t.withdrawn = err == nil
		}
	}
	sleep(ctx, wait)
	r.deliver(ctx, &sender{session: r.session, fence: r.fence}, batch)
	for i, e := range batch {
		retries[i].settled = e.err == nil || isTooLarge(e.err) && retries[i].withdrawn
	}
}

// release lets go of the subjects that are settled, and returns what came for them meanwhile.
func (r *riskPublisher) release(retries []retry) (newer []messages.Output) {
	r.retried = nil
	for _, t := range retries {
		held := r.held[t.subject]
		held.withdrawn = t.withdrawn
		if !t.settled {
			continue
		}
		delete(r.held, t.subject)
		if held.output != t.output {
			newer = append(newer, held.output)
		}
	}
	if len(r.held) == 0 {
		r.backoff.Reset()
	}
	return newer
}
