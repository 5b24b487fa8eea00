package report_test

import (
	"errors"
	"io"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/keyrate/keyrate/internal/analysis/hedge"
	"github.com/keyrate/keyrate/internal/analysis/irr"
	"github.com/keyrate/keyrate/internal/analysis/whatif"
	"github.com/keyrate/keyrate/internal/render/report"
	"github.com/keyrate/keyrate/messages"
)

var formats = []string{"table", "json", "csv"}

const unpriced = `{"kind":"diagnostic",` + header + `,"code":"no_price","severity":"error","status":"raised","instrument":"NOTE","message":"send a price"}`

// wantJSON wants a line to have the fields of a message, with their values.
func wantJSON(t *testing.T, line, message string) {
	t.Helper()
	got := parse[map[string]any](t, line)
	for name, want := range parse[map[string]any](t, message) {
		if !reflect.DeepEqual(got[name], want) {
			t.Errorf("%s is %v, want %v", name, got[name], want)
		}
	}
}

func TestJSONHasEachMessageOnALine(t *testing.T) {
	portfolio := `{"kind":"portfolio",` + header + `,"portfolio":"a\nb",` + rollup + `}`
	// So many fill the writer's buffer several times.
	outputs := append(slices.Repeat([]string{portfolio}, 400), note)
	lines := strings.Split(strings.TrimSuffix(render(t, "json", outputs...), "\n"), "\n")
	if len(lines) != len(outputs) {
		t.Fatalf("%d messages take %d lines", len(outputs), len(lines))
	}
	for i, line := range lines {
		wantJSON(t, line, outputs[i])
	}
}

func TestDiagnosticsGoAsideOnlyFromCSV(t *testing.T) {
	const line = "seq 42 error no_price NOTE: send a price\n"
	for _, format := range formats {
		var out, aside strings.Builder
		w := report.New(format, &out, &aside)
		must(t, w.Diagnostics([]messages.Diagnostic{parse[messages.Diagnostic](t, unpriced)}))
		must(t, w.Risk(nil, nil))
		must(t, w.Close())
		wantAside := ""
		switch format {
		case "table":
			if out.String() != line {
				t.Errorf("the table is %q", &out)
			}
		case "json":
			wantJSON(t, out.String(), unpriced)
		case "csv":
			wantAside = line
			if columns, rows := readCSV(t, out.String()); columns[0] != "kind" || len(rows) > 0 {
				t.Errorf("the CSV is %q, want only its heading", &out)
			}
		}
		if aside.String() != wantAside {
			t.Errorf("%s puts %q aside, want %q", format, &aside, wantAside)
		}
	}
}

func TestAFailedWriteIsReported(t *testing.T) {
	reader, closed := io.Pipe()
	must(t, reader.Close())
	for _, format := range formats {
		w := report.New(format, closed, io.Discard)
		err := w.Risk([]messages.PortfolioRisk{parse[messages.PortfolioRisk](t, desk)}, nil)
		err = errors.Join(err, w.Close())
		if !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("risk in %s gives %v", format, err)
		}
		total := report.Period{Attribution: parse[messages.Attribution](t, day), Horizon: true}
		err = report.Periods(format, closed, []report.Period{total}, false)
		if !errors.Is(err, io.ErrClosedPipe) {
			t.Errorf("attribution in %s gives %v", format, err)
		}
	}
}

func TestUsersTextCannotSteerATerminal(t *testing.T) {
	// Each id, name and note ends by clearing the screen, starting a line and turning the text's direction.
	var pairs []string
	for _, text := range []string{"desk", "NOTE", "NEW", "USD", "EUR", "banks", "sector", "risk", "rally", "future", "a price is stale", "send a price"} {
		pairs = append(pairs, `"`+text+`"`, `"`+text+`\u001b[2J\n\u202e"`)
	}
	steering := strings.NewReplacer(pairs...).Replace
	const limit = `{"portfolio":"desk","limit":"risk","measure":"dv01","group":{"sector":"banks"}}`
	total := parse[messages.Attribution](t, steering(with(day, `"groups":[{"key":{"sector":"banks"}}]`)))
	var diagnostics strings.Builder
	must(t, report.New("table", &diagnostics, io.Discard).Diagnostics([]messages.Diagnostic{parse[messages.Diagnostic](t, steering(unpriced))}))

	for name, text := range map[string]string{
		"risk":        render(t, "table", steering(with(desk, `"limits":[`+limit+`],"holdings":[`+holding+`]`)), steering(note)),
		"detail":      render(t, "table", steering(with(note, `"currency":"USD"`))),
		"diagnostics": diagnostics.String(),
		"limits":      report.Limits(messages.Header{}, parse[[]messages.LimitUse](t, steering("["+limit+"]"))),
		"attribution": periods(t, "table", false, report.Period{Attribution: total, Horizon: true}),
		"what-if":     report.WhatIf(new(parse[whatif.Reply](t, steering(with(shocked, trades))))),
		"hedge":       report.Hedge(new(parse[hedge.Reply](t, steering(hedged)))),
		"IRR":         report.IRR(new(parse[irr.Reply](t, steering(returned)))),
	} {
		if strings.ContainsAny(text, "\x1b\u202e") || strings.Contains(text, "[2J\n") || !strings.Contains(text, `\x1b[2J\n\u202e`) {
			t.Errorf("%s is not spelt out in %q", name, text)
		}
	}
}
