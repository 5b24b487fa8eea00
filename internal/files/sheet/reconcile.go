package sheet

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/keyrate/keyrate/internal/render/display"
	"github.com/keyrate/keyrate/messages"
)

// statement is what a sheet says a portfolio is worth, on the last date that it lists it.
type statement struct {
	sheet *sheet
	date  messages.Date
	rows  map[string]statedRow // by instrument
}

type statedRow struct {
	line            int
	worth, duration float64 // NaN if the row has none
	yield           float64 // NaN or 0 if it has none
}

// statedYields is a column of yields beside the prices. It only checks them, so nothing in it is a fault.
type statedYields struct {
	column  *column
	scale   float64
	toWorst bool
}

func (s *sheet) keepYieldsToCompare(c *column) {
	if c == nil || c.field != "" || s.kind != kindHoldings {
		return
	}
	s.yields = statedYields{column: c, scale: 0.01, toWorst: bondWords[c.name].field == "yield_to_worst"}
	const mostDecimal = 0.3
	if sizes := gather([]*column{c}, s.rows).sizes; len(sizes) > 0 && sizes[len(sizes)/2] < mostDecimal && c.hint != percent {
		s.yields.scale = 1
	}
}

// state records the value, duration and yield that a row gives, for Reconcile.
func (im *Import) state(s *sheet, date messages.Date, line int, v values) {
	if !s.has("market_value", "stated_duration") && s.yields.column == nil {
		return
	}
	said := im.statements[v["portfolio"]]
	if said == nil || said.sheet != s || said.date < date {
		said = &statement{s, date, map[string]statedRow{}}
		im.statements[v["portfolio"]] = said
	}
	id := v["instrument"]
	said.rows[id] = statedRow{line, said.rows[id].worth + v.figure("market_value"), v.figure("stated_duration"), v.figure("stated_yield")}
}

// weighted is a mean duration.
type weighted struct{ sum, weight float64 }

func (w *weighted) add(duration, worth float64) {
	if !math.IsNaN(duration + worth) {
		w.sum, w.weight = w.sum+duration*worth, w.weight+worth
	}
}

// comparison is a sheet's totals beside the book's.
type comparison struct {
	fileWorth, ourWorth       float64
	fileDuration, ourDuration weighted
	modelled, approximated    float64 // of the gross value, like the next two
	noRisk, leftOut           float64
	toWorst                   bool
	withYield, agreeing       float64 // the modelled value that has a yield in the file, and that has ours near it
	rows                      []difference
}

type difference struct {
	size float64 // in money: of the value, and of the loss from a rise of 1%
	text string
}

func (c *comparison) add(id string, row statedRow, h *messages.HoldingRisk) {
	worth, duration := math.NaN(), math.NaN()
	if h != nil {
		worth, duration = float64(h.MV), float64(h.DurationEffective)
	}
	stated := row.worth
	if math.IsNaN(stated) {
		stated = worth
	}
	if math.IsNaN(stated) {
		return
	}
	c.fileWorth += stated
	c.fileDuration.add(row.duration, stated)
	c.ourDuration.add(duration, worth)
	size := math.Abs(stated)
	switch {
	case math.IsNaN(worth):
		c.leftOut += size
	case slices.Contains(h.Flags, messages.CodeApproximated):
		c.approximated += size
	case slices.Contains(h.Flags, messages.CodeNoRisk):
		c.noRisk += size
	default:
		c.modelled += size
		c.compareYield(row.yield, h, size)
	}
	if !math.IsNaN(worth) {
		c.ourWorth, size = c.ourWorth+worth, math.Abs(worth-stated)
	}
	if gap := math.Abs((duration - row.duration) * stated / 100); gap > 0 {
		size += gap
	}
	if size > 0.005*math.Abs(stated) {
		c.rows = append(c.rows, difference{size, fmt.Sprintf("line %d, %s: value %s against the file's %s; duration %s against %s", row.line, quoted(id),
			money(worth), money(row.worth), years(duration), years(row.duration))})
	}
}

