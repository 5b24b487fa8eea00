package past

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/messages"
)

// After a round the recorder rests this many times as long as the round took.
const restFactor = 50

// recorder traces the day from the published risk. That costs next to nothing, whereas
// applying the day's log again costs what the processor has spent on it.
type recorder struct {
	mu    sync.Mutex
	epoch string
	trace trace
	// Unless the trace is whole, only the log has the day up to this step.
	since uint64
	// The first sample of a log may be of output that was left long ago, but a second shows a processor at work.
	watching bool
}

// Record samples the published risk, through any outage, until ctx ends. Call Connect first.
func (b *Books) Record(ctx context.Context) error {
	var sampled jetstream.StreamState
	for {
		select {
		case <-time.After(b.sample(ctx, &sampled)):
		case <-ctx.Done():
			return nil
		}
	}
}

// sample records every portfolio, if the risk stream has moved since it was last sampled.
// It returns how long to rest. After a fault it records nothing, and the next round tries again.
func (b *Books) sample(ctx context.Context, sampled *jetstream.StreamState) time.Duration {
	began := time.Now()
	stream, err := b.stream(ctx, b.subjects.RiskStream())
	if err != nil {
		return finestInterval
	}
	now := stream.CachedInfo().State
	if now.LastSeq == sampled.LastSeq && now.LastTime.Equal(sampled.LastTime) {
		return finestInterval
	}
	info, err := stream.Info(ctx, jetstream.WithSubjectFilter(b.subjects.AllPortfolios()))
	if err != nil {
		return finestInterval
	}
	var all []messages.PortfolioRisk
	for subject := range info.State.Subjects {
		p, err := published(ctx, stream, subject)
		if err == nil {
			dv01 := messages.Rollup{DV01: p.DV01} // the rest is left out, since a large book's rollups take much memory
			all = append(all, messages.PortfolioRisk{Header: p.Header, Portfolio: p.Portfolio, Currency: p.Currency, Rollup: dv01})
		} else if !errors.Is(err, jetstream.ErrMsgNotFound) {
			return finestInterval
		}
	}
	*sampled = now
	interval := b.recorder.add(all)
	// Half an interval, so that every interval has a sample.
	return max(interval/2, min(restFactor*time.Since(began), time.Minute))
}

func published(ctx context.Context, stream jetstream.Stream, subject string) (*messages.PortfolioRisk, error) {
	msg, err := stream.GetLastMsgForSubject(ctx, subject)
	if err != nil {
		return nil, err
	}
	output, _ := messages.DecodeOutput(msg.Data)
	if p, ok := output.(*messages.PortfolioRisk); ok {
		return p, nil
	}
	return nil, jetstream.ErrMsgNotFound
}

// add takes the latest message of each portfolio, and returns the trace's interval.
func (r *recorder) add(portfolios []messages.PortfolioRisk) time.Duration {
	if len(portfolios) == 0 {
		return finestInterval
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	newest := slices.MaxFunc(portfolios, func(x, y messages.PortfolioRisk) int {
		return cmp.Or(x.Time.Compare(y.Time), cmp.Compare(x.Seq, y.Seq))
	})
	sameLog := newest.Epoch == r.epoch
	if !sameLog || newest.Date != r.trace.date {
		// A date that begins while the same log is being watched has been seen from its start.
		r.trace = newTrace(newest.Date, sameLog && r.watching)
		r.epoch, r.since = newest.Epoch, newest.Seq
	}
	r.watching = sameLog
	r.trace.add(slices.DeleteFunc(portfolios, func(p messages.PortfolioRisk) bool { return p.Epoch != r.epoch || p.Date != r.trace.date }))
	return r.trace.interval
}

// lacks returns the step up to which the day of an output is missing, or 0.
func (r *recorder) lacks(day messages.Header) uint64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.trace.whole || r.epoch != day.Epoch || r.trace.date != day.Date {
		return 0
	}
	return r.since
}

// complete puts the trace that the log gave in front of what has been recorded.
func (r *recorder) complete(epoch string, before trace) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.epoch == epoch && r.trace.date == before.date && !r.trace.whole {
		r.trace.prepend(before)
	}
}

// part returns what has been recorded of the day of a portfolio's message.
func (r *recorder) part(p *messages.PortfolioRisk) part {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.epoch != p.Epoch || r.trace.date != p.Date {
		return part{interval: finestInterval}
	}
	return r.trace.part(p)
}
