package screen

import (
	"context"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/internal/render/display"
	"github.com/keyrate/keyrate/messages"
)

// lineInterval keeps a busy portfolio from flooding a log file.
const lineInterval = time.Second

// journal turns successive views into lines about what changed.
type journal struct {
	printed   map[string]*messages.PortfolioRisk
	printedAt time.Time
	noted     int
	trouble   string
	waiting   string
	pinned    string
}

func showLines(ctx context.Context, out io.Writer, board *Board, options Options) error {
	j := journal{trouble: Connecting}
	if _, err := fmt.Fprintln(out, strings.TrimSpace(options.Title+"\n"+options.Hint)); err != nil {
		return err
	}
	ticker := time.NewTicker(refresh)
	defer ticker.Stop()
	for ctx.Err() == nil {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			j.printedAt = time.Time{}
		}
		for _, line := range j.news(board.view(), time.Now()) {
			if _, err := fmt.Fprintln(out, line); err != nil {
				return err
			}
		}
	}
	return nil
}

func (j *journal) news(v view, now time.Time) []string {
	if v.trouble == Connecting { // no figure may come before the line that says whether it is live
		return nil
	}
	var lines []string
	say := func(at time.Time, text string) { lines = append(lines, at.UTC().Format(time.RFC3339)+" "+text) }
	switch v.trouble {
	case j.trouble:
	case "":
		say(now, "live")
	default:
		say(now, "NOT LIVE: "+safetext.Escape(v.trouble))
	}
	if v.waiting != j.waiting && v.waiting != "" {
		say(now, v.waiting)
	}
	if v.pinned != j.pinned && v.pinned != "" {
		say(now, v.pinned)
	}
	j.trouble, j.waiting, j.pinned = v.trouble, v.waiting, v.pinned
	fresh := v.noted - j.noted
	if skipped := fresh - len(v.diagnostics); skipped > 0 {
		say(now, fmt.Sprintf("%d diagnostics came too fast to list", skipped))
	}
	for _, d := range v.diagnostics[max(0, len(v.diagnostics)-fresh):] {
		say(d.Time, fmt.Sprintf("seq %d %s", d.Seq, display.Diagnostic(d)))
	}
	j.noted = v.noted
	if now.Sub(j.printedAt) >= lineInterval {
		current := make(map[string]*messages.PortfolioRisk, len(v.portfolios))
		for _, branch := range v.portfolios {
			p := branch.PortfolioRisk
			current[p.Portfolio] = p
			if j.printed[p.Portfolio] != p {
				say(p.Time, portfolioLine(p, now))
				j.printedAt = now
			}
		}
		j.printed = current
	}
	return lines
}

func portfolioLine(p *messages.PortfolioRisk, now time.Time) string {
	r := &p.Rollup
	line := fmt.Sprintf("seq %d %s %s date=%s age=%s positions=%d unpriced=%d mv=%s dv01=%s cs01=%s duration_modified=%s krd=",
		p.Seq, safetext.Escape(p.Portfolio), safetext.Escape(p.Currency), p.Date, display.Age(p.Time, now), p.Positions, p.Unpriced,
		display.Amount(p.MV), display.Amount(p.DV01), display.Amount(p.CS01), display.Weighted(r, p.DurationModified, 3))
	rungs := make([]string, len(p.KRD))
	for i, rung := range p.KRD {
		rungs[i] = safetext.Escape(rung.Key) + ":" + display.Weighted(r, rung.Value, 2)
	}
	if len(rungs) == 0 {
		rungs = []string{display.Null}
	}
	line += "[" + strings.Join(rungs, " ") + "]"
	if p.Parent != "" {
		line += " parent=" + safetext.Escape(p.Parent)
	}
	if a := p.Active; a != nil {
		line += fmt.Sprintf(" benchmark=%s active_duration=%s", safetext.Escape(a.Benchmark), display.Weighted(r, a.DurationModified, 3))
	}
	if len(p.Flags) > 0 {
		line += " flags=[" + display.Flags(p.Flags) + "]"
	}
	if measure.Unreliable(r.MV, r.GrossMV) {
		line += " (" + display.UnreliableNote + ")"
	}
	return line
}
