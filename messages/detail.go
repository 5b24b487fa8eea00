package messages

import (
	"time"
)

// Horizon says how far to look ahead for carry and total return.
type Horizon struct {
	Tenor   Tenor   // the default is three months
	ShiftBP float64 // a parallel move of the curves by then, which counts in the total return
	// ReinvestRate is what coupons earn until then. The default is each bond's yield.
	ReinvestRate *float64
}

// Detail is the measures that are worked out on request, for an instrument per 100 face
// and for a portfolio in its currency.
type Detail struct {
	NominalSpread      Number         `json:"nominal_spread"`
	GSpread            Number         `json:"g_spread"`
	ISpread            Number         `json:"i_spread"`
	ASW                Number         `json:"asw"`
	ConvexityEffective Number         `json:"convexity_effective"`
	DollarDuration     Number         `json:"dollar_duration"`
	KRDResidual        Number         `json:"krd_residual"`
	ParKR01            Ladder         `json:"par_kr01"` // by the quotes of the curves that are built from some
	Forward01          Ladder         `json:"forward01"`
	Horizon            *HorizonReturn `json:"horizon" zero:"null"`
	CashFlows          []CashFlow     `json:"cashflows" zero:"null"`

	// Each of these is nil unless the bond, or one in the portfolio, is of a type that has it.
	DM01          *Number `json:"dm01" zero:"omit"`
	BEI01         *Number `json:"bei01" zero:"omit"`
	InflationDV01 *Number `json:"inflation_dv01" zero:"omit"`
	OptionValue   *Number `json:"option_value" zero:"omit"`
	Vega          *Number `json:"vega" zero:"omit"`
	DefaultRisk
}

// DefaultRisk is what the default of credit bonds would cost. Both are nil where there are none.
type DefaultRisk struct {
	ExpectedLoss  *Number `json:"expected_loss" zero:"omit"`   // over one year; a loss is positive
	JumpToDefault *Number `json:"jump_to_default" zero:"omit"` // the recovery less the value; a loss is negative
}

// InstrumentDetail is what an instrument message has besides, on request.
type InstrumentDetail struct {
	Detail
	Name     string            `json:"name,omitempty"`
	Type     string            `json:"type"`
	Currency string            `json:"currency"`
	Curve    string            `json:"curve"`
	Maturity Date              `json:"maturity"`
	Meta     map[string]string `json:"meta"`
	YV01     Number            `json:"yv01"`

	// Each of these is nil or zero unless the type of bond has it.
	BreakevenInflation *Number `json:"breakeven_inflation" zero:"omit"`
	OptionCost         *Number `json:"option_cost" zero:"omit"`
	DurationUp         *Number `json:"duration_up" zero:"omit"`
	DurationDown       *Number `json:"duration_down" zero:"omit"`
	WorkoutDate        Date    `json:"workout_date" zero:"omit"` // that of the yield to worst
	HazardRate         *Number `json:"hazard_rate" zero:"omit"`
	Recovery           *Number `json:"recovery" zero:"omit"` // the share of face that HazardRate and DefaultRisk assume

	Basket map[string]Basis `json:"basket" zero:"omit"` // a future's, by deliverable
}

// Basis compares a future with one of its deliverables.
type Basis struct {
	ConversionFactor Number `json:"conversion_factor"`
	GrossBasis       Number `json:"gross_basis"`
	NetBasis         Number `json:"net_basis"`
	ImpliedRepo      Number `json:"implied_repo"`
}

// PortfolioDetail is what a portfolio message has besides, on request.
type PortfolioDetail struct {
	Detail
	// DetailMissing counts, by field, the priced positions that a sum leaves out.
	DetailMissing map[string]int `json:"detail_missing"`
	Holdings      []HoldingRisk  `json:"holdings"`
	// ClosedHoldings are no longer held, and have a part in the day's P&L.
	ClosedHoldings []HoldingRisk `json:"closed_holdings,omitempty"`
}

