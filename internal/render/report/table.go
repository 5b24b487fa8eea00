package report

import (
	"cmp"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/internal/render/display"
	"github.com/keyrate/keyrate/messages"
)

// table is the report for people.
type table struct {
	out     io.Writer
	started bool
	now     time.Time // what the ages of quotes are counted to; zero for the book's own time
}

// AsOf makes a table count the ages of quotes to the present, since a running book's own time stops when its feed does.
func AsOf(w Writer, now time.Time) Writer {
	if t, ok := w.(*table); ok {
		t.now = now
	}
	return w
}

func (t *table) Diagnostics(diagnostics []messages.Diagnostic) error {
	t.started = true
	return writeDiagnostics(t.out, diagnostics)
}

func (t *table) Risk(portfolios []messages.PortfolioRisk, instruments []messages.InstrumentRisk) error {
	var head messages.Header
	switch {
	case len(instruments) > 0:
		head = instruments[0].Header
	case len(portfolios) > 0:
		head = portfolios[0].Header
	default:
		return nil
	}
	now := cmp.Or(t.now, head.Time)
	sections := [][]string{{fmt.Sprintf("Valued %s at seq %d, %s", head.Date, head.Seq, head.Time.UTC().Format(time.RFC3339))}}
	if len(portfolios) > 0 {
		sections = append(sections, rollupLines(portfolios), portfolioLadders(portfolios), activeLines(portfolios), limitLines(limitsOf(portfolios)))
	}
	for i := range portfolios {
		if portfolios[i].PortfolioDetail != nil {
			sections = append(sections, portfolioDetailSections(&portfolios[i], now)...)
		}
	}
	if len(instruments) > 0 && instruments[0].InstrumentDetail == nil {
		sections = append(sections, instrumentLines(instruments, now), instrumentLadders(instruments), derivativeLines(instruments))
	}
	for i := range instruments {
		if instruments[i].InstrumentDetail != nil {
			sections = append(sections, instrumentDetailSections(&instruments[i], now)...)
		}
	}
	text := page(sections...)
	if t.started {
		text = "\n" + text
	}
	t.started = true
	_, err := io.WriteString(t.out, text)
	return err
}

func (*table) Close() error { return nil }

func rollupLines(portfolios []messages.PortfolioRisk) []string {
	rows := [][]string{{"PORTFOLIO", "CCY", "POSITIONS", "UNPRICED", "MV", "DV01", "CS01",
		"MOD DUR", "EFF DUR", "CONVEXITY", "YTW %", "OAS BP", "YTM %", "Z BP", "FLAGS"}}
	unreliable := false
	add := func(name, currency string, r *messages.Rollup) {
		unreliable = unreliable || measure.Unreliable(r.MV, r.GrossMV)
		rows = append(rows, []string{safetext.Escape(name), safetext.Escape(currency),
			strconv.Itoa(r.Positions), strconv.Itoa(r.Unpriced),
			display.Amount(r.MV), display.Amount(r.DV01), display.Amount(r.CS01),
			display.Weighted(r, r.DurationModified, 3), display.Weighted(r, r.DurationEffective, 3),
			display.Weighted(r, r.Convexity, 1), display.Weighted(r, r.YTW*100, 3), display.Weighted(r, r.OAS*1e4, 1),
			display.Weighted(r, r.YTM*100, 3), display.Weighted(r, r.ZSpread*1e4, 1), display.Flags(r.Flags)})
	}
	for _, p := range treeOf(portfolios) {
		name := p.Indent() + p.Portfolio
		if p.Depth == 0 && p.Parent != "" {
			name += " (in " + p.Parent + ")"
		}
		add(name, p.Currency, &p.Rollup)
		for g := range p.Groups {
			add(strings.Repeat("  ", p.Depth+1)+groupName(p.Groups[g].Key), "", &p.Groups[g].Rollup)
		}
	}
	lines := aligned(rows, 0, 1, 14)
	if unreliable {
		lines = append(lines, display.UnreliableNote)
	}
	for i := range portfolios {
		if c := portfolios[i].Coverage; c.Modelled < 1 {
			lines = append(lines, fmt.Sprintf("%s: of the gross value, %s%% is modelled, %s%% is approximated by stated durations, and %s%% has no risk figures.",
				safetext.Escape(portfolios[i].Portfolio), display.Fixed(100*c.Modelled, 1), display.Fixed(100*c.Approximated, 1), display.Fixed(100*c.NoRisk, 1)))
		}
	}
	return lines
}

