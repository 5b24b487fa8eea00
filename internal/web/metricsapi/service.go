// Package metricsapi answers the requests that carry all of their own input. Each
// is turned into events, which a fresh book applies just as it would the stream's.
package metricsapi

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/keyrate/keyrate/internal/base/coded"
)

const (
	maxInstruments = 20_000
	maxDates       = 10_000
	// maxValuations bounds dates × (instruments + curve nodes + fixings), all of which each date applies anew.
	maxValuations  = 1_000_000
	maxGroups      = 50_000 // on one date
	maxAnswerBytes = 64 << 20
	maxFields      = 128 // of one object
	maxNotes       = 1000
)

// Service turns JSON requests into JSON answers. A refusal is a *coded.Error.
type Service struct {
	Version string
	Log     *slog.Logger
}

func invalid(field, format string, args ...any) *coded.Error {
	return coded.BadRequest.Errorf(format, args...).At(field)
}

func tooLarge(field, format string, args ...any) *coded.Error {
	return coded.TooLarge.Errorf(format, args...).At(field)
}

func infeasible(field, format string, args ...any) *coded.Error {
	return coded.Infeasible.Errorf(format, args...).At(field)
}

// locate starts a refusal's message with its instrument and field. It comes last,
// since both are filled in and renamed as the refusal is passed up.
func locate(err error) {
	e, ok := errors.AsType[*coded.Error](err)
	if ok && e.Field != "" {
		e.Message = e.Field + ": " + e.Message
	}
	if ok && e.Instrument != "" {
		e.Message = fmt.Sprintf("instrument %q: %s", e.Instrument, e.Message)
	}
}

// ballast raises the heap at which Go collects garbage. A book of 500 bonds fills the usual
// floor of 4 MB, which costs a collection and its page faults for each request.
// The pages are never touched, so they take no memory themselves.
var ballast = sync.OnceValue(func() []byte { return make([]byte, 32<<20) })

// Portfolio measures a portfolio on one date or on a series of dates.
func (s Service) Portfolio(ctx context.Context, body []byte) (_ []byte, err error) {
	defer func() { locate(err) }()
	began := time.Now()
	r, err := parsePortfolio(body)
	if err != nil {
		return nil, err
	}
	ballast()
	write := r.snapshot
	if r.series {
		write = r.timeseries
	}
	answer, err := write(ctx)
	if err == nil {
		s.Log.Info("measured a portfolio", "as_of", r.dates[len(r.dates)-1].String(), "dates", len(r.dates), "instrument_count", len(r.lots),
			"curve_nodes", r.curveNodes, "krd_count", r.keyRates, "took", time.Since(began))
	}
	return answer, err
}