// CashFlow is what is paid on one date.
type CashFlow struct {
	Date                 Date   `json:"date"`
	Amount               Number `json:"amount"`
	Value                Number `json:"value"`                 // its part of the present value
	DurationContribution Number `json:"duration_contribution"` // in years
	DV01                 Number `json:"dv01"`
}

// HorizonReturn is what holding to a date earns.
type HorizonReturn struct {
	Date         Date   `json:"date"`
	AccrualCarry Number `json:"accrual_carry"`
	Funding      Number `json:"funding"` // a cost
	RollDown     Number `json:"roll_down"`
	Carry        Number `json:"carry"`        // AccrualCarry − Funding + RollDown
	TotalReturn  Number `json:"total_return"` // a share of today's value, not annualised
	BreakevenBP  Number `json:"breakeven_bp"`
}

// HoldingRisk is one position, with values and 01s in its portfolio's currency.
type HoldingRisk struct {
	Instrument           string            `json:"instrument"`
	Face                 Number            `json:"face"`
	Type                 string            `json:"type"` // this and the next are empty until the terms come
	Currency             string            `json:"currency"`
	Maturity             Date              `json:"maturity"`
	Meta                 map[string]string `json:"meta"`
	CleanPrice           Number            `json:"clean_price"`
	YTM                  Number            `json:"ytm"`
	ZSpread              Number            `json:"z_spread"`
	MV                   Number            `json:"mv"`
	DV01                 Number            `json:"dv01"`
	CS01                 Number            `json:"cs01"`
	DurationModified     Number            `json:"duration_modified"`
	DurationEffective    Number            `json:"duration_effective"`
	SpreadDuration       Number            `json:"spread_duration"`
	Convexity            Number            `json:"convexity"`
	KR01                 Ladder            `json:"kr01"`
	CtrDV01              Number            `json:"ctr_dv01"`              // share of the portfolio's DV01
	CtrDuration          Number            `json:"ctr_duration"`          // share of its modified duration
	DurationContribution Number            `json:"duration_contribution"` // the same in years
	Flags                []Code            `json:"flags"`
	Name                 string            `json:"name,omitempty"`
	YTW                  Number            `json:"ytw"`        // without options, the yield
	OAS                  Number            `json:"oas"`        // without options, the Z-spread
	PriceTime            time.Time         `json:"price_time"` // as in InstrumentRisk, like MarkSource
	MarkSource           string            `json:"mark_source" zero:"null"`
	DollarConvexity      Number            `json:"dollar_convexity"` // value times convexity, which a derivative has too

	Portfolio  string `json:"portfolio,omitempty"` // that holds it, in the answer about a parent
	Convention string `json:"convention,omitempty"`
	CouponRate Number `json:"coupon_rate"` // null unless it is fixed
	PnL        Number `json:"pnl"`         // since the last close

	MaturityBucket string `json:"maturity_bucket"`
	WorkoutBucket  string `json:"workout_bucket"`

	// These are only in the full detail.
	PnLByEffect *Effects `json:"pnl_by_effect" zero:"omit"`
	HazardRate  *Number  `json:"hazard_rate" zero:"omit"`
	DefaultRisk
}

// CurveRates is a curve as it stands.
type CurveRates struct {
	Curve       string    `json:"curve"`
	Type        string    `json:"type"` // "zero", "par", "swap" or "bonds"
	Compounding string    `json:"compounding"`
	Received    time.Time `json:"received"`
	Stale       bool      `json:"stale"`
	Nodes       Ladder    `json:"nodes"`        // as they were sent; for a curve of bonds, its zero rates by date
	Zero        Ladder    `json:"zero"`         // at the key rates
	OpeningZero Ladder    `json:"opening_zero"` // the same at the last close

	Convention  string   `json:"convention,omitempty"`  // a swap curve's
	Instruments []string `json:"instruments,omitempty"` // of a curve of bonds
	Failed      string   `json:"failed,omitempty"`      // why its latest quotes gave no curve, so that this is the last good one
}
