// Package whatif tries trades and market shocks on a copy of a portfolio, and replays the
// past's curve moves on it for value at risk.
package whatif

import (
	"encoding/json"

	"github.com/keyrate/keyrate/messages"
)

// Request asks what trades, and then a shock, would do to a portfolio.
type Request struct {
	Portfolio string  `json:"portfolio"`
	Trades    []Trade `json:"trades,omitempty"`
	// Instruments are events with the terms of new swaps that the trades are in, as a hedge gives them.
	Instruments []json.RawMessage `json:"instruments,omitempty"`
	Shock       *Shock            `json:"shock,omitempty"`
	Holdings    bool              `json:"holdings,omitempty"` // give the shock's P&L by holding
	// Each scenario, and each day of the history, starts from today's market with the trades done.
	Scenarios    []Shock  `json:"scenarios,omitempty"`
	ScenarioRisk bool     `json:"scenario_risk,omitempty"` // give each scenario's risk and breaches too
	History      *History `json:"history,omitempty"`
}

// Trade is read as a trade event is, so a price may be in 32nds. It is always a new one, whatever its id.
type Trade struct {
	Kind       string          `json:"kind,omitempty"`
	ID         string          `json:"id,omitempty"`
	Portfolio  string          `json:"portfolio,omitempty"`
	Instrument string          `json:"instrument"`
	Face       json.RawMessage `json:"face,omitempty"`
	Price      json.RawMessage `json:"price,omitempty"` // clean; the default is the mark
}

// Shock is a change of the market. Its parts add up.
type Shock struct {
	Name string `json:"name,omitempty"`
	Rates
	Curves  []Rates            `json:"curves,omitempty"` // further moves, each of its own curve
	Spreads []Spread           `json:"spreads,omitempty"`
	FX      map[string]float64 `json:"fx,omitempty"` // by currency: -0.05 is a fall of 5% against all others
	Days    int                `json:"days,omitempty"`
}

// Rates is a move of zero rates, or with Quotes of a curve's own nodes, in basis points.
type Rates struct {
	Curve       string             `json:"curve,omitempty"` // the default is every curve
	ParallelBP  float64            `json:"parallel_bp,omitempty"`
	KeyRatesBP  map[string]float64 `json:"key_rates_bp,omitempty"`
	SteepenerBP float64            `json:"steepener_bp,omitempty"` // Long rises by half of it and Short falls by half
	FlattenerBP float64            `json:"flattener_bp,omitempty"`
	ButterflyBP float64            `json:"butterfly_bp,omitempty"` // Belly rises by half of it and the wings fall by half
	Short       string             `json:"short,omitempty"`        // 2Y
	Belly       string             `json:"belly,omitempty"`        // 5Y
	Long        string             `json:"long,omitempty"`         // 10Y
	Quotes      bool               `json:"quotes,omitempty"`
}

// Spread widens the spread of one instrument, or of the credit bonds in a group.
type Spread struct {
	BP         float64           `json:"bp"`
	Instrument string            `json:"instrument,omitempty"`
	Group      map[string]string `json:"group,omitempty"`
	All        bool              `json:"all,omitempty"` // also the group's bonds that are not credit
}

// History is dated curves, whose moves from one date to the next are replayed.
type History struct {
	Curves     []Series  `json:"curves"`
	Confidence []float64 `json:"confidence,omitempty"`   // 0.95 and 0.99
	MaxGapDays int       `json:"max_gap_days,omitempty"` // 7: dates further apart give no move
	LookAhead  bool      `json:"look_ahead,omitempty"`   // use the moves after the valuation date too
}

// Series is a curve on many dates, as a table so that years of it fit one message.
type Series struct {
	ID          string   `json:"id"`
	Type        string   `json:"type,omitempty"`
	Compounding string   `json:"compounding,omitempty"`
	Interp      string   `json:"interp,omitempty"`
	CouponFreq  int      `json:"coupon_freq,omitempty"`
	Convention  string   `json:"convention,omitempty"` // of swap rates
	Tenors      []string `json:"tenors"`
	Days        []Day    `json:"days"`
}

// Day is a rate, or null, for each tenor of its Series.
type Day struct {
	Date  string            `json:"date"`
	Rates []messages.Number `json:"rates"`
}
