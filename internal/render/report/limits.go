package report

import (
	"fmt"
	"strings"

	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/internal/render/display"
	"github.com/keyrate/keyrate/messages"
)

// Limits returns a table of limits that name their portfolios.
func Limits(head messages.Header, limits []messages.LimitUse) string {
	lines := limitLines(limits)
	if lines == nil {
		lines = []string{"The book has no limits."}
	}
	return fmt.Sprintf("Valued %s at seq %d\n\n%s\n", head.Date, head.Seq, strings.Join(lines, "\n"))
}

func limitsOf(portfolios []messages.PortfolioRisk) (all []messages.LimitUse) {
	for i := range portfolios {
		for _, l := range portfolios[i].Limits {
			l.Portfolio = portfolios[i].Portfolio
			all = append(all, l)
		}
	}
	return all
}

// limitFigure suits money, years and decimal rates alike.
func limitFigure(n messages.Number) string {
	if n > -100 && n < 100 {
		return display.Fixed(n, 4)
	}
	return display.Amount(n)
}

func limitMeasure(l *messages.LimitUse) string {
	what := l.Measure + " " + l.Key + " " + groupName(l.Group)
	if l.Active {
		what = "active " + what
	}
	return safetext.Escape(strings.Join(strings.Fields(what), " "))
}

func limitLines(limits []messages.LimitUse) []string {
	rows := [][]string{{"PORTFOLIO", "LIMIT", "MEASURE", "VALUE", "MIN", "MAX", "USED %", ""}}
	for _, l := range limits {
		row := []string{safetext.Escape(l.Portfolio), safetext.Escape(l.Limit), limitMeasure(&l), limitFigure(l.Value), "", "", display.Fixed(l.Used*100, 1), ""}
		for column, bound := range []messages.Number{l.Min, l.Max} {
			if !bound.IsNull() {
				row[4+column] = limitFigure(bound)
			}
		}
		if l.Breached {
			row[7] = "BREACHED"
		}
		if l.Unmatched && l.Active && l.Value.IsNull() {
			row[7] = strings.TrimSpace(row[7] + " UNMATCHED: there is no benchmark, or no instrument is in its group")
		} else if l.Unmatched {
			row[7] = strings.TrimSpace(row[7] + " UNMATCHED: no instrument is in its group")
		}
		rows = append(rows, row)
	}
	return aligned(rows, 0, 1, 2, 7)
}
