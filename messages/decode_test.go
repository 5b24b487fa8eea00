package messages

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/keyrate/keyrate/internal/base/shareddata"
)

// packed restates JSON in MessagePack with the library's own encoder.
func packed(text []byte) []byte {
	var tree any
	if json.Unmarshal(text, &tree) != nil {
		return nil
	}
	b, _ := msgpack.Marshal(tree)
	return b
}

type example struct {
	want Event
	text string
}

var examples = []example{
	{&Price{Instrument: "A", Value: 99.109375}, `{"instrument":"A","price":"99-03+","accrued":null,"seq":4}`},
	{&Price{Instrument: "A", Quote: QuoteDirty, Value: 99.1015625}, `{"price_type":"Dirty","instrument":"A","price":"99-032"}`},
	{&Price{Stamp: Stamp{time.Date(2026, 3, 24, 14, 0, 0, 0, time.UTC)}, Instrument: "é", Quote: QuoteYield, Value: 0.0425},
		`{"instrument":"\u00e9","yield":"4.25%","time":"2026-03-24 10:00:00-04:00"}`},
	{&Instrument{ID: "A", Maturity: 10957, CouponRate: new(0.0), CouponFreq: 2, DayCount: "ACT/ACT", Currency: "GBP", Meta: map[string]string{"tier": "2"}},
		`{"id":"A","maturity":"2000-01-01","coupon_rate":0,"coupon_freq":"2","day_count":"ACT_ACT_ICMA","currency":"gbp","meta":{"tier":2},"calls":[]}`},
	{&Curve{ID: "USD", Patch: true, Nodes: []CurveNode{{Tenor: Tenor{Days: 42}, Zero: -0.01}, {Date: 10957}}},
		`{"id":"USD","patch":true,"nodes":[{"tenor":"1.5 Mo","zero":-1e-2},{"date":"2000-01-01","zero":0}]}`},
	{&Position{Portfolio: "P", Instrument: "A"}, `{"portfolio":"P","instrument":"A","face":0}`},
	{&Portfolio{ID: "P", Holdings: []Holding{}}, `{"id":"P","holdings":[]}`},
	{&Trade{ID: "T", Portfolio: "P", Instrument: "A", Face: -1e6, Version: new(int64(0))}, `{"id":"T","portfolio":"P","instrument":"A","face":"-1e6","version":0}`},
	{&Clock{Zone: "UTC", RollAt: 17*time.Hour + 30*time.Minute}, `{"roll_at":"17:30"}`},
	{&Pulse{}, `{"kind":"pulse"}`},
	{&Settings{KeyRates: []Tenor{{Days: 1}, {Months: 3}, {Months: 120}}, GroupBy: [][]string{{"sector"}}, StalePriceAfter: new(15 * time.Minute), PriceJump: new(0.0)},
		`{"key_rates":["10Yr","ON","3 Mo"],"group_by":[["sector"]],"stale_price_after":"15m","price_jump":"off"}`},
	{&FX{Base: "EUR", Quote: "USD", Rate: 1.1}, `{"base":"eur","quote":"USD","rate":1.1}`},
}

func TestEventsReadAlikeInBothEncodings(t *testing.T) {
	for _, c := range examples {
		b := packed([]byte(c.text))
		for _, payload := range [][]byte{[]byte("\ufeff " + c.text), b, JSON.AppendEvents(nil, c.want), MessagePack.AppendEvents(nil, c.want)} {
			if got := Decode(c.want.Kind(), payload).Items[0]; !reflect.DeepEqual(got.Event, c.want) || got.Unknown != nil {
				t.Errorf("%q: got %+v, %v, %v; want %+v", payload, got.Event, got.Invalid, got.Unknown, c.want)
			}
		}
	}
}

