package messages

import (
	"math"
	"time"
)

// The kinds of output, besides KindPortfolio and KindInstrument.
const (
	KindDiagnostic  Kind = "diagnostic"
	KindAttribution Kind = "attribution"
)

// Number is a figure that may be null, which it holds as NaN so that a missing
// figure can never pass for zero.
type Number float64

// Null is the Number that could not be computed.
func Null() Number { return Number(math.NaN()) }

// IsNull reports whether the figure could not be computed.
func (n Number) IsNull() bool { return math.IsNaN(float64(n)) }

// Ladder is a figure for each key rate, shortest first. On the wire it is a map
// by key rate, and a nil Ladder is null.
type Ladder []Rung

// Rung is the figure at one key rate.
type Rung struct {
	Key   string
	Value Number
}

// Header opens every output.
type Header struct {
	Kind  Kind      `json:"kind"`
	Seq   uint64    `json:"seq"`             // the last input that the message reflects
	Time  time.Time `json:"time"`            // that input's stream time
	Date  Date      `json:"date"`            // the valuation date
	Epoch string    `json:"epoch,omitempty"` // names the log that Seq counts in
}

// PortfolioRisk is the output of kind "portfolio".
type PortfolioRisk struct {
	Header
	Portfolio string `json:"portfolio"`
	Currency  string `json:"currency"`
	Rollup
	Groups           []Group       `json:"groups"`
	Limits           []LimitUse    `json:"limits,omitempty"`
	*PortfolioDetail `zero:"omit"` // nil unless it was asked for

	// The figures take in those of the children, so only portfolios without a parent may be added together.
	Parent   string   `json:"parent,omitempty"`
	Children []string `json:"children,omitempty"`
	Active   *Active  `json:"active" zero:"omit"` // nil without a benchmark
}

// Active is a portfolio's risk less its benchmark's. Amounts of the benchmark are first scaled to the portfolio's value.
type Active struct {
	Benchmark         string        `json:"benchmark"`
	DV01              Number        `json:"dv01"`
	CS01              Number        `json:"cs01"`
	DurationMacaulay  Number        `json:"duration_macaulay"`
	DurationModified  Number        `json:"duration_modified"`
	DurationEffective Number        `json:"duration_effective"`
	SpreadDuration    Number        `json:"spread_duration"`
	Convexity         Number        `json:"convexity"`
	YTW               Number        `json:"ytw"`
	OAS               Number        `json:"oas"`
	DTS               Number        `json:"dts"`
	KRD               Ladder        `json:"krd"`
	KR01              Ladder        `json:"kr01"`
	Groups            []ActiveGroup `json:"groups"` // of either side

	BenchmarkUnpriced int          `json:"benchmark_unpriced"` // its positions that are left out
	BenchmarkFlags    map[Code]int `json:"benchmark_flags"`
}

// ActiveGroup is a group's part in a portfolio less its part in the benchmark.
type ActiveGroup struct {
	Key                  map[string]string `json:"key"`
	Weight               Number            `json:"weight"`                // share of the value
	DurationContribution Number            `json:"duration_contribution"` // to the modified duration, in years
}

// LimitUse is how a portfolio stands against one limit.
type LimitUse struct {
	Portfolio string            `json:"portfolio,omitempty"` // empty inside that portfolio's own message
	Limit     string            `json:"limit"`
	Measure   string            `json:"measure"`
	Key       string            `json:"key,omitempty"`
	Group     map[string]string `json:"group,omitempty"`
	Min       Number            `json:"min"`
	Max       Number            `json:"max"`
	Value     Number            `json:"value"`
	// Used is the share of the limit in use: 1 at a bound, and over 1 beyond it.
	Used     Number `json:"used"`
	Breached bool   `json:"breached"`
	// Unmatched says that no instrument of the book has some value of Group, which may be misspelt,
	// or that the limit is active and its portfolio has no benchmark.
	Unmatched bool `json:"unmatched,omitempty"`
	Active    bool `json:"active,omitempty"` // Value is less the benchmark's
}

// Group is the rollup of the positions that share the values in Key.
type Group struct {
	Key map[string]string `json:"key"` // "" where an instrument has no value
	Rollup
	CtrDV01     Number `json:"ctr_dv01"` // share of the portfolio's DV01
	DefaultRisk        // only in detail
}

// InstrumentRisk is the output of kind "instrument", per 100 face.
type InstrumentRisk struct {
	Header
	Instrument        string    `json:"instrument"`
	Settlement        Date      `json:"settlement"` // null when absent
	CleanPrice        Number    `json:"clean_price"`
	DirtyPrice        Number    `json:"dirty_price"`
	Accrued           Number    `json:"accrued"`
	YTM               Number    `json:"ytm"`
	ZSpread           Number    `json:"z_spread"`
	DV01              Number    `json:"dv01"`
	CS01              Number    `json:"cs01"`
	DurationMacaulay  Number    `json:"duration_macaulay"`
	DurationModified  Number    `json:"duration_modified"`
	DurationEffective Number    `json:"duration_effective"`
	SpreadDuration    Number    `json:"spread_duration"`
	Convexity         Number    `json:"convexity"`
	DTS               Number    `json:"dts"`
	KRD               Ladder    `json:"krd"`
	CurveExtrapolated bool      `json:"curve_extrapolated"`
	Flags             []Code    `json:"flags"`
	PriceTime         time.Time `json:"price_time"`              // the quote's time, else its stream time; null when zero
	MarkSource        string    `json:"mark_source" zero:"null"` // "quoted" or "implied"

	// Each of these is nil or empty unless the type of bond has it.
	YTW            *Number `json:"ytw" zero:"omit"`
	OAS            *Number `json:"oas" zero:"omit"`
	DiscountRate   *Number `json:"discount_rate" zero:"omit"`
	DiscountMargin *Number `json:"discount_margin" zero:"omit"`
	IndexRatio     *Number `json:"index_ratio" zero:"omit"`
	Factor         *Number `json:"factor" zero:"omit"` // the figures above are per 100 of the face that is outstanding
	AverageLife    *Number `json:"average_life" zero:"omit"`
	MeasureBasis   string  `json:"measure_basis" zero:"omit"` // "real" for a linker

	// A swap has Value, ParRate and KR01, and a future Cheapest and KR01.
	Value         *Number `json:"value" zero:"omit"`
	ParRate       *Number `json:"par_rate" zero:"omit"`
	AssumedFixing Date    `json:"assumed_fixing" zero:"omit"` // that day's has not come, and the one before stands in
	Cheapest      string  `json:"cheapest" zero:"omit"`
	KR01          Ladder  `json:"kr01" zero:"omit"`

	*InstrumentDetail `zero:"omit"` // nil unless it was asked for
}
