package wire

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/vmihailenco/msgpack/v5"
)

func TestReadsWhatTheLibrariesWrite(t *testing.T) {
	for i, want := range samples() {
		// By default the library gives every integer 64 bits.
		for _, packed := range [][]byte{pack(want), must(msgpack.Marshal(want))} {
			v, err := read(packed)
			if got := tree(&v); err != nil || !reflect.DeepEqual(got, want) {
				t.Fatalf("sample %d in MessagePack gives %.300s, %v", i, fmt.Sprint(got), err)
			}
		}
		plain := must(json.Marshal(want))
		for _, text := range [][]byte{plain, must(json.MarshalIndent(want, "\r", "\t")), append([]byte("\ufeff "), plain...)} {
			v, err := read(text)
			if got := withFloats(tree(&v)); err != nil || !reflect.DeepEqual(got, withFloats(want)) {
				t.Fatalf("%.300s gives %.300s, %v", text, fmt.Sprint(got), err)
			}
		}
	}
}

func TestDecimalsAreRoundedAsStrconvDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for range 50_000 {
		// The lengths lie on both sides of the 15 digits that are read by a faster way.
		text := strconv.FormatUint(random.Uint64()>>random.IntN(64), 10)
		point := random.IntN(len(text) + 1)
		if point == 0 {
			text = "0." + text
		} else if point < len(text) {
			text = text[:point] + "." + text[point:]
		}
		text = []string{"", "-"}[random.IntN(2)] + text + []string{"", "", "", "e-7", "E+12"}[random.IntN(5)]
		v, err := read([]byte(text))
		if want := must(strconv.ParseFloat(text, 64)); err != nil || math.Float64bits(v.Float) != math.Float64bits(want) {
			t.Fatalf("%s gives %v, %v", text, v.Float, err)
		}
		whole, notWhole := strconv.ParseInt(text, 10, 64)
		if (v.Type == Int) != (notWhole == nil) || v.Type == Int && v.Int != whole {
			t.Fatalf("%s gives the type %d and the integer %d", text, v.Type, v.Int)
		}
	}
}

func TestValuesThatOnlySomeWritersSend(t *testing.T) {
	for payload, want := range map[string][]any{
		`[Infinity,-Infinity,1e999]`: {math.Inf(1), math.Inf(-1), math.Inf(1)},
		`[18446744073709551617]`:     {0x1p64},
		`["\ud83d\ude00\u00e9"]`:     {"😀é"},
		"[\"\xff\\n\"]":              {"\xff\\n"}, // The caller must be able to see that it is not UTF-8.

		string(pack([]any{float32(1.5)})):              {1.5},
		string(pack([]any{[]byte("UST")})):             {"UST"},
		string(pack([]any{uint64(math.MaxUint64)})):    {0x1p64},
		"\x92\xd4\x05\x00\x01":                         {Other, int64(1)}, // an extension of type 5
		"\x91\xd7\xff\xff\xff\xff\xfc\x00\x00\x00\x00": {Other},           // a timestamp with over 1e9 nanoseconds
	} {
		v, err := read([]byte(payload))
		if got := tree(&v); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q gives %v, %v, want %v", payload, got, err, want)
		}
	}
	if v, err := read([]byte("NaN")); err != nil || v.Type != Float || !math.IsNaN(v.Float) {
		t.Errorf("NaN gives %+v, %v", v, err)
	}
}

func TestTimes(t *testing.T) {
	// These take MessagePack's timestamps of 4, 8 and 12 bytes.
	for _, want := range []time.Time{time.Unix(1741770000, 0), time.Unix(1741770000, 999_999_999), time.Unix(-86400, 5), time.Unix(1<<34, 0)} {
		list := must(read(pack([]any{want})))
		s := list.Scanner()
		members := s.Enter()
		s.More(&members)
		var v Value
		s.Read(&v)
		if got, ok := v.Time(); !ok || !got.Equal(want) {
			t.Errorf("%s gives %s", want, got)
		}
	}
	want := time.Date(2025, 3, 12, 9, 0, 0, 500_000_000, time.UTC)
	for text, valid := range map[string]bool{
		`"2025-03-12T09:00:00.5Z"`: true, `"2025-03-12t09:00:00.5z"`: true, `" 2025-03-12 04:00:00.5-05:00 "`: true,
		`"2025-03-12T09:00:00.5"`: false, `"2025-03-12"`: false, `"2025-02-30T09:00:00Z"`: false, `""`: false, `1741770000`: false,
	} {
		v := must(read([]byte(text)))
		if got, ok := v.Time(); ok != valid || ok && !got.Equal(want) {
			t.Errorf("%s gives %s, %t", text, got, ok)
		}
	}
}

