package messages

import "github.com/keyrate/keyrate/internal/base/measure"

// Rollup is the risk of a set of positions, in the portfolio's currency.
//
// Its tags are the table of measures, which drives the sums, limits, encodings, CSV columns and the API's schema.
// A sum tag names a figure of one unit held, and the rule by which that adds up:
//
//	total     Σ units × figure
//	gross     the same, with every position counted as long
//	duration  the total of an 01, over the value and a basis point
//	ratio     the total over the value
//	mean      the mean, weighted by the value of the positions that have yields and spreads
type Rollup struct {
	Positions int `json:"positions"`
	Unpriced  int `json:"unpriced"`

	MV                Number `json:"mv" sum:"total Value" unit:"money" label:"Value"`
	GrossMV           Number `json:"gross_mv" sum:"gross Value" unit:"money" label:"Gross value"`
	DV01              Number `json:"dv01" sum:"total DV01" unit:"money" label:"DV01"`
	CS01              Number `json:"cs01" sum:"total CS01 of credit" unit:"money" label:"CS01"`
	DurationMacaulay  Number `json:"duration_macaulay" sum:"mean Macaulay" unit:"years" label:"Macaulay duration"`
	DurationModified  Number `json:"duration_modified" sum:"duration Modified01" unit:"years" label:"Modified duration"`
	DurationEffective Number `json:"duration_effective" sum:"duration Effective01" unit:"years" label:"Effective duration"`
	SpreadDuration    Number `json:"spread_duration" sum:"duration CS01 of credit" unit:"years" label:"Spread duration"`
	Convexity         Number `json:"convexity" sum:"ratio DollarConvexity" unit:"years²" label:"Convexity"`
	YTM               Number `json:"ytm" sum:"mean YTM" unit:"rate" label:"Yield"`
	ZSpread           Number `json:"z_spread" sum:"mean ZSpread" unit:"spread" label:"Z-spread"`
	DTS               Number `json:"dts" sum:"mean DTS of credit" unit:"years × bp" label:"DTS"`
	YTW               Number `json:"ytw" sum:"mean YTW" unit:"rate" label:"Yield to worst"`
	OAS               Number `json:"oas" sum:"mean OAS" unit:"spread" label:"OAS"`
	KRD               Ladder `json:"krd" sum:"duration KR01" unit:"years" label:"KRD"`
	KR01              Ladder `json:"kr01" sum:"total KR01" unit:"money" label:"KR01"`

	ByCurve map[string]CurveRisk `json:"by_curve"`
	Flags   map[Code]int         `json:"flags"` // how many positions have each condition

	Coverage Coverage `json:"coverage"`
}

// Coverage is how the gross value is valued, as shares of it. They are null if there is none.
type Coverage struct {
	Modelled     Number `json:"modelled"`     // by its own terms
	Approximated Number `json:"approximated"` // by its stated duration
	NoRisk       Number `json:"no_risk"`      // at its price, with no part in the risk
}

// CurveRisk is the part of a rollup that is due to one curve.
type CurveRisk struct {
	DV01 Number `json:"dv01"` // of the bonds that are discounted on it, and of the swaps for a move of it alone
	KR01 Ladder `json:"kr01"` // for a move of this curve alone

	ParKR01 Ladder `json:"par_kr01" zero:"omit"` // by its quotes; only in detail
}

var measures = measure.Table[Rollup]()

// limitMeasures returns the names of what a limit may be set on.
func limitMeasures() (names []string) {
	for _, m := range measures {
		names = append(names, m.Name)
	}
	return append(names, "ctr_dv01", "weight", "duration_contribution", "positions", "unpriced")
}
