package httpapi

import (
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/keyrate/keyrate/internal/base/coded"
)

func (s *Server) withHeaders(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Cache-Control", "no-store")
		h.Set("Content-Security-Policy", "default-src 'none'; frame-ancestors 'none'")
		h.Set("Cross-Origin-Opener-Policy", "same-origin")
		h.Set("Cross-Origin-Resource-Policy", "same-origin")
		// Under no-referrer a browser may send "Origin: null" from the server's own page.
		h.Set("Referrer-Policy", "same-origin")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("X-Frame-Options", "DENY")
		if r.TLS != nil {
			h.Set("Strict-Transport-Security", "max-age=31536000")
		}
		next.ServeHTTP(w, r)
	})
}

// step is one part of serving a request. An error refuses the request, and no later step is taken.
type step func(http.ResponseWriter, *http.Request) error

func (s *Server) inTurn(steps ...step) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		for _, next := range steps {
			if err := next(w, r); err != nil {
				s.refuse(w, err)
				return
			}
		}
	}
}

// guard puts the checks of host, origin and token before a route's own steps.
func (s *Server) guard(scope Scope, steps ...step) http.HandlerFunc {
	return s.inTurn(append([]step{s.knownHost, sameOrigin, s.authorized(scope)}, steps...)...)
}

func serving(handler http.HandlerFunc) step {
	return func(w http.ResponseWriter, r *http.Request) error {
		handler(w, r)
		return nil
	}
}

// knownHost stops DNS rebinding, by which another site points its own name at this
// server. That cannot be done with an IP address or with localhost.
func (s *Server) knownHost(_ http.ResponseWriter, r *http.Request) error {
	name := strings.TrimSuffix((&url.URL{Host: r.Host}).Hostname(), ".")
	is := func(host string) bool { return strings.EqualFold(host, name) }
	_, notAddress := netip.ParseAddr(name)
	if notAddress != nil && !s.anyHost && !is("localhost") && !slices.ContainsFunc(s.config.Hosts, is) {
		return coded.Forbidden.Errorf("the Host %.100q is not one of this server's names; list it in --http-host", name)
	}
	return nil
}

// sameOrigin refuses what a browser sends on behalf of any page but the server's own.
func sameOrigin(_ http.ResponseWriter, r *http.Request) error {
	site, origin := r.Header.Get("Sec-Fetch-Site"), r.Header.Get("Origin")
	ownSite := site == "" || site == "same-origin" || site == "none" // "none" is an address that the user typed
	// The scheme may differ, since a proxy may end TLS.
	from, err := url.Parse(origin)
	ownOrigin := origin == "" || err == nil && from.Host != "" && strings.EqualFold(from.Host, r.Host)
	if !ownSite || !ownOrigin {
		return coded.Forbidden.Errorf("a page of another origin may not use this API")
	}
	return nil
}
