package messages

import (
	"bytes"
	"encoding/json"
	"reflect"
	"testing"

	"github.com/vmihailenco/msgpack/v5"
)

var rollup = Rollup{MV: 1e-7, DV01: 1.0 / 3, KRD: Ladder{{"2Y", 1}, {"10Y", 2}}, ByCurve: map[string]CurveRisk{"b": {}, "a": {DV01: 3}}, Flags: map[Code]int{CodeNoPrice: 2}}

var outputs = map[string]Output{
	"keyrate.risk.portfolio.a%2Eb%20%2A": &PortfolioRisk{Header: Header{Kind: KindPortfolio, Seq: 7, Date: 10957}, Portfolio: "a.b *", Rollup: rollup, Groups: []Group{{Key: map[string]string{"k": "\"\n"}, Rollup: rollup}}},
	"keyrate.risk.instrument.A":          &InstrumentRisk{Header: Header{Kind: KindInstrument}, Instrument: "A", Flags: []Code{CodeMatured}},
	"keyrate.diag.no_price._":            &Diagnostic{Header: Header{Kind: KindDiagnostic}, Code: CodeNoPrice, Index: new(0)},
}

func TestOutputsReadBack(t *testing.T) {
	for subject, o := range outputs {
		if got := (Subjects{}).Of(o); got != subject {
			t.Errorf("subject %s, want %s", got, subject)
		}
		text, binary := JSON.AppendOutput(nil, o), MessagePack.AppendOutput(nil, o)
		for _, payload := range [][]byte{text, binary} {
			if got, err := DecodeOutput(payload); err != nil || !reflect.DeepEqual(got, o) {
				t.Errorf("%q: got %+v, %v", payload, got, err)
			}
		}
		var fromBinary, fromText any
		if err := msgpack.Unmarshal(binary, &fromBinary); err != nil {
			t.Fatal(err)
		}
		restated, _ := json.Marshal(fromBinary)
		_ = json.Unmarshal(restated, &fromBinary)
		if err := json.Unmarshal(text, &fromText); err != nil || !reflect.DeepEqual(fromBinary, fromText) {
			t.Errorf("other libraries read %v and %v, %v", fromBinary, fromText, err)
		}
	}
}

func TestNullStaysNull(t *testing.T) {
	text, _ := json.Marshal(InstrumentRisk{YTM: Null()})
	o, err := DecodeOutput(text)
	if err != nil || !bytes.Contains(text, []byte(`"ytm":null`)) || !o.(*InstrumentRisk).YTM.IsNull() {
		t.Errorf("%s: %+v, %v", text, o, err)
	}
}

func FuzzDecodeOutput(f *testing.F) {
	for _, o := range outputs {
		f.Add(JSON.AppendOutput(nil, o))
		f.Add(MessagePack.AppendOutput(nil, o))
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		if o, err := DecodeOutput(payload); err == nil && !json.Valid(JSON.AppendOutput(nil, o)) {
			t.Fatalf("%+v is not written as JSON", o)
		}
	})
}
