package whatif

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// stress reprices the shock, the scenarios and the history in one pass.
func (a *answer) stress() error {
	asked, id := a.asked.Scenarios, a.asked.Portfolio
	if a.asked.Shock != nil {
		asked = append(slices.Clip(asked), *a.asked.Shock)
	}
	if a.asked.ScenarioRisk && len(asked)*a.After.Positions > maxRiskPositions {
		return fmt.Errorf("scenario_risk: scenarios times positions is over the limit of %d; ask for fewer at a time", maxRiskPositions)
	}
	place := func(i int) string {
		if i < len(a.asked.Scenarios) {
			return fmt.Sprintf("scenarios[%d]", i)
		}
		return "shock"
	}
	keyRates, err := a.book.KeyRates()
	if err != nil {
		return err
	}
	shocks := make([]state.Shock, len(asked))
	for i := range asked {
		if shocks[i], err = asked[i].resolve(keyRates, a.Date); err != nil {
			return fmt.Errorf("%s.%w", place(i), err)
		}
	}
	if a.asked.History != nil {
		past, err := a.replay()
		if err != nil {
			return err
		}
		shocks = append(shocks, past...)
	}

	outcomes, leftOut, err := a.book.Stress(id, shocks)
	if err != nil {
		return err
	}
	for _, instrument := range slices.Sorted(maps.Keys(leftOut)) {
		a.LeftOut = append(a.LeftOut, LeftOut{instrument, leftOut[instrument]})
	}
	untraded, err := a.beforeTrades(shocks, outcomes)
	if err != nil {
		return err
	}
	for i := range asked {
		for _, part := range outcomes[i].Idle {
			a.Notes = append(a.Notes, fmt.Sprintf("%s: %s reaches no position", place(i), part))
		}
		o := outcomeOf(&outcomes[i], untraded[i])
		o.Name, o.Date = asked[i].Name, a.Date+messages.Date(asked[i].Days)
		if i == len(a.asked.Scenarios) {
			err = a.shock(&o, shocks[i])
		} else {
			err = a.scenario(&o, shocks[i])
		}
		if err != nil {
			return err
		}
	}
	if a.asked.History == nil {
		return nil
	}
	a.valueAtRisk(outcomes[len(asked):], untraded[len(asked):])
	return a.trackingError(shocks[len(asked):])
}

func (a *answer) beforeTrades(shocks []state.Shock, outcomes []state.Outcome) (pnl []float64, err error) {
	alone := make([]state.Outcome, len(shocks))
	if a.asked.trades != nil {
		if alone, _, err = a.book.Stress(tradesAlone, shocks); err != nil {
			return nil, err
		}
	}
	for i := range outcomes {
		pnl = append(pnl, outcomes[i].PnL)
		switch {
		case a.Before.MV.IsNull():
			pnl[i] = math.NaN()
		case !math.IsNaN(alone[i].PnL): // else the trades are left out of both
			pnl[i] -= alone[i].PnL
		}
	}
	return pnl, nil
}

func outcomeOf(o *state.Outcome, beforeTrades float64) Outcome {
	type number = messages.Number
	return Outcome{
		PnL: number(o.PnL), PnLBeforeTrades: number(beforeTrades), Cash: number(o.Cash), Unpriced: o.LeftOut,
		Estimate: Estimate{
			Total: number(o.Duration + o.Convexity + o.Spread + o.Carry + o.FX), Duration: number(o.Duration),
			Convexity: number(o.Convexity), Spread: number(o.Spread), Carry: number(o.Carry), FX: number(o.FX),
		},
	}
}

func (a *answer) shock(o *Outcome, s state.Shock) error {
	after, pnl, err := a.book.Shocked(a.asked.Portfolio, s)
	a.Shock, a.After, a.PnL = o, after, a.PnL+o.PnL
	if a.asked.Holdings {
		for _, instrument := range slices.Sorted(maps.Keys(pnl)) {
			a.Holdings = append(a.Holdings, HoldingPnL{instrument, messages.Number(pnl[instrument])})
		}
	}
	return err
}

func (a *answer) scenario(o *Outcome, s state.Shock) error {
	if a.asked.ScenarioRisk {
		after, _, err := a.book.Shocked(a.asked.Portfolio, s)
		if err != nil {
			return err
		}
		o.After, o.Breaches = &after, breaches(a.Before.Limits, after.Limits)
	}
	a.Scenarios = append(a.Scenarios, *o)
	return nil
}
