package screen

import (
	"math"
	"strings"

	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/internal/render/display"
	"github.com/keyrate/keyrate/messages"
)

const (
	minPanelWidth = 38
	panelGap      = 3
)

// ladders fills up to height lines with the page of key-rate panels that holds
// the selected portfolio.
func (f *frame) ladders(portfolios []display.Branch, height int) []string {
	across := max(1, min(len(portfolios), (f.width+panelGap)/(minPanelWidth+panelGap)))
	width := (f.width+panelGap)/across - panelGap
	rungs := len(portfolios[f.selected].KR01)
	perPage := across * max(1, height/(rungs+2))
	first := f.selected / perPage * perPage
	var lines []string
	for i := first; i < min(first+perPage, len(portfolios)); i++ {
		gap := strings.Repeat(" ", panelGap)
		if (i-first)%across == 0 {
			lines, gap = append(lines, make([]string, rungs+2)...), ""
		}
		band := lines[len(lines)-rungs-1:]
		for r, text := range f.panel(portfolios[i].PortfolioRisk, portfolios[f.selected].KR01, width) {
			band[r] += gap + text
		}
	}
	return lines
}

// panel gives a heading and a line for each of keys, all of one width. The bars
// follow KR01, which has the shape of KRD but keeps its sense in a short or hedged book.
func (f *frame) panel(p *messages.PortfolioRisk, keys messages.Ladder, width int) []string {
	grid := display.Grid{Rows: [][]string{{"", "KRD", "   KR01"}}, Gap: 1}
	var low, high float64
	for _, rung := range keys {
		kr01 := display.At(p.KR01, rung.Key)
		grid.Rows = append(grid.Rows, []string{
			safetext.Escape(rung.Key), display.Weighted(&p.Rollup, display.At(p.KRD, rung.Key), 2), display.Short(kr01),
		})
		if !kr01.IsNull() {
			low, high = min(low, float64(kr01)), max(high, float64(kr01))
		}
	}
	lines := grid.Lines()
	room := width - safetext.Width(lines[0]) - 1
	if room < 2 {
		for i := range lines {
			lines[i] = strings.Repeat(" ", width)
		}
		return lines
	}
	lines[0] = f.paint(faint, lines[0]) + " " + f.paint(bold, safetext.Left(safetext.Clip(safetext.Escape(p.Portfolio), room), room))
	for i, rung := range keys {
		value, look := display.At(p.KR01, rung.Key), cyan
		if value < 0 {
			look = red
		}
		lines[i+1] += " " + f.paint(look, bar(value, low, high, room))
	}
	return lines
}

// bar draws a value from an axis at zero, on a scale from low to high, in
// characters that Windows console fonts have too.
func bar(value messages.Number, low, high float64, width int) string {
	if value.IsNull() || high == low {
		return strings.Repeat(" ", width)
	}
	scale := float64(width-1) / (high - low)
	axis := int(math.Ceil(-low * scale))
	halves := int(math.Round(2 * math.Abs(float64(value)) * scale))
	if value < 0 {
		halves = min(halves, 2*axis)
		return safetext.Left(safetext.Right(strings.Repeat("▐", halves%2)+strings.Repeat("█", halves/2), axis), width)
	}
	halves = min(halves, 2*(width-axis))
	return safetext.Left(strings.Repeat(" ", axis)+strings.Repeat("█", halves/2)+strings.Repeat("▌", halves%2), width)
}
