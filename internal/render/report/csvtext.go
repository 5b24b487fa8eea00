package report

import (
	"strconv"
	"strings"
	"time"

	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/messages"
)

// word keeps a spreadsheet from running text as a formula.
func word(s string) string {
	s = safetext.Escape(s)
	if start := strings.TrimSpace(s); start != "" && strings.ContainsRune("=+-@", rune(start[0])) {
		return "'" + s
	}
	return s
}

func number(n messages.Number) string {
	if n.IsNull() {
		return ""
	}
	return strconv.FormatFloat(float64(n), 'f', -1, 64)
}

func day(d messages.Date) string {
	if d == 0 {
		return ""
	}
	return d.String()
}

func moment(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.RFC3339Nano)
}
