package whatif

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/keyrate/keyrate/internal/analysis/sandbox"
	"github.com/keyrate/keyrate/messages"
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
