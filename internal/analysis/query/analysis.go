package query

import (
	"encoding/json"

	"github.com/keyrate/keyrate/internal/analysis/hedge"
	"github.com/keyrate/keyrate/internal/analysis/irr"
	"github.com/keyrate/keyrate/internal/analysis/sandbox"
	"github.com/keyrate/keyrate/internal/analysis/whatif"
	"github.com/keyrate/keyrate/state"
)

func init() {
	parsers["whatif"] = parseAnalysis(whatif.Request.Check)
	parsers["hedge"] = parseAnalysis(hedge.Request.Check)
	parsers["irr"] = parseAnalysis(irr.Request.Check)
}

// question is a checked request that is answered on a copy of part of the book.
type question[Reply any] interface {
	Needs() (portfolio string, instruments []string)
	Answer(*sandbox.Book) (*Reply, error)
}

type analysis[Reply any] struct{ question[Reply] }

func parseAnalysis[Request, Reply any, Q question[Reply]](check func(Request) (Q, error)) func([]byte) (Query, error) {
	return func(text []byte) (Query, error) {
		var request Request
		if err := decode(text, &request); err != nil {
			return nil, err
		}
		q, err := check(request)
		return analysis[Reply]{q}, err
	}
}

func (a analysis[Reply]) Take(book *state.Book) Job {
	portfolio, instruments := a.Needs()
	extract := book.Extract(portfolio, instruments...)
	return func() ([]byte, error) {
		reply, err := a.Answer(sandbox.Open(extract))
		if err != nil {
			return nil, err
		}
		return json.Marshal(reply)
	}
}
