package query

import (
	"encoding/json"

	"github.com/keyrate/keyrate/internal/analysis/sandbox"
	"github.com/keyrate/keyrate/state"
)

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
			return func() ([]byte, error) {
				reply, err := q.Answer(sandbox.Open(extract))
				if err != nil {
					return nil, err
				}
				return json.Marshal(reply)
			}
		}, err
	}
}
