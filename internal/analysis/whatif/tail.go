package whatif

import (
	"fmt"
	"math"
	"slices"

	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

func (a *answer) valueAtRisk(outcomes []state.Outcome, untraded []float64) {
	pnl := make([]float64, len(outcomes))
	for i, o := range outcomes {
		pnl[i], a.History[i].PnL = o.PnL, messages.Number(o.PnL)
	}
	a.VaRLeavesOut = []string{"spreads", "exchange rates", "volatility"}
	confidences := a.asked.History.Confidence
	if len(confidences) == 0 {
		confidences = []float64{0.95, 0.99}
	}
	for _, c := range confidences {
		t := Tail{Confidence: c}
		t.VaR, t.ExpectedShortfall = tail(pnl, c)
		t.VaRBeforeTrades, _ = tail(untraded, c)
		a.VaR = append(a.VaR, t)
		if t.VaR.IsNull() && !slices.ContainsFunc(pnl, math.IsNaN) {
			a.Notes = append(a.Notes, fmt.Sprintf("history: a confidence of %g needs %.0f moves, and there are %d", c, math.Ceil(1/(1-c)-1e-6), len(pnl)))
		}
	}
}

// tail returns the loss that a share 1 − confidence of the days reach, and their mean loss, in
// which the day on the border counts in part. With too few days to say, both are null.
func tail(pnl []float64, confidence float64) (valueAtRisk, shortfall messages.Number) {
	const rounding = 1e-9 // 100 × (1 − 0.95) is a hair over 5
	size := float64(len(pnl)) * (1 - confidence)
	if size < 1-rounding || slices.ContainsFunc(pnl, math.IsNaN) {
		return messages.Null(), messages.Null()
	}
	worst := slices.Sorted(slices.Values(pnl))[:int(math.Ceil(size-rounding))]
	sum := 0.0
	for i, x := range worst {
		sum += x * min(size-float64(i), 1)
	}
	return messages.Number(0 - worst[len(worst)-1]), messages.Number(0 - sum/size)
}
