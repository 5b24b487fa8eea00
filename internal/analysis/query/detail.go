package query

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

func init() {
	parsers["instrument"] = parseInstrument
	parsers["portfolio"] = parsePortfolio
	parsers["attribution"] = parseAttribution
	parsers["limits"] = func(request []byte) (Query, error) { return limitsQuery{}, decode(request, &struct{}{}) }
	parsers["curves"] = func(request []byte) (Query, error) { return curvesQuery{}, decode(request, &struct{}{}) }
}

// Horizon is the part of a request that sets the horizon of carry and total return.
type Horizon struct {
	Horizon      string   `json:"horizon,omitempty"`
	ShiftBP      float64  `json:"shift_bp,omitempty"`
	ReinvestRate *float64 `json:"reinvest_rate,omitempty"`
}

// Parse checks the tenor.
func (h Horizon) Parse() (horizon messages.Horizon, err error) {
	horizon = messages.Horizon{ShiftBP: h.ShiftBP, ReinvestRate: h.ReinvestRate}
	if horizon.Tenor, err = messages.ParseTenor(cmp.Or(h.Horizon, "3M")); err != nil {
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

func output[T any, P interface {
	*T
	messages.Output
}](o T, err error) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	return messages.JSON.AppendOutput(nil, P(&o)), nil
}

// alone keeps a query to one core.
var alone = state.Options{Workers: 1}

type instrumentQuery struct {
	id      string
	horizon messages.Horizon
}

func parseInstrument(request []byte) (Query, error) {
	var r struct {
		Instrument, ID string
		Horizon
	}
	if err := decode(request, &r); err != nil {
		return nil, err
	}
	id, err := subject("instrument", r.Instrument, r.ID)
	horizon, badHorizon := r.Parse()
	return instrumentQuery{id, horizon}, cmp.Or(err, badHorizon)
}

func (q instrumentQuery) Take(book *state.Book) Job {
	extract := book.Extract("", q.id)
	return func() ([]byte, error) { return output(extract.Book(alone).InstrumentDetail(q.id, q.horizon)) }
}

type portfolioQuery struct {
	instrumentQuery
	brief bool
}

func parsePortfolio(request []byte) (Query, error) {
	var r struct {
		Portfolio, ID string
		Brief         bool // holdings, and no other detail
		Horizon
	}
	if err := decode(request, &r); err != nil {
		return nil, err
	}
	id, err := subject("portfolio", r.Portfolio, r.ID)
	horizon, badHorizon := r.Parse()
	return portfolioQuery{instrumentQuery{id, horizon}, r.Brief}, cmp.Or(err, badHorizon)
}

func (q portfolioQuery) Take(book *state.Book) Job {
	extract := book.Extract(q.id)
	return func() ([]byte, error) {
		if q.brief {
			return output(extract.Book(alone).Holdings(q.id))
		}
		return output(extract.Book(alone).PortfolioDetail(q.id, q.horizon))
	}
}

type attributionQuery string

func parseAttribution(request []byte) (Query, error) {
	var r struct{ Portfolio, ID string }
	if err := decode(request, &r); err != nil {
		return nil, err
	}
	id, err := subject("portfolio", r.Portfolio, r.ID)
	return attributionQuery(id), err
}

func (q attributionQuery) Take(book *state.Book) Job {
	extract := book.Extract(string(q))
	return func() ([]byte, error) { return output(extract.Book(alone).Attribution(string(q))) }
}

type curvesQuery struct{}

func (curvesQuery) Take(book *state.Book) Job {
	return marshal(struct {
		messages.Header
		Curves []messages.CurveRates `json:"curves"`
	}{book.Header("curves"), book.Curves()})
}

// Limits is the reply to the query "limits".
type Limits struct {
	messages.Header
	Limits []messages.LimitUse `json:"limits"`
}

type limitsQuery struct{}

func (limitsQuery) Take(book *state.Book) Job {
	return marshal(Limits{book.Header("limits"), book.Limits()})
}

// marshal is the Job of a query that Take has already answered.
func marshal[T any](reply T) Job { return func() ([]byte, error) { return json.Marshal(reply) } }
