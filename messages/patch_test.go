package messages

import (
	"reflect"
	"testing"
)

func TestOnlyASpeedThatIsNotAssumedReplacesAKnownOne(t *testing.T) {
	psa, cpr := new(150.0), new(0.06)
	byPSA, byCPR := Features{PSA: psa}, Features{CPR: cpr}
	for name, c := range map[string]struct {
		known, given Features
		assumed      []string
		want         Features
	}{
		"psa replaces cpr":          {byCPR, byPSA, nil, byPSA},
		"cpr replaces psa":          {byPSA, byCPR, nil, byCPR},
		"an assumed psa leaves cpr": {byCPR, byPSA, []string{"psa"}, byCPR},
		"an assumed cpr leaves psa": {byPSA, byCPR, []string{"cpr"}, byPSA},
		"an assumed psa leaves psa": {byPSA, Features{PSA: new(100.0)}, []string{"psa"}, byPSA},
	} {
		known := &Instrument{ID: "P", Type: "mbs", Maturity: 30000, CouponRate: new(0.05), Features: c.known}
		patch := &Instrument{ID: "P", Patch: true, Assumed: c.assumed, Features: c.given}
		whole, invalid := patch.Onto(known)
		if invalid != nil {
			t.Fatalf("%s: %v", name, invalid)
		}
		if !reflect.DeepEqual(whole.Features, c.want) {
			t.Errorf("%s: the pool is left with %s", name, JSON.AppendEvents(nil, whole))
		}
	}
}
