package httpapi

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/internal/bus/client"
	"github.com/keyrate/keyrate/internal/bus/dial"
	"github.com/keyrate/keyrate/messages"
)

// reading is a route that answers from the live book.
func (s *Server) reading(work job, lists ...string) http.HandlerFunc {
	return s.guard(ReadRisk, s.needBroker, s.markLive, s.admitting(s.queries, work, lists...))
}

func (s *Server) needBroker(http.ResponseWriter, *http.Request) error {
	if s.config.Live == nil {
		return coded.NotFound.Errorf("this server has no live book; use `keyrate run`, or give `keyrate serve` a broker with --nats")
	}
	return nil
}

const liveHeader = "Keyrate-Live"

// markLive says in a header whether the figures are live. A lagging processor still answers, and its reply does not say that it lags.
func (s *Server) markLive(w http.ResponseWriter, r *http.Request) error {
	w.Header().Set(liveHeader, strconv.FormatBool(s.config.Live.Status(r.Context()).Live()))
	return nil
}

func (s *Server) status(ctx context.Context, _ *http.Request, _ []byte) ([]byte, error) {
	return statusJSON(s.config.Live.Status(ctx)), nil
}

// list answers with every message of a kind, in a field of that name.
func (s *Server) list(name string, kind messages.Kind) job {
	return func(ctx context.Context, r *http.Request, _ []byte) ([]byte, error) {
		if isPast(r) {
			book, err := s.pastBook(ctx, r)
			if err != nil {
				return nil, err
			}
			return listing(pastStatus(book), name, book.List(kind)), nil
		}
		status := s.config.Live.Status(ctx)
		all, err := s.config.Live.Latest(ctx, kind)
		if err != nil {
			return nil, unanswered(err)
		}
		items := make([][]byte, len(all))
		for i, m := range all {
			items[i] = m.JSON()
		}
		return listing(status, name, items), nil
	}
}

func listing(status client.Status, name string, items [][]byte) []byte {
	return fmt.Appendf(nil, `{"status":%s,%q:[%s]}`, statusJSON(status), name, bytes.Join(items, []byte{','}))
}

// idOf takes the parameter before the path, since clients rewrite a path that has "." or ".." in it, however it is escaped.
func idOf(r *http.Request) string { return cmp.Or(r.URL.Query().Get("id"), r.PathValue("id")) }

// lookUp asks a query about the path's id, which goes in the field named about.
func (s *Server) lookUp(query, about string, options ...string) job {
	return func(ctx context.Context, r *http.Request, _ []byte) ([]byte, error) {
		parameters, request := r.URL.Query(), map[string]json.RawMessage{}
		parameters.Del("at")
		parameters.Del("format")
		parameters.Del("table")
		if about != "" {
			request[about], _ = json.Marshal(idOf(r))
			parameters.Del("id")
		}
		for _, name := range slices.Sorted(maps.Keys(parameters)) {
			value, refusal := parameters.Get(name), ""
			switch {
			case !slices.Contains(options, name):
				refusal = "is not a parameter of this route"
			case name == "horizon", name == "portfolio", name == "text":
				request[name], _ = json.Marshal(value)
			case name == "group_by":
				request[name] = groupings(parameters[name])
			case name == "brief", name == "by_quote":
				request[name] = []byte(value)
				if value != "true" && value != "false" {
					refusal = "must be true or false"
				}
			default:
				number, err := strconv.ParseFloat(value, 64)
				if err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
					refusal = "must be a number"
				}
				request[name], _ = json.Marshal(number)
			}
			if refusal != "" {
				return nil, coded.BadRequest.Errorf("%.100q %s", name, refusal).At(name)
			}
		}
		body, _ := json.Marshal(request)
		return s.relay(query)(ctx, r, body)
	}
}

// groupings reads parameters such as "sector,rating", each of which is one grouping.
func groupings(parameters []string) json.RawMessage {
	all := [][]string{}
	for _, keys := range parameters {
		if keys != "" {
			all = append(all, strings.Split(keys, ","))
		}
	}
	text, _ := json.Marshal(all) // text alone cannot fail
	return text
}

// relay puts the body as it is to the processors, or to a past book.
func (s *Server) relay(query string) job {
	return func(ctx context.Context, r *http.Request, body []byte) ([]byte, error) {
		if len(body) > 0 && !json.Valid(body) {
			return nil, coded.BadRequest.Errorf("the body must be a JSON object")
		}
		if isPast(r) {
			book, err := s.pastBook(ctx, r)
			if err != nil {
				return nil, err
			}
			return book.Query(ctx, query, body)
		}
		reply, err := s.config.Live.Query(ctx, query, body)
		if err != nil && coded.Of(err) == "" && ctx.Err() == nil {
			return nil, unanswered(err)
		}
		return reply, err
	}
}

func unanswered(err error) error {
	return coded.Busy.Errorf("no processor answers: %s", dial.Redact(err.Error()))
}

// statusJSON writes a status on one line.
func statusJSON(s client.Status) []byte {
	reply := struct {
		Live       bool                  `json:"live"`
		Reason     *string               `json:"reason"`
		Time       time.Time             `json:"time"`
		AsOf       *time.Time            `json:"as_of"`
		AgeSeconds *float64              `json:"age_seconds"`
		Processors []*messages.Heartbeat `json:"processors"`
	}{Live: s.Live(), Time: time.Now().UTC(), Processors: append([]*messages.Heartbeat{}, s.Processors...)}
	if !s.Live() {
		reply.Reason = &s.Reason
	}
	if !s.AsOf.IsZero() {
		reply.AsOf = new(s.AsOf.UTC())
		reply.AgeSeconds = new(float64(max(0, time.Since(s.AsOf).Milliseconds())) / 1000)
	}
	text, _ := json.Marshal(reply) // it has nothing that can fail
	return text
}
