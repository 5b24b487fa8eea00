// Package page serves the desk's live risk page, whose files are part of the binary.
// It holds no figures: the page reads them from the HTTP API, as any client would.
package page

import (
	"embed"
	"fmt"
	"net/http"
	"path"
	"strconv"

	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/messages"
)

//go:embed static
var files embed.FS

// policy lets the page load its own files and call its own server. Trusted types with no
// policy make the browser refuse to turn any string into markup or script.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// The system's table of types is not used, since Windows may call a script text/plain.
var contentTypes = map[string]string{".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}

// read returns one of the page's files. measures.js is written from the table of measures, and measures.d.ts gives its type.
func read(name string) ([]byte, error) {
	if name != "/measures.js" {
		return files.ReadFile("static" + name)
	}
	script := []byte("export const MEASURES = {\n")
	for _, m := range measure.Table[messages.Rollup]() {
		script = fmt.Appendf(script, "  %s: [%q, %q],\n", m.Name, m.Label, m.Unit)
	}
	return append(script, "};\n"...), nil
}

// Handler serves the page at / and its files beside it, and passes other requests to missing.
func Handler(missing http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name := r.URL.Path
		if name == "/" {
			name = "/index.html"
		}
		content, err := read(name)
		if err != nil || contentTypes[path.Ext(name)] == "" || r.Method != http.MethodGet && r.Method != http.MethodHead {
			missing.ServeHTTP(w, r)
			return
		}
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("Content-Type", contentTypes[path.Ext(name)]+"; charset=utf-8")
		w.Header().Set("Content-Length", strconv.Itoa(len(content)))
		_, _ = w.Write(content)
	})
}
