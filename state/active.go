package state

import (
	"math"

	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/messages"
)

var durationMeasure = measureNamed("duration_modified")

// yardstick is a portfolio's figures as active risk compares them. A benchmark keeps its own for all its followers.
type yardstick struct {
	subtotals       []*subtotal
	rollup          messages.Rollup
	value, duration measure.Sum
}

func newYardstick(subtotals []*subtotal, rollup *messages.Rollup) *yardstick {
	return &yardstick{subtotals, *rollup, sumOf(subtotals, valueMeasure, 0), sumOf(subtotals, durationMeasure, 0)}
}

func (b *Book) yardstickOf(p *portfolio) *yardstick {
	if p.yardstick == nil {
		subtotals := b.subtotals(p, b.sleevesOf(p))
		p.yardstick = newYardstick(subtotals, new(rollUp(subtotals, b.settings.keyNames)))
	}
	return p.yardstick
}

// perValue divides by the value of some positions, or gives NaN if they have none to speak of.
func perValue(x float64, value *measure.Sum) float64 {
	whole := measure.Sum{Weight: value.Sum, Gross: value.Gross}
	return whole.PerWeight(x)
}

// benchmarkScale returns what turns a benchmark's amounts into those of the same holdings at a portfolio's value.
func benchmarkScale(own, benchmark *measure.Sum) float64 { return perValue(own.Total(), benchmark) }

func weightOf(group, whole *measure.Sum) float64 { return perValue(group.Total(), whole) }

func durationContribution(group, whole *measure.Sum) float64 {
	if !whole.HasBase {
		return math.NaN()
	}
	return whole.PerWeight(group.Total() * durationMeasure.Scale)
}

// activeRisk compares a portfolio with its benchmark. Its figures are null if the benchmark has not come.
func (b *Book) activeRisk(p *portfolio, own *yardstick) *messages.Active {
	other := newYardstick(nil, new(rollUp(nil, b.settings.keyNames)))
	if p.benchmark.to != nil {
		other = b.yardstickOf(p.benchmark.to)
	}
	x, y, scale := &own.rollup, &other.rollup, messages.Number(benchmarkScale(&own.value, &other.value))
	less := func(ours, theirs messages.Ladder, scale messages.Number) messages.Ladder {
		if ours == nil || theirs == nil {
			return nil
		}
		return ladder(b.settings.keyNames, func(k int) messages.Number { return activeAmount(ours[k].Value, theirs[k].Value, scale) })
	}
	return &messages.Active{
		Benchmark: p.benchmark.id, BenchmarkUnpriced: y.Unpriced, BenchmarkFlags: y.Flags,
		DV01: activeAmount(x.DV01, y.DV01, scale), CS01: activeAmount(x.CS01, y.CS01, scale),
		DurationMacaulay: x.DurationMacaulay - y.DurationMacaulay, DurationModified: x.DurationModified - y.DurationModified,
		DurationEffective: x.DurationEffective - y.DurationEffective, SpreadDuration: x.SpreadDuration - y.SpreadDuration,
		Convexity: x.Convexity - y.Convexity, YTW: x.YTW - y.YTW, OAS: x.OAS - y.OAS, DTS: x.DTS - y.DTS,
		KRD: less(x.KRD, y.KRD, 1), KR01: less(x.KR01, y.KR01, scale), Groups: b.activeGroups(own, other),
	}
}

// activeAmount returns own less the scaled benchmark. The conversion stops the compiler from fusing
// the multiplication and the subtraction, which would give other bits on other processors.
func activeAmount(own, benchmark, scale messages.Number) messages.Number {
	return own - messages.Number(benchmark*scale)
}

func (b *Book) activeGroups(own, benchmark *yardstick) (all []messages.ActiveGroup) {
	type member struct {
		*subtotal
		side *yardstick
	}
	if len(b.settings.groupBy) == 0 {
		return nil
	}
	var members []member
	for _, side := range []*yardstick{own, benchmark} {
		for _, t := range side.subtotals {
			members = append(members, member{t, side})
		}
	}
	for key, group := range groups(b.settings.groupBy, members, func(m member) []string { return m.sleeve.groups }) {
		partIn := func(side *yardstick) (weight, contribution float64) {
			var subtotals []*subtotal
			for _, m := range group {
				if m.side == side {
					subtotals = append(subtotals, m.subtotal)
				}
			}
			return weightOf(new(sumOf(subtotals, valueMeasure, 0)), &side.value),
				durationContribution(new(sumOf(subtotals, durationMeasure, 0)), &side.duration)
		}
		weight, contribution := partIn(own)
		theirWeight, theirContribution := partIn(benchmark)
		all = append(all, messages.ActiveGroup{
			Key: key, Weight: messages.Number(weight - theirWeight), DurationContribution: messages.Number(contribution - theirContribution),
		})
	}
	return all
}
