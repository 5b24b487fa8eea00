package report

import (
	"cmp"
	"maps"
	"slices"

	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/internal/render/display"
	"github.com/keyrate/keyrate/messages"
)

// derivativeLines has what swaps and futures have in place of yields and durations, per 100.
func derivativeLines(instruments []messages.InstrumentRisk) []string {
	var rows [][]string
	for i := range instruments {
		in := &instruments[i]
		if in.KR01 == nil {
			continue
		}
		if rows == nil {
			rows = append(rows, ladderHeading(in.KR01, "KR01", "CHEAPEST", "VALUE", "PAR %"))
		}
		row := []string{safetext.Escape(in.Instrument), safetext.Escape(in.Cheapest), display.Fixed(orNull(in.Value), 4), display.Fixed(100*orNull(in.ParRate), 4)}
		for _, rung := range in.KR01 {
			row = append(row, display.Fixed(rung.Value, 4))
		}
		rows = append(rows, row)
	}
	return aligned(rows, 0, 1)
}

func derivativeNotes(in *messages.InstrumentRisk) (lines []string) {
	if in.Value != nil {
		lines = append(lines, "A positive face receives the fixed rate. Its prices are 100 plus its value.")
	}
	if in.AssumedFixing != 0 {
		lines = append(lines, "The fixing of "+in.AssumedFixing.String()+" has not come, and the one before stands in.")
	}
	return lines
}

// basketLines lists a future's deliverables, the cheapest first.
func basketLines(in *messages.InstrumentRisk) []string {
	rows := [][]string{{"DELIVERABLE", "FACTOR", "GROSS BASIS", "NET BASIS", "IMPLIED REPO %", ""}}
	for _, id := range slices.SortedFunc(maps.Keys(in.Basket), func(x, y string) int {
		return cmp.Or(cmp.Compare(in.Basket[y].ImpliedRepo, in.Basket[x].ImpliedRepo), cmp.Compare(x, y))
	}) {
		b, mark := in.Basket[id], ""
		if id == in.Cheapest {
			mark = "cheapest"
		}
		rows = append(rows, []string{
			safetext.Escape(id), display.Fixed(b.ConversionFactor, 7), display.Fixed(b.GrossBasis, 4), display.Fixed(b.NetBasis, 4), display.Fixed(100*b.ImpliedRepo, 3), mark,
		})
	}
	return aligned(rows, 0, 5)
}

// quoteRiskLines has a portfolio's risk by the quotes of each curve. They run down the page, since a curve may have dozens.
func quoteRiskLines(p *messages.PortfolioRisk) []string {
	rows := [][]string{{"CURVE", "QUOTE", "PAR KR01"}}
	for _, id := range slices.Sorted(maps.Keys(p.ByCurve)) {
		name := safetext.Escape(id)
		for _, rung := range p.ByCurve[id].ParKR01 {
			rows, name = append(rows, []string{name, safetext.Escape(rung.Key), display.Amount(rung.Value)}), ""
		}
	}
	// A short ladder of one curve fits across the page. An older processor gives only the curves' sum.
	const mostAcross = 12
	if len(rows) == 1 || len(rows) <= 1+mostAcross && !slices.ContainsFunc(rows[2:], func(row []string) bool { return row[0] != "" }) {
		return ladderLines(0, "par KR01", p.ParKR01)
	}
	return aligned(rows, 0, 1)
}
