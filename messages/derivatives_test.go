package messages

import (
	"reflect"
	"strings"
	"testing"
)

func TestDerivativesAndTheirCurvesAreReadAndWrittenAlike(t *testing.T) {
	for text, kind := range map[string]Kind{
		`{"id":"S","convention":"usd sofr","coupon_rate":"-0.1%","dated_date":"2026-03-26","maturity":"2031-03-26"}`:    KindInstrument,
		`{"id":"F","type":"future","contract":"TY","delivery_month":"2026-06-17","deliverables":["A",7],"repo_rate":0}`: KindInstrument,
		`{"id":"C","type":"swap","convention":"€STR","nodes":[{"tenor":"1Y","par":0.02}]}`:                              KindCurve,
		`{"id":"C","instruments":["A","B"]}`: KindCurve,
	} {
		first := Decode(kind, []byte(text)).Items[0]
		if first.Invalid != nil || first.Unknown != nil {
			t.Fatalf("%s: %+v", text, first)
		}
		if again := Decode(kind, MessagePack.AppendEvents(nil, first.Event)).Items[0]; !reflect.DeepEqual(again, first) {
			t.Errorf("%s became %+v", text, again)
		}
	}
}

func TestWrongDerivativesAreRefusedByField(t *testing.T) {
	const future, bond = `"type":"future","contract":"ZN","delivery_month":"2026-06","deliverables":["A"]`, `"convention":"UST","maturity":"2030-01-15"`
	for fields, field := range map[string]string{
		future + `,"repo_rate":4.3`:                                      "repo_rate",
		future + `,"notional_coupon":0.06,"notional_coupon":0.06`:        "notional_coupon",
		strings.Replace(future, "2026-06", "June", 1):                    "delivery_month",
		strings.Replace(future, `["A"]`, "[]", 1):                        "deliverables",
		`"type":"swap","maturity":"2030-01-15"`:                          "convention",
		`"convention":"SOFR","maturity":"2030-01-15","coupon_rate":0.04`: "dated_date",
		bond + `,"coupon_rate":-0.01`:                                    "coupon_rate",
	} {
		if got := Decode(KindInstrument, []byte(`{"id":"X",`+fields+`}`)).Items[0].Invalid; got == nil || got.Field != field {
			t.Errorf("%s: %v", fields, got)
		}
	}
}

// Feeds sent these names before they meant anything.
func TestANewFieldOnAnotherTypeStaysUnknown(t *testing.T) {
	for text, kind := range map[string]Kind{
		`{"id":"B","convention":"UST","maturity":"2030-01-15","coupon_rate":0.04,"contract":"ZN","delivery":"DVP"}`: KindInstrument,
		`{"id":"C","convention":"SOFR","instruments":7,"nodes":[{"tenor":"1Y","par":0.02}]}`:                        KindCurve,
	} {
		item := Decode(kind, []byte(text)).Items[0]
		if item.Invalid != nil || len(item.Unknown) != 2 || strings.Contains(string(JSON.AppendEvents(nil, item.Event)), "ZN") {
			t.Errorf("%s: %+v", text, item)
		}
	}
}

func TestTheExchanges32nds(t *testing.T) {
	for text, ticks := range map[string]float64{"110'16": 16, "110'160": 16, "110'162": 16.25, "110'165": 16.5, "110'167": 16.75, "110'168": 16.875, "110'16+": 16.5} {
		if got, ok := price(text); !ok || got != 110+ticks/32 {
			t.Errorf("%s is %v", text, got)
		}
	}
	if _, ok := price("110'164"); ok {
		t.Error("the exchange has no such digit")
	}
}
