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

func (s *Server) guard(scope Scope, next http.Handler) http.Handler {
	return s.knownHost(s.sameOrigin(s.authorized(scope, next)))
}

func (s *Server) isListed(name string) bool {
	return slices.ContainsFunc(s.config.Hosts, func(host string) bool { return strings.EqualFold(host, name) })
}

// knownHost stops DNS rebinding, by which another site points its own name at this
// server. That cannot be done with an IP address or with localhost.
func (s *Server) knownHost(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name := strings.TrimSuffix((&url.URL{Host: r.Host}).Hostname(), ".")
		if _, err := netip.ParseAddr(name); err != nil && !s.anyHost && !strings.EqualFold(name, "localhost") && !s.isListed(name) {
			s.refuse(w, coded.Forbidden.Errorf("the Host %.100q is not one of this server's names; list it in --http-host", name))
			return
		}
		next.ServeHTTP(w, r)
	})
}

// sameOrigin refuses what a browser sends on behalf of any page but the server's own.
func (s *Server) sameOrigin(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !isFromHere(r) {
			s.refuse(w, coded.Forbidden.Errorf("a page of another origin may not use this API"))
			return
		}
		next.ServeHTTP(w, r)
	})
}

func isFromHere(r *http.Request) bool {
	site, origin := r.Header.Get("Sec-Fetch-Site"), r.Header.Get("Origin")
	if site != "" && site != "same-origin" && site != "none" { // "none" is an address that the user typed
		return false
	}
	if origin == "" {
		return true
	}
	// The scheme may differ, since a proxy may end TLS.
	from, err := url.Parse(origin)
	return err == nil && from.Host != "" && strings.EqualFold(from.Host, r.Host)
}
