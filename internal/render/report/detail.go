package report

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/internal/render/display"
	"github.com/keyrate/keyrate/messages"
)

// figure is one number of the detail: its CSV column, and how a table shows it.
type figure struct {
	column, label string
	value         *messages.Number // nil if the bond has no such field
	unit          unit
}

type unit struct {
	scale  messages.Number
	places int
	name   string
}

var (
	asPrice   = unit{1, 6, ""}
	asPercent = unit{100, 4, "%"}
	asBP      = unit{1e4, 1, "bp"}
	inBP      = unit{1, 2, "bp"}
	asYears   = unit{1, 4, "years"}
	asPlain   = unit{1, 2, ""}
	asAmount  = unit{1, 0, ""}
)

// typeMeasures are those that an instrument has by its type, with or without detail.
func typeMeasures(in *messages.InstrumentRisk) []figure {
	return []figure{
		{"ytw", "yield to worst", in.YTW, asPercent}, {"oas", "OAS", in.OAS, asBP},
		{"discount_rate", "discount rate", in.DiscountRate, asPercent}, {"discount_margin", "discount margin", in.DiscountMargin, asBP},
		{"index_ratio", "index ratio", in.IndexRatio, unit{1, 5, ""}},
		{"factor", "factor", in.Factor, unit{1, 8, ""}}, {"average_life", "average life", in.AverageLife, asYears},
		{"value", "value", in.Value, asPrice}, {"par_rate", "par rate", in.ParRate, asPercent},
	}
}

func instrumentMeasures(d *messages.InstrumentDetail) []figure {
	return append([]figure{
		{"yv01", "yield value of 1/32", &d.YV01, unit{1, 4, "bp"}}, {"breakeven_inflation", "breakeven inflation", d.BreakevenInflation, asPercent},
		{"option_cost", "option cost", d.OptionCost, asBP},
		{"duration_up", "duration up", d.DurationUp, asYears}, {"duration_down", "duration down", d.DurationDown, asYears},
	}, sharedMeasures(&d.Detail, asPrice)...)
}

func creditMeasures(d *messages.InstrumentDetail) []figure {
	return append([]figure{
		{"hazard_rate", "hazard rate", d.HazardRate, asPercent}, {"recovery", "recovery", d.Recovery, unit{100, 1, "%"}},
	}, defaultMeasures(&d.DefaultRisk, asPrice)...)
}

func sharedMeasures(d *messages.Detail, money unit) []figure {
	null, h := messages.Null(), d.Horizon
	if h == nil {
		h = &messages.HorizonReturn{AccrualCarry: null, Funding: null, RollDown: null, Carry: null, TotalReturn: null, BreakevenBP: null}
	}
	return []figure{
		{"option_value", "option value", d.OptionValue, money}, {"vega", "vega", d.Vega, money}, {"dm01", "DM01", d.DM01, money},
		{"bei01", "BEI01", d.BEI01, money}, {"inflation_dv01", "inflation DV01", d.InflationDV01, money},
		{"dollar_duration", "dollar duration", &d.DollarDuration, money}, {"convexity_effective", "effective convexity", &d.ConvexityEffective, asPlain},
		{"krd_residual", "KRD residual", &d.KRDResidual, asYears},
		{"nominal_spread", "nominal spread", &d.NominalSpread, asBP}, {"g_spread", "G-spread", &d.GSpread, asBP},
		{"i_spread", "I-spread", &d.ISpread, asBP}, {"asw", "asset-swap spread", &d.ASW, asBP},
		{"horizon_accrual_carry", "accrual", &h.AccrualCarry, money}, {"horizon_funding", "funding", &h.Funding, money},
		{"horizon_roll_down", "roll-down", &h.RollDown, money}, {"horizon_carry", "carry", &h.Carry, money},
		{"horizon_total_return", "total return", &h.TotalReturn, asPercent}, {"horizon_breakeven_bp", "breakeven", &h.BreakevenBP, inBP},
	}
}

func defaultMeasures(d *messages.DefaultRisk, money unit) []figure {
	return []figure{{"expected_loss", "expected loss, 1 year", d.ExpectedLoss, money}, {"jump_to_default", "jump to default", d.JumpToDefault, money}}
}

