package httpapi

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/keyrate/keyrate/internal/base/coded"
)

// Scope is a right that a token gives.
type Scope string

// The scopes.
const (
	WriteMetrics Scope = "metrics:write" // the routes that compute from the request alone
	ReadRisk     Scope = "risk:read"     // the live book, and /metrics
	WriteEvents  Scope = "events:write"  // the routes that add to the log
)

var allScopes = []Scope{WriteMetrics, ReadRisk, WriteEvents}

// Token is a bearer token. Only its digest is kept, so comparing takes the same time at any length.
type Token struct {
	digest [sha256.Size]byte
	scopes []Scope
}

// FullToken returns a token with every scope.
func FullToken(secret string) Token { return Token{sha256.Sum256([]byte(secret)), allScopes} }

// ParseToken reads SCOPE[+SCOPE]=TOKEN. Its error quotes no part of the text.
func ParseToken(text string) (Token, error) {
	scopes, secret, _ := strings.Cut(strings.TrimSpace(text), "=")
	t := Token{digest: sha256.Sum256([]byte(secret))}
	for scope := range strings.SplitSeq(scopes, "+") {
		if !slices.Contains(allScopes, Scope(scope)) {
			return t, fmt.Errorf("write SCOPE[+SCOPE]=TOKEN, where a scope is %s, %s or %s", WriteMetrics, ReadRisk, WriteEvents)
		}
		t.scopes = append(t.scopes, Scope(scope))
	}
	if secret == "" || strings.ContainsFunc(secret, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return t, errors.New("a token is one or more printable ASCII characters, with no space or comma")
	}
	return t, nil
}

// allows reports whether a request has a scope, and whether its token is one of the server's.
func (s *Server) allows(r *http.Request, scope Scope) (allowed, known bool) {
	scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	digest := sha256.Sum256([]byte(secret))
	for _, t := range s.config.Tokens {
		if subtle.ConstantTimeCompare(digest[:], t.digest[:]) == 1 && strings.EqualFold(scheme, "Bearer") {
			known, allowed = true, allowed || slices.Contains(t.scopes, scope)
		}
	}
	return allowed || len(s.config.Tokens) == 0, known
}

func (s *Server) authorized(scope Scope) step {
	return func(w http.ResponseWriter, r *http.Request) error {
		switch allowed, known := s.allows(r, scope); {
		case allowed:
			return nil
		case known:
			w.Header().Set("WWW-Authenticate", fmt.Sprintf(`Bearer error="insufficient_scope", scope=%q`, scope))
			return coded.Forbidden.Errorf("the token lacks the scope %s", scope)
		}
		w.Header().Set("WWW-Authenticate", "Bearer")
		return coded.Unauthorized.Errorf("send the header Authorization: Bearer TOKEN")
	}
}
