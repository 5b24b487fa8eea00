package state

import (
	"math"
	"slices"

	"github.com/keyrate/keyrate/internal/base/measure"
)

// limitMonitor keeps every limit judged after every step without adding up a portfolio each time.
// A limit follows its sums by running totals, which drift a little. They only ever say that it is
// clearly on the same side as before; otherwise the exact rollup decides, and resets them.
type limitMonitor struct {
	byID        map[string]*limit
	byPortfolio map[string][]*limit
	slots       []int        // of the sums that some limit needs; empty only if there has been no limit
	toCheck     []*portfolio // against the exact rollup, at the end of the step
	before      measure.Sums // scratch

	labels  map[string]*labelIndex
	toMatch map[*limit]struct{} // against the labels, at the end of the step
}

func newLimitMonitor() limitMonitor {
	return limitMonitor{
		byID: map[string]*limit{}, byPortfolio: map[string][]*limit{},
		labels: map[string]*labelIndex{}, toMatch: map[*limit]struct{}{},
	}
}

func (m *limitMonitor) isActive() bool { return len(m.slots) > 0 }

// follow returns a slot's index in m.slots, to which it adds one that is new.
func (m *limitMonitor) follow(slot int) int {
	if slot != measure.NoSlot && !slices.Contains(m.slots, slot) {
		m.slots = append(m.slots, slot)
	}
	return slices.Index(m.slots, slot)
}

// runningTotal follows a limit's figure, which is sum/divisor, from tick to tick.
type runningTotal struct {
	sum, divisor  float64
	roundingError float64 // how far the sum may have drifted; infinite if only the exact figure will do
	low, high     float64 // the bounds of the side that it was last on
	scale         float64 // its measure's
	sumAt         int     // in limitMonitor.slots; negative if no price moves the figure
	weightAt      int     // likewise; negative if the divisor is not a weight
	ofWhole       bool    // the divisor is the whole portfolio's sum
	gross         bool
	creditOnly    bool
	grouped       bool
}

func (b *Book) startRunningTotal(l *limit) {
	monitor, followed := &b.monitor, len(b.monitor.slots)
	monitor.follow(measure.ValueSlot) // even a count of positions needs the monitor to be active
	l.runningTotal = runningTotal{sumAt: -1, weightAt: -1, roundingError: math.Inf(1), ofWhole: l.isShare(), grouped: len(l.Group) > 0}
	if m, key := b.measureOf(&l.limitTerms); m != nil {
		l.sumAt = monitor.follow(m.Slot + key)
		l.weightAt = monitor.follow(m.WeightSlot)
		l.scale, l.gross, l.creditOnly = m.Scale, m.Slot == measure.GrossSlot, m.CreditOnly
	}
	if len(monitor.slots) == followed {
		return
	}
	for _, in := range b.instruments {
		in.monitored = nil
		if !in.touched { // otherwise its holders' totals are behind it, and nil has them checked
			monitor.record(in)
		}
	}
}

// restartRunningTotals follows a change of the key rates, or a restore.
func (b *Book) restartRunningTotals() {
	b.monitor.slots = nil
	for _, l := range b.monitor.byID {
		b.startRunningTotal(l)
	}
}

// record notes what one unit of an instrument now adds to each slot that is followed.
func (m *limitMonitor) record(in *instrument) {
	contributions := in.monitored[:0]
	if contributions == nil {
		contributions = in.monitoredArray[:0]
	}
	for _, slot := range m.slots {
		contributions = append(contributions, in.unit.Contribution(slot))
	}
	in.monitored = contributions
}

// drift bounds the rounding of one addition, many times over.
const drift = 1e-13

// updateRunningTotals passes a change of an instrument's figures on to the limits of those who hold it.
func (b *Book) updateRunningTotals(in *instrument) {
	before, known := &b.monitor.before, len(in.monitored) > 0
	copy(before[:], in.monitored)
	b.monitor.record(in)
	if !known || in.currentSleeveKey() != in.sleeveKey {
		for _, held := range in.holders {
			b.queueLimitCheck(held.sleeve.portfolio)
		}
		return
	}
	if !in.priced {
		return
	}
	for _, held := range in.holders {
		p := held.sleeve.portfolio
		if p.limitCheckDue {
			continue
		}
		units := held.face * 0.01 * held.sleeve.rate
		for _, l := range p.limits {
			if l.sumAt < 0 || l.creditOnly && !in.terms.credit {
				continue
			}
			now, then := in.monitored[l.sumAt]*l.scale, before[l.sumAt]*l.scale
			change := units * (now - then)
			if math.IsNaN(change) { // it is left out of this sum, for want of a rate or a figure
				continue
			}
			l.roundingError += drift * (math.Abs(l.sum) + math.Abs(units)*(math.Abs(now)+math.Abs(then)))
			if l.ofWhole {
				l.divisor += change
			}
			if l.gross && units < 0 {
				change = -change
			}
			if !l.grouped || in.terms.isIn(l.Group, b.clock.date) {
				l.sum += change
				if l.weightAt >= 0 {
					l.divisor += units * (in.monitored[l.weightAt] - before[l.weightAt])
				}
			}
			if !l.isClearlyOnSameSide() {
				b.queueLimitCheck(p)
			}
		}
	}
}

// isClearlyOnSameSide says that sum/divisor is between low and high, whatever the rounding.
func (r *runningTotal) isClearlyOnSameSide() bool {
	sum, divisor, margin := r.sum, r.divisor, r.roundingError
	if divisor < 0 {
		sum, divisor = -sum, -divisor
	}
	if r.weightAt >= 0 || r.ofWhole {
		if divisor < 1e4*margin {
			return false // longs and shorts may have cancelled, which makes the figure null
		}
		margin *= 1 + math.Abs(sum)/divisor
	}
	return sum-margin > r.low*divisor && sum+margin < r.high*divisor
}

func (b *Book) queueLimitCheck(p *portfolio) {
	if !p.limitCheckDue && len(p.limits) > 0 {
		p.limitCheckDue = true
		b.monitor.toCheck = append(b.monitor.toCheck, p)
	}
}

// reviewLimits judges, by the exact figures, the limits that the running totals could not vouch for.
func (b *Book) reviewLimits() {
	monitor := &b.monitor
	if len(monitor.toCheck) == 0 {
		return
	}
	b.invalidateSums()
	slices.SortFunc(monitor.toCheck, byPortfolioID)
	for _, p := range monitor.toCheck {
		p.limitCheckDue = false
		for _, l := range p.limits {
			r := b.readLimit(p, l)
			b.judgeLimit(l, r)
			l.resetRunningTotal(r)
		}
	}
	monitor.toCheck = monitor.toCheck[:0]
}

func (l *limit) resetRunningTotal(r limitReading) {
	l.sum, l.divisor = r.Sum.Sum*l.scale, r.Weight
	l.roundingError = 1e-11 * (r.Gross + math.Abs(l.sum))
	switch value := float64(r.value); {
	case value > l.Max:
		l.low, l.high = l.Max, math.Inf(1)
	case value < l.Min:
		l.low, l.high = math.Inf(-1), l.Min
	case r.value.IsNull():
		l.roundingError = math.Inf(1)
	default:
		l.low, l.high = l.Min, l.Max
	}
}
