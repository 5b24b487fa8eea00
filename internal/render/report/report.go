// Package report writes risk and diagnostics as a table, JSON Lines or CSV.
package report

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/keyrate/keyrate/internal/render/display"
	"github.com/keyrate/keyrate/messages"
)

// Writer is a report in one format. It is complete only after Close.
type Writer interface {
	Diagnostics([]messages.Diagnostic) error
	Risk([]messages.PortfolioRisk, []messages.InstrumentRisk) error
	Close() error
}

// New returns a report in the format "json", "csv" or, otherwise, a table.
// Diagnostics have no place in a CSV file, so there they go to aside.
func New(format string, out, aside io.Writer) Writer {
	switch format {
	case "json":
		return jsonLines(out)
	case "csv":
		return newSheet(out, aside)
	}
	return &table{out: out}
}

// mostListed is how many instruments' lines of one condition a step may have before they are summed up.
const mostListed = 10

func writeDiagnostics(out io.Writer, diagnostics []messages.Diagnostic) error {
	type condition struct {
		code   messages.Code
		status messages.Status
	}
	counts := map[condition]int{}
	for i := range diagnostics {
		if d := &diagnostics[i]; d.Instrument != "" && d.Code != messages.CodeInvalidEvent { // each rejection has its own cause
			counts[condition{d.Code, d.Status}]++
		}
	}
	var text strings.Builder
	summedUp := map[condition]bool{}
	for i := range diagnostics {
		d := &diagnostics[i]
		switch c := (condition{d.Code, d.Status}); {
		case counts[c] <= mostListed || d.Instrument == "":
			fmt.Fprintf(&text, "seq %d %s\n", d.Seq, display.Diagnostic(d))
		case !summedUp[c]:
			summedUp[c] = true
			fmt.Fprintf(&text, "seq %d %s (and %d more instruments; --format json lists them)\n", d.Seq, display.Diagnostic(d), counts[c]-1)
		}
	}
	_, err := io.WriteString(out, text.String())
	return err
}

// page puts a blank line between sections, and leaves out those that have no lines.
func page(sections ...[]string) string {
	var texts []string
	for _, lines := range sections {
		if len(lines) > 0 {
			texts = append(texts, strings.Join(lines, "\n")+"\n")
		}
	}
	return strings.Join(texts, "\n")
}

// aligned lays out a table in which some columns are words. One that is only a heading has no lines.
func aligned(rows [][]string, words ...int) []string {
	if len(rows) < 2 {
		return nil
	}
	return display.Grid{Rows: rows, Words: words, Gap: 2}.Lines()
}

func groupName(key map[string]string) string {
	var parts []string
	for _, name := range slices.Sorted(maps.Keys(key)) {
		parts = append(parts, name+"="+key[name])
	}
	return strings.Join(parts, ", ")
}

// orNull returns a figure that may be absent.
func orNull(n *messages.Number) messages.Number {
	if n == nil {
		return messages.Null()
	}
	return *n
}

func joinCodes(codes []messages.Code) string {
	names := make([]string, len(codes))
	for i, code := range codes {
		names[i] = string(code)
	}
	return strings.Join(names, ", ")
}
