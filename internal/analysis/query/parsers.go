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

// onPortfolio returns a query that is answered on a copy of a portfolio, on one core. Any settings apply to that copy alone.
func onPortfolio[T json.Marshaler](id string, settings *messages.Settings, answer func(*state.Book) (T, error)) Query {
	return func(book *state.Book) Job {
		extract := book.Extract(id)
		return func(ctx context.Context) ([]byte, error) {
			copied := extract.Book(state.Options{Workers: 1, Cancel: ctx.Done()})
			if head := copied.Header(""); settings != nil && head.Date != 0 {
				copied.Apply(messages.Step{Seq: head.Seq, Time: head.Time, Items: []messages.Item{{Kind: messages.KindSettings, Event: settings}}})
			}
			reply, err := answer(copied)
			if err := cmp.Or(ctx.Err(), err); err != nil {
				return nil, err
			}
			return reply.MarshalJSON()
		}
	}
}

// grouping is the part of a request that groups its answer otherwise than the settings do.
type grouping struct {
	GroupBy json.RawMessage `json:"group_by"`
}

// settings reads group_by as a settings event would, except that a single key need not be in a list.
// It returns nil if none is given.
func (g grouping) settings() (*messages.Settings, error) {
	if g.GroupBy == nil || string(g.GroupBy) == "null" {
		return nil, nil
	}
	if g.GroupBy[0] == '"' {
		g.GroupBy = fmt.Appendf(nil, "[%s]", g.GroupBy)
	}
	item := messages.Decode(messages.KindSettings, fmt.Appendf(nil, `{"group_by":%s}`, g.GroupBy)).Items[0]
	if item.Invalid != nil {
		return nil, item.Invalid
	}
	return item.Event.(*messages.Settings), nil
}

func parsePortfolio(request []byte) (Query, error) {
	var r struct {
		Portfolio, ID string
		Brief         bool // holdings, and no other detail
		ByQuote       bool `json:"by_quote"` // each curve's par_kr01, and no other detail
		Horizon
		grouping
	}
	if err := decode(request, &r); err != nil {
		return nil, err
	}
	settings, badGrouping := r.settings()
	id, badID := subject("portfolio", r.Portfolio, r.ID)
	horizon, badHorizon := r.Parse()
	return onPortfolio(id, settings, func(b *state.Book) (messages.PortfolioRisk, error) {
		if r.ByQuote {
			return b.RiskByQuote(id)
		}
		if r.Brief {
			return b.Holdings(id)
		}
		return b.PortfolioDetail(id, horizon)
	}), cmp.Or(badID, badHorizon, badGrouping)
}

func parseAttribution(request []byte) (Query, error) {
	var r struct {
		Portfolio, ID string
		grouping
	}
	if err := decode(request, &r); err != nil {
		return nil, err
	}
	settings, badGrouping := r.settings()
	id, badID := subject("portfolio", r.Portfolio, r.ID)
	return onPortfolio(id, settings, func(b *state.Book) (messages.Attribution, error) { return b.Attribution(id) }), cmp.Or(badID, badGrouping)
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
	Needs() sandbox.Needs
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
			extract := sandbox.Copy(book, q.Needs())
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
