package state

import (
	"math"
	"slices"
	"testing"

	"github.com/keyrate/keyrate/internal/base/product"
	"github.com/keyrate/keyrate/messages"
)

func flatCurve(id string, rate float64) *messages.Curve {
	return &messages.Curve{ID: id, Compounding: "continuous", Nodes: []messages.CurveNode{{Tenor: messages.Tenor{Months: 480}, Zero: rate}}}
}

// twoYearZero settles on the valuation date and pays 730 days later.
func twoYearZero(id, curve string) *messages.Instrument {
	return &messages.Instrument{ID: id, Maturity: messages.DateOf(noon) + 730, CouponRate: new(0.0), CouponFreq: 1, DayCount: "ACT/365F", Curve: curve}
}

// redeclare gives a bond the dependencies of a type that the engine does not have.
func redeclare(b *Book, id string, needs product.Declaration) {
	in := b.instruments[id]
	b.link(in, &needs)
	b.classify(in)
	b.touch(in)
}

func codesOf(said []messages.Diagnostic) (codes []messages.Code) {
	for _, d := range said {
		codes = append(codes, d.Code)
	}
	return codes
}

func TestAnInstrumentThatDeclaresNoQuoteIsValuedOnItsCurve(t *testing.T) {
	b := New(Options{Instruments: true})
	send(b, twoYearZero("Z", "USD"))
	redeclare(b, "Z", product.Declaration{Curves: []string{"USD"}})
	said := send(b, &messages.Position{Portfolio: "P", Instrument: "Z", Face: 100})
	if !slices.Equal(codesOf(said), []messages.Code{messages.CodeCurveMissing}) || b.Portfolios()[0].Unpriced != 1 {
		t.Errorf("without its curve: %+v", said)
	}
	for _, rate := range []float64{0.04, 0.05} {
		send(b, flatCurve("USD", rate))
		changes := b.Changes()
		if mv := changes.Portfolios[0].MV; math.Abs(float64(mv)-100*math.Exp(-2*rate)) > 1e-12 || changes.Instruments[0].MarkSource != "implied" {
			t.Errorf("at %g: %+v", rate, changes)
		}
	}
	if said := send(b, &messages.Price{Instrument: "Z", Value: 90}); !slices.Equal(codesOf(said), []messages.Code{messages.CodeInvalidEvent}) {
		t.Errorf("a price: %+v", said)
	}
}

func TestAChangeReachesWhatIsPricedFromAnInstrumentAfterIt(t *testing.T) {
	b := New(Options{Workers: 1})
	for _, id := range []string{"future", "deliverable", "other"} {
		send(b, flatCurve(id, 0.04))
		send(b, twoYearZero(id, id))
		send(b, &messages.Price{Instrument: id, Value: 92})
	}
	repricedBy := func(e messages.Event) (ids []string) {
		b.Changes()
		send(b, e)
		for _, in := range b.repriced {
			ids = append(ids, in.id)
		}
		return ids
	}
	for _, curve := range []string{"future", "deliverable"} {
		redeclare(b, "future", product.Declaration{Curves: []string{curve}, Instruments: []string{"deliverable", "to come"}, Quoted: true})
		for _, c := range []struct {
			event messages.Event
			want  []string
		}{
			{&messages.Price{Instrument: "deliverable", Value: 93}, []string{"deliverable", "future"}},
			{flatCurve("deliverable", 0.05), []string{"deliverable", "future"}},
			{&messages.Price{Instrument: "future", Value: 93}, []string{"future"}},
			{flatCurve("other", 0.05), []string{"other"}},
		} {
			if got := repricedBy(c.event); !slices.Equal(got, c.want) {
				t.Errorf("on curve %q, %+v repriced %q, want %q", curve, c.event, got, c.want)
			}
		}
	}
	if copied := b.Extract("", "future").Book(Options{}); !copied.instruments["deliverable"].priced {
		t.Error("a copy of the future lacks its deliverable")
	}
	send(b, twoYearZero("future", "other"))
	if len(b.derived) != 0 || b.instruments["to come"] != nil {
		t.Error("what the future no longer depends on is still kept")
	}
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
