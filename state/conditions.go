package state

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// conditions is the set of faults and warnings that an instrument has now.
type conditions uint32

const (
	approximated conditions = 1 << iota
	curveExtrapolated
	curveFailed
	curveJumped
	curveMissing
	deliverableMissing
	fixingMissing
	matured
	noPrice
	noRisk
	noYield
	priceJump
	solverFailed
	staleCurve
	stalePrice
	unknownFields
	unknownInstrument

	// flagsOnly are reported once for their curve or their field, not for each instrument. To be approximated is no fault.
	flagsOnly   = neverListed | unknownFields
	neverListed = staleCurve | curveJumped | curveFailed | approximated
)

var conditionCodes = [...]messages.Code{
	messages.CodeApproximated, messages.CodeCurveExtrapolated, messages.CodeCurveFailed, messages.CodeCurveJump, messages.CodeCurveMissing,
	messages.CodeDeliverableMissing, messages.CodeFixingMissing,
	messages.CodeMatured, messages.CodeNoPrice, messages.CodeNoRisk, messages.CodeNoYield, messages.CodePriceJump, messages.CodeSolverFailed, messages.CodeStaleCurve,
	messages.CodeStalePrice, messages.CodeUnknownField, messages.CodeUnknownInstrument,
}

// each yields the conditions of the set one by one.
func (c conditions) each(yield func(conditions) bool) {
	for c != 0 && yield(c&-c) {
		c &= c - 1
	}
}

// code names a single condition.
func (c conditions) code() messages.Code { return conditionCodes[bits.TrailingZeros32(uint32(c))] }

// when returns the condition if it holds, and otherwise none.
func (c conditions) when(holds bool) conditions {
	if holds {
		return c
	}
	return 0
}

func (in *instrument) conditions() conditions {
	held := len(in.holders) > 0
	if in.terms == nil {
		return unknownInstrument.when(held || in.waiting != nil)
	}
	c := unknownFields.when(in.hasUnknownField)
	if in.matured() {
		return c | matured
	}
	c |= solverFailed.when(in.failure() != nil) |
		curveMissing.when(in.missingCurve() != nil && (in.priced || in.isDerivative() || in.waiting != nil && in.waiting.Kind.NeedsCurve()))
	if !in.priced {
		return c | fixingMissing.when(in.lacksFixing()) | deliverableMissing.when(in.lacksDeliverable()) | noPrice.when(held && in.lacksPrice())
	}
	c |= priceJump.when(in.jumped) | stalePrice.when(in.age.stale && in.marked) | noRisk.when(in.bond.Has(engine.NoRisk))
	if in.isPriceOnly() {
		return c
	}
	return c | curveExtrapolated.when(in.unit.Extrapolated) | noYield.when(math.IsNaN(in.unit.YTM+in.unit.YTW) && c&noRisk == 0) |
		approximated.when(in.bond.Has(engine.Approximated)) | in.curveConditions()
}

// lacksPrice says that an instrument with terms is unpriced, and not just for want of another input.
func (in *instrument) lacksPrice() bool {
	return !in.priced && in.isQuoted() && !in.matured() && (!in.lacksInput() || !in.marked && in.waiting == nil)
}

// failure returns what the solvers could not do for an instrument, or nil.
func (in *instrument) failure() error {
	switch {
	case in.resolveErr != nil && !in.lacksInput():
		return in.resolveErr
	case in.markErr != nil:
		return in.markErr
	case in.quoteErr != nil:
		return in.quoteErr
	case in.priced:
		return in.unit.SpreadErr
	}
	return nil
}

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

func byID(x, y *instrument) int { return cmp.Compare(x.id, y.id) }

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

func instrumentDiagnostic(in *instrument, c conditions, raised bool) messages.Diagnostic {
	d := newDiagnostic(c.code(), raised)
	d.Instrument = in.id
	if c&(curveExtrapolated|curveMissing) != 0 {
		d.Curve = cmp.Or(in.missingCurve(), in.discountCurve()).id
	}
	if raised {
		d.Message = conditionMessage(in, c)
	} else {
		d.Message = fmt.Sprintf("%s no longer applies to %q", d.Code, in.id)
	}
	return d
}

