package state

import (
	"math"
	"slices"

	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/messages"
)

const basisPoint = measure.BasisPoint

var (
	measures = measure.Table[messages.Rollup]()

	valueMeasure, grossMeasure = measureNamed("mv"), measureNamed("gross_mv")
	dv01Measure, kr01Measure   = measureNamed("dv01"), measureNamed("kr01")
)

// measureNamed returns nil for a name that is not in the table.
func measureNamed(name string) *measure.Measure {
	if i := slices.IndexFunc(measures, func(m *measure.Measure) bool { return m.Name == name }); i >= 0 {
		return measures[i]
	}
	return nil
}

// subtotal is one sleeve's share of a portfolio, in the portfolio's currency.
type subtotal struct {
	sleeve  *sleeve
	credit  bool // true too until the terms come, since it may yet turn out to be
	counted bool // it is in the sums
	noRate  bool
	sums    sums
}

// subtotals converts the sums of some of a portfolio's sleeves into its currency.
func (b *Book) subtotals(p *portfolio, sleeves []*sleeve) []*subtotal {
	return b.subtotalsIn(new(subtotalRoom), p, sleeves)
}

// subtotalRoom holds subtotals until it is next used.
type subtotalRoom struct {
	store []subtotal
	all   []*subtotal
}

func (b *Book) subtotalsIn(room *subtotalRoom, p *portfolio, sleeves []*sleeve) []*subtotal {
	if len(room.all) < len(sleeves) {
		room.store, room.all = make([]subtotal, len(sleeves)), make([]*subtotal, len(sleeves))
	} else {
		clear(room.store[:len(sleeves)])
	}
	store, all := room.store, room.all[:len(sleeves)]
	for i, s := range sleeves {
		profile, t := s.key.profile.Value(), &store[i]
		rate := p.rates[profile.currency]
		t.sleeve, t.credit = s, profile.credit || len(s.curves) == 0
		t.noRate = math.IsNaN(rate) && s.key.conditions&matured == 0
		t.counted = s.key.priced && !t.noRate
		if t.counted {
			t.sums.reset(len(s.curves))
			t.sums.add(s.total(len(b.settings.keyNames)), rate)
		}
		all[i] = t
	}
	return all
}

// belongsIn says that a subtotal is either in a measure or left out of it.
func (t *subtotal) belongsIn(m *measure.Measure) bool {
	return t.sleeve.key.conditions&matured == 0 && (t.credit || !m.CreditOnly)
}

// sumOf adds up one measure, at one key rate if it has them. Rollups, groups and limits all come from here.
func sumOf(subtotals []*subtotal, m *measure.Measure, key int) (sum measure.Sum) {
	for _, t := range subtotals {
		switch s := &t.sums.all; {
		case !t.belongsIn(m):
		case !t.counted:
			sum.LeftOut += t.sleeve.count
		case m.WeightSlot == measure.NoSlot:
			sum.Add(s[m.Slot+key], 0, s[measure.GrossSlot], t.sleeve.count)
		default:
			sum.Add(s[m.Slot+key], s[m.WeightSlot], s[measure.GrossSlot], t.sleeve.count)
			sum.HasBase = sum.HasBase || s[measure.BaseSlot] != 0
		}
	}
	return sum
}

func figureOf(subtotals []*subtotal, m *measure.Measure, key int) messages.Number {
	sum := sumOf(subtotals, m, key)
	return messages.Number(m.Of(&sum))
}

// ladderOf gives what figureOf does at each key rate. Only the sum differs between them, since they are null together.
func ladderOf(subtotals []*subtotal, m *measure.Measure, keyNames []string) messages.Ladder {
	sum := sumOf(subtotals, m, 0)
	if math.IsNaN(m.Of(&sum)) {
		return nil
	}
	var sums [measure.MaxKeyRates]float64
	for _, t := range subtotals {
		if figures := t.sums.all[m.Slot:][:len(keyNames)]; t.counted && t.belongsIn(m) && !math.IsNaN(figures[0]) {
			for k, x := range figures {
				sums[k] += x
			}
		}
	}
	rungs := make(messages.Ladder, len(keyNames))
	for k, name := range keyNames {
		if m.WeightSlot != measure.NoSlot {
			sums[k] = sum.PerWeight(sums[k] * m.Scale)
		}
		rungs[k].Key, rungs[k].Value = name, messages.Number(sums[k])
	}
	return rungs
}

// ladder returns a figure for each key rate. They are null together or not at all.
func ladder(names []string, figure func(k int) messages.Number) messages.Ladder {
	if figure(0).IsNull() {
		return nil
	}
	rungs := make(messages.Ladder, len(names))
	for k, name := range names {
		rungs[k] = messages.Rung{Key: name, Value: figure(k)}
	}
	return rungs
}