func TestBrokenSyntaxSaysWhere(t *testing.T) {
	for payload, want := range map[string]string{
		`{"a":1 "b":2}`: `expected a comma or } at byte 8, found '"'`,
		`{a:1}`:         `expected a name in double quotes at byte 2, found 'a'`,
		`{"a" 1}`:       `expected a colon at byte 6, found '1'`,
		`[1,]`:          `expected a value at byte 4, found ']'`,
		`[01]`:          `expected a value at byte 2, found '0'`,
		"[\"a\nb\"]":    `expected a closing quote at byte 4, found '\n'`,
		`["C:\data"]`:   `the text at byte 2 has a bad escape`,
		`{} {}`:         `more follows the value, at byte 4`,
		"\x90\x90":      `more follows the value, at byte 2`,
		"\x91\xc1":      `the reserved byte 0xc1`,
	} {
		if _, err := read([]byte(payload)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %s", payload, err, want)
		}
	}
}

func TestAPayloadThatIsCutShortIsRefused(t *testing.T) {
	value := map[string]any{"text": strings.Repeat("é\n", 20), "list": []any{-1.5e-9, 70000, true, nil, []any{}}, "time": time.Unix(1, 1)}
	for _, whole := range [][]byte{must(json.Marshal(value)), pack(value)} {
		for length := range len(whole) {
			if v, err := read(whole[:length]); err == nil || v.Type != Null {
				t.Errorf("%q gives %+v, %v", whole[:length], v, err)
			}
		}
	}
}

func TestADeclaredLengthCostsNoMemory(t *testing.T) {
	// An array, a map, text, binary and an extension each claim four billion members or bytes.
	for _, code := range []byte{0xdd, 0xdf, 0xdb, 0xc6, 0xc9} {
		payload := []byte{0x91, code, 0xff, 0xff, 0xff, 0xff, 1, 2}
		var err error
		allocations := testing.AllocsPerRun(10, func() { _, err = read(payload) })
		if !errors.Is(err, errTruncated) || allocations > 0 {
			t.Errorf("%#x gives %v after %v allocations", code, err, allocations)
		}
	}
}

func TestDeepValuesAreSteppedOverUpToABound(t *testing.T) {
	for _, c := range []struct {
		depth   int
		tooDeep bool
		err     error
	}{{MaxDepth, false, nil}, {MaxDepth + 1, true, nil}, {abandonDepth, true, nil}, {1_000_000, true, ErrTooDeep}} {
		// Each is a list of a nest of lists and then the number 7.
		inner := c.depth - 1
		for _, payload := range []string{
			"[" + strings.Repeat("[", inner) + strings.Repeat("]", inner) + ",7]",
			"\x92" + strings.Repeat("\x91", inner-1) + "\x90\x07",
		} {
			var last Value
			s := NewScanner([]byte(payload))
			for members := s.Enter(); s.More(&members); {
				s.Read(&last)
			}
			err := s.Finish()
			if s.TooDeep != c.tooDeep || !errors.Is(err, c.err) || err == nil && last.Int != 7 {
				t.Errorf("depth %d, JSON %t: TooDeep is %t, the error %v and the last value %d", c.depth, s.IsJSON(), s.TooDeep, err, last.Int)
			}
		}
	}
}

// agreesWithEncodingJSON leaves out what the scanner accepts or refuses on purpose and the library does not.
func agreesWithEncodingJSON(t *testing.T, payload []byte) {
	t.Helper()
	s := NewScanner(payload)
	v, err := read(payload)
	extended := bytes.Contains(payload, []byte("NaN")) || bytes.Contains(payload, []byte("Infinity")) || bytes.HasPrefix(payload, []byte("\ufeff"))
	if !s.IsJSON() || extended || !utf8.Valid(payload) || errors.Is(err, ErrTooDeep) {
		return
	}
	if valid := json.Valid(payload); valid != (err == nil) {
		t.Fatalf("%q gives %v, and json.Valid %t", payload, err, valid)
	}
	var want any
	if err := json.Unmarshal(payload, &want); err != nil {
		return
	}
	if got := withFloats(tree(&v)); !reflect.DeepEqual(got, want) {
		t.Fatalf("%q gives %v, want %v", payload, got, want)
	}
}

const typicalJSON = `{"id":"T\u00e9\"","nodes":[{"zero":-0.0425e+1},10,true,false,null,[],{}], "x" : 0}`

func TestDamagedJSONIsJudgedAsEncodingJSONDoes(t *testing.T) {
	const strays = "{}[]:,\"\\ \n\x00-+.0159eEtu"
	for i := range len(typicalJSON) {
		agreesWithEncodingJSON(t, []byte(typicalJSON[:i]+typicalJSON[i+1:]))
		for _, stray := range strays {
			agreesWithEncodingJSON(t, []byte(typicalJSON[:i]+string(stray)+typicalJSON[i:]))
			agreesWithEncodingJSON(t, []byte(typicalJSON[:i]+string(stray)+typicalJSON[i+1:]))
		}
	}
}

func FuzzScanner(f *testing.F) {
	f.Add([]byte(typicalJSON))
	f.Add(pack(map[string]any{"id": "T", "list": []any{1.5, -300, nil, time.Unix(1, 1)}}))
	f.Fuzz(func(t *testing.T, payload []byte) {
		agreesWithEncodingJSON(t, payload)
		if _, err := read(payload); err != nil {
			return
		}
		if text := copied(payload, true); !json.Valid(text) {
			t.Fatalf("%q is copied as %q", payload, text)
		}
	})
}
