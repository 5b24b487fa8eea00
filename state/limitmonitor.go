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
	baselines   int          // counts the portfolios that have a baseline
	version     uint64       // goes up whenever the sleeves' watches must be found again

	labels  map[string]*labelIndex
	toMatch map[*limit]struct{} // against the labels, at the end of the step
}

func newLimitMonitor() limitMonitor {
	return limitMonitor{
		byID: map[string]*limit{}, byPortfolio: map[string][]*limit{},
		labels: map[string]*labelIndex{}, toMatch: map[*limit]struct{}{}, version: 1,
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

func (b *Book) startRunningTotals(l *limit) {
	monitor, followed := &b.monitor, len(b.monitor.slots)
	monitor.forgetWatches()
	valueAt := monitor.follow(measure.ValueSlot) // even a count of positions needs the monitor to be active
	figure := runningTotal{sumAt: -1, weightAt: -1, roundingError: math.Inf(1), ofWhole: partsOfWhole[l.Measure] != nil, group: l.Group}
	m, key := b.measureOf(&l.limitTerms)
	if m != nil {
		figure.sumAt, figure.weightAt = monitor.follow(m.Slot+key), monitor.follow(m.WeightSlot)
		figure.scale, figure.gross, figure.creditOnly = m.Scale, m.Slot == measure.GrossSlot, m.CreditOnly
	}
	if figure.ofWhole && figure.weightAt < 0 {
		figure.weightAt = figure.sumAt
	}
	l.totals = []runningTotal{figure}
	if l.Active {
		l.totals = append(l.totals, figure.forBenchmark())
	}
	if l.Active && l.isAmount(m) {
		value := runningTotal{sumAt: valueAt, weightAt: -1, scale: 1, roundingError: math.Inf(1)}
		l.totals = append(l.totals, value, value.forBenchmark())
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
		b.startRunningTotals(l)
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

// watch is a running total that a sleeve counts in.
type watch struct {
	*runningTotal
	judged *portfolio // whose limit it is
	rate   float64    // from the sleeve's currency into the total's
}

// forgetWatches must follow a change of the limits, the tree, a reporting currency or an exchange rate.
func (m *limitMonitor) forgetWatches() { m.version++ }

// watchesOf returns the totals of the limits on a sleeve's portfolio and its ancestors, and on those whose benchmark any of them is.
func (b *Book) watchesOf(s *sleeve) []watch {
	if s.watchVersion != b.monitor.version {
		b.findWatches(s)
	}
	return s.watches
}

func (b *Book) findWatches(s *sleeve) {
	s.watches, s.watchVersion = s.watches[:0], b.monitor.version
	profile := s.key.profile.Value()
	for p := range s.portfolio.lineage {
		rate := b.rates.rate(profile.currency, b.currencyOf(p))
		add := func(judged *portfolio, ofBenchmark bool) {
			for _, l := range judged.limits {
				for i := range l.totals {
					if t := &l.totals[i]; t.ofBenchmark == ofBenchmark && (profile.credit || !t.creditOnly) {
						s.watches = append(s.watches, watch{t, judged, rate})
					}
				}
			}
		}
		add(p, false)
		for _, follower := range p.followers {
			add(follower, true)
		}
	}
}

// updateRunningTotals passes a change of an instrument's figures on to the limits that it counts in.
func (b *Book) updateRunningTotals(in *instrument) {
	before, known := &b.monitor.before, len(in.monitored) > 0
	copy(before[:], in.monitored)
	b.monitor.record(in)
	if !known || in.currentSleeveKey() != in.sleeveKey {
		for _, held := range in.holders {
			b.queueLimitChecks(held.sleeve.portfolio)
		}
		return
	}
	if !in.priced {
		return
	}
	b.addLeeway(in)
	for _, held := range in.holders {
		for _, w := range b.watchesOf(held.sleeve) {
			if w.sumAt < 0 {
				continue
			}
			units := held.face * 0.01 * w.rate
			counted := w.move(units, before[:], units, in.monitored, len(w.group) == 0 || in.isIn(w.group, b.clock.date))
			if counted && !w.isClearlyOnSameSide() {
				b.queueLimitCheck(w.judged)
			}
		}
	}
}

// canFollowFace says that the running totals have an instrument's present figures, so that a trade in it needs no exact check.
func (m *limitMonitor) canFollowFace(in *instrument) bool {
	return in.priced && !in.touched && len(in.monitored) > 0 && in.currentSleeveKey() == in.sleeveKey
}

// followFace passes a change of an open holding's face on to the limits that it counts in.
func (b *Book) followFace(in *instrument, held holder, faceBefore float64) {
	b.addLeeway(in)
	for _, w := range b.watchesOf(held.sleeve) {
		covered := len(w.group) == 0 || in.isIn(w.group, b.clock.date)
		counted := w.sumAt >= 0 && w.move(faceBefore*0.01*w.rate, in.monitored, held.face*0.01*w.rate, in.monitored, covered)
		if !counted || !w.isClearlyOnSameSide() {
			b.queueLimitCheck(w.judged)
		}
	}
}

// queueLimitChecks queues an exact check of every limit that a portfolio's positions count in.
func (b *Book) queueLimitChecks(holder *portfolio) {
	for p := range holder.lineage {
		b.queueLimitCheck(p)
		for _, follower := range p.followers {
			b.queueLimitCheck(follower)
		}
	}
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
	b.catchUpForChecks()
	b.invalidateSums()
	slices.SortFunc(monitor.toCheck, byPortfolioID)
	for _, p := range monitor.toCheck {
		p.limitCheckDue = false
		for _, l := range p.limits {
			r := b.readLimit(p, l)
			b.judgeLimit(l, r)
			l.resetRunningTotals(r)
		}
	}
	monitor.toCheck = monitor.toCheck[:0]
}
