package state

import (
	"time"

	"github.com/keyrate/keyrate/messages"
)

// The records are the stored form of a book. They are made of plain types and of each other, so no
// change to a live type can alter what is stored. Gob matches them by field name, and an older reader
// would drop a new field unseen, so any change to them needs a new snapshotFormat. A test checks both.

type bookRecord struct {
	Kernel       string
	Seq          uint64
	Now          time.Time
	Clock        clockRecord
	Settings     settingsRecord
	Curves       []curveRecord
	Rates        []rateRecord
	Unknown      []unknownRecord
	Indexes      []indexRecord
	Limits       []limitRecord
	From         int32 // of the last close; 0 if there is none
	OpeningRates []rateRecord
	Instruments  int // how many of each record follow
	Portfolios   int
	Trades       int

	Left        []int32
	LastFinal   int32
	ClosedRates []rateRecord
}

type clockRecord struct {
	Date           int32
	Days           int32
	Pinned         bool
	Zone, Calendar string
	RollAt         time.Duration
	NextRoll       time.Time
}

type settingsRecord struct {
	KeyRates                             []tenorRecord
	BumpBP, PriceJump                    float64
	GroupBy                              [][]string
	Mark, Currency                       string
	StalePriceAfter, StaleCurveAfter     time.Duration
	Solver                               solverRecord
	Options                              optionModelRecord
	GovtCurve, SwapCurve                 map[string]string
	FundingRate, MortgageSpread          float64
	QuoteWindow                          time.Duration
	CurveJumpBP, SpreadJumpBP, OffMarket float64
	Recovery                             float64
}

type tenorRecord struct{ Months, Days int }

type solverRecord struct {
	Tolerance     float64
	MaxIter       int
	PositiveYield bool
}

type optionModelRecord struct{ Vol, Reversion, BumpBP float64 }

type curveSpecRecord struct {
	Nodes               []nodeRecord
	Interp, Compounding string
	ParFreq             int
	Swaps               string
}

type nodeRecord struct {
	Tenor tenorRecord
	Date  int32
	Rate  float64
}

type curveRecord struct {
	ID             string
	Spec           curveSpecRecord
	Time, Received time.Time
	Opened         curveSpecRecord
	Date           int32
	JumpCause      string
	BeforeJump     curveSpecRecord
	Bonds          []string
	Compounding    string // that its bonds are fitted in
	Failure        string
}

type indexRecord struct {
	ID      string
	Fixings []fixingRecord
	Times   []instant
}

type fixingRecord struct {
	Date  int32
	Value float64
}

type limitRecord struct {
	Terms     limitTermsRecord
	Breached  bool
	LeftOut   int
	Unmatched bool
}

type limitTermsRecord struct {
	ID, Portfolio, Measure string
	Key                    tenorRecord
	Group                  map[string]string
	Min, Max               float64
	Active                 bool
}

type rateRecord struct {
	Base, Quote string
	Rate        float64
	Time        time.Time
	Date        int32
}

type unknownRecord struct {
	Kind string
	Name string
}

type instrumentRecord struct {
	ID                      string
	Terms                   *termsRecord
	Mark                    quoteRecord
	Waiting                 *quoteRecord
	Marked, Implied, Jumped bool
	Clean, Spread           uint64 // bits of the last good price and OAS, which a mark may have to fall back on
	Refused                 string
	Latest                  time.Time
	Opening                 *openingRecord
	FirstClean              float64
	QuoteDate               int32
	QuoteHash               uint32
	Doubt                   uint8
	ClosingTerms            *termsRecord
}

type termsRecord struct {
	Terms                                     bondRecord
	Type, Currency, Curve, Mark, UnknownField string
	Meta                                      map[string]string
	Credit                                    bool
	ForwardCurve, SpreadCurve, Index          string
	Name, Convention                          string
	AsOf                                      int32
	CurveFollows                              bool
	Recovery                                  optionalRecord
}

