package state

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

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
