// Package dial connects to an outside broker, and keeps the credentials in its
// URL out of everything that is printed.
package dial

import (
	"errors"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Servers is a list of NATS URLs. It prints without credentials.
type Servers struct {
	Access Access
	urls   []*url.URL
}

// The error does not quote the URL: in one that cannot be parsed, there is no
// telling which part is the password.
var errNotURL = errors.New("want a URL such as nats://HOST:4222, or several with commas between, those with credentials first; " +
	"percent-encode any of , / ? # % and space in a password")

// Parse reads URL[,URL]. A URL without a scheme is taken as nats://.
func Parse(list string) (Servers, error) {
	var s Servers
	for text := range strings.SplitSeq(list, ",") {
		text = strings.TrimSpace(text)
		if !strings.Contains(text, "://") {
			text = "nats://" + text
		}
		u, err := url.Parse(text)
		if err != nil || u.Hostname() == "" || !slices.Contains([]string{"nats", "tls", "ws", "wss"}, u.Scheme) ||
			strings.Contains(u.Path+u.RawQuery+u.Fragment, "@") {
			return Servers{}, errNotURL
		}
		if _, err := strconv.ParseUint("0"+u.Port(), 10, 16); err != nil {
			return Servers{}, errNotURL
		}
		// A comma in a password makes its first half look like a host without credentials.
		if u.User != nil && len(s.urls) > 0 && s.urls[len(s.urls)-1].User == nil {
			return Servers{}, errNotURL
		}
		s.urls = append(s.urls, u)
	}
	return s, nil
}

func (s Servers) String() string {
	return s.join(func(u *url.URL) string { return u.Scheme + "://" + u.Host })
}

func (s Servers) join(spell func(*url.URL) string) string {
	parts := make([]string, len(s.urls))
	for i, u := range s.urls {
		parts[i] = spell(u)
	}
	return strings.Join(parts, ",")
}

var credentials = regexp.MustCompile(`(?i)\b((?:nats|tls|wss?):/+)\S*@|[^\s:"'/]+:[^\s"/\\]+@`)

// Redact hides the credentials of any URL that strayed into a message, such as
// one given where a file was expected.
func Redact(message string) string { return credentials.ReplaceAllString(message, "${1}***@") }
