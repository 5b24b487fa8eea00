package query

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/keyrate/keyrate/internal/analysis/sandbox"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// Horizon is the part of a request that sets the horizon of carry and total return.
type Horizon struct {
	Horizon      string   `json:"horizon,omitempty"`
	ShiftBP      float64  `json:"shift_bp,omitempty"`
	ReinvestRate *float64 `json:"reinvest_rate,omitempty"`
}

// Parse checks the tenor.
func (h Horizon) Parse() (horizon messages.Horizon, err error) {
	horizon = messages.Horizon{ShiftBP: h.ShiftBP, ReinvestRate: h.ReinvestRate}
	horizon.Tenor, err = messages.ParseTenor(cmp.Or(h.Horizon, "3M"))
	if err != nil {
		err = fmt.Errorf("horizon: %w", err)
	}
	return horizon, err
}

// subject returns the id that a request gives under its own name or as "id".
func subject(name, named, id string) (string, error) {
	if named == "" && id == "" || named != "" && id != "" && named != id {
		return "", errors.New(name + ": give one id, as in {\"" + name + "\":\"ID\"}")
	}
	return cmp.Or(named, id), nil
}

// onExtract returns a query that is answered on a copy of a portfolio or of instruments, on one core.
func onExtract[T json.Marshaler](answer func(*state.Book) (T, error), portfolio string, instruments ...string) Query {
	return func(book *state.Book) Job {
		extract := book.Extract(portfolio, instruments...)
		return func(ctx context.Context) ([]byte, error) {
			reply, err := answer(extract.Book(state.Options{Workers: 1, Cancel: ctx.Done()}))
			if err := cmp.Or(ctx.Err(), err); err != nil {
				return nil, err
			}
			return reply.MarshalJSON()
		}
	}
}

func parseInstrument(request []byte) (Query, error) {
	var r struct {
		Instrument, ID string
		Horizon
	}
	if err := decode(request, &r); err != nil {
		return nil, err
	}
	id, badID := subject("instrument", r.Instrument, r.ID)
	horizon, badHorizon := r.Parse()
	detail := func(b *state.Book) (messages.InstrumentRisk, error) { return b.InstrumentDetail(id, horizon) }
	return onExtract(detail, "", id), cmp.Or(badID, badHorizon)
}

func parsePortfolio(request []byte) (Query, error) {
	var r struct {
		Portfolio, ID string
		Brief         bool // holdings, and no other detail
		ByQuote       bool `json:"by_quote"` // each curve's par_kr01, and no other detail
		Horizon
	}
	if err := decode(request, &r); err != nil {
		return nil, err
	}
	id, badID := subject("portfolio", r.Portfolio, r.ID)
	horizon, badHorizon := r.Parse()
	return onExtract(func(b *state.Book) (messages.PortfolioRisk, error) {
		if r.ByQuote {
			return b.RiskByQuote(id)
		}
		if r.Brief {
			return b.Holdings(id)
		}
		return b.PortfolioDetail(id, horizon)
	}, id), cmp.Or(badID, badHorizon)
}

func parseAttribution(request []byte) (Query, error) {
	var r struct{ Portfolio, ID string }
	if err := decode(request, &r); err != nil {
		return nil, err
	}
	id, err := subject("portfolio", r.Portfolio, r.ID)
	return onExtract(func(b *state.Book) (messages.Attribution, error) { return b.Attribution(id) }, id), err
}

// takingNoFields returns the parser of a query that is quick enough to answer while the book waits.
func takingNoFields[Reply any](answer func(*state.Book) Reply) func([]byte) (Query, error) {
	return func(request []byte) (Query, error) {
		return func(book *state.Book) Job {
			reply := answer(book)
			return func(context.Context) ([]byte, error) { return json.Marshal(reply) }
		}, decode(request, &struct{}{})
	}
}

type curvesReply struct {
	messages.Header
	Curves []messages.CurveRates `json:"curves"`
}

func curves(book *state.Book) curvesReply { return curvesReply{book.Header("curves"), book.Curves()} }

// Limits is the reply to the query "limits".
type Limits struct {
	messages.Header
	Limits []messages.LimitUse `json:"limits"`
}

func limits(book *state.Book) Limits { return Limits{book.Header("limits"), book.Limits()} }

// Known is the request of the query "known".
type Known struct {
	Instruments []string `json:"instruments"`
}

// KnownReply has only the ids that have terms.
type KnownReply struct {
	messages.Header
	Known
	Derivatives map[string]string `json:"derivatives"` // the type of each swap and future among them
	CurveBonds  []string          `json:"curve_bonds"` // all that a curve is built from
}

const maxKnown = 10_000

func parseKnown(request []byte) (Query, error) {
	var r Known
	if err := decode(request, &r); err != nil {
		return nil, err
	}
	if len(r.Instruments) > maxKnown {
		return nil, fmt.Errorf("instruments: there are %d, over the limit of %d", len(r.Instruments), maxKnown)
	}
	return func(book *state.Book) Job {
		reply := KnownReply{book.Header("known"), Known{[]string{}}, map[string]string{}, book.CurveBonds()}
		for _, id := range r.Instruments {
			kind := book.TypeOf(id)
			if kind != "" {
				reply.Instruments = append(reply.Instruments, id)
			}
			if kind == "swap" || kind == "future" {
				reply.Derivatives[id] = kind
			}
		}
		return func(context.Context) ([]byte, error) { return json.Marshal(reply) }
	}, nil
}

// question is a checked request that is answered on a copy of part of the book.
type question[Reply any] interface {
	Needs() (portfolio string, instruments []string)
	Answer(*sandbox.Book) (*Reply, error)
}

func parseAnalysis[Request, Reply any, Q question[Reply]](check func(Request) (Q, error)) func([]byte) (Query, error) {
	return func(text []byte) (Query, error) {
		var request Request
		if err := decode(text, &request); err != nil {
			return nil, err
		}
		q, err := check(request)
		return func(book *state.Book) Job {
			portfolio, instruments := q.Needs()
			extract := book.Extract(portfolio, instruments...)
			return func(ctx context.Context) ([]byte, error) {
				reply, err := q.Answer(sandbox.Open(ctx, extract))
				if err := cmp.Or(ctx.Err(), err); err != nil {
					return nil, err
				}
				return json.Marshal(reply)
			}
		}, err
	}
}
