package report

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/internal/render/display"
	"github.com/keyrate/keyrate/messages"
)

func treeOf(portfolios []messages.PortfolioRisk) []display.Branch {
	pointers := make([]*messages.PortfolioRisk, len(portfolios))
	for i := range portfolios {
		pointers[i] = &portfolios[i]
	}
	return display.Tree(pointers)
}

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

// defaultRiskLines has the groups that have credit bonds, the largest loss first.
func defaultRiskLines(groups []messages.Group) []string {
	groups = slices.DeleteFunc(slices.Clone(groups), func(g messages.Group) bool { return g.JumpToDefault == nil })
	slices.SortStableFunc(groups, func(x, y messages.Group) int { return cmp.Compare(*x.JumpToDefault, *y.JumpToDefault) })
	rows := [][]string{{"DEFAULT RISK", "MV", "JUMP TO DEFAULT", "EXPECTED LOSS"}}
	for _, g := range groups {
		rows = append(rows, amountRow(safetext.Escape(groupName(g.Key)), g.MV, *g.JumpToDefault, *cmp.Or(g.ExpectedLoss, new(messages.Null()))))
	}
	return aligned(rows, 0)
}

// TrackingError returns that of the days which have an active return, or nil if no day has a benchmark.
func TrackingError(days []messages.Attribution) *messages.Number {
	var returns []float64
	var found *messages.Number
	for i := range days {
		active := days[i].ActiveBPS
		if active == nil {
			continue
		}
		found = new(messages.Number)
		if !active.Total.IsNull() {
			returns = append(returns, float64(active.Total)*measure.BasisPoint)
		}
	}
	if found != nil {
		*found = messages.Number(measure.TrackingError(returns))
	}
	return found
}

// horizonNotes say what became of a horizon's DV01, and how it did against its benchmark.
func horizonNotes(p *Period) (lines []string) {
	if change := p.DV01Change; change != nil {
		lines = append(lines, fmt.Sprintf("DV01 went from %s to %s: %s by time, %s by the market and %s by trades.", display.Amount(*p.OpeningDV01), display.Amount(p.DV01),
			display.Amount(change.Time), display.Amount(change.Market), display.Amount(change.Trades)))
	}
	if p.ActiveBPS != nil && p.TrackingError != nil {
		lines = append(lines, fmt.Sprintf("Against %s: %s bp, with a tracking error of %s bp a year.",
			safetext.Escape(p.Benchmark), display.Fixed(p.ActiveBPS.Total, 1), display.Fixed(*p.TrackingError*1e4, 1)))
	}
	if p.BenchmarkUnpriced > 0 {
		lines = append(lines, fmt.Sprintf("The benchmark's return leaves out up to %d unpriced positions.", p.BenchmarkUnpriced))
	}
	return lines
}

// active has the columns of a portfolio's active risk, if it has a benchmark.
func (s *sheet) active(a *messages.Active) []string {
	if a == nil {
		return nil
	}
	cells := s.text("benchmark", a.Benchmark)
	cells = append(cells, s.measures([]figure{
		{column: "active_dv01", value: &a.DV01}, {column: "active_cs01", value: &a.CS01},
		{column: "active_duration_macaulay", value: &a.DurationMacaulay}, {column: "active_duration_modified", value: &a.DurationModified},
		{column: "active_duration_effective", value: &a.DurationEffective}, {column: "active_spread_duration", value: &a.SpreadDuration},
		{column: "active_convexity", value: &a.Convexity}, {column: "active_ytw", value: &a.YTW}, {column: "active_oas", value: &a.OAS}, {column: "active_dts", value: &a.DTS},
	})...)
	for _, rung := range a.KRD {
		cells = append(cells, s.cell("active_krd_"+rung.Key, rung.Value)...)
	}
	return cells
}
