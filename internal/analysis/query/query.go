// Package query answers questions about a book: the same way for a running processor, a
// replay of files and a moment of the past. Requests and replies are JSON objects.
package query

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/keyrate/keyrate/internal/analysis/hedge"
	"github.com/keyrate/keyrate/internal/analysis/irr"
	"github.com/keyrate/keyrate/internal/analysis/whatif"
	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/state"
)

// Query is a request that has been read and checked. It copies what it needs from a book,
// which waits meanwhile, so it must be quick.
type Query func(*state.Book) Job

// Job works out a reply, and does not touch the book. It gives up soon after its context ends.
type Job func(context.Context) ([]byte, error)

var parsers = map[string]func(request []byte) (Query, error){
	"instrument":  parseInstrument,
	"portfolio":   parsePortfolio,
	"attribution": parseAttribution,
	"limits":      takingNoFields(limits),
	"curves":      takingNoFields(curves),
	"known":       parseKnown,
	"trades":      parseTrades,
	"search":      parseSearch,
	"whatif":      parseAnalysis(whatif.Request.Check),
	"hedge":       parseAnalysis(hedge.Request.Check),
	"irr":         parseAnalysis(irr.Request.Check),
}

// Names lists the queries.
func Names() []string { return slices.Sorted(maps.Keys(parsers)) }

// Parse reads the request of a named query.
func Parse(name string, request []byte) (Query, error) {
	parse := parsers[name]
	if parse == nil {
		return nil, coded.NotFound.Errorf("%q is not a query; use one of %s", name, strings.Join(Names(), ", "))
	}
	return parse(request)
}

// Run answers a named query. It calls take to apply the query to a book, under that book's lock.
func Run(ctx context.Context, name string, request []byte, take func(Query) Job) (reply []byte, err error) {
	q, err := Parse(name, request)
	if err == nil {
		reply, err = take(q)(ctx)
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err != nil {
		return nil, Refused(err)
	}
	return reply, nil
}

// Answer runs a query on a book that nothing else is using.
func Answer(book *state.Book, name string, request []byte) ([]byte, error) {
	return Run(context.Background(), name, request, func(q Query) Job { return q(book) })
}

// Refused gives any error of a query its code. One that has none is the request's fault.
func Refused(err error) *coded.Error {
	code := coded.Of(err)
	switch {
	case code != "":
	case errors.Is(err, state.ErrNotFound):
		code = coded.NotFound
	case errors.Is(err, state.ErrNoClose):
		code = coded.Infeasible
	default:
		code = coded.BadRequest
	}
	return code.Errorf("%v", err)
}

// decode fills a request's struct. A field that it does not have is an error, since a
// misspelt one would give the answer to another question.
func decode[T any](request []byte, into *T) error {
	decoder := json.NewDecoder(bytes.NewReader(request))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(into)
	if wrongType, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("%s: cannot be a JSON %s", wrongType.Field, wrongType.Value)
	} else if err != nil {
		return errors.New(strings.TrimPrefix(err.Error(), "json: "))
	}
	return nil
}
