package state

import (
	"maps"
	"slices"

	"github.com/keyrate/keyrate/messages"
)

// review reports, at the end of a step, each condition that has started or
// cleared, in an order that depends on nothing but the ids.
func (b *Book) review() {
	changed := b.touchedInstruments[:0]
	for _, in := range b.touchedInstruments {
		in.touched = false
		b.reviewCurrency(in)
		if b.followsWorkouts {
			b.reviewWorkout(in)
		}
		if b.monitor.isActive() {
			b.updateRunningTotals(in)
		}
		if in.conditions() != in.reported {
			changed = append(changed, in)
		} else {
			b.dropIfUnused(in)
		}
	}
	b.touchedInstruments = b.touchedInstruments[:0]
	if len(changed)+len(b.touchedCurves)+len(b.touchedPortfolios) > 0 {
		b.reportConditions(changed)
	}
	if b.step.lateTrades != nil {
		b.reviewBreaks()
	}
	if len(b.monitor.toMatch) > 0 {
		b.reviewGroups()
	}
	b.reviewLimits()
}

// reportConditions says what is new about the instruments, and about the curves and portfolios that were touched.
func (b *Book) reportConditions(changed []*instrument) {
	slices.SortFunc(changed, byID)
	for _, in := range changed {
		now := in.conditions()
		for c := range ((now ^ in.reported) &^ flagsOnly).each {
			b.step.add(instrumentDiagnostic(in, c, now&c != 0))
		}
		in.reported = now
		b.markRepriced(in)
		b.dropIfUnused(in)
	}

	slices.SortFunc(b.touchedCurves, byCurveID)
	for _, c := range b.touchedCurves {
		jumped := c.jump.cause != ""
		if jumped != c.reportedJump {
			b.step.add(curveJumpDiagnostic(c))
		}
		if c.stale != c.reportedStale {
			b.step.add(staleCurveDiagnostic(c))
		}
		failed := c.failure != ""
		if failed != c.reportedFailure {
			b.step.add(failedCurveDiagnostic(c))
		}
		c.touched, c.reportedStale, c.reportedJump, c.reportedFailure = false, c.stale, jumped, failed
	}
	b.touchedCurves = b.touchedCurves[:0]

	slices.SortFunc(b.touchedPortfolios, byPortfolioID)
	for _, p := range b.touchedPortfolios {
		p.touched = false
		b.reviewRates(p)
		b.reviewLinks(p)
		b.queueLimitChecks(p)
	}
	b.touchedPortfolios = b.touchedPortfolios[:0]
}

// Standing returns a raised diagnostic for each condition that stands now.
func (b *Book) Standing() []messages.Diagnostic {
	var report stepReport
	b.readySums()
	for _, in := range slices.SortedFunc(maps.Values(b.instruments), byID) {
		for c := range (in.reported &^ neverListed).each {
			report.add(instrumentDiagnostic(in, c, true))
		}
	}
	for _, id := range slices.Sorted(maps.Keys(b.curves)) {
		c := b.curves[id]
		if c.jump.cause != "" {
			report.add(curveJumpDiagnostic(c))
		}
		if c.stale {
			report.add(staleCurveDiagnostic(c))
		}
		if c.failure != "" {
			report.add(failedCurveDiagnostic(c))
		}
	}
	for _, p := range b.sortedPortfolios() {
		for _, currency := range p.missingRates {
			report.add(b.fxDiagnostic(p, currency, true))
		}
		for code, l := range p.links {
			if l.unknown {
				report.add(l.diagnostic(code, p))
			}
		}
		for _, l := range p.limits {
			if l.breached {
				report.add(l.diagnostic(b.readLimit(p, l).value))
			}
		}
	}
	for _, l := range slices.SortedFunc(maps.Values(b.monitor.byID), byLimitID) {
		if l.unmatched {
			report.add(b.unmatchedDiagnostic(l))
		}
	}
	return report.finish(b.Header(messages.KindDiagnostic))
}
