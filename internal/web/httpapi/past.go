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
func (s *Server) asking(work job) http.Handler {
	now, then := s.reading(work), s.rebuilding(work)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if isPast(r) {
			then.ServeHTTP(w, r)
		} else {
			now.ServeHTTP(w, r)
		}
	})
}

// rebuilding is a route that answers from the log.
func (s *Server) rebuilding(work job) http.Handler {
	admitted := s.admitting(s.rebuilds, work)
	return s.guard(ReadRisk, s.needingBroker(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if isPast(r) {
			w.Header().Set("Keyrate-Live", "false")
		}
		admitted.ServeHTTP(w, r)
	})))
}

func (s *Server) pastBook(ctx context.Context, r *http.Request) (*past.Book, error) {
	moment, err := past.ParseMoment(r.URL.Query().Get("at"))
	if err != nil {
		return nil, coded.BadRequest.Errorf("at: %v", err).At("at")
	}
	return s.config.Past.At(ctx, moment)
}

func pastStatus(book *past.Book) client.Status {
	return client.Status{Reason: fmt.Sprintf("this is the book as it stood at seq %d", book.Header().Seq), AsOf: book.Header().Time}
}

func (s *Server) history(ctx context.Context, r *http.Request, _ []byte) (_ []byte, err error) {
	var reply struct {
		past.Span
		Moment *messages.Header `json:"moment,omitempty"`
	}
	if isPast(r) {
		book, err := s.pastBook(ctx, r)
		if err != nil {
			return nil, err
		}
		reply.Moment = new(book.Header())
	}
	if reply.Span, err = s.config.Past.Span(ctx); err != nil {
		return nil, err
	}
	return json.Marshal(reply)
}

func (s *Server) intraday(ctx context.Context, r *http.Request, _ []byte) (_ []byte, err error) {
	var book *past.Book
	if isPast(r) {
		if book, err = s.pastBook(ctx, r); err != nil {
			return nil, err
		}
	}
	return s.config.Past.Intraday(ctx, book, idOf(r))
}