func portfolioLadders(portfolios []messages.PortfolioRisk) []string {
	var keys messages.Ladder
	for i := 0; i < len(portfolios) && keys == nil; i++ {
		keys = portfolios[i].KR01
	}
	if keys == nil {
		return nil
	}
	rows := [][]string{ladderHeading(keys, "PORTFOLIO", "")}
	for _, p := range treeOf(portfolios) {
		krd, kr01 := []string{p.Indent() + safetext.Escape(p.Portfolio), "KRD"}, []string{"", "KR01"}
		for _, rung := range keys {
			krd = append(krd, display.Weighted(&p.Rollup, display.At(p.KRD, rung.Key), 3))
			kr01 = append(kr01, display.Amount(display.At(p.KR01, rung.Key)))
		}
		rows = append(rows, krd, kr01)
	}
	return aligned(rows, 0, 1)
}

func instrumentLines(instruments []messages.InstrumentRisk, now time.Time) []string {
	rows := [][]string{{"INSTRUMENT", "SETTLES", "CLEAN", "ACCRUED", "YTW %", "OAS BP", "YTM %", "Z BP", "DV01",
		"MOD DUR", "EFF DUR", "CONVEXITY", "QUOTE AGE", "MARK", "FLAGS"}}
	for i := range instruments {
		in := &instruments[i]
		rows = append(rows, []string{safetext.Escape(in.Instrument), cmp.Or(day(in.Settlement), display.Null),
			display.Fixed(in.CleanPrice, 4), display.Fixed(in.Accrued, 4),
			display.Fixed(*cmp.Or(in.YTW, &in.YTM)*100, 3), display.Fixed(*cmp.Or(in.OAS, &in.ZSpread)*1e4, 1), display.Fixed(in.YTM*100, 3),
			display.Fixed(in.ZSpread*1e4, 1), display.Fixed(in.DV01, 5), display.Fixed(in.DurationModified, 3),
			display.Fixed(in.DurationEffective, 3), display.Fixed(in.Convexity, 1),
			display.Age(in.PriceTime, now), in.MarkSource, joinCodes(in.Flags)})
	}
	return aligned(rows, 0, 1, 13, 14)
}

func instrumentLadders(instruments []messages.InstrumentRisk) []string {
	var keys messages.Ladder
	for i := 0; i < len(instruments) && keys == nil; i++ {
		keys = instruments[i].KRD
	}
	if keys == nil {
		return nil
	}
	rows := [][]string{ladderHeading(keys, "KRD")}
	for i := range instruments {
		if instruments[i].KR01 != nil { // a derivative has no KRD
			continue
		}
		row := []string{safetext.Escape(instruments[i].Instrument)}
		for _, rung := range keys {
			row = append(row, display.Fixed(display.At(instruments[i].KRD, rung.Key), 3))
		}
		rows = append(rows, row)
	}
	return aligned(rows, 0)
}

func ladderHeading(keys messages.Ladder, heading ...string) []string {
	for _, rung := range keys {
		heading = append(heading, safetext.Escape(rung.Key))
	}
	return heading
}

func treeOf(portfolios []messages.PortfolioRisk) []display.Branch {
	pointers := make([]*messages.PortfolioRisk, len(portfolios))
	for i := range portfolios {
		pointers[i] = &portfolios[i]
	}
	return display.Tree(pointers)
}
