package messages

import "time"

// Event is a pointer to one of the event types of this package. Decoding checks
// each field and gives every name its canonical spelling. A zero value means
// that the field was absent; where zero is also a value, the field is a pointer.
type Event interface {
	Kind() Kind
	// SourceTime is when the event was true at its source, or zero.
	SourceTime() time.Time
}

// Stamp is the optional time that every event carries.
type Stamp struct {
	Time time.Time
}

// SourceTime is when the event was true at its source, or zero.
func (s Stamp) SourceTime() time.Time { return s.Time }

// Instrument gives or replaces the terms of a bond, or with Patch changes those that it gives.
type Instrument struct {
	Stamp
	ID              string
	Type            string // "fixed", "bill", "floater", "linker", "mbs", "cash", "other", "swap" or "future"
	Convention      string // such as "UST" or "gilt", or for a swap "SOFR"
	Maturity        Date
	DatedDate       Date
	FirstCoupon     Date
	LastCoupon      Date
	CouponRate      *float64
	CouponFreq      int
	DayCount        string // "ACT/ACT", "ACT/ACT ISDA", "30/360", "30E/360", "ACT/360" or "ACT/365F"
	Calendar        string // "none", "weekends", "US", "SOFR", "UK", "TARGET", "JP" or "CA"
	SettlementDays  *int
	YieldConvention string // "compound", "street", "treasury", "simple", "btp", "jgb" or "canada"
	ExDividendDays  *int
	Redemption      float64
	Currency        string
	Curve           string
	Meta            map[string]string
	Credit          *bool
	Mark            string // MarkSpread or MarkPrice
	SpreadCurve     string
	Recovery        *float64 // the share of face that a default pays, in place of the setting

	Index        string // whose fixings a floater, linker or swap follows
	QuotedMargin float64
	CurrentRate  *float64
	ForwardCurve string
	Reset        string // "term" or "overnight"
	BaseIndex    float64
	IndexRatio   float64

	Calls, Puts []Exercise
	NoticeDays  int

	Features
	FutureTerms

	Name    string // for display
	Patch   bool
	Assumed []string // the fields of a patch that are guesses, which serve only a bond that is new
	AsOf    Date     // when the terms were true; older ones do not replace newer

	// A patch that was decoded may give these as 0, which elsewhere means that a field is absent.
	givesMargin, givesNotice bool
}

// Exercise is a clean price at which a bond may be called or put on Date, or any day through Until.
type Exercise struct {
	Date, Until Date
	Price       float64
}

// What a bond holds when its curve or the date moves.
const (
	MarkSpread = "spread"
	MarkPrice  = "price"
)

// QuoteType says what a price event's value is.
type QuoteType uint8

// The ways to quote a bond.
const (
	QuoteClean          QuoteType = iota // price
	QuoteDirty                           // price, with price_type "dirty"
	QuoteYield                           // yield
	QuoteZSpread                         // z_spread
	QuoteDiscountRate                    // discount_rate, for a bill
	QuoteDiscountMargin                  // discount_margin, for a floater
	QuoteOAS                             // oas
	QuoteYieldToWorst                    // yield_to_worst
)

// Price is a quote for an instrument.
type Price struct {
	Stamp
	Instrument string
	Quote      QuoteType
	Value      float64
	Settlement Date
	Accrued    *float64
	Close      bool // it corrects the mark of the last close
	AsOf       Date // it is that day's closing price, and gives way to a quote of a later day
}

// Curve gives or replaces a curve, or with Patch changes some of its nodes.
type Curve struct {
	Stamp
	ID          string
	Nodes       []CurveNode
	Interp      string // "log_df", "linear_zero" or, for a par curve, "linear_par"
	Compounding string // "annual", "semiannual" or "continuous"
	Patch       bool
	Type        string // "zero", "par", "swap" or "bonds"
	CouponFreq  int    // of a par curve's bonds
	AsOf        Date   // it is that day's closing curve, and gives way to one of a later day

	Convention  string   // of a swap curve's swaps
	Instruments []string // the ids that a curve of bonds is built from, in place of Nodes
}

