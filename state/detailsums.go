package state

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// detailSums adds up the detail of positions. An instrument's own is the sum of one.
type detailSums struct {
	detailRequest
	unpriced bool           // every position is
	missing  map[string]int // positions that lack each field
	means    map[string]*weighted
	totals   map[string]*weighted
	forward  [engine.MaxKeyRates]float64
	par      map[engine.Node]float64 // by tenor or date
	flows    map[engine.Date]engine.CashFlow
	horizon  engine.Horizon
}

func newDetailSums(a detailRequest) *detailSums {
	return &detailSums{
		detailRequest: a, missing: map[string]int{}, means: map[string]*weighted{}, totals: map[string]*weighted{},
		par: map[engine.Node]float64{}, flows: map[engine.Date]engine.CashFlow{},
	}
}

// note adds x to a field, which weighs value, and reports whether there was anything to add.
func (s *detailSums) note(into map[string]*weighted, field string, x, value float64) bool {
	w := into[field]
	if w == nil {
		w = &weighted{}
		into[field] = w
	}
	if math.IsNaN(x) {
		w.lack = true
		s.missing[field]++
		return false
	}
	w.sum, w.value, w.gross, w.have = w.sum+x, w.value+value, w.gross+math.Abs(value), true
	return true
}

// add takes a bond's analysis and value per 100 face, and what scales them to the position.
func (s *detailSums) add(a *analysis, value, scale float64) {
	value *= scale
	for field, x := range map[string]float64{
		"nominal_spread": a.NominalSpread, "g_spread": a.GSpread, "i_spread": a.ISpread, "asw": a.ASW, "convexity_effective": a.ConvexityEffective,
	} {
		s.note(s.means, field, x*value, value)
	}
	for field, x := range map[string]*float64{
		"dm01": a.DM01, "bei01": a.BEI01, "inflation_dv01": a.InflationDV01, "option_value": a.OptionValue, "vega": a.Vega,
	} {
		if x != nil {
			s.note(s.totals, field, *x*scale, value)
		}
	}
	has := func(field string, given bool) bool {
		if given {
			return s.note(s.totals, field, 0, value)
		}
		return s.note(s.totals, field, math.NaN(), value)
	}
	has("forward01", a.Forward01 != nil)
	for k, x := range a.Forward01 {
		s.forward[k] += x * scale
	}
	has("par_kr01", a.ParKR01 != nil)
	for _, risk := range a.ParKR01 {
		s.par[engine.Node{Tenor: risk.Node.Tenor, Date: risk.Node.Date}] += risk.KR01 * scale
	}
	has("cashflows", a.CashFlows != nil)
	for _, flow := range a.CashFlows {
		sum := s.flows[flow.Date]
		s.flows[flow.Date] = engine.CashFlow{Amount: sum.Amount + flow.Amount*scale, Value: sum.Value + flow.Value*scale, DV01: sum.DV01 + flow.DV01*scale}
	}
	if h, sum := &a.horizon, &s.horizon; has("horizon", a.hasHorizon) {
		sum.Accrual, sum.Funding, sum.RollDown = sum.Accrual+h.Accrual*scale, sum.Funding+h.Funding*scale, sum.RollDown+h.RollDown*scale
		sum.Gain, sum.DV01 = sum.Gain+h.Gain*scale, sum.DV01+h.DV01*scale
	}
}

// has says that a sum is not null: some position has it, or there is none that lacks it.
func (s *detailSums) has(field string) bool {
	w := s.totals[field]
	return !s.unpriced && (w == nil || w.have)
}

// perValue divides by the value of the positions that have a field.
func (s *detailSums) perValue(field string, x float64) messages.Number {
	w := *cmp.Or(s.totals[field], &weighted{})
	w.sum = x
	return w.mean()
}

func (s *detailSums) detail(dv01, effective messages.Number, krd messages.Ladder) messages.Detail {
	mean := func(field string) messages.Number { return cmp.Or(s.means[field], &weighted{}).mean() }
	extra := func(field string) *messages.Number {
		if w := s.totals[field]; w != nil {
			return new(w.total(1))
		}
		return nil
	}
	d := messages.Detail{
		NominalSpread: mean("nominal_spread"), GSpread: mean("g_spread"), ISpread: mean("i_spread"), ASW: mean("asw"),
		ConvexityEffective: mean("convexity_effective"), DollarDuration: dv01 / basisPoint, KRDResidual: -effective,
		DM01: extra("dm01"), BEI01: extra("bei01"), InflationDV01: extra("inflation_dv01"), OptionValue: extra("option_value"), Vega: extra("vega"),
	}
	for _, rung := range krd {
		d.KRDResidual += rung.Value
	}
	if s.has("forward01") {
		d.Forward01 = ladder(s.settings.keyNames, func(k int) messages.Number { return messages.Number(s.forward[k]) })
	}
	for _, node := range slices.SortedFunc(maps.Keys(s.par), func(x, y engine.Node) int {
		return cmp.Or(s.byNodeDate(x, y), cmp.Compare(nodeName(x), nodeName(y)))
	}) {
		d.ParKR01 = append(d.ParKR01, messages.Rung{Key: nodeName(node), Value: messages.Number(s.par[node])})
	}
	if s.has("cashflows") {
		d.CashFlows = make([]messages.CashFlow, 0, len(s.flows))
		for _, date := range slices.Sorted(maps.Keys(s.flows)) {
			flow := s.flows[date]
			d.CashFlows = append(d.CashFlows, messages.CashFlow{
				Date: messages.Date(date), Amount: messages.Number(flow.Amount), Value: messages.Number(flow.Value),
				DV01: messages.Number(flow.DV01), DurationContribution: s.perValue("cashflows", flow.DV01/basisPoint),
			})
		}
	}
	if h := &s.horizon; s.has("horizon") {
		d.Horizon = &messages.HorizonReturn{
			Date: s.date, AccrualCarry: messages.Number(h.Accrual), Funding: messages.Number(h.Funding), RollDown: messages.Number(h.RollDown),
			Carry: messages.Number(h.Accrual - h.Funding + h.RollDown), TotalReturn: s.perValue("horizon", h.Gain), BreakevenBP: messages.Null(),
		}
		if w := s.totals["horizon"]; w != nil && math.Abs(h.DV01) > vanishing*basisPoint*w.gross {
			d.Horizon.BreakevenBP = d.Horizon.Carry / messages.Number(h.DV01)
		}
	}
	return d
}
