package display

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/messages"
)

// Flags lists a rollup's conditions with their counts. The mildest comes last,
// where a narrow screen cuts the list.
func Flags(flags map[messages.Code]int) string {
	codes := slices.Sorted(maps.Keys(flags))
	if i := slices.Index(codes, messages.CodeCurveExtrapolated); i >= 0 {
		codes = append(slices.Delete(codes, i, i+1), messages.CodeCurveExtrapolated)
	}
	parts := make([]string, len(codes))
	for i, code := range codes {
		parts[i] = fmt.Sprintf("%d %s", flags[code], code)
	}
	return safetext.Escape(strings.Join(parts, ", "))
}

// Diagnostic gives a diagnostic on one line, naming its line and subject if its message does not.
func Diagnostic(d *messages.Diagnostic) string {
	head := []string{string(d.Severity), string(d.Code)}
	if d.Status == messages.StatusCleared {
		head[0] = string(d.Status)
	}
	if !strings.Contains(d.Message, d.File) {
		head = append(head, fmt.Sprintf("%s:%d", d.File, d.Line))
	}
	if about := cmp.Or(d.Instrument, d.Portfolio, d.Curve); about != "" && !strings.Contains(d.Message, strconv.Quote(about)) {
		head = append(head, about)
	}
	return safetext.Escape(strings.Join(head, " ") + ": " + d.Message)
}
