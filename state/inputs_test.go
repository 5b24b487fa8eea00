package state

import (
	"testing"

	"github.com/keyrate/keyrate/messages"
)

// twoYearZero settles on the valuation date and pays 730 days later.
func twoYearZero(id, curve string) *messages.Instrument {
	return &messages.Instrument{ID: id, Maturity: messages.DateOf(noon) + 730, CouponRate: new(0.0), CouponFreq: 1, DayCount: "ACT/365F", Curve: curve}
}

func TestWhatWasOnlyNamedGoesWithItsLastDependent(t *testing.T) {
	b := New(Options{})
	floater := twoYearZero("F", "A")
	floater.Type, floater.CouponRate, floater.ForwardCurve, floater.Index = "floater", nil, "B", "I"
	send(b, floater)
	send(b, twoYearZero("Z", "A"))
	send(b, twoYearZero("F", "C"))
	if len(b.inputs) != 2 || len(b.curves) != 2 || b.curves["B"] != nil || len(b.indexes) != 0 {
		t.Errorf("kept: inputs %v, curves %v, indexes %v", b.inputs, b.curves, b.indexes)
	}
}
