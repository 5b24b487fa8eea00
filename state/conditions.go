package state

import (
	"math"
	"math/bits"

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

	// flagsOnly raise no diagnostic for each instrument: they are reported once for their curve or their field or,
	// like approximated, are no fault. Of these, Standing lists only unknownFields.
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

func (in *instrument) curveConditions() (all conditions) {
	for _, c := range in.inputs.curves {
		all |= c.conditions()
	}
	return all
}

func (c *curve) conditions() conditions {
	return staleCurve.when(c.stale) | curveJumped.when(c.jump.cause != "") | curveFailed.when(c.failure != "")
}
