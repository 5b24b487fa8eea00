package state

import (
	"math"
	"time"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// The records are the stored form of a book: its facts, and nothing that can be
// worked out from them. They are matched by field name, so a field may be added
// if its zero value is right for older snapshots, but none may be renamed or
// change its type. The same holds for the engine's and messages' types in them.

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
	From         messages.Date // of the last close; 0 if there is none
	OpeningRates []rateRecord
	Instruments  int // how many of each record follow
	Portfolios   int
	Trades       int
}

type clockRecord struct {
	Date     messages.Date
	Days     int32
	Zone     string // empty while pinned
	RollAt   time.Duration
	NextRoll time.Time
}

type settingsRecord struct {
	KeyRates                         []messages.Tenor
	BumpBP, PriceJump                float64
	GroupBy                          [][]string
	Mark, Currency                   string
	StalePriceAfter, StaleCurveAfter time.Duration
	Solver                           engine.Solver
	Options                          engine.OptionModel // zero in format 1, for the default
	GovtCurve, SwapCurve             map[string]string
	FundingRate                      float64
}

type curveRecord struct {
	ID             string
	Spec           engine.CurveSpec
	Time, Received time.Time
	Opened         engine.CurveSpec
}

type indexRecord struct {
	ID      string
	Fixings engine.Fixings
	Times   []instant
}

type limitRecord struct {
	Terms    limitTerms
	Breached bool
	LeftOut  int
}

type rateRecord struct {
	Base, Quote string
	Rate        float64
	Time        time.Time
}

type unknownRecord struct {
	Kind messages.Kind
	Name string
}

type instrumentRecord struct {
	ID                      string
	Terms                   *termsRecord
	Mark                    quoteRecord
	Waiting                 *quoteRecord
	Marked, Implied, Jumped bool
	Clean, Spread           uint64 // bits of the last good ones
	Refused                 string
	Latest                  time.Time
	Opening                 *openingFacts
	FirstClean              float64
}

type termsRecord struct {
	Terms                                     engine.Terms
	Type, Currency, Curve, Mark, UnknownField string
	Meta                                      map[string]string
	Credit                                    bool
	ForwardCurve, SpreadCurve, Index          string
}

type quoteRecord struct {
	Kind           engine.QuoteKind
	Value          uint64 // bits, since gob drops the sign of zero
	Settlement     engine.Date
	Accrued        float64
	HasAccrued     bool
	Time, Received time.Time
}

type portfolioRecord struct {
	ID, Currency string
	Reloaded     instant
	Holdings     []holdingRecord
	Opening      []lineRecord
	Deals        []dealRecord
	Closed       *messages.Attribution
}

type lineRecord struct {
	Instrument string
	Face       float64
}

type dealRecord struct {
	Instrument        string
	Face, Cost, Blind float64
}

type holdingRecord struct {
	Instrument string
	Position   float64
	Traded     amountRecord
	AsOf       instant
	Day        int32
	Fills      *fillsRecord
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
	Day                       int32
}

func (a amount) record() amountRecord { return amountRecord{a.units, a.micros} }
func (r amountRecord) amount() amount { return amount{r.Units, r.Micros} }

func (q *quote) record() quoteRecord {
	r := quoteRecord{Kind: q.Kind, Value: math.Float64bits(q.Value), Settlement: q.overrides.Settlement, Time: q.time.UTC(), Received: q.received}
	if q.overrides.Accrued != nil {
		r.Accrued, r.HasAccrued = *q.overrides.Accrued, true
	}
	return r
}

func (r *quoteRecord) quote() quote {
	q := quote{
		Quote:     engine.Quote{Kind: r.Kind, Value: math.Float64frombits(r.Value)},
		overrides: engine.Overrides{Settlement: r.Settlement}, time: r.Time, received: r.Received,
	}
	if r.HasAccrued {
		q.overrides.Accrued = new(r.Accrued)
	}
	return q
}
