package messages

// Diagnostic is the output of kind "diagnostic".
type Diagnostic struct {
	Header
	Code       Code     `json:"code"`
	Severity   Severity `json:"severity"`
	Status     Status   `json:"status"`
	Message    string   `json:"message"`
	Instrument string   `json:"instrument,omitempty"`
	Portfolio  string   `json:"portfolio,omitempty"`
	Curve      string   `json:"curve,omitempty"`
	Currency   string   `json:"currency,omitempty"`
	Limit      string   `json:"limit,omitempty"`
	Field      string   `json:"field,omitempty"`
	Index      *int     `json:"index,omitempty"` // of the event in its array, from 0
	File       string   `json:"file,omitempty"`
	Line       int      `json:"line,omitempty"`
}

// Code names a diagnostic's condition.
type Code string

// The diagnostic codes.
const (
	CodeCurveExtrapolated  Code = "curve_extrapolated"
	CodeSolverFailed       Code = "solver_failed"
	CodeCurveMissing       Code = "curve_missing"
	CodeUnknownInstrument  Code = "unknown_instrument"
	CodeNoPrice            Code = "no_price"
	CodeNoYield            Code = "no_yield"
	CodeFXMissing          Code = "fx_missing"
	CodeFixingMissing      Code = "fixing_missing"
	CodeLimitBreached      Code = "limit_breached"
	CodeMatured            Code = "matured"
	CodePriceJump          Code = "price_jump"
	CodeOutOfOrder         Code = "out_of_order"
	CodeStalePrice         Code = "stale_price"
	CodeStaleCurve         Code = "stale_curve"
	CodeInvalidEvent       Code = "invalid_event"
	CodeUnknownField       Code = "unknown_field"
	CodeCurveJump          Code = "curve_jump"
	CodeLimitUnmatched     Code = "limit_unmatched"
	CodeOffMarketTrade     Code = "off_market_trade"
	CodeTradesOverwritten  Code = "trades_overwritten"
	CodeTradeReplaced      Code = "trade_replaced"
	CodeTradeUnknown       Code = "trade_unknown"
	CodeTradeInPosition    Code = "trade_in_position"
	CodeDateMoved          Code = "date_moved"
	CodeCloseRestated      Code = "close_restated"
	CodeSuperseded         Code = "superseded"
	CodeCouponRounded      Code = "coupon_rounded"
	CodeApproximated       Code = "approximated"
	CodeNoRisk             Code = "no_risk"
	CodeEventsLost         Code = "events_lost"
	CodeCurveFailed        Code = "curve_failed"
	CodeDeliverableMissing Code = "deliverable_missing"
	CodeUnknownParent      Code = "unknown_parent"
	CodeUnknownBenchmark   Code = "unknown_benchmark"
)

// Severity says how much a diagnostic matters.
type Severity string

// The severities.
const (
	SeverityInfo    Severity = "info"
	SeverityWarning Severity = "warning"
	SeverityError   Severity = "error"
)

// Status says whether a condition starts or ends.
type Status string

// The statuses.
const (
	StatusRaised  Status = "raised"
	StatusCleared Status = "cleared"
)
