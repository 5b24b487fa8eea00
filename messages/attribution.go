package messages

// Attribution is the output of kind "attribution": why a portfolio gained or lost
// from the close of From to now.
type Attribution struct {
	Header
	Portfolio string `json:"portfolio"`
	Currency  string `json:"currency"`
	From      Date   `json:"from"`
	Final     bool   `json:"final"`    // the date has closed
	Restated  bool   `json:"restated"` // it replaces a final one of the same date
	Explained
	Groups []ExplainedGroup `json:"groups"`

	// As in PortfolioRisk.
	Parent   string   `json:"parent,omitempty"`
	Children []string `json:"children,omitempty"`

	Benchmark         string   `json:"benchmark,omitempty"`
	ActiveBPS         *Effects `json:"active_bps" zero:"omit"`       // BPS less the benchmark's, in this portfolio's currency
	BenchmarkUnpriced int      `json:"benchmark_unpriced,omitempty"` // its positions that are left out
}

// Explained is the P&L of a set of positions, in the portfolio's currency.
type Explained struct {
	OpeningMV      Number  `json:"opening_mv"`
	OpeningGrossMV Number  `json:"opening_gross_mv"`
	Amount         Effects `json:"amount"`
	BPS            Effects `json:"bps"` // of OpeningGrossMV
	// CurveByKeyRate and CurveConvexity add up to Amount.Curve.
	CurveByKeyRate Ladder `json:"curve_by_key_rate"`
	CurveConvexity Number `json:"curve_convexity"`
	Cash           Number `json:"cash"` // coupons and redemptions received
	DV01           Number `json:"dv01"` // now, like SDV01
	SDV01          Number `json:"sdv01"`
	Unpriced       int    `json:"unpriced"` // positions that are left out

	// OpeningDV01 and the parts of DV01Change add up to DV01. A close that an older version stored has neither.
	OpeningDV01 *Number     `json:"opening_dv01" zero:"null"`
	DV01Change  *DV01Change `json:"dv01_change" zero:"null"`
}

// DV01Change is why DV01 differs from that of the last close.
type DV01Change struct {
	Time   Number `json:"time"`   // the opening positions on the new date, with curves and spreads unchanged
	Market Number `json:"market"` // the same positions since
	Trades Number `json:"trades"` // trades and transfers
}

// Effects are the causes of a gain, and their sum.
type Effects struct {
	Income    Number `json:"income"`
	Roll      Number `json:"roll"`
	Curve     Number `json:"curve"`
	Spread    Number `json:"spread"`
	FX        Number `json:"fx"`
	Selection Number `json:"selection"`
	Total     Number `json:"total"`
}

// ExplainedGroup is the P&L of the positions that share the values in Key.
type ExplainedGroup struct {
	Key map[string]string `json:"key"`
	Explained
}

// MarshalJSON gives what JSON.AppendOutput does.
func (a Attribution) MarshalJSON() ([]byte, error) { return JSON.AppendOutput(nil, &a), nil }

func (a *Attribution) subject(s Subjects) string {
	if a.Final {
		return s.Close(a.Portfolio, a.Date)
	}
	return s.Attribution(a.Portfolio)
}
