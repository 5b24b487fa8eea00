package httpapi

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/keyrate/keyrate/internal/bus/ask"
	"github.com/keyrate/keyrate/internal/web/metricsapi"
)

// problem is the body of every refusal.
type problem struct {
	status     int
	Message    string `json:"error"`
	Code       string `json:"code"`
	Instrument string `json:"instrument,omitempty"`
	Field      string `json:"field,omitempty"`
}

func (p *problem) Error() string { return p.Message }

var codes = map[int]string{
	http.StatusBadRequest:            "bad_request",
	http.StatusUnauthorized:          "unauthorized",
	http.StatusForbidden:             "forbidden",
	http.StatusNotFound:              "not_found",
	http.StatusMethodNotAllowed:      "method_not_allowed",
	http.StatusRequestTimeout:        "request_timeout",
	http.StatusRequestEntityTooLarge: "too_large",
	http.StatusUnprocessableEntity:   "infeasible",
	http.StatusInternalServerError:   "internal",
	http.StatusServiceUnavailable:    "busy",
	http.StatusGatewayTimeout:        "timeout",
}

func problemf(status int, format string, args ...any) *problem {
	return &problem{status: status, Code: codes[status], Message: fmt.Sprintf(format, args...)}
}

// problemOf sorts an error by whose fault it is.
func (s *Server) problemOf(err error) *problem {
	if p, ok := errors.AsType[*problem](err); ok {
		return p
	}
	if e, ok := errors.AsType[*metricsapi.Error](err); ok {
		p := problemf(e.Status, "%v", e)
		p.Instrument, p.Field = e.Instrument, e.Field
		return p
	}
	if refusal, ok := errors.AsType[*ask.Refusal](err); ok {
		for status, code := range codes {
			if code == refusal.Code {
				return problemf(status, "%s", refusal.Message)
			}
		}
	}
	if errors.Is(err, context.DeadlineExceeded) || errors.Is(err, context.Canceled) {
		return problemf(http.StatusGatewayTimeout, "the work took over the limit of %s; ask for less, or raise --http-timeout", s.config.Timeout)
	}
	s.log.Error("a request failed", "cause", err)
	return problemf(http.StatusInternalServerError, "the request failed unexpectedly; the server's log has the cause")
}

func (s *Server) refuse(w http.ResponseWriter, p *problem) {
	if p.status == http.StatusServiceUnavailable {
		w.Header().Set("Retry-After", "1")
	}
	body, _ := json.Marshal(p)
	s.answer(w, p.status, body)
}

func (s *Server) answer(w http.ResponseWriter, status int, body []byte) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(s.config.Timeout))
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", strconv.Itoa(len(body)+1))
	w.WriteHeader(status)
	_, _ = w.Write(body)
	_, _ = w.Write([]byte{'\n'})
}
