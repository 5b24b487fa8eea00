package screen

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/internal/render/display"
	"github.com/keyrate/keyrate/messages"
)

// style is the parameter of an escape sequence that sets the look of text.
type style string

const (
	plain   style = ""
	bold    style = "1"
	faint   style = "2"
	inverse style = "7"
	red     style = "31"
	yellow  style = "33"
	cyan    style = "36"
	caution style = "1;30;43"
	alarm   style = "1;37;41"
)

// frame lays a view out on a screen of a given size.
type frame struct {
	Options
	width, height int
	colour        bool
	selected      int
}

func (f *frame) paint(s style, text string) string {
	if !f.colour || s == plain || text == "" {
		return text
	}
	return "\x1b[" + string(s) + "m" + text + "\x1b[0m"
}

func (f *frame) line(s style, text string) string { return f.paint(s, safetext.Clip(text, f.width)) }

// draw returns exactly as many lines as the screen has. The table comes first,
// then the ladders if they fit, and diagnostics take what is left.
func (f *frame) draw(v view, now time.Time) []string {
	const minDiagnostics, minRows = 2, 3
	f.selected = max(0, min(f.selected, len(v.portfolios)-1))
	lines := f.heading(v)
	room := f.height - len(lines) - 1 - minDiagnostics
	var rows []display.Branch
	first := 0
	if len(v.portfolios) > 0 {
		ladderHeight := 2 + len(v.portfolios[f.selected].KR01)
		if room-ladderHeight < 1+min(minRows, len(v.portfolios)) {
			ladderHeight = 0
		}
		count := max(1, min(len(v.portfolios), room-ladderHeight-1))
		first = f.selected / count * count
		rows = v.portfolios[first:min(first+count, len(v.portfolios))]
		lines = append(lines, f.table(rows, f.selected-first, v.trouble == "", now)...)
		if ladderHeight > 0 {
			lines = append(lines, f.ladders(v.portfolios, room-1-count)...)
		}
	}
	if f.height-1-len(lines) > 3 {
		lines = append(lines, "")
	}
	left := max(0, f.height-1-len(lines))
	for _, d := range v.diagnostics[max(0, len(v.diagnostics)-left):] {
		lines = append(lines, f.diagnostic(d, now))
	}
	lines = append(lines, make([]string, left)...)
	return append(lines[:f.height-1], f.footer(rows, first, len(v.portfolios)))
}

func (f *frame) heading(v view) []string {
	title := f.Title
	var latest messages.Header
	for _, p := range v.portfolios {
		if p.Seq > latest.Seq {
			latest = p.Header
		}
	}
	if latest.Seq > 0 {
		title += fmt.Sprintf("   valued %s   seq %d   %s", latest.Date, latest.Seq, latest.Time.Local().Format("15:04:05 MST"))
	}
	lines := []string{f.line(bold, title)}
	if v.pinned != "" {
		lines = append(lines, f.line(caution, safetext.Left(v.pinned, f.width)))
	}
	switch {
	case v.trouble != "":
		return append(lines, f.line(alarm, safetext.Left("NOT LIVE: "+safetext.Escape(v.trouble), f.width)))
	case v.waiting != "":
		return append(lines, f.line(yellow, v.waiting))
	}
	return append(lines, f.line(faint, f.Hint))
}

func (f *frame) diagnostic(d *messages.Diagnostic, now time.Time) string {
	look := yellow
	switch {
	case d.Status == messages.StatusCleared || d.Severity == messages.SeverityInfo:
		look = faint
	case d.Severity == messages.SeverityError:
		look = red
	}
	return f.line(look, safetext.Right(display.Age(d.Time, now), 4)+" "+display.Diagnostic(d))
}

func (f *frame) footer(rows []display.Branch, first, total int) string {
	parts := []string{"q quit", "↑↓ select"}
	if len(rows) < total {
		parts = append(parts, fmt.Sprintf("%d-%d of %d", first+1, first+len(rows), total))
	}
	if slices.ContainsFunc(rows, func(p display.Branch) bool { return measure.Unreliable(p.MV, p.GrossMV) }) {
		parts = append(parts, display.UnreliableNote)
	}
	return f.line(faint, strings.Join(parts, "   "))
}
