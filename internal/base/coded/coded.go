// Package coded is the one shape of error that a client is given, over NATS and over HTTP.
package coded

import (
	"errors"
	"fmt"
	"net/http"
)

// Code says what kind of fault an Error is. Clients act on it, so none is ever renamed.
type Code string

// The codes. Over NATS a client sees only BadRequest, NotFound, Infeasible and Busy.
var (
	BadRequest       = define("bad_request", http.StatusBadRequest)
	Unauthorized     = define("unauthorized", http.StatusUnauthorized)
	Forbidden        = define("forbidden", http.StatusForbidden)
	NotFound         = define("not_found", http.StatusNotFound)
	MethodNotAllowed = define("method_not_allowed", http.StatusMethodNotAllowed)
	RequestTimeout   = define("request_timeout", http.StatusRequestTimeout) // the client was too slow
	TooLarge         = define("too_large", http.StatusRequestEntityTooLarge)
	Infeasible       = define("infeasible", http.StatusUnprocessableEntity) // well formed, but with no answer
	Internal         = define("internal", http.StatusInternalServerError)
	Busy             = define("busy", http.StatusServiceUnavailable)
	Timeout          = define("timeout", http.StatusGatewayTimeout) // the work was too slow
)

var statuses = map[Code]int{}

func define(code Code, status int) Code {
	statuses[code] = status
	return code
}

// Status returns the code's HTTP status, or 0 for a code that this version does not know.
func (c Code) Status() int { return statuses[c] }

// Errorf returns an Error with this code.
func (c Code) Errorf(format string, args ...any) *Error {
	return &Error{Code: c, Message: fmt.Sprintf(format, args...)}
}

// Error says why a request is refused. Its JSON is the body of the refusal.
type Error struct {
	Message    string `json:"error"`
	Code       Code   `json:"code"`
	Instrument string `json:"instrument,omitempty"` // its id, if the fault is one instrument's
	Field      string `json:"field,omitempty"`      // such as "instruments[2].price"

	// These are for events and files that are not taken in.
	Rejected []Row    `json:"rejected,omitempty"`
	Notes    []string `json:"notes,omitempty"` // how the file was read
}

// Row is an event, or a row of a sheet, that is refused.
type Row struct {
	Line   int    `json:"line"`
	Index  *int   `json:"index,omitempty"` // among the events of a request, from 0
	Field  string `json:"field,omitempty"`
	Reason string `json:"reason"`
}

func (e *Error) Error() string { return e.Message }

// At names the field that is at fault, and returns e.
func (e *Error) At(field string) *Error {
	e.Field = field
	return e
}

// Of returns the code of the Error that err is or wraps, or "" if there is none.
func Of(err error) Code {
	if e, ok := errors.AsType[*Error](err); ok {
		return e.Code
	}
	return ""
}