func countPositions(subtotals []*subtotal) (count int) {
	for _, t := range subtotals {
		count += t.sleeve.count
	}
	return count
}

func coverageOf(subtotals []*subtotal) (c messages.Coverage) {
	for _, t := range subtotals {
		switch gross, has := messages.Number(t.sums.all[measure.GrossSlot]), t.sleeve.key.conditions; {
		case has&approximated != 0:
			c.Approximated += gross
		case has&noRisk != 0:
			c.NoRisk += gross
		default:
			c.Modelled += gross
		}
	}
	whole := c.Modelled + c.Approximated + c.NoRisk
	return messages.Coverage{Modelled: c.Modelled / whole, Approximated: c.Approximated / whole, NoRisk: c.NoRisk / whole}
}

func rollUp(subtotals []*subtotal, keyNames []string) messages.Rollup {
	r := messages.Rollup{ByCurve: riskByCurve(subtotals, keyNames), Flags: map[messages.Code]int{}}
	r.Coverage = coverageOf(subtotals)
	r.Positions = countPositions(subtotals)
	r.Unpriced = sumOf(subtotals, valueMeasure, 0).LeftOut
	for _, t := range subtotals {
		for c := range t.sleeve.key.conditions.each {
			r.Flags[c.code()] += t.sleeve.count
		}
		if t.noRate {
			r.Flags[messages.CodeFXMissing] += t.sleeve.count
		}
	}
	for _, m := range measures {
		if m.ByKeyRate {
			*measure.Field[messages.Ladder](m, &r) = ladderOf(subtotals, m, keyNames)
		} else {
			*measure.Field[messages.Number](m, &r) = figureOf(subtotals, m, 0)
		}
	}
	return r
}

// riskByCurve files each sleeve's risk under the curves whose moves cause it.
func riskByCurve(subtotals []*subtotal, keyNames []string) map[string]messages.CurveRisk {
	risks := map[string]messages.CurveRisk{}
	for first, t := range subtotals {
		for _, id := range t.sleeve.curves {
			if _, done := risks[id]; t.counted && !done {
				parts := appendPartsOn(make([]*subtotal, 0, 8), id, subtotals[first:])
				risks[id] = messages.CurveRisk{DV01: figureOf(parts, dv01Measure, 0), KR01: ladderOf(parts, kr01Measure, keyNames)}
			}
		}
	}
	return risks
}

func appendPartsOn(parts []*subtotal, curve string, subtotals []*subtotal) []*subtotal {
	for _, t := range subtotals {
		switch i := slices.Index(t.sleeve.curves, curve); {
		case i < 0 || !t.counted:
		case t.sums.byCurve == nil:
			parts = append(parts, t)
		default:
			parts = append(parts, &subtotal{sleeve: t.sleeve, counted: true, sums: sums{all: t.sums.byCurve[i]}})
		}
	}
	return parts
}

// portfolioRisk changes nothing but the portfolio once sumRelatives has run, so workers may run it side by side.
func (b *Book) portfolioRisk(p *portfolio, worker int) messages.PortfolioRisk {
	subtotals := b.subtotalsIn(&b.rooms[worker], p, b.sleevesOf(p))
	risk := b.portfolioSums(p, subtotals)
	if p.benchmark.id != "" {
		risk.Active = b.activeRisk(p, newYardstick(subtotals, &risk.Rollup))
	}
	for _, l := range p.limits {
		risk.Limits = append(risk.Limits, l.use(b.readLimitIn(p, subtotals, l).value))
	}
	return risk
}

// portfolioSums is a portfolio's risk without its limits and its benchmark.
func (b *Book) portfolioSums(p *portfolio, subtotals []*subtotal) messages.PortfolioRisk {
	keyNames := b.settings.keyNames
	risk := messages.PortfolioRisk{
		Header:    b.Header(messages.KindPortfolio),
		Portfolio: p.id,
		Currency:  b.currencyOf(p),
		Rollup:    rollUp(subtotals, keyNames),
		Parent:    p.parent.id,
		Children:  p.childIDs(),
	}
	for code, l := range p.links {
		if l.unknown {
			risk.Flags[code] = max(risk.Positions, 1)
		}
	}
	for key, members := range groups(b.settings.groupBy, subtotals, func(t *subtotal) []string { return t.sleeve.groups }) {
		group := messages.Group{Key: key, Rollup: rollUp(members, keyNames)}
		group.CtrDV01 = measure.ShareOfDV01(group.DV01, risk.DV01, risk.GrossMV)
		risk.Groups = append(risk.Groups, group)
	}
	return risk
}
