// Package hedge finds the faces of candidate bonds, futures and swaps that flatten a portfolio's risk.
package hedge

import (
	"bytes"
	"encoding/json"

	"github.com/keyrate/keyrate/messages"
)

// The methods.
const (
	DV01     = "dv01"
	Immunize = "immunize" // DV01 and convexity
	KeyRates = "key_rates"
)

// Request asks for the hedge of a portfolio, of liabilities, of both, or of a target alone.
type Request struct {
	Portfolio  string      `json:"portfolio,omitempty"`
	Method     string      `json:"method,omitempty"` // the default is DV01
	Candidates []Candidate `json:"candidates"`
	Lot        *float64    `json:"lot,omitempty"`   // 1,000 face, or 1 unit; 0 for no rounding. Futures are in whole contracts
	Curve      string      `json:"curve,omitempty"` // hedge only the risk on this curve
	Target     Figures     `json:"target,omitzero"` // the risk to be left with; the default is none
	Partial    bool        `json:"partial,omitempty"`

	Liabilities    []Liability `json:"liabilities,omitempty"`
	LiabilityYield *float64    `json:"liability_yield,omitempty"` // the default is to discount them on the curve
	LiabilityFreq  int         `json:"liability_freq,omitempty"`  // how often their yield compounds in a year: 2
}

// Figures are risks that a request gives.
type Figures struct {
	MV              *float64           `json:"mv,omitempty"`
	DV01            *float64           `json:"dv01,omitempty"`
	DollarConvexity *float64           `json:"dollar_convexity,omitempty"` // value times convexity
	KR01            map[string]float64 `json:"kr01,omitempty"`
}

// Candidate is an instrument of the book, a par swap such as SOFR:5Y or, with Figures for one unit, anything else.
type Candidate struct {
	Instrument string   `json:"instrument"`
	Lot        *float64 `json:"lot,omitempty"`
	Figures
}

// UnmarshalJSON also takes an id alone.
func (c *Candidate) UnmarshalJSON(text []byte) error {
	if text[0] == '"' {
		return json.Unmarshal(text, &c.Instrument)
	}
	type plain Candidate
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	return decoder.Decode((*plain)(c))
}

// Liability is an amount to be paid, in the portfolio's currency.
type Liability struct {
	Date   string  `json:"date"` // or a tenor, such as 5Y
	Amount float64 `json:"amount"`
}

// Reply is in the portfolio's currency.
type Reply struct {
	messages.Header
	Portfolio   string                  `json:"portfolio,omitempty"`
	Currency    string                  `json:"currency,omitempty"`
	Method      string                  `json:"method"`
	Legs        []Leg                   `json:"legs"`
	Instruments []json.RawMessage       `json:"instruments,omitempty"` // the events of the par swaps that the trades are in
	Trades      []Trade                 `json:"trades"`
	Unhedged    Risk                    `json:"unhedged"` // the portfolio less the liabilities
	Liabilities *Risk                   `json:"liabilities,omitempty"`
	Remaining   Risk                    `json:"remaining"`       // Unhedged and the legs
	After       *messages.PortfolioRisk `json:"after,omitempty"` // the portfolio with the trades done
	Notes       []string                `json:"notes"`
}

// Risk is the measures that a hedge can match.
type Risk struct {
	MV              messages.Number `json:"mv"`
	DV01            messages.Number `json:"dv01"`
	DollarConvexity messages.Number `json:"dollar_convexity"`
	KR01            messages.Ladder `json:"kr01"`
}

// Leg is the amount of one candidate, and its risk.
type Leg struct {
	Instrument string  `json:"instrument"`
	Face       float64 `json:"face"` // in round lots; units for a candidate given by its figures
	ExactFace  float64 `json:"exact_face"`
	Risk
}

// Trade is a leg in an instrument of the book, as an event that can be published or tried in a what-if.
type Trade struct {
	Kind       messages.Kind `json:"kind"`
	ID         string        `json:"id"`
	Portfolio  string        `json:"portfolio"`
	Instrument string        `json:"instrument"`
	Face       float64       `json:"face"`
}