// conditionMessage gives a condition's cause and cure.
func conditionMessage(in *instrument, c conditions) string {
	switch c {
	case curveExtrapolated:
		var curves []string
		for _, c := range in.inputs.curves {
			curves = append(curves, strconv.Quote(c.id))
		}
		cure := "add a node that reaches " + in.terms.Maturity.String()
		if in.terms.Maturity == engine.NoDate {
			cure = "as it is perpetual, a later node only moves that point"
		}
		return fmt.Sprintf("%q pays after the last node of curve %s and is priced on a flat zero rate from there; %s", in.id, strings.Join(curves, " or "), cure)
	case curveMissing:
		missing, cause := in.missingCurve(), "has not come"
		if missing.buildErr != nil {
			cause = fmt.Sprintf("cannot be built for this date (%v)", missing.buildErr)
		} else if missing.failure != "" {
			cause = fmt.Sprintf("cannot be built yet (%s)", missing.failure)
		}
		if in.isDerivative() {
			return fmt.Sprintf("curve %q %s, so %q is left out of the sums; send the curve", missing.id, cause, in.id)
		}
		if in.waiting != nil {
			return fmt.Sprintf("the spread quoted for %q waits for curve %q, which %s; send the curve", in.id, missing.id, cause)
		}
		return fmt.Sprintf("curve %q %s, so %q is measured on a flat curve at its yield; send the curve", missing.id, cause, in.id)
	case deliverableMissing:
		return fmt.Sprintf("%q is left out of the sums, as %v; send what that lacks, or the future again without it", in.id, in.resolveErr)
	case fixingMissing:
		cure := fmt.Sprintf("send the fixing for index %q", in.inputs.key.index)
		if in.inputs.index == nil {
			cure = "send its terms again with that"
		}
		return fmt.Sprintf("%q is left out of the sums, as %v; %s", in.id, in.resolveErr, cure)
	case matured:
		if in.hasBasket() {
			return fmt.Sprintf("%q is past its delivery on %s, and has left the sums; close its positions or roll them", in.id, in.terms.Maturity)
		}
		return fmt.Sprintf("%q would settle on or after its maturity, %s, and has left the sums; close its positions", in.id, in.terms.Maturity)
	case noPrice:
		return fmt.Sprintf("%q is held but has no usable price, so it is left out of the sums; send a price", in.id)
	case noRisk:
		return fmt.Sprintf("%q has no model, so it counts in the value and not in the risk; give it a stated_duration", in.id)
	case noYield:
		if !math.IsNaN(in.unit.YTM) {
			return fmt.Sprintf("%q is so far above the price of an imminent call that its yield to worst is null; check the price, or give notice_days", in.id)
		}
		return fmt.Sprintf("%q has no day-count time left to maturity, so its price stands and its yield is null", in.id)
	case priceJump:
		return fmt.Sprintf("the latest price of %q jumped; if it is wrong, send the right one", in.id)
	case solverFailed:
		effect := "the last good mark stays"
		switch {
		case !in.priced:
			effect = "it has no figures"
		case in.quoteErr == nil:
			effect = "the price is held and its curve measures are null"
		}
		return fmt.Sprintf("%q: %v; %s; check the quote, the terms and the solver's settings", in.id, in.failure(), effect)
	case stalePrice:
		return fmt.Sprintf("no price has come for %q since %s, and the old one is still used; check the feed", in.id, formatTime(in.received))
	case unknownFields:
		return fmt.Sprintf("the terms of %q have an unknown field, %q, which was ignored; send them again without it", in.id, in.terms.unknownField)
	}
	return fmt.Sprintf("%q has a position or a price but no terms, so it is left out of the sums; check the id or send its instrument event", in.id)
}

func curveJumpDiagnostic(c *curve) messages.Diagnostic {
	d := newDiagnostic(messages.CodeCurveJump, c.jump.cause != "")
	d.Curve = c.id
	d.Message = fmt.Sprintf("curve_jump no longer applies to curve %q", c.id)
	if c.jump.cause != "" {
		d.Message = curveJumpMessage(c)
	}
	return d
}

func staleCurveDiagnostic(c *curve) messages.Diagnostic {
	d := newDiagnostic(messages.CodeStaleCurve, c.stale)
	d.Curve = c.id
	d.Message = fmt.Sprintf("curve %q is no longer stale", c.id)
	if c.stale {
		d.Message = fmt.Sprintf("curve %q has not come since %s, and the old one is still used; check the feed", c.id, formatTime(c.received))
	}
	return d
}

func failedCurveDiagnostic(c *curve) messages.Diagnostic {
	d := newDiagnostic(messages.CodeCurveFailed, c.failure != "")
	d.Curve = c.id
	switch {
	case c.failure == "":
		d.Message = fmt.Sprintf("curve %q is built from its quotes again", c.id)
	case c.spec.Nodes == nil:
		d.Message = fmt.Sprintf("curve %q cannot be built yet: %s", c.id, c.failure)
	default:
		d.Message = fmt.Sprintf("the quotes of curve %q give no curve, and the last good one is still used: %s", c.id, c.failure)
	}
	return d
}
