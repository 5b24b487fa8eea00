package consumer

import (
	"context"
	"maps"

	"github.com/keyrate/keyrate/messages"
)

// codeTooLarge flags a rollup that was published without its breakdowns.
const codeTooLarge messages.Code = "output_too_large"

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
		rollup := *whole
		rollup.Groups, rollup.ByCurve, rollup.Children = nil, nil, nil
		if whole.Active != nil {
			rollup.Active = new(*whole.Active)
			rollup.Active.Groups = nil
		}
		rollup.Flags = map[messages.Code]int{codeTooLarge: whole.Positions}
		maps.Copy(rollup.Flags, whole.Flags)
		return &rollup
	case *messages.Attribution:
		totals := *whole
		totals.Groups, totals.Children = nil, nil
		return &totals
	}
	return nil
}

// startRetry publishes the refused subjects again. First it removes their old
// messages, which are out of date and must not pass for current.
func (r *riskPublisher) startRetry(ctx context.Context) {
	var batch []envelope
	for subject, output := range r.refused {
		batch = append(batch, envelope{subject: subject, output: output, header: r.newHeader()})
	}
	r.retried = make(chan []envelope, 1)
	r.publishers.Go(func() {
		for _, e := range batch {
			if r.withdraw(ctx, e.subject) != nil {
				break // the next retry removes the rest
			}
		}
		r.deliver(ctx, &sender{session: r.session, fence: r.fence}, batch)
		r.retried <- batch
	})
}

// endRetry stops retrying the subjects that got through, and those that never can and have no old
// message left. It returns the outputs that came for them during the retry.
func (r *riskPublisher) endRetry(batch []envelope) (newer []messages.Output) {
	r.retried = nil
	for _, e := range batch {
		if e.err == nil || isTooLarge(e.err) && r.fence.get(e.subject) == 0 {
			if newest := r.refused[e.subject]; newest != e.output {
				newer = append(newer, newest)
			}
			delete(r.refused, e.subject)
			r.fold.closes.settle(e.output)
		}
	}
	if len(r.refused) == 0 {
		r.pace.Stop()
	}
	return newer
}
