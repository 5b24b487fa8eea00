package screen

import (
	"slices"
	"strconv"
	"time"

	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/internal/render/display"
)

var (
	tableHeading = []string{"  PORTFOLIO", "CCY", "POS", "UNPRICED", "MV", "DV01", "CS01", "MOD DUR", "CONVEX", "YTW %", "OAS BP", "YTM %", "Z BP", "AGE"}
	// A narrow screen loses whole columns, in this order, and never part of a figure.
	expendable = []string{"Z BP", "YTM %", "CONVEX", "OAS BP", "YTW %", "POS", "CS01", "MOD DUR", "MV", "CCY", "AGE", "UNPRICED", "DV01"}
)

// Z BP and YTM % mostly repeat OAS BP and YTW %, so they are dropped to give the flags their full width.
// The other columns are dropped only to give the flags their least.
const minFlagsWidth, fullFlagsWidth = 7, 24

// table gives a heading and a line for each portfolio.
func (f *frame) table(portfolios []display.Branch, selected int, live bool, now time.Time) []string {
	grid := display.Grid{Rows: [][]string{slices.Clone(tableHeading)}, Words: []int{0}, Gap: 2}
	for i, p := range portfolios {
		name, r := "  ", &p.Rollup
		if i == selected {
			name = "> "
		}
		grid.Rows = append(grid.Rows, []string{
			safetext.Clip(name+p.Indent()+safetext.Escape(p.Portfolio), max(4, f.width/4)), safetext.Escape(p.Currency),
			strconv.Itoa(p.Positions), strconv.Itoa(p.Unpriced),
			display.Short(p.MV), display.Short(p.DV01), display.Short(p.CS01),
			display.Weighted(r, p.DurationModified, 2), display.Weighted(r, p.Convexity, 1),
			display.Weighted(r, p.YTW*100, 3), display.Weighted(r, p.OAS*1e4, 1),
			display.Weighted(r, p.YTM*100, 3), display.Weighted(r, p.ZSpread*1e4, 1), display.Age(p.Time, now),
		})
	}
	if f.width < 110 {
		grid.Gap = 1
	}
	lines := grid.Lines()
	for i, name := range expendable {
		if room := f.width - safetext.Width(lines[0]); room >= fullFlagsWidth || room >= minFlagsWidth && i >= 2 {
			break
		}
		column := slices.Index(grid.Rows[0], name)
		for r, row := range grid.Rows {
			grid.Rows[r] = slices.Delete(row, column, column+1)
		}
		lines = grid.Lines()
	}
	lines[0] = f.line(inverse, safetext.Left(lines[0]+"  FLAGS", f.width))
	for i, p := range portfolios {
		look := plain
		switch {
		case !live:
			look = faint
		case p.Unpriced > 0:
			look = red
		}
		flags := safetext.Clip("  "+display.Flags(p.Flags), f.width-safetext.Width(lines[i+1]))
		lines[i+1] = f.line(look, lines[i+1]) + f.paint(yellow, flags)
	}
	return lines
}
