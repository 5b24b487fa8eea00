package state

import "github.com/keyrate/keyrate/messages"

// capacity bounds what a book keeps. It decides which events are refused, so it
// is not an option: the log alone must give the history.
type capacity struct {
	instruments  int
	withoutTerms int // ids that prices or positions name before their terms come
	curves       int
	portfolios   int
	holdings     int
	trades       int
	rates        int
	indexes      int
	fixings      int // of one index
	limits       int
}

var defaultCapacity = capacity{
	instruments:  2_000_000,
	withoutTerms: 250_000,
	curves:       2_000,
	portfolios:   100_000,
	holdings:     20_000_000,
	trades:       10_000_000,
	rates:        2_000,
	indexes:      500,
	fixings:      40_000,
	limits:       1_000_000,
}

const (
	maxMaturityYears   = 150
	maxUnknownFields   = 1_000 // distinct names reported
	maxEventNotices    = 1_000 // diagnostics about single events, in one step
	maxFills           = 4_096 // timed trades that a holding keeps for a late position, and dates of trades for a late statement
	maxDatesLeft       = 16    // that the valuation date may return to without a close
	maxBreaks          = 64    // of one holding
	maxDoubts          = 8     // of one holding; every choice among them is tried
	maxEarlierForms    = 8     // of one trade
	maxLevels          = 8     // of a tree of portfolios
	maxPortfolioLimits = 1_000
	maxCloses          = 100_000 // final attributions that wait to be taken
	memoryDays         = 30      // valuation days for which trades and closed holdings are remembered
)

func overCapacity(field, what string, limit int) *messages.Invalid {
	return refuse(field, "the book is at its limit of %d %s", limit, what)
}