var refusals = []struct{ kind, payload, field, reason string }{
	{"price", `{"instrument":"A","prcie":99}`, "price", `"prcie"`},
	{"price", `{"instrument":"A","price":99,"yield":0.04}`, "yield", "only one"},
	{"price", `{"instrument":"A","price":99,"price":98}`, "price", "twice"},
	{"price", `{"instrument":"A","price":NaN}`, "price", "finite"},
	{"price", `{"instrument":"A","price":0}`, "price", "above 0"},
	{"price", `{"instrument":"A","price":"99-32"}`, "price", "32nds"},
	{"price", `{"instrument":"A","price":"0x1p4"}`, "price", "a number"},
	{"price", "{\"instrument\":\"\xff\",\"price\":1}", "instrument", "UTF-8"},
	{"price", `{"instrument":"` + strings.Repeat("x", 257) + `"}`, "instrument", "256"},
	{"price", `{"kind":"trade"}`, "kind", "subject"},
	{"price", `{"time":"2026-03-24T10:00:00"}`, "time", "zone"},
	{"price", "\xdd\xff\xff\xff\xff", "", "ends"},
	{"price", strings.Repeat("\x91", 1000), "", "limit of 16"},
	{"pulse", `{}{}`, "", "more follows"},
	{"pulse", "\xdd\x00\x03\xd0\x91" + strings.Repeat("\x01", MaxEvents+1), "", "250000"},
	{"instrument", `{"coupon_rate":4.25}`, "coupon_rate", "rates are decimals"},
	{"instrument", `{"maturity":"2031-02-30"}`, "maturity", "real date"},
	{"instrument", `{"type":"swaption"}`, "type", "floater"},
	{"instrument", `{"calls":[{}]}`, "calls[0].date", "required"},
	{"instrument", `{"puts":[{"date":"2030-01-01","price":0}]}`, "puts[0].price", "above 0"},
	{"curve", `{"id":"C","type":"par","nodes":[{"tenor":"1Y","zero":0.04}]}`, "nodes[0].zero", "par curve"},
	{"curve", `{"id":"C","nodes":[{"tenor":"1Y","zero":0.04},{"tenor":"2Y","par":0.04}]}`, "nodes[1].par", "zero curve"},
	{"curve", `{"id":"C","nodes":[{"tenor":"1Y","zero":0.04,"par":0.04}]}`, "nodes[0].par", "not both"},
	{"settings", `{"rate_vol":20}`, "rate_vol", "normal volatility"},
	{"settings", `{"govt_curve":"UST"}`, "govt_curve", "by currency"},
	{"limit", `{"id":"L","portfolio":"P","measure":"dv01","maximum":5}`, "maximum", `"max"`},
	{"limit", `{"id":"L","portfolio":"P","measure":"kr01","max":5}`, "key", "required"},
	{"limit", `{"id":"L","portfolio":"P","measure":"dv01","min":6,"max":5}`, "min", "above max"},
	{"instrument", `{"currency":"GBp"}`, "currency", "pence"},
	{"instrument", `{"id":"A","maturity":"2031-02-15","coupon_rate":0}`, "coupon_freq", "required"},
	{"curve", `{"id":"C","nodes":[{"tenor":"1Y","zero":4}]}`, "nodes[0].zero", "100%"},
	{"curve", `{"id":"C","nodes":[{"tenor":"1Y","zero":0},{"tenor":"12M","zero":0}]}`, "nodes[1]", "repeats"},
	{"portfolio", `{"id":"P","holdings":[{"instrument":"A","face":1},{"instrument":"A","face":2}]}`, "holdings[1].instrument", "twice"},
	{"position", `{"face":-2e15}`, "face", "1e15"},
	{"clock", `{"zone":"Local"}`, "zone", "IANA"},
	{"clock", `{"zone":"UTC","date":"2026-03-24"}`, "date", "one or the other"},
	{"settings", `{"key_rates":["1Y","12M"]}`, "key_rates", "same date"},
	{"fx", `{"base":"USD","quote":"usd","rate":1}`, "quote", "differ"},
	{"fixing", `{}`, "index", "required"},
}

func TestRefusalsNameFieldAndCause(t *testing.T) {
	for _, c := range refusals {
		got := Decode(Kind(c.kind), []byte(c.payload)).Items[0].Invalid
		if got == nil || got.Field != c.field || !strings.Contains(got.Reason, c.reason) {
			t.Errorf("%.60q: got %v, want %s: %s", c.payload, got, c.field, c.reason)
		}
	}
}

func TestBadEventsSpareTheirArray(t *testing.T) {
	deep := strings.Repeat("[", 20) + strings.Repeat("]", 20)
	items := Decode(KindPrice, []byte(`[7,{"price":-1,"instrument":"B"},{"x":`+deep+`},{"instrument":"A","price":1,"setlement":1}]`)).Items
	if len(items) != 4 || items[0].Invalid == nil || items[1].Invalid.Instrument != "B" || !strings.Contains(items[2].Invalid.Reason, "16") ||
		!reflect.DeepEqual(items[3].Unknown, []UnknownField{{"setlement", "settlement"}}) {
		t.Errorf("got %+v", items)
	}
}

