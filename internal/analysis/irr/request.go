// Package irr finds every internal rate of return of cash flows or of a portfolio.
package irr

import (
	"bytes"
	"encoding/json"

	"github.com/keyrate/keyrate/messages"
)

// Request gives a portfolio or cash flows.
type Request struct {
	Portfolio string   `json:"portfolio,omitempty"`
	CashFlows []Flow   `json:"cashflows,omitempty"`
	Frequency int      `json:"frequency,omitempty"` // periods in a year, for flows without dates: 1
	Guess     *float64 `json:"guess,omitempty"`     // of several rates, the nearest to this is the IRR: the portfolio's yield, or 0
}

// Flow is an amount on a date or, without one, a period after the flow before it.
type Flow struct {
	Date   string   `json:"date,omitempty"`
	Amount *float64 `json:"amount"`
}

// UnmarshalJSON also takes an amount alone.
func (f *Flow) UnmarshalJSON(text []byte) error {
	if text[0] != '{' {
		return json.Unmarshal(text, &f.Amount)
	}
	type plain Flow
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	return decoder.Decode((*plain)(f))
}

// Reply gives rates as decimals.
type Reply struct {
	messages.Header
	Portfolio      string          `json:"portfolio,omitempty"`
	IRR            float64         `json:"irr"`             // a period; for dated flows that is 365 days
	Annual         messages.Number `json:"annual"`          // compounded once a year
	BondEquivalent messages.Number `json:"bond_equivalent"` // compounded twice a year
	Multiple       bool            `json:"multiple"`
	Roots          []float64       `json:"roots"` // every rate at which the flows are worth nothing, ascending
	Notes          []string        `json:"notes"`
}
