package display

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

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
	return Text(strings.Join(parts, ", "))
}

// Diagnostic gives a diagnostic on one line, naming whatever its message does not.
func Diagnostic(d *messages.Diagnostic) string {
	head := []string{string(d.Severity), string(d.Code)}
	if d.Status == messages.StatusCleared {
		head[0] = string(d.Status)
	}
	about := cmp.Or(d.Instrument, d.Portfolio, d.Curve, d.Currency)
	for _, name := range []string{d.File, about, d.Field} {
		if strings.Contains(d.Message, name) {
			continue
		}
		if name == d.File {
			name = fmt.Sprintf("%s:%d", d.File, d.Line)
		}
		head = append(head, name)
	}
	return Text(strings.Join(head, " ") + ": " + d.Message)
}
