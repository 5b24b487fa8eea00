package state

import (
	"math"
	"slices"

	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/messages"
)

// partsOfWhole are the measures that divide a group's sum by one of the whole portfolio, and the rows that they are summed from.
var partsOfWhole = map[string]*measure.Measure{"ctr_dv01": dv01Measure, "weight": valueMeasure, "duration_contribution": durationMeasure}

// limitReading is a limit's measure, exactly as a rollup gives it, and the sum behind it.
type limitReading struct {
	measure.Sum // with a Weight of 1 for a measure that is not divided
	value       messages.Number
	parts       []limitReading // of an active limit, by the constants below
}

// An active figure is the first of these less the second. For an amount, the second is scaled by the other two.
const (
	ownFigure = iota
	benchmarkFigure
	ownValue
	benchmarkValue
)

// isAmount says that a limit's measure grows with the size of a portfolio.
func (l *limit) isAmount(m *measure.Measure) bool {
	return m != nil && m.WeightSlot == measure.NoSlot && partsOfWhole[l.Measure] == nil
}

// readLimit returns a limit's exact figure. The portfolio's bonds must have caught up, and invalidateSums must have run.
func (b *Book) readLimit(p *portfolio, l *limit) limitReading {
	return b.readLimitIn(p, b.subtotals(p, b.sleevesOf(p)), l)
}

// readLimitIn is readLimit for a caller that already has the subtotals of the whole portfolio.
func (b *Book) readLimitIn(p *portfolio, whole []*subtotal, l *limit) limitReading {
	if !l.Active {
		return b.readFigure(p, whole, l)
	}
	if p.benchmark.to == nil {
		return limitReading{value: messages.Null()}
	}
	yardstick := b.yardstickOf(p.benchmark.to)
	own, benchmark := b.readFigure(p, whole, l), b.readFigure(p.benchmark.to, yardstick.subtotals, l)
	r := limitReading{value: own.value - benchmark.value, parts: []limitReading{own, benchmark}}
	r.Counted, r.LeftOut = own.Counted, max(own.LeftOut, own.LeftOut+benchmark.LeftOut) // the sum overflows for a key rate that has gone
	if m, _ := b.measureOf(&l.limitTerms); l.isAmount(m) {
		value := sumOf(whole, valueMeasure, 0)
		r.value = activeAmount(own.value, benchmark.value, messages.Number(benchmarkScale(&value, &yardstick.value)))
		for _, sum := range []measure.Sum{value, yardstick.value} {
			sum.Weight = 1
			r.parts = append(r.parts, limitReading{Sum: sum, value: messages.Number(sum.Total())})
		}
	}
	return r
}

// readFigure reads a limit's measure in one portfolio, given the subtotals of the whole of it.
func (b *Book) readFigure(p *portfolio, whole []*subtotal, l *limit) limitReading {
	covered := b.coveredBy(l.Group, p, whole)
	m, key := b.measureOf(&l.limitTerms)
	switch {
	case l.Measure == "positions":
		return limitReading{value: messages.Number(countPositions(covered))}
	case l.Measure == "unpriced":
		return limitReading{value: messages.Number(sumOf(covered, valueMeasure, 0).LeftOut)}
	case m == nil:
		return limitReading{Sum: measure.Sum{LeftOut: math.MaxInt}, value: messages.Null()}
	}
	sum := sumOf(covered, m, key)
	figure := m.Of(&sum)
	if m.WeightSlot == measure.NoSlot {
		sum.Weight = 1
	}
	if partsOfWhole[l.Measure] != nil {
		all, gross := sumOf(whole, m, 0), sumOf(whole, grossMeasure, 0)
		divisor := all.Total()
		switch m {
		case dv01Measure:
			figure = measure.ShareOfDV01(figure, divisor, gross.Total())
		case valueMeasure:
			figure = weightOf(&sum, &all)
		default:
			figure, divisor = durationContribution(&sum, &all), all.Weight
		}
		sum.Weight, sum.Gross, sum.LeftOut = divisor, gross.Total(), gross.LeftOut
	}
	return limitReading{Sum: sum, value: messages.Number(figure)}
}

// coveredBy returns the subtotals of a portfolio's positions in a group. If the settings
// group by all of its keys, that is a choice of whole sleeves. Otherwise it looks at every position.
func (b *Book) coveredBy(group map[string]string, p *portfolio, whole []*subtotal) []*subtotal {
	covered := whole
	for name, want := range group {
		i := b.settings.groupKeyIndex(name)
		if i < 0 {
			return b.subtotals(p, b.filterSleeves(group, p))
		}
		covered = slices.DeleteFunc(slices.Clone(covered), func(t *subtotal) bool {
			if len(t.sleeve.groups) == 0 { // its terms have not come
				return want != ""
			}
			return t.sleeve.groups[i] != want
		})
	}
	return covered
}

func (b *Book) filterSleeves(group map[string]string, p *portfolio) (sleeves []*sleeve) {
	for _, member := range p.family() {
		for _, s := range member.sleeves {
			if kept := s.filter(func(in *instrument) bool { return in.isIn(group, b.clock.date) }); kept.count > 0 {
				sleeves = append(sleeves, kept)
			}
		}
	}
	return sleeves
}
