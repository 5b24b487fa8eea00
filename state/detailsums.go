package state

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/messages"
)

// detailSums adds up the detail of positions. An instrument's own is the sum of one.
type detailSums struct {
	detailRequest
	unpriced bool                    // every position is
	fields   map[string]*measure.Sum // by name; a list or an object has one only to count who has it
	forward  [engine.MaxKeyRates]float64
	par      map[quoteKey]float64
	hasBond  bool // with derivatives alone, there is no value to divide by
	flows    map[engine.Date]engine.CashFlow
	horizon  engine.Horizon
}

// quoteKey names a curve's quote by its tenor or date, and by its bond if it has one.
type quoteKey struct {
	curve, bond string
	node        engine.Node
}

func newDetailSums(r detailRequest) *detailSums {
	return &detailSums{detailRequest: r, fields: map[string]*measure.Sum{}, par: map[quoteKey]float64{}, flows: map[engine.Date]engine.CashFlow{}}
}

// sum returns a field's, which is empty if no position has been added to it.
func (s *detailSums) sum(field string) *measure.Sum { return cmp.Or(s.fields[field], &measure.Sum{}) }

// add takes a bond's analysis and value per 100 face, and what scales them to the position.
func (s *detailSums) add(a *analysis, value, scale float64) {
	value *= scale
	add := func(field string, x float64) {
		s.fields[field] = s.sum(field)
		s.fields[field].Add(x, value, math.Abs(value), 1)
	}
	if a.DollarConvexity != nil {
		add("convexity_effective", *a.DollarConvexity*scale)
	} else {
		s.hasBond = true
		for field, x := range map[string]float64{
			"nominal_spread": a.NominalSpread, "g_spread": a.GSpread, "i_spread": a.ISpread, "asw": a.ASW, "convexity_effective": a.ConvexityEffective,
		} {
			add(field, x*value)
		}
	}
	for field, x := range map[string]*float64{
		"dm01": a.DM01, "bei01": a.BEI01, "inflation_dv01": a.InflationDV01, "option_value": a.OptionValue, "vega": a.Vega,
	} {
		if x != nil {
			add(field, *x*scale)
		}
	}
	if c := a.credit; c != nil {
		add("expected_loss", c.expectedLoss*scale)
		add("jump_to_default", c.jump*scale)
	}
	for field, given := range map[string]bool{
		"forward01": a.Forward01 != nil, "par_kr01": a.ParKR01 != nil, "cashflows": a.CashFlows != nil, "horizon": a.hasHorizon,
	} {
		if given {
			add(field, 0)
		} else {
			add(field, math.NaN())
		}
	}
	for k, x := range a.Forward01 {
		s.forward[k] += x * scale
	}
	s.addByQuote(a.ParKR01, scale)
	for _, flow := range a.CashFlows {
		sum := s.flows[flow.Date]
		s.flows[flow.Date] = engine.CashFlow{Amount: sum.Amount + flow.Amount*scale, Value: sum.Value + flow.Value*scale, DV01: sum.DV01 + flow.DV01*scale}
	}
	if h, sum := &a.horizon, &s.horizon; a.hasHorizon {
		sum.Accrual += h.Accrual * scale
		sum.Funding += h.Funding * scale
		sum.RollDown += h.RollDown * scale
		sum.Gain += h.Gain * scale
		sum.DV01 += h.DV01 * scale
	}
}

func (s *detailSums) addByQuote(risks []engine.ParRisk, scale float64) {
	for _, risk := range risks {
		s.par[quoteKey{risk.Curve, risk.Bond, engine.Node{Tenor: risk.Node.Tenor, Date: risk.Node.Date}}] += risk.KR01 * scale
	}
}

// missing counts, by field, the positions that lack it.
func (s *detailSums) missing() map[string]int {
	missing := map[string]int{}
	for field, sum := range s.fields {
		if sum.LeftOut > 0 {
			missing[field] = sum.LeftOut
		}
	}
	return missing
}

func (s *detailSums) has(field string) bool { return !s.unpriced && !math.IsNaN(s.sum(field).Total()) }

// perValue divides by the value of the positions that have a field.
func (s *detailSums) perValue(field string, x float64) messages.Number {
	if !s.hasBond {
		return messages.Null()
	}
	return messages.Number(s.sum(field).PerWeight(x))
}

// quoteRisk returns the risk by quote of one curve, or of all together if the id is empty. Quotes of one name share a rung.
func (s *detailSums) quoteRisk(curve string) (rungs messages.Ladder) {
	name := func(k quoteKey) string { return cmp.Or(k.bond, nodeName(k.node)) }
	for _, k := range slices.SortedFunc(maps.Keys(s.par), func(x, y quoteKey) int {
		return cmp.Or(s.byNodeDate(x.node, y.node), cmp.Compare(name(x), name(y)), cmp.Compare(x.curve, y.curve))
	}) {
		if curve != "" && k.curve != curve {
			continue
		}
		i := slices.IndexFunc(rungs, func(r messages.Rung) bool { return r.Key == name(k) })
		if i < 0 {
			i, rungs = len(rungs), append(rungs, messages.Rung{Key: name(k)})
		}
		rungs[i].Value += messages.Number(s.par[k])
	}
	return rungs
}

// completeByCurve completes a portfolio's risk by curve. A curve that only another is built on has no other risk.
func (s *detailSums) completeByCurve(byCurve map[string]messages.CurveRisk) {
	for k := range s.par {
		risk, known := byCurve[k.curve]
		if !known {
			risk.KR01 = ladder(s.settings.keyNames, func(int) messages.Number { return 0 })
		}
		if risk.ParKR01 == nil {
			risk.ParKR01 = s.quoteRisk(k.curve)
			byCurve[k.curve] = risk
		}
	}
}

func (s *detailSums) detail(dv01, effective messages.Number, krd messages.Ladder) messages.Detail {
	mean := func(field string) messages.Number { return s.perValue(field, s.sum(field).Sum) }
	extra := func(field string) *messages.Number {
		if sum := s.fields[field]; sum != nil {
			return new(messages.Number(sum.Total()))
		}
		return nil
	}
	d := messages.Detail{
		NominalSpread: mean("nominal_spread"), GSpread: mean("g_spread"), ISpread: mean("i_spread"), ASW: mean("asw"),
		ConvexityEffective: mean("convexity_effective"), DollarDuration: dv01 / basisPoint, KRDResidual: -effective,
		DM01: extra("dm01"), BEI01: extra("bei01"), InflationDV01: extra("inflation_dv01"), OptionValue: extra("option_value"), Vega: extra("vega"),
		DefaultRisk: messages.DefaultRisk{ExpectedLoss: extra("expected_loss"), JumpToDefault: extra("jump_to_default")},
	}
	for _, rung := range krd {
		d.KRDResidual += rung.Value
	}
	if s.has("forward01") {
		d.Forward01 = ladder(s.settings.keyNames, func(k int) messages.Number { return messages.Number(s.forward[k]) })
	}
	d.ParKR01 = s.quoteRisk("")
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
		if math.Abs(h.DV01) > measure.Vanishing*basisPoint*s.sum("horizon").Gross {
			d.Horizon.BreakevenBP = d.Horizon.Carry / messages.Number(h.DV01)
		}
	}
	return d
}
