package wire

import (
	"bytes"
	"encoding/json"
	"maps"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/vmihailenco/msgpack/v5"
)

func write(w *Writer, value any) {
	switch value := value.(type) {
	case nil:
		w.Null()
	case bool:
		w.Bool(value)
	case int64:
		w.Int(value)
	case float64:
		w.Float(value)
	case string:
		w.String(value)
	case []any:
		w.Array()
		for _, item := range value {
			write(w, item)
		}
		w.End()
	case map[string]any:
		w.Map()
		for _, key := range slices.Sorted(maps.Keys(value)) {
			write(w.Key(key), value[key])
		}
		w.End()
	}
}

func written(value any, asJSON bool) []byte {
	w := NewWriter(nil, asJSON)
	write(w, value)
	return w.Finish()
}

func copied(payload []byte, asJSON bool) []byte {
	v := must(read(payload))
	w := NewWriter(nil, asJSON)
	w.Copy(&v)
	return w.Finish()
}

func fromJSON(t *testing.T, text []byte) any {
	t.Helper()
	var value any
	if err := json.Unmarshal(text, &value); err != nil {
		t.Fatalf("%.300s: %v", text, err)
	}
	return value
}

func TestWritesWhatTheLibrariesRead(t *testing.T) {
	for i, value := range samples() {
		if got, want := written(value, false), pack(value); !bytes.Equal(got, want) {
			t.Fatalf("sample %d is packed as %.100x, want %.100x", i, got, want)
		}
		if text := written(value, true); !reflect.DeepEqual(fromJSON(t, text), withFloats(value)) {
			t.Fatalf("sample %d is written as %.300s", i, text)
		}
	}
}

func TestEveryFiniteFloatReadsBackBitForBit(t *testing.T) {
	const longest = len("-0.0000012345678901234567")
	random := rand.New(rand.NewPCG(3, 3))
	for range 20_000 {
		want := math.Float64frombits(random.Uint64())
		if math.IsNaN(want) || math.IsInf(want, 0) {
			continue
		}
		text := written(want, true)
		if got := fromJSON(t, text).(float64); math.Float64bits(got) != math.Float64bits(want) || len(text) > longest {
			t.Fatalf("%v is written as %s", want, text)
		}
	}
}

func TestWhatAnEncodingCannotHoldIsReplaced(t *testing.T) {
	inNewYork := time.Date(2025, 3, 12, 22, 30, 0, 0, time.FixedZone("", -4*3600))
	values := []any{nil, nil, nil, "a\ufffdb", nil, "2025-03-13T02:30:00Z", uint64(math.MaxUint64)}
	for asJSON, want := range map[bool][]byte{true: must(json.Marshal(values)), false: pack(values)} {
		w := NewWriter([]byte("before"), asJSON)
		w.Array()
		w.Float(math.NaN())
		w.Float(math.Inf(1))
		w.Float(math.Inf(-1))
		w.String("a\xff\xfeb")
		w.Time(time.Time{}, time.RFC3339)
		w.Time(inNewYork, time.RFC3339)
		w.Uint(math.MaxUint64)
		w.End()
		got := w.Finish()
		if string(got) != "before"+string(want) {
			t.Errorf("got %q, want %q after what was there before", got, want)
		}
	}
}

func TestCopyTranslatesBetweenEncodings(t *testing.T) {
	for i, value := range samples() {
		if text := copied(pack(value), true); !reflect.DeepEqual(fromJSON(t, text), withFloats(value)) {
			t.Fatalf("sample %d is copied as %.300s", i, text)
		}
		var unpacked any
		err := msgpack.Unmarshal(copied(must(json.Marshal(value)), false), &unpacked)
		if err != nil || !reflect.DeepEqual(fromJSON(t, must(json.Marshal(unpacked))), withFloats(value)) {
			t.Fatalf("sample %d is not the same in MessagePack: %v", i, err)
		}
	}
	for payload, want := range map[string]string{
		string(pack([]any{time.Unix(0, 5)})): `["1970-01-01T00:00:00.000000005Z"]`,
		"\x91\xd4\x05\x00":                   `[null]`,       // an extension
		"\x82\xa1a\x01\x07\x02":              `{"a":1,"":2}`, // a key that is a number
	} {
		if got := copied([]byte(payload), true); string(got) != want {
			t.Errorf("%q is copied as %s, want %s", payload, got, want)
		}
	}
}

func TestAWriterThatWasLeftHalfDoneDoesNotSpoilTheNext(t *testing.T) {
	w := NewWriter(nil, true)
	w.Map()
	w.Key("a").Int(1)
	w.Key("b")
	first := w.Finish()
	if got := written([]any{int64(1), int64(2)}, true); string(got) != "[1,2]" || string(first) != `{"a":1,"b":` {
		t.Errorf("the writers give %s and %s", first, got)
	}
}
