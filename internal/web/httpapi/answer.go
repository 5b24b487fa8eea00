package httpapi

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"strconv"
	"time"

	"github.com/keyrate/keyrate/internal/base/coded"
)

// refusalOf sorts an error by whose fault it is.
func (s *Server) refusalOf(err error) *coded.Error {
	if e, ok := errors.AsType[*coded.Error](err); ok && e.Code.Status() != 0 {
		return e
	}
	if errors.Is(err, context.DeadlineExceeded) || errors.Is(err, context.Canceled) {
		return coded.Timeout.Errorf("the work took over the limit of %s; ask for less, or raise --http-timeout", s.config.Timeout)
	}
	s.log.Error("a request failed", "cause", err)
	return coded.Internal.Errorf("the request failed unexpectedly; the server's log has the cause")
}

func (s *Server) refuse(w http.ResponseWriter, err error) {
	refusal := s.refusalOf(err)
	if refusal.Code == coded.Busy {
		w.Header().Set("Retry-After", "1")
	}
	body, _ := json.Marshal(refusal)
	s.answer(w, refusal.Code.Status(), body)
}

func (s *Server) answer(w http.ResponseWriter, status int, body []byte) {
	s.send(w, status, "application/json", body)
}

// send ends a body with a line break.
func (s *Server) send(w http.ResponseWriter, status int, contentType string, body []byte) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(s.config.Timeout))
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Length", strconv.Itoa(len(body)+1))
	w.WriteHeader(status)
	_, _ = w.Write(body)
	_, _ = w.Write([]byte{'\n'})
}
