package httpapi

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/internal/web/metricsapi"
	"github.com/keyrate/keyrate/internal/web/page"
	"github.com/keyrate/keyrate/messages"
)

// route is one operation of api/openapi.yaml.
type route struct {
	method, path string
	handler      http.HandlerFunc
}

const gateway = "/api/metrics/v1"

func (s *Server) table() []route {
	calculator := metricsapi.Service{Version: s.config.Version, Log: s.log}
	routes := []route{
		{http.MethodGet, "/health", s.health},
		{http.MethodGet, gateway + "/health", s.health},
		{http.MethodGet, "/ready", s.ready},
		{http.MethodPost, "/portfolio/fixedIncomeMetrics", s.computing(calculator.Portfolio)},
		{http.MethodGet, "/api/v1/status", s.reading(s.status)},
		{http.MethodGet, "/api/v1/history", s.rebuilding(s.history)},
		{http.MethodGet, "/api/v1/portfolios", s.asking(s.list("portfolios", messages.KindPortfolio), "portfolios")},
		{http.MethodGet, "/api/v1/attributions", s.asking(s.list("attributions", messages.KindAttribution), "attributions")},
		{http.MethodGet, "/api/v1/portfolios/{id}", s.asking(s.lookUp("portfolio", "portfolio", "horizon", "shift_bp", "reinvest_rate", "brief", "by_quote", "group_by"),
			"holdings", "closed_holdings", "groups", "limits", "cashflows")},
		{http.MethodGet, "/api/v1/portfolios/{id}/attribution", s.asking(s.lookUp("attribution", "portfolio", "group_by"), "", "groups")},
		{http.MethodGet, "/api/v1/portfolios/{id}/closes", s.reading(s.closes, "closes")},
		{http.MethodGet, "/api/v1/portfolios/{id}/intraday", s.rebuilding(s.intraday)},
		{http.MethodGet, "/api/v1/instruments/{id}", s.asking(s.lookUp("instrument", "instrument", "horizon", "shift_bp", "reinvest_rate"), "", "cashflows", "holders")},
		{http.MethodGet, "/api/v1/search", s.asking(s.lookUp("search", "", "text"), "instruments")},
		{http.MethodGet, "/api/v1/trades", s.asking(s.lookUp("trades", "", "portfolio"), "trades")},
		{http.MethodGet, "/api/v1/curves", s.asking(s.lookUp("curves", ""), "curves")},
		{http.MethodGet, "/api/v1/limits", s.asking(s.lookUp("limits", ""), "limits")},
		{http.MethodGet, "/api/v1/diagnostics", s.asking(s.list("diagnostics", messages.KindDiagnostic), "diagnostics")},
		{http.MethodGet, "/api/v1/stream", s.guard(ReadRisk, s.needBroker, serving(s.stream))},
		{http.MethodGet, "/api/v1/rights", s.guard(ReadRisk, s.admitting(s.queries, s.rights))},
		{http.MethodPost, "/api/v1/events", s.writing(s.writers, s.takeEvents)},
		{http.MethodPost, "/api/v1/files", s.writing(s.files, s.takeFile)},
		{http.MethodPost, "/api/v1/curve-history", s.guard(ReadRisk, s.admitting(s.files, readCurveHistory))},
	}
	for _, name := range []string{"whatif", "hedge", "irr"} {
		routes = append(routes, route{http.MethodPost, "/api/v1/" + name, s.asking(s.relay(name))})
	}
	for _, root := range []string{"", gateway} {
		routes = append(routes,
			route{http.MethodPost, root + "/duration", s.computing(calculator.Duration)},
			route{http.MethodPost, root + "/convexity", s.computing(calculator.Convexity)},
			route{http.MethodPost, root + "/risk", s.computing(calculator.Risk)})
	}
	if metrics := s.config.Metrics; metrics != nil {
		// The Host is not checked, since a scraper may use any name for this server.
		routes = append(routes, route{http.MethodGet, "/metrics", s.inTurn(sameOrigin, s.authorized(ReadRisk), serving(metrics.ServeHTTP))})
	}
	return routes
}

func (s *Server) routes() http.Handler {
	mux := http.NewServeMux()
	for _, r := range s.table() {
		mux.Handle(r.method+" "+r.path, r.handler)
		mux.HandleFunc(r.path, func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Allow", r.method)
			s.refuse(w, coded.MethodNotAllowed.Errorf("this route takes %s", r.method))
		})
	}
	var rest http.Handler = http.HandlerFunc(s.noSuchRoute)
	if s.config.Live != nil {
		rest = page.Handler(rest) // it has no figures, so it needs no token
	}
	mux.Handle("/", s.inTurn(s.knownHost, serving(rest.ServeHTTP)))
	return mux
}

func (s *Server) noSuchRoute(w http.ResponseWriter, _ *http.Request) {
	s.refuse(w, coded.NotFound.Errorf("there is no such route; in an id, write / as %%2F"))
}

func (s *Server) health(w http.ResponseWriter, _ *http.Request) {
	body, _ := json.Marshal(map[string]string{"status": "healthy", "service": "metrics", "version": s.config.Version})
	s.answer(w, http.StatusOK, body)
}

func (s *Server) ready(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	if s.config.Ready() {
		fmt.Fprintln(w, "ready")
		return
	}
	w.WriteHeader(http.StatusServiceUnavailable)
	reason := "connecting to the broker or catching up with the log"
	if s.config.Trouble != nil {
		reason = cmp.Or(s.config.Trouble(), reason)
	}
	fmt.Fprintln(w, "not ready:", reason)
}
