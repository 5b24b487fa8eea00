package state

import (
	"math"
	"slices"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/internal/base/product"
)

// A limit's running totals have each bond's figures as they were when it was last priced. While bonds are
// left behind, each total also has a leeway: a bound on what pricing them would add or take away.
// A limit is judged exactly, and its bonds priced, as soon as it is not clear of its bounds by that much.

// baseline is the curves as they were when the positions of some portfolios with limits were last all priced.
type baseline struct {
	curves   []baselineCurve // those that have moved since
	furthest float64         // the largest of their distances; infinite once that is over maxDistance
}

type baselineCurve struct {
	curve    *curve
	from, to *engine.Curve
	distance float64
}

// maxDistance keeps moves small enough for bounds that are in proportion to them.
const maxDistance = 15 * basisPoint

// follow notes a curve's present rates. Before is what they were, if it is new to the baseline.
func (base *baseline) follow(c *curve, before *engine.Curve) {
	i := slices.IndexFunc(base.curves, func(known baselineCurve) bool { return known.curve == c })
	if i < 0 {
		i, base.curves = len(base.curves), append(base.curves, baselineCurve{curve: c, from: before})
	}
	if base.curves[i].to == c.plain {
		return
	}
	known := &base.curves[i]
	known.to, known.distance = c.plain, c.plain.Distance(known.from)
	base.furthest = 0
	for _, known := range base.curves {
		base.furthest = max(base.furthest, known.distance)
	}
	if base.furthest > maxDistance {
		base.furthest = math.Inf(1)
	}
}

func (base *baseline) distanceOf(c *curve) float64 {
	for _, known := range base.curves {
		if known.curve == c {
			return known.distance
		}
	}
	return 0
}

// leeway is a bound that grows with the curves' distance from a baseline.
type leeway struct{ fixed, perRate float64 }

func (l leeway) at(distance float64) float64 {
	if l.perRate == 0 {
		return l.fixed
	}
	return l.fixed + l.perRate*distance
}

var (
	cs01Slot      = measureNamed("cs01").Slot
	effectiveSlot = measureNamed("duration_effective").Slot
)

// leewayOf bounds the change in what one unit adds to a slot of the sums, while it is left behind.
func (b *Book) leewayOf(in *instrument, bounds *product.Bounds, slot int) leeway {
	u, reach := &in.unit, in.reach(bounds)
	if in.mark.Kind != engine.OAS { // at a held price, the spread moves by as much again
		reach *= 2
	}
	// Up to twice maxDistance, a value grows by under this many times its first-order change.
	value := math.Abs(u.Value) * math.Exp(min(reach, 200)*maxDistance)
	const yieldMargin = 1.5 // a yield may move further than the curve does
	largest01 := max(math.Abs(u.DV01), math.Abs(u.CS01), math.Abs(u.Effective01)) + value*bounds.OptionYears*basisPoint
	risk := leeway{perRate: yieldMargin * min(largest01, value*bounds.Years*basisPoint) * (reach + 1)}
	switch {
	case slot == measure.ValueSlot, slot == measure.BaseSlot, slot == measure.GrossSlot:
		return leeway{perRate: value * reach}
	case bounds.OptionYears == 0 && (slot == cs01Slot || slot == effectiveSlot || slot == durationMeasure.Slot || slot >= measure.DV01Slot):
		return risk
	case math.IsInf(bounds.OptionYears, 1):
	case slot == durationMeasure.Slot: // it is to the worst date, which may switch
		return leeway{yieldMargin * value * bounds.OptionYears * basisPoint, risk.perRate}
	case slot == cs01Slot, slot == effectiveSlot, slot == measure.DV01Slot:
		// The 01 is the difference of two values a bump away, and neither moves by more than its reach. For a short option there is a closer bound.
		if bounds.OptionYears <= bounds.Years/10 {
			return leeway{value * bounds.OptionYears * basisPoint, risk.perRate}
		}
		return leeway{perRate: value * reach / b.settings.options.BumpBP}
	}
	return leeway{fixed: math.Inf(1)}
}

