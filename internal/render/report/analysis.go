package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"

	"github.com/keyrate/keyrate/internal/analysis/hedge"
	"github.com/keyrate/keyrate/internal/analysis/irr"
	"github.com/keyrate/keyrate/internal/analysis/whatif"
	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/internal/render/display"
	"github.com/keyrate/keyrate/messages"
)

// answerPage is the reply to a what-if, hedge or IRR query, for people.
type answerPage struct{ sections [][]string }

func (p *answerPage) lines(lines ...string) { p.sections = append(p.sections, lines) }

// grid adds a table whose first column is words, unless it has only its heading.
func (p *answerPage) grid(rows [][]string) {
	for _, row := range rows {
		row[0] = safetext.Escape(row[0])
	}
	p.lines(aligned(rows, 0)...)
}

func (p *answerPage) title(what string, head messages.Header, portfolio, currency string) {
	if portfolio != "" {
		what += " for " + portfolio
	}
	if currency != "" {
		what += fmt.Sprintf(" in %s, valued %s at seq %d", currency, head.Date, head.Seq)
	}
	p.lines(safetext.Escape(what))
}

func (p *answerPage) finish(notes []string) string {
	var lines []string
	for _, note := range notes {
		lines = append(lines, "note: "+safetext.Escape(note))
	}
	return page(append(p.sections, lines)...)
}

func amountRow(name string, amounts ...messages.Number) []string {
	row := []string{name}
	for _, n := range amounts {
		row = append(row, display.Amount(n))
	}
	return row
}

// WhatIf returns a what-if reply as tables.
func WhatIf(r *whatif.Reply) string {
	var p answerPage
	p.title("What-if", r.Header, r.Portfolio, r.Currency)
	rows := [][]string{{"TRADE", "FACE", "PRICE", "COST", "P&L"}}
	for _, t := range r.Trades {
		rows = append(rows, []string{t.Instrument, display.Amount(t.Face), display.Fixed(t.Price, 4), display.Amount(t.Cost), display.Amount(t.PnL)})
	}
	p.grid(rows)
	sides := []messages.PortfolioRisk{r.Before}
	if r.Shock != nil || len(r.Trades) > 0 {
		sides = append(sides, r.After)
		sides[0].Portfolio, sides[1].Portfolio = "before", "after"
		sides[0].Parent, sides[1].Parent = "", ""
	}
	p.lines(rollupLines(sides)...)
	p.lines(portfolioLadders(sides)...)
	p.lines(activeLines(sides)...)
	p.outcomes(r)
	if r.Shock != nil && len(r.Trades) > 0 {
		p.lines("P&L of the trades and the shock together: " + display.Amount(r.PnL))
	}
	rows = [][]string{{"HOLDING", "P&L"}}
	for _, h := range r.Holdings {
		rows = append(rows, amountRow(h.Instrument, h.PnL))
	}
	p.grid(rows)
	p.breaches(r)
	p.valueAtRisk(r)
	rows = [][]string{{"LEFT OUT", "WHY"}}
	for _, l := range r.LeftOut {
		rows = append(rows, []string{l.Instrument, safetext.Escape(string(l.Reason))})
	}
	p.grid(rows)
	return p.finish(r.Notes)
}

func scenarioName(r *whatif.Reply, i int) string {
	return cmp.Or(r.Scenarios[i].Name, fmt.Sprintf("scenarios[%d]", i))
}

func (p *answerPage) outcomes(r *whatif.Reply) {
	rows := [][]string{{"SHOCK", "P&L", "OF WHICH CASH", "BEFORE TRADES", "ESTIMATE", "DURATION", "CONVEXITY", "SPREAD", "CARRY", "FX", "LEFT OUT"}}
	add := func(name string, o *whatif.Outcome) {
		e := o.Estimate
		rows = append(rows, append(amountRow(name, o.PnL, o.Cash, o.PnLBeforeTrades, e.Total, e.Duration, e.Convexity, e.Spread, e.Carry, e.FX), strconv.Itoa(o.Unpriced)))
	}
	if r.Shock != nil {
		add(cmp.Or(r.Shock.Name, "shock"), r.Shock)
	}
	for i := range r.Scenarios {
		add(scenarioName(r, i), &r.Scenarios[i])
	}
	for i := 0; i < len(rows) && len(r.Trades) == 0; i++ {
		rows[i] = slices.Delete(rows[i], 3, 4)
	}
	p.grid(rows)

	var risks []messages.PortfolioRisk
	for i, o := range r.Scenarios {
		if o.After != nil {
			risks = append(risks, messages.PortfolioRisk{Portfolio: scenarioName(r, i), Currency: r.Currency, Rollup: o.After.Rollup})
		}
	}
	if risks != nil {
		p.lines(rollupLines(risks)...)
	}
}