const nearYieldBP = 10

func (c *comparison) compareYield(stated float64, h *messages.HoldingRisk, size float64) {
	ours := h.YTM
	if c.toWorst {
		ours = h.YTW
	}
	if gap := math.Abs(float64(ours) - stated); stated != 0 && !math.IsNaN(gap) {
		c.withYield += size
		if gap <= nearYieldBP*1e-4 {
			c.agreeing += size
		}
	}
}

func money(x float64) string { return display.Amount(messages.Number(x)) }

func years(x float64) string { return display.Fixed(messages.Number(x), 2) }

// Reconcile ends the notes with each sheet's own totals beside those of the book that it went into.
// Holdings returns a portfolio with its holdings, or nil.
func (im *Import) Reconcile(holdings func(portfolio string) *messages.PortfolioRisk) {
	const shownPortfolios, shownRows = 20, 3
	names := sortedKeys(im.statements)
	for _, name := range names[:min(len(names), shownPortfolios)] {
		said, risk := im.statements[name], holdings(name)
		if risk == nil {
			continue
		}
		held := make(map[string]*messages.HoldingRisk, len(risk.Holdings))
		for i := range risk.Holdings {
			if h := &risk.Holdings[i]; cmp.Or(h.Portfolio, name) == name { // the sheet does not list its children's
				held[h.Instrument] = h
			}
		}
		c := comparison{toWorst: said.sheet.yields.toWorst}
		for _, id := range sortedKeys(said.rows) {
			c.add(id, said.rows[id], held[id])
		}
		said.report(name, risk.Date, &c)
		slices.SortStableFunc(c.rows, func(x, y difference) int { return cmp.Compare(y.size, x.size) })
		for _, row := range c.rows[:min(len(c.rows), shownRows)] {
			im.say("  %s", row.text)
		}
	}
	if len(names) > shownPortfolios {
		im.say("%d more portfolios are not compared with their sheets", len(names)-shownPortfolios)
	}
}

func (said *statement) report(portfolio string, valued messages.Date, c *comparison) {
	s := said.sheet
	var parts []string
	if s.has("market_value") {
		parts = append(parts, fmt.Sprintf("value %s against the file's %s (%+.2f%%)", money(c.ourWorth), money(c.fileWorth), 100*(c.ourWorth/c.fileWorth-1)))
	}
	if s.worthIsClean && math.Abs(c.ourWorth/c.fileWorth-1) > 1e-4 {
		parts[0] += ", which has no accrued interest"
	}
	if s.has("stated_duration") {
		parts = append(parts, fmt.Sprintf("duration %s against the file's %s", years(c.ourDuration.sum/c.ourDuration.weight), years(c.fileDuration.sum/c.fileDuration.weight)))
	}
	if c.withYield > 0 {
		parts = append(parts, fmt.Sprintf("yields within %d bp of the file's for %.0f%% of what is modelled", nearYieldBP, 100*c.agreeing/c.withYield))
	}
	if len(parts) == 0 {
		return
	}
	if said.date != 0 && said.date != valued {
		parts = append(parts, fmt.Sprintf("the book is valued on %s, and the file is of %s", valued, said.date))
	}
	s.note("portfolio %s has %s", quoted(portfolio), strings.Join(parts, "; "))
	per := 100 / (c.modelled + c.approximated + c.noRisk + c.leftOut)
	s.say("  %.1f%% of the file's gross value is modelled, %.1f%% approximated, %.1f%% has no risk figures, and %.1f%% is left out",
		c.modelled*per, c.approximated*per, c.noRisk*per, c.leftOut*per)
	if s.cashSkipped != 0 {
		s.say("  the sheet's cash of %s is in neither value; --cash keeps it", money(s.cashSkipped))
		s.cashSkipped = 0 // so that it is said once
	}
}