// isWatched says that an instrument counts in some limit.
func (b *Book) isWatched(in *instrument) bool {
	return b.monitor.isActive() && slices.ContainsFunc(in.holders, func(held holder) bool { return len(b.watchesOf(held.sleeve)) > 0 })
}

// addLeeway makes room, in each limit that has a baseline, for an instrument that has just been priced or dealt in.
// What it had before is not taken away, so a leeway only grows until its limit is next judged exactly.
func (b *Book) addLeeway(in *instrument) {
	if b.monitor.baselines > 0 {
		b.widen(in, nil)
	}
}

// widen adds an instrument's leeway to each total that it counts in. Unless only is nil, it skips the limits with another baseline.
func (b *Book) widen(in *instrument, only *baseline) {
	var bounds product.Bounds
	if len(in.holders) == 0 || !b.mayLag(in, &bounds) {
		return
	}
	slot, unit := -1, leeway{}
	for _, held := range in.holders {
		for _, w := range b.watchesOf(held.sleeve) {
			base, units := w.judged.baseline, math.Abs(held.face*0.01*w.rate)
			if base == nil || only != nil && base != only || w.sumAt < 0 || math.IsNaN(units) {
				continue
			}
			// It was priced this far from the baseline, and so may come to be that much further from the curve.
			distance := base.distanceOf(in.discountCurve())
			for part, at := range [...]int{w.sumAt, w.weightAt} {
				if at < 0 {
					continue
				}
				if slot != b.monitor.slots[at] {
					slot = b.monitor.slots[at]
					unit = b.leewayOf(in, &bounds, slot)
				}
				total := &w.leeways[part]
				total.fixed += units * unit.at(distance)
				total.perRate += units * unit.perRate
			}
			w.baseline = base
		}
	}
}

// checkLeeways queues an exact check of each limit that a curve's move may have reached, though it left bonds behind.
// Before is the curve as it was.
func (b *Book) checkLeeways(c *curve, before *engine.Curve) {
	monitor := &b.monitor
	var fresh *baseline
	for id := range monitor.byPortfolio {
		if p := b.portfolios[id]; p != nil && p.baseline == nil {
			if fresh == nil {
				fresh = new(baseline)
			}
			p.baseline = fresh
			monitor.baselines++
		}
	}
	if fresh != nil {
		for _, set := range b.inputs {
			for i := 0; i < len(set.instruments) && set.mayLag(); i++ {
				prefetchAhead(set.instruments, i)
				b.widen(set.instruments[i], fresh)
			}
		}
	}
	for id, limits := range monitor.byPortfolio {
		p := b.portfolios[id]
		if p == nil {
			continue
		}
		p.baseline.follow(c, before)
		for _, l := range limits {
			if slices.ContainsFunc(l.totals, func(t runningTotal) bool { return t.baseline != nil && !t.isClearlyOnSameSide() }) {
				b.queueLimitCheck(p)
			}
		}
	}
}

// dropBaselines clears the leeways of the chosen portfolios, whose positions are all about to be priced.
func (b *Book) dropBaselines(chosen func(*portfolio) bool) {
	if b.monitor.baselines == 0 {
		return
	}
	for id := range b.monitor.byPortfolio {
		if p := b.portfolios[id]; p != nil && p.baseline != nil && chosen(p) {
			p.baseline = nil
			b.monitor.baselines--
			for _, l := range p.limits {
				for i := range l.totals {
					l.totals[i].baseline, l.totals[i].leeways = nil, [2]leeway{}
				}
			}
		}
	}
}

// catchUpForChecks prices what counts in the limits that are to be judged exactly. That may call for judging others too.
func (b *Book) catchUpForChecks() {
	isDue := func(p *portfolio) bool { return p.limitCheckDue }
	for slices.ContainsFunc(b.monitor.toCheck, func(p *portfolio) bool { return p.baseline != nil }) {
		b.dropBaselines(isDue)
		for _, c := range b.curves {
			if c.behind {
				b.catchUpCurve(c, func(in *instrument) bool { return in.countsIn(isDue) })
			}
		}
	}
}
