package display

import (
	"slices"
	"strings"

	"github.com/keyrate/keyrate/internal/base/safetext"
)

// Grid is a table of cells whose first row is its heading.
type Grid struct {
	Rows [][]string
	// Words holds the columns that are aligned left. The others are figures.
	Words []int
	Gap   int
}

// Lines returns the rows with their columns aligned.
func (g Grid) Lines() []string {
	widths := make([]int, len(g.Rows[0]))
	for _, row := range g.Rows {
		for i, cell := range row {
			widths[i] = max(widths[i], safetext.Width(cell))
		}
	}
	lines := make([]string, len(g.Rows))
	for r, row := range g.Rows {
		padded := make([]string, len(row))
		for i, cell := range row {
			if slices.Contains(g.Words, i) {
				padded[i] = safetext.Left(cell, widths[i])
			} else {
				padded[i] = safetext.Right(cell, widths[i])
			}
		}
		lines[r] = strings.TrimRight(strings.Join(padded, strings.Repeat(" ", g.Gap)), " ")
	}
	return lines
}
