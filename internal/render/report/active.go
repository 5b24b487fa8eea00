package report

import (
	"slices"

	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/internal/render/display"
	"github.com/keyrate/keyrate/messages"
)

// activeLines has each portfolio's risk less its benchmark's, and then the same by key rate and by group.
func activeLines(portfolios []messages.PortfolioRisk) []string {
	totals := [][]string{{"ACTIVE", "BENCHMARK", "DV01", "CS01", "MOD DUR", "EFF DUR", "SPREAD DUR", "CONVEXITY", "YTW %", "OAS BP", "DTS", "BENCHMARK'S FLAGS"}}
	groups := [][]string{{"ACTIVE", "GROUP", "WEIGHT %", "DURATION"}}
	var ladders [][]string
	for i := range portfolios {
		r, a, name := &portfolios[i].Rollup, portfolios[i].Active, safetext.Escape(portfolios[i].Portfolio)
		if a == nil {
			continue
		}
		totals = append(totals, []string{name, safetext.Escape(a.Benchmark), display.Amount(a.DV01), display.Amount(a.CS01),
			display.Weighted(r, a.DurationModified, 3), display.Weighted(r, a.DurationEffective, 3), display.Weighted(r, a.SpreadDuration, 3),
			display.Weighted(r, a.Convexity, 1), display.Weighted(r, a.YTW*100, 3), display.Weighted(r, a.OAS*1e4, 1), display.Weighted(r, a.DTS, 0),
			display.Flags(a.BenchmarkFlags)})
		if a.KRD != nil {
			if ladders == nil {
				ladders = [][]string{ladderHeading(a.KRD, "ACTIVE KRD")}
			}
			row := []string{name}
			for _, key := range ladders[0][1:] {
				row = append(row, display.Weighted(r, display.At(a.KRD, key), 3))
			}
			ladders = append(ladders, row)
		}
		for _, g := range a.Groups {
			groups = append(groups, []string{name, safetext.Escape(groupName(g.Key)), display.Weighted(r, g.Weight*100, 2), display.Weighted(r, g.DurationContribution, 3)})
			name = ""
		}
	}
	lines := aligned(totals, 0, 1, 11)
	for _, more := range [][]string{aligned(ladders, 0), aligned(groups, 0, 1)} {
		if more != nil {
			lines = slices.Concat(lines, []string{""}, more)
		}
	}
	return lines
}