// measureLines lays figures out in two columns, with those of the horizon under its date.
func measureLines(measures []figure, horizon *messages.HorizonReturn) []string {
	var cells [][]string
	for _, m := range measures {
		if m.value == nil {
			continue
		}
		if m.column == "horizon_accrual_carry" && horizon != nil {
			cells = append(cells, []string{"to the horizon of", horizon.Date.String(), ""})
		}
		if strings.HasPrefix(m.column, "horizon_") {
			m.label = "  " + m.label
		}
		if m.value.IsNull() {
			m.unit.name = ""
		}
		cells = append(cells, []string{m.label, display.Fixed(*m.value*m.unit.scale, m.unit.places), m.unit.name + "  "})
	}
	if len(cells) == 0 {
		return nil
	}
	if len(cells)%2 == 1 {
		cells = append(cells, []string{"", "", ""})
	}
	rows := cells[:len(cells)/2]
	for i, right := range cells[len(rows):] {
		rows[i] = append(rows[i], right...)
	}
	return display.Grid{Rows: rows, Words: []int{0, 2, 3, 5}, Gap: 1}.Lines()
}

func instrumentDetailSections(in *messages.InstrumentRisk, now time.Time) [][]string {
	d := in.InstrumentDetail
	title := fmt.Sprintf("%s: %s, %s", safetext.Escape(in.Instrument), safetext.Escape(d.Type), safetext.Escape(d.Currency))
	if d.Type == "future" {
		title += ", delivers " + d.Maturity.String()
	} else if d.Maturity != 0 {
		title += ", matures " + d.Maturity.String()
	}
	isDerivative := d.Type == "swap" || d.Type == "future"
	if in.Settlement != 0 && !isDerivative {
		title += ", settles " + in.Settlement.String()
	}
	if d.WorkoutDate != 0 {
		title += ", worst on " + d.WorkoutDate.String()
	}
	lines := []string{title + "; per 100 face"}
	if in.Factor != nil {
		lines[0] += " outstanding"
	}
	if d.Name != "" {
		lines = append(lines, safetext.Escape(d.Name))
	}
	if !in.PriceTime.IsZero() {
		lines = append(lines, fmt.Sprintf("Last quoted %s ago; the price is %s.", display.Age(in.PriceTime, now), safetext.Escape(in.MarkSource)))
	}
	if in.MeasureBasis != "" {
		lines = append(lines, "Prices and yields are real; values and 01s take in the index ratio.")
	}
	lines = append(lines, derivativeNotes(in)...)
	if slices.Contains(in.Flags, messages.CodeCurveMissing) && !isDerivative {
		lines = append(lines, "With no curve, curve risk and the horizon are on a flat one at the yield.")
	}
	if len(in.Flags) > 0 {
		lines = append(lines, "flags: "+joinCodes(in.Flags))
	}
	measures := slices.Concat([]figure{
		{"", "clean price", &in.CleanPrice, asPrice}, {"", "accrued", &in.Accrued, asPrice}, {"", "dirty price", &in.DirtyPrice, asPrice},
		{"", "yield", &in.YTM, asPercent}, {"", "Z-spread", &in.ZSpread, asBP},
	}, typeMeasures(in), []figure{
		{"", "DV01", &in.DV01, asPrice}, {"", "CS01", &in.CS01, asPrice},
		{"", "Macaulay duration", &in.DurationMacaulay, asYears}, {"", "modified duration", &in.DurationModified, asYears},
		{"", "effective duration", &in.DurationEffective, asYears}, {"", "spread duration", &in.SpreadDuration, asYears},
		{"", "convexity", &in.Convexity, asPlain}, {"", "DTS", &in.DTS, asPlain},
	}, instrumentMeasures(d))
	if isDerivative && !in.DV01.IsNull() { // it has no yield, spread or duration to show as missing
		measures = slices.DeleteFunc(measures, func(m figure) bool { return m.value == nil || m.value.IsNull() })
	}
	return [][]string{
		lines, measureLines(measures, d.Horizon), measureLines(creditMeasures(d), nil), basketLines(in),
		ladderLines(4, "KRD", in.KRD), ladderLines(5, "KR01", in.KR01),
		ladderLines(5, "forward01", d.Forward01), ladderLines(5, "par KR01", d.ParKR01), flowLines(d.CashFlows, 6),
	}
}