func (p *answerPage) breaches(r *whatif.Reply) {
	rows := [][]string{{"LIMIT BREACHED", "MEASURE", "NOW", "THEN", "MIN", "MAX", "NEW"}}
	add := func(under string, breaches []whatif.Breach) {
		for _, b := range breaches {
			if b.Portfolio != "" {
				b.Limit += " of " + b.Portfolio
			}
			rows = append(rows, []string{b.Limit + under, limitMeasure(&b.LimitUse), limitFigure(b.Before), limitFigure(b.Value), limitFigure(b.Min), limitFigure(b.Max),
				map[bool]string{true: "yes", false: "no"}[b.New]})
		}
	}
	add("", r.Breaches)
	for i, o := range r.Scenarios {
		add(" under "+scenarioName(r, i), o.Breaches)
	}
	p.grid(rows)
}

func (p *answerPage) valueAtRisk(r *whatif.Reply) {
	const worstShown = 5
	if len(r.History) == 0 {
		return
	}
	p.lines(fmt.Sprintf("Curve moves replayed: %d, from %s to %s", len(r.History), r.History[0].From, r.History[len(r.History)-1].Date))
	rows := [][]string{{"CONFIDENCE", "VAR", "EXPECTED SHORTFALL", "VAR BEFORE TRADES"}}
	for _, t := range r.VaR {
		rows = append(rows, amountRow(fmt.Sprintf("%.6g%%", 100*t.Confidence), t.VaR, t.ExpectedShortfall, t.VaRBeforeTrades))
	}
	for i := 0; i < len(rows) && len(r.Trades) == 0; i++ {
		rows[i] = rows[i][:3]
	}
	p.grid(rows)
	p.lines("This is the VaR of rates alone. Spreads, exchange rates and volatility do not move in it.")
	if r.Before.Active != nil {
		p.lines(fmt.Sprintf("Tracking error against %s: %s bp a year",
			safetext.Escape(r.Before.Active.Benchmark), display.Fixed(orNull(r.TrackingError)*1e4, 1)))
	}
	worst := slices.SortedStableFunc(slices.Values(r.History), func(a, b whatif.Move) int { return cmp.Compare(a.PnL, b.PnL) })
	rows = [][]string{{"WORST MOVES", "P&L"}}
	for _, m := range worst[:min(len(worst), worstShown)] {
		rows = append(rows, amountRow(fmt.Sprint(m.From, " to ", m.Date), m.PnL))
	}
	p.grid(rows)
}

// Hedge returns a hedge reply as tables.
func Hedge(r *hedge.Reply) string {
	var p answerPage
	p.title("Hedge ("+r.Method+")", r.Header, r.Portfolio, r.Currency)
	rows, ladders := [][]string{{"", "FACE", "MV", "DV01", "DOLLAR CONVEXITY"}}, [][]string{ladderHeading(r.Remaining.KR01, "KR01")}
	add := func(name, face string, risk *hedge.Risk) {
		rows = append(rows, slices.Insert(amountRow(name, risk.MV, risk.DV01, risk.DollarConvexity), 1, face))
		if r.Remaining.KR01 != nil {
			row := []string{name}
			for _, rung := range r.Remaining.KR01 {
				row = append(row, display.Amount(display.At(risk.KR01, rung.Key)))
			}
			ladders = append(ladders, row)
		}
	}
	if r.Liabilities != nil {
		add("(liabilities)", "", r.Liabilities)
	}
	add("unhedged", "", &r.Unhedged)
	for i := range r.Legs {
		leg, places := &r.Legs[i], 2
		if leg.Face == float64(int64(leg.Face)) {
			places = 0
		}
		add("  "+leg.Instrument, display.Fixed(messages.Number(leg.Face), places), &leg.Risk)
	}
	add("remaining", "", &r.Remaining)
	p.grid(rows)
	p.grid(ladders)
	return p.finish(r.Notes)
}

// IRR returns an IRR reply as a table.
func IRR(r *irr.Reply) string {
	var p answerPage
	if r.Portfolio != "" {
		p.lines(fmt.Sprintf("IRR of %s, valued %s at seq %d", safetext.Escape(r.Portfolio), r.Date, r.Seq))
	}
	percent := func(rate messages.Number) string {
		if rate.IsNull() {
			return display.Null
		}
		return display.Fixed(100*rate, 4) + "%"
	}
	rows := [][]string{{"IRR", percent(messages.Number(r.IRR))}, {"annual", percent(r.Annual)}, {"bond-equivalent", percent(r.BondEquivalent)}}
	for _, root := range r.Roots {
		if root != r.IRR {
			rows = append(rows, []string{"another IRR", percent(messages.Number(root))})
		}
	}
	p.grid(rows)
	return p.finish(r.Notes)
}
