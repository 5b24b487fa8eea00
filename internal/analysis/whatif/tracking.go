package whatif

import (
	"fmt"

	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// trackingError replays the history's moves on the benchmark too, if there is one. Each side's return is over its own value.
func (a *answer) trackingError(moves []state.Shock) error {
	if a.Before.Active == nil {
		return nil
	}
	id := a.Before.Active.Benchmark
	a.TrackingError = new(messages.Null())
	benchmark, unknown := a.book.Holdings(id)
	if unknown != nil {
		a.Notes = append(a.Notes, fmt.Sprintf("history: the benchmark, %q, has not come, so there is no tracking error", id))
		return nil //nolint:nilerr // the rest of the answer stands
	}
	own, err := a.book.Portfolio(a.Portfolio)
	if err != nil {
		return err
	}
	outcomes, leftOut, err := a.book.Stress(id, moves)
	if err != nil {
		return fmt.Errorf("history: the benchmark: %w", err)
	}
	returnOf := func(pnl messages.Number, of *messages.PortfolioRisk) float64 {
		value := measure.Sum{Weight: float64(of.MV), Gross: float64(of.GrossMV)}
		return value.PerWeight(float64(pnl))
	}
	active := make([]float64, len(moves))
	for i := range moves {
		active[i] = returnOf(a.History[i].PnL, &own) - returnOf(messages.Number(outcomes[i].PnL), &benchmark)
		a.History[i].ActiveReturn = new(messages.Number(active[i]))
	}
	*a.TrackingError = messages.Number(measure.TrackingError(active))
	a.Notes = append(a.Notes, "history: the tracking error is from the curves' moves alone, with spreads and exchange rates as they are")
	if len(leftOut) > 0 {
		a.Notes = append(a.Notes, fmt.Sprintf("history: positions of the benchmark that are left out of the tracking error: %d", len(leftOut)))
	}
	for _, curve := range a.book.DiscountCurves(benchmark.Holdings) {
		if a.asked.curves[curve] == nil {
			a.Notes = append(a.Notes, fmt.Sprintf("history: it has no curve %q, so the benchmark's risk on that is not in the tracking error", curve))
		}
	}
	return nil
}
