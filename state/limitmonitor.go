package state

import (
	"math"
	"slices"
)

// limitMonitor keeps every limit judged after every step without adding up a portfolio each time.
// A limit follows its sums by running totals, which drift a little. They only ever say that it is
// clearly on the same side as before; otherwise the exact rollup decides, and resets them.
type limitMonitor struct {
	byID        map[string]*limit
	byPortfolio map[string][]*limit
	sums        []int // those that some limit needs, sumValue first
	toCheck     []*portfolio
	before      sums // scratch
}

func (w *limitMonitor) isActive() bool { return len(w.sums) > 0 }

// runningTotal is a limit's running totals.
type runningTotal struct {
	sum, divisor  float64
	roundingError float64 // how far rounding may have taken the sum; infinite if only the exact figure will do
	low, high     float64 // the bounds on the side that it was last on
	slot          int     // of its sum among the watched; noSum if no price moves it
	weighted      bool    // the divisor is the value
	ofWhole       bool    // the divisor is the whole portfolio's sum
	gross         bool
	creditOnly    bool
	grouped       bool
}

// startRunningTotal readies a limit for running totals.
func (b *Book) startRunningTotal(l *limit) {
	sum := b.sumOf(&l.limitTerms)
	l.runningTotal = runningTotal{
		slot: noSum, roundingError: math.Inf(1), weighted: sum >= sumMacaulay && l.Measure != "kr01", ofWhole: l.Measure == "ctr_dv01",
		gross: sum == sumGross, creditOnly: isCredit(sum), grouped: len(l.Group) > 0,
	}
	w := &b.monitor
	known := len(w.sums)
	for _, needed := range []int{sumValue, sum} {
		if needed != noSum && !slices.Contains(w.sums, needed) {
			w.sums = append(w.sums, needed)
		}
	}
	if l.slot = slices.Index(w.sums, sum); len(w.sums) == known {
		return
	}
	for _, in := range b.instruments {
		if in.monitored = nil; !in.touched {
			in.monitored = w.contributionsOf(in)
		}
	}
}

// restartRunningTotals starts again after the key rates have changed, or a restore.
func (b *Book) restartRunningTotals() {
	b.monitor.sums = nil
	for _, l := range b.monitor.byID {
		b.startRunningTotal(l)
	}
}

// contributionsOf returns what 100 face adds to each watched sum, in the room of in.watched.
func (w *limitMonitor) contributionsOf(in *instrument) []float64 {
	m, parts := &in.measures, in.monitored[:0]
	if parts == nil {
		parts = in.monitoredArray[:0]
	}
	for _, sum := range w.sums {
		x := m.Value
		switch sum {
		case sumValue, sumGross:
		case sumDV01:
			x = m.DV01
		case sumCS01:
			x = m.CS01
		case sumMacaulay:
			x *= m.Macaulay
		case sumModified:
			x *= m.Modified
		case sumConvexity:
			x *= m.Convexity
		case sumYTM:
			x *= m.YTM
		case sumEffective:
			x *= m.Effective
		case sumSpreadDuration:
			x *= m.SpreadDuration
		case sumZSpread:
			x *= m.ZSpread
		case sumDTS:
			x *= m.DTS
		default:
			x *= m.KRD[sum-sumKRD]
		}
		parts = append(parts, x)
	}
	return parts
}

// drift bounds the rounding of one addition, many times over.
const drift = 1e-13

// updateRunningTotals passes a change of an instrument's figures on to the limits of those who hold it.
func (b *Book) updateRunningTotals(in *instrument) {
	before := &b.monitor.before
	known := copy(before[:], in.monitored) > 0
	in.monitored = b.monitor.contributionsOf(in)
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
		if p.limitCheckDue || len(p.limits) == 0 {
			continue
		}
		scale := held.face * 0.01 * held.sleeve.rate
		for _, l := range p.limits {
			if l.slot == noSum || l.creditOnly && !in.terms.credit {
				continue
			}
			now, then := in.monitored[l.slot], before[l.slot]
			change := scale * (now - then)
			if change != change { // it is left out of this sum, for want of a rate or a measure
				continue
			}
			l.roundingError += drift * (math.Abs(l.sum) + math.Abs(scale)*(math.Abs(now)+math.Abs(then)))
			if l.ofWhole {
				l.divisor += change
			}
			if !l.grouped || l.covers(in, b.clock.date) {
				if l.gross && scale < 0 {
					change = -change
				}
				if l.sum += change; l.weighted {
					l.divisor += scale * (in.monitored[0] - before[0])
				}
			}
			if !l.isClear() {
				b.queueLimitCheck(p)
			}
		}
	}
}

// isClear says that sum/divisor is between low and high, whatever the rounding.
func (g *runningTotal) isClear() bool {
	sum, divisor := g.sum, g.divisor
	if divisor < 0 {
		sum, divisor = -sum, -divisor
	}
	if (g.weighted || g.ofWhole) && divisor < 1e4*g.roundingError {
		return false // it may be vanishing
	}
	room := g.roundingError
	if g.weighted || g.ofWhole {
		room *= 1 + math.Abs(sum)/divisor
	}
	return sum-room > g.low*divisor && sum+room < g.high*divisor
}

func (b *Book) queueLimitCheck(p *portfolio) {
	if !p.limitCheckDue && len(p.limits) > 0 {
		p.limitCheckDue = true
		b.monitor.toCheck = append(b.monitor.toCheck, p)
	}
}

// reviewLimits judges, by the exact figures, the limits that are in doubt.
func (b *Book) reviewLimits() {
	w := &b.monitor
	if len(w.toCheck) == 0 {
		return
	}
	b.invalidateSums()
	slices.SortFunc(w.toCheck, byPortfolioID)
	for _, p := range w.toCheck {
		p.limitCheckDue = false
		for _, l := range p.limits {
			r := b.readLimit(p, l)
			b.judgeLimit(l, r)
			l.sum, l.divisor, l.roundingError = r.sum, r.divisor, 1e-11*(r.gross+math.Abs(r.sum))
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
	}
	w.toCheck = w.toCheck[:0]
}
