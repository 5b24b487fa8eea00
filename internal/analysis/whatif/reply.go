package whatif

import "github.com/keyrate/keyrate/messages"

// Reply is in the portfolio's currency.
type Reply struct {
	messages.Header
	Portfolio string                 `json:"portfolio"`
	Currency  string                 `json:"currency"`
	Before    messages.PortfolioRisk `json:"before"`
	After     messages.PortfolioRisk `json:"after"` // the trades and the shock
	PnL       messages.Number        `json:"pnl"`   // of the trades against their marks, and of the shock
	Shock     *Outcome               `json:"shock"`
	Breaches  []Breach               `json:"breaches"`
	Trades    []Fill                 `json:"trades"`
	Holdings  []HoldingPnL           `json:"holdings,omitempty"`
	Scenarios []Outcome              `json:"scenarios"`
	VaR       []Tail                 `json:"var"`
	History   []Move                 `json:"history"`
	LeftOut   []LeftOut              `json:"left_out"`
	Notes     []string               `json:"notes"`

	VaRLeavesOut  []string         `json:"var_leaves_out,omitempty"` // what a history does not move; only with one
	TrackingError *messages.Number `json:"tracking_error,omitempty"` // a year's, as a share of the value; only with a history and a benchmark
}

// Outcome is the P&L of a shock on the portfolio with the trades done.
type Outcome struct {
	Name            string          `json:"name"`
	Date            messages.Date   `json:"date"` // once its days have passed
	PnL             messages.Number `json:"pnl"`  // by full repricing, with Cash
	PnLBeforeTrades messages.Number `json:"pnl_before_trades"`
	Cash            messages.Number `json:"cash"` // coupons and redemptions
	Estimate        Estimate        `json:"estimate"`
	Unpriced        int             `json:"unpriced"` // positions left out

	// Only with scenario_risk.
	After    *messages.PortfolioRisk `json:"after,omitempty"`
	Breaches []Breach                `json:"breaches,omitempty"`
}

// Estimate is the P&L that today's sensitivities predict.
type Estimate struct {
	Total     messages.Number `json:"total"`
	Duration  messages.Number `json:"duration"`
	Convexity messages.Number `json:"convexity"`
	Spread    messages.Number `json:"spread"`
	Carry     messages.Number `json:"carry"`
	FX        messages.Number `json:"fx"`
}

// Breach is a limit that is broken afterwards. An ancestor's names its portfolio.
type Breach struct {
	messages.LimitUse
	Before messages.Number `json:"before"` // the measure now
	New    bool            `json:"new"`    // it is not broken now
}

// Fill is a trade as it was tried.
type Fill struct {
	Instrument string          `json:"instrument"`
	Face       messages.Number `json:"face"`
	Price      messages.Number `json:"price"`
	Cost       messages.Number `json:"cost"` // with accrued; negative for a sale
	PnL        messages.Number `json:"pnl"`  // against the mark
}

// HoldingPnL is one holding's part in the shock's P&L.
type HoldingPnL struct {
	Instrument string          `json:"instrument"`
	PnL        messages.Number `json:"pnl"`
}

// Tail is the loss at one confidence. Losses are positive.
type Tail struct {
	Confidence        float64         `json:"confidence"`
	VaR               messages.Number `json:"var"`
	ExpectedShortfall messages.Number `json:"expected_shortfall"`
	VaRBeforeTrades   messages.Number `json:"var_before_trades"`
}

// Move is the P&L of the curves' move from one date to the next.
type Move struct {
	From messages.Date   `json:"from"`
	Date messages.Date   `json:"date"`
	PnL  messages.Number `json:"pnl"`

	ActiveReturn *messages.Number `json:"active_return,omitempty"` // less the benchmark's, as a share of the value
}

// LeftOut is a position that is missing from some P&L, and the diagnostic code that says why.
type LeftOut struct {
	Instrument string        `json:"instrument"`
	Reason     messages.Code `json:"reason"`
}