func TestTickAllocatesOnce(t *testing.T) {
	at := time.Date(2026, 3, 24, 14, 0, 0, 5, time.UTC)
	b, _ := msgpack.Marshal(map[string]any{"instrument": "AB", "price": int8(99), "time": at})
	want := Price{Stamp: Stamp{at}, Instrument: "AB", Value: 99}
	var d Decoder
	for _, payload := range [][]byte{b, JSON.AppendEvents(nil, &want)} {
		if n := testing.AllocsPerRun(100, func() { d.Decode(KindPrice, payload) }); n > 1 || d.prices[0] != want {
			t.Errorf("%q: %v allocations, %+v", payload, n, d.prices[0])
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, c := range examples {
		f.Add(string(c.want.Kind()), []byte(c.text))
		f.Add(string(c.want.Kind()), MessagePack.AppendEvents(nil, c.want, c.want))
	}
	f.Fuzz(func(t *testing.T, kind string, payload []byte) {
		step := Decode(Kind(kind), payload)
		for _, item := range step.Items {
			if item.Invalid != nil {
				if text := item.Invalid.Error(); item.Event != nil || len(text) > 1000 || strings.ContainsAny(text, "\x00\x1b\n") {
					t.Fatalf("bad refusal %q", text)
				}
				continue
			}
			for _, e := range []Encoding{JSON, MessagePack} {
				if again := Decode(item.Kind, e.AppendEvents(nil, item.Event)).Items[0]; !reflect.DeepEqual(again.Event, item.Event) {
					t.Fatalf("%s: %+v came back as %+v, %v", e, item.Event, again.Event, again.Invalid)
				}
			}
		}
	})
}

func BenchmarkDecodeTick(b *testing.B) {
	text := []byte(`{"instrument":"91282CJL6","price":99.109375}`)
	binary := packed(text)
	for e, payload := range map[Encoding][]byte{JSON: text, MessagePack: binary} {
		b.Run(string(e), func(b *testing.B) {
			var d Decoder
			for b.Loop() {
				d.Decode(KindPrice, payload)
			}
		})
	}
}

func ExampleDecode() {
	step := Decode(KindPrice, []byte(`[{"instrument":"T10","price":"99-16"},{"instrument":"T2","price":0}]`))
	fmt.Println(step.Items[0].Event.(*Price).Value)
	fmt.Println(step.Items[1].Invalid)
	// Output:
	// 99.5
	// price: 0 is outside the limit: it must be above 0 and at most 1e15
}

// FuzzEncodingsAgree checks the JSON scanner against encoding/json, and the
// MessagePack scanner against the library's encoder.
func FuzzEncodingsAgree(f *testing.F) {
	for _, c := range examples {
		f.Add(string(c.want.Kind()), []byte(c.text))
	}
	f.Fuzz(func(t *testing.T, kind string, text []byte) {
		var tree map[string]any
		if json.Unmarshal(text, &tree) != nil || tree == nil {
			return
		}
		fromText := Decode(Kind(kind), text).Items[0]
		binary := packed(text)
		fromBinary := Decode(Kind(kind), binary).Items[0]
		if fromText.Invalid != nil && strings.HasPrefix(fromText.Invalid.Reason, "cannot read") && len(text) < 1000 {
			t.Fatalf("valid JSON is refused: %v", fromText.Invalid)
		}
		if _, ok := fromText.Event.(*Instrument); ok {
			return // meta keeps a large integer's digits, which a float does not
		}
		// Repeated keys and integer ids do not survive the restating, so only one may be refused.
		if fromText.Event != nil && fromBinary.Event != nil && !reflect.DeepEqual(fromText.Event, fromBinary.Event) {
			t.Fatalf("JSON gives %+v, MessagePack %+v", fromText.Event, fromBinary.Event)
		}
	})
}

func TestReferenceCasesAreAccepted(t *testing.T) {
	for _, name := range []string{"quantlib", "treasury-notes", "pitfalls"} {
		data, err := os.ReadFile(shareddata.Path(t, "cases/"+name+".jsonl"))
		if err != nil {
			t.Fatal(err)
		}
		for line := range bytes.Lines(data) {
			var parts map[Kind]json.RawMessage
			if err := json.Unmarshal(line, &parts); err != nil {
				t.Fatal(err)
			}
			for _, kind := range []Kind{KindInstrument, KindPrice, KindCurve, KindSettings} {
				if got := Decode(kind, parts[kind]).Items[0]; parts[kind] != nil && (got.Invalid != nil || got.Unknown != nil) {
					t.Fatalf("%s: %v %v", parts[kind], got.Invalid, got.Unknown)
				}
			}
		}
	}
}