// CurveNode is a rate at a tenor or at a date.
type CurveNode struct {
	Tenor Tenor
	Date  Date
	Zero  float64
	Par   *float64 // on a par or swap curve, in place of Zero
}

// Position sets a portfolio's whole holding of an instrument.
type Position struct {
	Stamp
	Portfolio  string
	Instrument string
	Face       float64
	AsOf       Date // it is the holding at that day's close, and trades of later days stay on top of it
}

// Portfolio sets whichever it gives of a portfolio's reporting currency, holdings, parent and benchmark.
type Portfolio struct {
	Stamp
	ID       string
	Currency string
	// Holdings is nil to leave them alone. Otherwise whatever it does not list is closed.
	Holdings []Holding
	AsOf     Date // of Holdings, as for a Position

	Parent, Benchmark *string // portfolios' ids; an empty one removes it
}

// Holding is one line of a portfolio's reload.
type Holding struct {
	Instrument string
	Face       float64
}

// Trade changes a holding by Face. The same ID again replaces the earlier trade.
type Trade struct {
	Stamp
	ID         string
	Portfolio  string
	Instrument string
	Face       float64
	Price      float64
	Version    *int64
	Side       string // "buy" or "sell"; a sale is negative whatever the sign of Face
	TradeDate  Date   // the valuation date that it belongs to; the default is the present one
}

// Clock pins the valuation date to Date, or makes it follow the stream's time in Zone.
// With neither, the date follows the stream's time as it last did.
type Clock struct {
	Stamp
	Date Date
	Zone string // an IANA name; with RollAt alone, UTC
	// RollAt is the local time of day from which the valuation date is the next
	// day's. Zero is midnight.
	RollAt   time.Duration
	Calendar string // its closed days are skipped; the names are those of Instrument.Calendar
	// History makes Date that of a row of history, which never takes the date back,
	// and does not pin a book that follows the stream's time and holds positions.
	History bool
	// RestartPnL drops the open day's P&L, so that dates that have closed can close again.
	RestartPnL bool
}

// Pulse moves the stream's time, and changes nothing else.
type Pulse struct {
	Stamp
	// Lost says which events the log goes on without, after damage. It is raised as a diagnostic.
	Lost string
}

// Settings changes the settings that it gives.
type Settings struct {
	Stamp
	KeyRates             []Tenor // ascending
	BumpBP               float64
	GroupBy              [][]string // empty but not nil removes the groups
	Mark                 string
	Currency             string
	StalePriceAfter      *time.Duration // 0 is off
	StaleCurveAfter      *time.Duration
	SolveTolerance       float64
	MaxIter              int
	EnforcePositiveYield *bool
	PriceJump            *float64 // 0 is off
	RateVol              *float64
	MeanReversion        *float64
	OptionBumpBP         float64
	GovtCurve, SwapCurve map[string]string // by currency; empty but not nil removes them
	FundingRate          *float64

	// For each of these, 0 is off.
	QuoteWindow               *time.Duration
	CurveJumpBP, SpreadJumpBP *float64
	OffMarket                 *float64 // a share of the mark

	MortgageSpread *float64 // the mortgage rate's lead over the 10-year par rate
	Recovery       *float64 // the share of face that a default pays
}

// FX says that one Base costs Rate of Quote.
type FX struct {
	Stamp
	Base  string
	Quote string
	Rate  float64
	AsOf  Date // it is that day's closing rate, and gives way to one of a later day
}

// Fixing is an index's value on a date. A price index's is dated the first of the month that it measures.
type Fixing struct {
	Stamp
	Index string
	Date  Date
	Value float64
}

// Limit bounds a measure of a portfolio. With neither bound, it removes the limit of that ID.
type Limit struct {
	Stamp
	ID        string
	Portfolio string
	Measure   string            // the name of a rollup's field, or of a group's share such as "weight"
	Key       Tenor             // the key rate, for "krd" and "kr01"
	Group     map[string]string // only the positions with these values count
	Min, Max  *float64
	Active    bool // it bounds the measure less the benchmark's
}