func portfolioDetailSections(p *messages.PortfolioRisk, now time.Time) [][]string {
	lines := []string{fmt.Sprintf("%s, in %s", safetext.Escape(p.Portfolio), safetext.Escape(p.Currency))}
	var partial []string
	for _, field := range slices.Sorted(maps.Keys(p.DetailMissing)) {
		if n := p.DetailMissing[field]; n < p.Positions-p.Unpriced-p.Flags[messages.CodeMatured] {
			partial = append(partial, fmt.Sprintf("%d of %s", n, safetext.Escape(field)))
		}
	}
	if partial != nil {
		lines = append(lines, "priced positions left out: "+strings.Join(partial, ", "))
	}
	return [][]string{
		lines, measureLines(sharedMeasures(&p.Detail, asAmount), p.Horizon), measureLines(defaultMeasures(&p.DefaultRisk, asAmount), nil),
		ladderLines(0, "forward01", p.Forward01), quoteRiskLines(p),
		defaultRiskLines(p.Groups), holdingLines(slices.Concat(p.Holdings, p.ClosedHoldings), now), flowLines(byYear(p.CashFlows), 0),
	}
}

func ladderLines(places int, name string, ladder messages.Ladder) []string {
	if ladder == nil {
		return nil
	}
	row := []string{name}
	for _, rung := range ladder {
		row = append(row, display.Fixed(rung.Value, places))
	}
	return aligned([][]string{ladderHeading(ladder, strings.Repeat(" ", len("forward01"))), row}, 0)
}

// byYear adds up a long list of flows by calendar year, under the last date in each.
func byYear(flows []messages.CashFlow) []messages.CashFlow {
	const short = 60
	if len(flows) <= short {
		return flows
	}
	var years []messages.CashFlow
	for _, f := range flows {
		if n := len(years) - 1; n >= 0 && years[n].Date.Time().Year() == f.Date.Time().Year() {
			y := years[n]
			f.Amount, f.Value, f.DV01, f.DurationContribution = f.Amount+y.Amount, f.Value+y.Value, f.DV01+y.DV01, f.DurationContribution+y.DurationContribution
			years = years[:n]
		}
		years = append(years, f)
	}
	return years
}

func flowLines(flows []messages.CashFlow, places int) []string {
	rows := [][]string{{"PAID BY", "AMOUNT", "VALUE", "DURATION", "DV01"}}
	for _, f := range flows {
		rows = append(rows, []string{f.Date.String(), display.Fixed(f.Amount, places), display.Fixed(f.Value, places),
			display.Fixed(f.DurationContribution, 4), display.Fixed(f.DV01, places)})
	}
	return aligned(rows, 0)
}

func holdingLines(holdings []messages.HoldingRisk, now time.Time) []string {
	rows := [][]string{{"HOLDING", "TYPE", "FACE", "CLEAN", "QUOTE AGE", "YTW %", "OAS BP", "YTM %", "Z BP", "MV", "DV01", "% OF DV01", "EFF DUR", "P&L", "FLAGS", "", ""}}
	for i := range holdings {
		h := &holdings[i]
		if h.Name != "" {
			rows[0][15] = "NAME"
		}
		if h.Portfolio != "" {
			rows[0][16] = "HELD IN"
		}
		rows = append(rows, []string{safetext.Escape(h.Instrument), safetext.Escape(h.Type), display.Amount(h.Face), display.Fixed(h.CleanPrice, 4),
			display.Age(h.PriceTime, now), display.Fixed(h.YTW*100, 3), display.Fixed(h.OAS*1e4, 1),
			display.Fixed(h.YTM*100, 3), display.Fixed(h.ZSpread*1e4, 1), display.Amount(h.MV), display.Amount(h.DV01),
			display.Fixed(h.CtrDV01*100, 1), display.Fixed(h.DurationEffective, 3), display.Amount(h.PnL), joinCodes(h.Flags),
			safetext.Clip(safetext.Escape(h.Name), 40), safetext.Escape(h.Portfolio)})
	}
	return aligned(rows, 0, 1, 14, 15, 16)
}

// defaultRiskLines has the groups that have credit bonds, the largest loss first.
func defaultRiskLines(groups []messages.Group) []string {
	groups = slices.DeleteFunc(slices.Clone(groups), func(g messages.Group) bool { return g.JumpToDefault == nil })
	slices.SortStableFunc(groups, func(x, y messages.Group) int { return cmp.Compare(*x.JumpToDefault, *y.JumpToDefault) })
	rows := [][]string{{"DEFAULT RISK", "MV", "JUMP TO DEFAULT", "EXPECTED LOSS"}}
	for _, g := range groups {
		rows = append(rows, amountRow(safetext.Escape(groupName(g.Key)), g.MV, *g.JumpToDefault, orNull(g.ExpectedLoss)))
	}
	return aligned(rows, 0)
}
