package whatif

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/keyrate/keyrate/internal/analysis/sandbox"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

const (
	maxTrades        = 10_000
	maxScenarios     = 10_000
	maxRiskScenarios = 100
	// maxRiskPositions bounds the positions that scenario_risk measures again, over all its scenarios.
	maxRiskPositions = 250_000
	maxNotes         = 100
)

// Question is a request that has been checked, as far as that needs no book.
type Question struct {
	Request
	trades []*messages.Trade
	terms  []messages.Event
	curves map[string][]datedSpec
}

// Check reads a request's trades and history.
func (r Request) Check() (*Question, error) {
	switch {
	case r.Portfolio == "":
		return nil, errors.New(`portfolio: give its id, as in {"portfolio":"ID","shock":{"parallel_bp":25}}`)
	case len(r.Trades) > maxTrades:
		return nil, fmt.Errorf("trades: there are %d, over the limit of %d", len(r.Trades), maxTrades)
	case len(r.Scenarios) > maxScenarios:
		return nil, fmt.Errorf("scenarios: there are %d, over the limit of %d", len(r.Scenarios), maxScenarios)
	case r.ScenarioRisk && len(r.Scenarios) > maxRiskScenarios:
		return nil, fmt.Errorf("scenario_risk: it is for up to %d scenarios, not %d", maxRiskScenarios, len(r.Scenarios))
	}
	q := &Question{Request: r}
	if err := q.readTerms(); err != nil {
		return nil, err
	}
	for i, t := range r.Trades {
		if t.Portfolio != "" && t.Portfolio != r.Portfolio {
			return nil, fmt.Errorf("trades[%d].portfolio: %q is not the request's, %q", i, t.Portfolio, r.Portfolio)
		}
		if t.Kind != "" && t.Kind != string(messages.KindTrade) {
			return nil, fmt.Errorf("trades[%d].kind: %q is not a trade", i, t.Kind)
		}
		t.Kind, t.ID, t.Portfolio = "", "trial", r.Portfolio
		text, err := json.Marshal(t)
		if err != nil {
			return nil, err
		}
		item := messages.Decode(messages.KindTrade, text).Items[0]
		if item.Invalid != nil {
			return nil, fmt.Errorf("trades[%d].%w", i, item.Invalid)
		}
		q.trades = append(q.trades, item.Event.(*messages.Trade))
	}
	if r.History != nil {
		var err error
		if q.curves, err = r.History.read(); err != nil {
			return nil, fmt.Errorf("history.%w", err)
		}
	}
	return q, nil
}

func (q *Question) readTerms() error {
	if len(q.Instruments) > maxTrades {
		return fmt.Errorf("instruments: there are %d, over the limit of %d", len(q.Instruments), maxTrades)
	}
	for i, text := range q.Instruments {
		step := messages.Decode(messages.KindInstrument, text)
		if step.Array {
			return fmt.Errorf("instruments[%d]: give an object", i)
		}
		item := step.Items[0]
		if item.Invalid != nil {
			return fmt.Errorf("instruments[%d].%w", i, item.Invalid)
		}
		q.terms = append(q.terms, item.Event)
	}
	return nil
}

// Needs returns what the answer is worked out from.
func (q *Question) Needs() sandbox.Needs {
	needs := sandbox.Needs{Portfolio: q.Portfolio, Trades: len(q.trades) > 0}
	for _, t := range q.trades {
		needs.Instruments = append(needs.Instruments, t.Instrument)
	}
	return needs
}

// answer is a reply in the making.
type answer struct {
	asked *Question
	book  *sandbox.Book
	Reply
}

// tradesAlone is a portfolio of just the trades. P&L adds up, so it gives that before them at little cost.
var tradesAlone = sandbox.Own("trades")

// Answer works on a copy of what the question needs.
func (q *Question) Answer(book *sandbox.Book) (*Reply, error) {
	before, err := book.Portfolio(q.Portfolio)
	if err != nil {
		return nil, err
	}
	a := &answer{q, book, Reply{
		Header: book.Header("whatif"), Portfolio: q.Portfolio, Currency: before.Currency, Before: before,
		Trades: []Fill{}, Scenarios: []Outcome{}, VaR: []Tail{}, History: []Move{}, LeftOut: []LeftOut{}, Notes: []string{},
	}}
	if err := book.Do(q.terms...); err != nil {
		return nil, fmt.Errorf("instruments: %w", err)
	}
	limitsAbove := book.LimitsAbove()
	if err := a.trade(); err != nil {
		return nil, err
	}
	a.Notes = append(a.Notes, slices.Concat(sandbox.Doubts(&a.After.Rollup), book.UncheckedAbove())...)
	if len(limitsAbove) > 0 && q.Shock != nil {
		a.Notes = append(a.Notes, "the limits of its parents are judged after the trades, and without the shock")
	}
	if err := a.stress(); err != nil {
		return nil, err
	}
	a.Breaches = append(breaches(a.Before.Limits, a.After.Limits), breaches(limitsAbove, book.LimitsAbove())...)
	if more := len(a.Notes) - maxNotes; more > 0 {
		a.Notes = append(a.Notes[:maxNotes], fmt.Sprintf("and %d more", more))
	}
	return &a.Reply, nil
}

func (a *answer) trade() (err error) {
	if a.After = a.Before; a.asked.trades == nil {
		return nil
	}
	id := a.Portfolio
	units, err := a.book.Units(a.Currency, a.asked.Needs().Instruments)
	if err != nil {
		return err
	}
	var changes []messages.Holding
	for _, t := range a.asked.trades {
		price, point, err := a.book.Fill(t, a.Currency)
		if err != nil {
			return fmt.Errorf("trades: %w", err)
		}
		unit, hundreds := units[t.Instrument], messages.Number(t.Face/100)
		fill := Fill{Instrument: t.Instrument, Face: messages.Number(t.Face), Price: messages.Number(price)}
		fill.PnL = hundreds*(unit.CleanPrice-fill.Price)*messages.Number(point) + 0
		if unit.Type != "future" { // which costs nothing, whatever its price
			fill.Cost = hundreds*unit.MV - fill.PnL
		}
		a.Trades, a.PnL = append(a.Trades, fill), a.PnL+fill.PnL
		changes = append(changes, messages.Holding{Instrument: t.Instrument, Face: t.Face})
	}
	if err := cmp.Or(a.book.Trade(id, changes), a.book.Do(&messages.Portfolio{ID: tradesAlone, Currency: a.Currency}), a.book.Trade(tradesAlone, changes)); err != nil {
		return err
	}
	a.After, err = a.book.Portfolio(id)
	return err
}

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
		switch pnl = append(pnl, outcomes[i].PnL); {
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
		if a.VaR = append(a.VaR, t); t.VaR.IsNull() && !slices.ContainsFunc(pnl, math.IsNaN) {
			a.Notes = append(a.Notes, fmt.Sprintf("history: a confidence of %g needs %.0f moves, and there are %d", c, math.Ceil(1/(1-c)-1e-6), len(pnl)))
		}
	}
}

// breaches needs the same limits, in one order, before and after.
func breaches(before, after []messages.LimitUse) []Breach {
	broken := []Breach{}
	for i, l := range after {
		if was := &before[i]; l.Breached {
			broken = append(broken, Breach{l, was.Value, !was.Breached})
		}
	}
	return broken
}