type bondRecord struct {
	Maturity, DatedDate, FirstCoupon, LastCoupon, CurrentRateDate            int32
	CouponRate, Redemption, QuotedMargin, CurrentRate, BaseIndex, IndexRatio float64
	CouponFreq, SettlementDays, ExDividendDays                               int
	DayCount, Calendar, YieldConvention                                      string
	Overnight                                                                bool
	Options                                                                  *optionsRecord
	Features                                                                 *featuresRecord
}

type featuresRecord struct {
	CouponSteps, Sinks                                                        []datedRecord
	Holidays                                                                  []int32
	FloatFrom, IssueDate                                                      int32
	FloatDayCount                                                             string
	Factor, GrossCoupon                                                       float64
	FloatFreq, FixingDays, LookbackDays, ObservationShiftDays                 int
	Perpetual, TradesFlat, KeepsDayNumber, ModifiedFollowing, SimpleAveraging bool
	CouponFloor, CouponCap, DelayDays, PSA, CPR, StatedDuration               optionalRecord
	Fit                                                                       *fitRecord
	SwapConvention                                                            string
	Future                                                                    *futureRecord
}

type futureRecord struct {
	Contract        string
	Month, Delivery int32
	Deliverables    []string
	RepoRate        optionalRecord
	NotionalCoupon  float64
}

type datedRecord struct {
	Date  int32
	Value float64
}

// optionalRecord stands for a pointer, which gob would drop if it pointed to 0.
type optionalRecord struct {
	Given bool
	Value float64
}

type fitRecord struct {
	Date                   int32
	Floats, OnCurve        bool
	Coupon, Margin, Amount float64
}

type optionsRecord struct {
	Calls, Puts []exerciseRecord
	NoticeDays  int
}

type exerciseRecord struct {
	Date, Until int32
	Price       float64
}

type openingRecord struct {
	Value, Spread, Income, Cash, Rolled, Scale float64
	Clean, CallAccrued                         float64
	Amended, ToSelection, Corrected            bool
	DV01, RolledDV01                           float64
	Workout                                    bucket
}

type quoteRecord struct {
	Kind           uint8
	Value          uint64 // bits, since gob drops the sign of zero
	Settlement     int32
	Accrued        float64
	HasAccrued     bool
	Time, Received time.Time
}

type portfolioRecord struct {
	ID, Currency string
	Reloaded     instant
	Holdings     []holdingRecord
	Opening      []openingPositionRecord
	Deals        []dealRecord
	Close        []byte // the last final attribution, as the message that was published
	ClosedDeals  []dealRecord

	Statement                                    statementRecord
	FollowedAfter, ForgottenTotals, ForgottenIDs int32
	Parent, Benchmark                            string

	closed *messages.Attribution // becomes Close once events no longer wait for the copy
}

type openingPositionRecord struct {
	Instrument string
	Face       float64
}

type dealRecord struct {
	Instrument                 string
	Face, Cost, Blind          float64
	HeldUnpriced, Income, Cash float64
}

type holdingRecord struct {
	Instrument string
	Position   float64
	Traded     amountRecord
	AsOf       instant
	Day        int32
	Fills      *fillsRecord
	Statement  *statementRecord // nil if it is the portfolio's
	Journal    *journalRecord
}

type statementRecord struct {
	Date    int32
	Current bool
}

type journalRecord struct {
	Totals         []dayTotalRecord
	Breaks, Doubts []breakRecord
	TradedOn       int32
	FaceBefore     float64
}

type dayTotalRecord struct {
	Date, Day int32
	Change    amountRecord
}

type breakRecord struct {
	Date, BookedOn, Day int32
	Change              amountRecord
	Price               float64
	DrawnOn             bool
}

type amountRecord struct {
	Units  int64
	Micros int32
}

type fillsRecord struct {
	List      []fillRecord
	Forgotten instant
}

type fillRecord struct {
	At     instant
	Change amountRecord
	Day    int32
}

type tradeRecord struct {
	ID, Portfolio, Instrument string
	Face                      amountRecord
	Price                     float64
	At                        instant
	Version                   int64
	Versioned, Counted        bool
	Day, Date                 int32
	Dated                     bool
	Received                  instant
	Earlier                   []uint64
}
