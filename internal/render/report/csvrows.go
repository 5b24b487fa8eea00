package report

import (
	"slices"
	"strconv"

	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/internal/render/display"
	"github.com/keyrate/keyrate/messages"
)

func (s *sheet) Risk(portfolios []messages.PortfolioRisk, instruments []messages.InstrumentRisk) error {
	for i := range portfolios {
		p := &portfolios[i]
		owner := []string{"portfolio", word(p.Portfolio), "currency", word(p.Currency)}
		owner = append(owner, s.text("parent", p.Parent)...)
		var detail []string
		var holdings []messages.HoldingRisk
		if p.PortfolioDetail != nil {
			detail = s.detail(append(sharedMeasures(&p.Detail, unit{}), defaultMeasures(&p.DefaultRisk, unit{})...), &p.Detail)
			holdings = slices.Concat(p.Holdings, p.ClosedHoldings)
		}
		s.add("portfolio", p.Header, owner, s.rollup(&p.Rollup), detail, s.active(p.Active))
		for h := range holdings {
			s.named = true
			s.add("holding", p.Header, owner, s.holding(&holdings[h]))
		}
		for g := range p.Groups {
			group := &p.Groups[g]
			share := []string{"group", word(groupName(group.Key)), "ctr_dv01", number(group.CtrDV01)}
			s.add("group", p.Header, owner, share, s.rollup(&group.Rollup), s.measures(defaultMeasures(&group.DefaultRisk, unit{})))
		}
		for g := 0; p.Active != nil && g < len(p.Active.Groups); g++ {
			group := &p.Active.Groups[g]
			s.add("active_group", p.Header, owner, []string{"group", word(groupName(group.Key))},
				s.cell("active_weight", group.Weight), s.cell("active_duration_contribution", group.DurationContribution))
		}
	}
	for i := range instruments {
		in := &instruments[i]
		extra := s.measures(typeMeasures(in))
		if in.InstrumentDetail != nil {
			extra = append(extra, s.detail(append(instrumentMeasures(in.InstrumentDetail), creditMeasures(in.InstrumentDetail)...), &in.Detail)...)
			extra, s.named = append(extra, "name", word(in.Name)), true
		}
		s.add("instrument", in.Header, s.instrument(in), extra)
	}
	return s.rows.Error()
}

func (s *sheet) add(kind string, h messages.Header, cells ...[]string) {
	head := []string{"kind", kind, "seq", strconv.FormatUint(h.Seq, 10), "time", moment(h.Time), "date", day(h.Date)}
	_ = s.rows.Write(append(head, slices.Concat(cells...)...)) // the writer keeps its first error
}

var rollupMeasures = measure.Table[messages.Rollup]()

func (s *sheet) rollup(r *messages.Rollup) []string {
	cells := []string{
		"positions", strconv.Itoa(r.Positions), "unpriced", strconv.Itoa(r.Unpriced),
		"unreliable", strconv.FormatBool(measure.Unreliable(r.MV, r.GrossMV)), "flags", display.Flags(r.Flags),
		"modelled", number(r.Coverage.Modelled), "approximated", number(r.Coverage.Approximated), "no_risk", number(r.Coverage.NoRisk),
	}
	for _, m := range rollupMeasures {
		if m.ByKeyRate {
			cells = append(cells, s.ladder(m.Name+"_", *measure.Field[messages.Ladder](m, r))...)
		} else {
			cells = append(cells, m.Name, number(*measure.Field[messages.Number](m, r)))
		}
	}
	return cells
}

func (s *sheet) instrument(in *messages.InstrumentRisk) []string {
	return append([]string{
		"instrument", word(in.Instrument), "settlement", day(in.Settlement),
		"clean_price", number(in.CleanPrice), "dirty_price", number(in.DirtyPrice), "accrued", number(in.Accrued),
		"dv01", number(in.DV01), "cs01", number(in.CS01), "ytm", number(in.YTM), "z_spread", number(in.ZSpread),
		"duration_macaulay", number(in.DurationMacaulay), "duration_modified", number(in.DurationModified),
		"duration_effective", number(in.DurationEffective), "spread_duration", number(in.SpreadDuration),
		"convexity", number(in.Convexity), "dts", number(in.DTS), "flags", joinCodes(in.Flags),
		"price_time", moment(in.PriceTime), "mark_source", in.MarkSource,
	}, slices.Concat(s.ladder("krd_", in.KRD), s.ladder("kr01_", in.KR01), s.text("cheapest", in.Cheapest))...)
}

func (s *sheet) holding(h *messages.HoldingRisk) []string {
	return slices.Concat([]string{
		"instrument", word(h.Instrument), "clean_price", number(h.CleanPrice), "ytm", number(h.YTM), "z_spread", number(h.ZSpread),
		"mv", number(h.MV), "dv01", number(h.DV01), "cs01", number(h.CS01), "ctr_dv01", number(h.CtrDV01),
		"duration_modified", number(h.DurationModified), "duration_effective", number(h.DurationEffective),
		"spread_duration", number(h.SpreadDuration), "convexity", number(h.Convexity), "flags", joinCodes(h.Flags),
		"ytw", number(h.YTW), "oas", number(h.OAS), "price_time", moment(h.PriceTime), "mark_source", h.MarkSource, "name", word(h.Name),
	}, s.ladder("kr01_", h.KR01), s.cell("face", h.Face), s.cell("ctr_duration", h.CtrDuration), s.cell("pnl", h.PnL), s.text("holder", h.Portfolio),
		s.measures(append(defaultMeasures(&h.DefaultRisk, unit{}), figure{column: "hazard_rate", value: h.HazardRate})))
}

func (s *sheet) detail(measures []figure, d *messages.Detail) []string {
	return slices.Concat(s.measures(measures), s.extraLadder("forward01_", d.Forward01), s.extraLadder("par_kr01_", d.ParKR01))
}

func (s *sheet) measures(measures []figure) (cells []string) {
	for _, m := range measures {
		if m.value != nil {
			cells = append(cells, s.cell(m.column, *m.value)...)
		}
	}
	return cells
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
	return append(cells, s.extraLadder("active_krd_", a.KRD)...)
}
