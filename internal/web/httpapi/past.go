package httpapi

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/internal/bus/client"
	"github.com/keyrate/keyrate/internal/history/past"
	"github.com/keyrate/keyrate/messages"
)

func isPast(r *http.Request) bool { return r.URL.Query().Has("at") }

// asking is a route that answers from the live book or, with ?at, from a past one.
func (s *Server) asking(work job, lists ...string) http.HandlerFunc {
	now, then := s.reading(work, lists...), s.rebuilding(work, lists...)
	return func(w http.ResponseWriter, r *http.Request) {
		if isPast(r) {
			then(w, r)
		} else {
			now(w, r)
		}
	}
}

// rebuilding is a route that answers from the log.
func (s *Server) rebuilding(work job, lists ...string) http.HandlerFunc {
	return s.guard(ReadRisk, s.needBroker, markPast, s.admitting(s.rebuilds, work, lists...))
}

func markPast(w http.ResponseWriter, r *http.Request) error {
	if isPast(r) {
		w.Header().Set(liveHeader, "false")
	}
	return nil
}

// pastBook returns the book of the moment that a request names, or nil if it names none.
func (s *Server) pastBook(ctx context.Context, r *http.Request) (*past.Book, error) {
	if !isPast(r) {
		return nil, nil
	}
	moment, err := past.ParseMoment(r.URL.Query().Get("at"))
	if err != nil {
		return nil, coded.BadRequest.Errorf("at: %v", err).At("at")
	}
	return s.config.Past.At(ctx, moment)
}

func pastStatus(book *past.Book) client.Status {
	return client.Status{Reason: fmt.Sprintf("this is the book as it stood at seq %d", book.Header().Seq), AsOf: book.Header().Time}
}

func (s *Server) history(ctx context.Context, r *http.Request, _ []byte) ([]byte, error) {
	var reply struct {
		past.Span
		Moment *messages.Header `json:"moment,omitempty"`
	}
	book, err := s.pastBook(ctx, r)
	if err != nil {
		return nil, err
	}
	if book != nil {
		reply.Moment = new(book.Header())
	}
	reply.Span, err = s.config.Past.Span(ctx)
	if err != nil {
		return nil, err
	}
	return json.Marshal(reply)
}

func (s *Server) intraday(ctx context.Context, r *http.Request, _ []byte) ([]byte, error) {
	book, err := s.pastBook(ctx, r)
	if err != nil {
		return nil, err
	}
	return s.config.Past.Intraday(ctx, book, idOf(r))
}
