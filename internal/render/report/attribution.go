package report

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/internal/render/display"
	"github.com/keyrate/keyrate/messages"
)

// Period is a row of an attribution table: one portfolio, or a group of it, over some dates.
type Period struct {
	messages.Attribution
	Horizon bool // it adds up the portfolio's other rows

	TrackingError *messages.Number // of a horizon's days, if they have a benchmark
}

// Periods writes attribution in the format "json", "csv" or, otherwise, a table.
// The table is in basis points, unless money is set; the others have both.
func Periods(format string, out io.Writer, periods []Period, money bool) error {
	switch format {
	case "json":
		var text []byte
		for i := range periods {
			text = messages.JSON.AppendOutput(text, &periods[i].Attribution)
			text = fmt.Appendf(text[:len(text)-1], `,"horizon":%t`, periods[i].Horizon)
			if known := periods[i].TrackingError; known != nil {
				text = fmt.Appendf(text, `,"tracking_error":%s`, cmp.Or(number(*known), "null"))
			}
			text = append(text, "}\n"...)
		}
		_, err := out.Write(text)
		return err
	case "csv":
		return csv.NewWriter(out).WriteAll(periodRecords(periods))
	}
	_, err := io.WriteString(out, periodTables(periods, money))
	return err
}

var effectNames = []string{"income", "roll", "curve", "spread", "fx", "selection", "total"}

func effectsOf(e *messages.Effects) []messages.Number {
	return []messages.Number{e.Income, e.Roll, e.Curve, e.Spread, e.FX, e.Selection, e.Total}
}

func periodRecords(periods []Period) [][]string {
	heading := append([]string{"kind", "portfolio", "group", "currency", "from", "date", "final", "opening_mv", "dv01", "sdv01", "unpriced"}, effectNames...)
	for _, name := range effectNames {
		heading = append(heading, name+"_bps")
	}
	heading = append(heading, "restated", "parent", "opening_dv01", "dv01_time", "dv01_market", "dv01_trades", "benchmark", "active_bps", "tracking_error")
	records := [][]string{heading}
	for i := range periods {
		p, kind := &periods[i], "period"
		if p.Horizon {
			kind = "horizon"
		}
		add := func(group string, e *messages.Explained) {
			record := []string{kind, word(p.Portfolio), word(group), word(p.Currency), day(p.From), day(p.Date), strconv.FormatBool(p.Final),
				number(e.OpeningMV), number(e.DV01), number(e.SDV01), strconv.Itoa(e.Unpriced)}
			for _, x := range append(effectsOf(&e.Amount), effectsOf(&e.BPS)...) {
				record = append(record, number(x))
			}
			record = append(record, strconv.FormatBool(p.Restated), word(p.Parent))
			records = append(records, slices.Concat(record, dv01Cells(e), activeCells(p, e == &p.Explained)))
		}
		add("", &p.Explained)
		for g := range p.Groups {
			add(groupName(p.Groups[g].Key), &p.Groups[g].Explained)
		}
	}
	return records
}

func dv01Cells(e *messages.Explained) []string {
	if e.DV01Change == nil {
		return make([]string, 4)
	}
	return []string{number(*e.OpeningDV01), number(e.DV01Change.Time), number(e.DV01Change.Market), number(e.DV01Change.Trades)}
}

// activeCells are empty but for the whole of a portfolio with a benchmark.
func activeCells(p *Period, whole bool) []string {
	if p.ActiveBPS == nil || !whole {
		return make([]string, 3)
	}
	return []string{word(p.Benchmark), number(p.ActiveBPS.Total), number(orNull(p.TrackingError))}
}

// periodTables needs each portfolio's periods together, ending with its horizon.
func periodTables(periods []Period, money bool) string {
	var sections [][]string
	heading := []string{"DATE", "INCOME", "ROLL", "CURVE", "SPREAD", "FX", "SELECTION", "TOTAL", "DV01", "SDV01", ""}
	rows := [][]string{heading}
	add := func(name string, e *messages.Explained, notes ...string) {
		row, amounts := []string{name}, effectsOf(&e.Amount)
		for i, bps := range effectsOf(&e.BPS) {
			cell := display.Fixed(bps, 1)
			if money {
				cell = display.Amount(amounts[i])
			}
			row = append(row, cell)
		}
		if e.Unpriced > 0 {
			notes = append(notes, strconv.Itoa(e.Unpriced)+" unpriced left out")
		}
		rows = append(rows, append(row, display.Amount(e.DV01), display.Amount(e.SDV01), strings.Join(notes, ", ")))
	}
	for i := range periods {
		p := &periods[i]
		if !p.Horizon {
			var notes []string
			if !p.Final {
				notes = append(notes, "not closed")
			}
			if p.Restated {
				notes = append(notes, "restated")
			}
			if p.ActiveBPS != nil {
				notes = append(notes, "active "+display.Fixed(p.ActiveBPS.Total, 1)+" bp")
			}
			add(p.Date.String(), &p.Explained, notes...)
			continue
		}
		add("Horizon", &p.Explained)
		for g := range p.Groups {
			add("  "+safetext.Escape(groupName(p.Groups[g].Key)), &p.Groups[g].Explained)
		}
		unit := "in bp of gross opening value; " + safetext.Escape(p.Currency) + " " + display.Amount(p.Amount.Total) + " in all"
		if money {
			unit = "in " + safetext.Escape(p.Currency)
		}
		title := safetext.Escape(p.Portfolio) + " from the close of " + p.From.String() + ", " + unit
		if p.Parent != "" {
			title += "; it is part of " + safetext.Escape(p.Parent)
		}
		sections = append(sections, []string{title}, aligned(rows, 0, 10), horizonNotes(p))
		rows = [][]string{heading}
	}
	return page(sections...)
}

// TrackingError returns the tracking error over the days that have an active return, or nil if no day has a benchmark.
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
