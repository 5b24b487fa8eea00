package eventfile

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// outline shows each step as seq@hour and its lines, with ! for an invalid event.
func outline(text string) (out string, err error) {
	r, err := Options{}.Open([]string{"-"}, strings.NewReader(text))
	if err != nil {
		return "", err
	}
	defer r.Close()
	for {
		step, err := r.Next()
		if errors.Is(err, io.EOF) {
			return out, nil
		} else if err != nil {
			return out, err
		}
		out += fmt.Sprintf("%d@%d", step.Seq, step.Time.Hour())
		for _, item := range step.Items {
			out += fmt.Sprint(":", item.Line)
			if item.Invalid != nil {
				out += "!"
			}
		}
		out += " "
	}
}

const (
	nine   = `"kind": "pulse", "time": "2026-03-24T09:00:00Z"`
	sample = `{"kind":"pulse"}

{"kind":"price","time":"2026-03-24T23:00:00Z"}
{"kind":"pulse","time":"2026-03-24T09:00:00Z"}
[{"kind":"pulse","time":"2026-03-24T08:00:00Z"},5]`
	export = `{"kind":"pulse","seq":5,"stream_time":"2026-03-24T09:00:00Z"}
damaged
{"kind":"pulse","seq":5}
{"kind":"pulse","seq":9,"stream_time":"2026-03-24T10:00:00Z"}
`
)

func TestEncodingsAndLineEnds(t *testing.T) {
	for _, e := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r"} {
			text, _ := e.NewEncoder().String(strings.ReplaceAll(sample, "\n", end))
			if got, err := outline(text); err != nil || got != "1@9:1 2@9:3! 3@9:4 4@9:5:5! " {
				t.Errorf("%v %q: got %s, %v", e, end, got, err)
			}
		}
	}
}

func TestStepsAndFaults(t *testing.T) {
	for _, c := range [][3]string{
		{export, "5@9:1:2!:3 9@10:4 ", "<nil>"},
		{export + `{"kind":"pulse","seq":6}`, "5@9:1:2!:3 9@10:4 ", "stdin:5: seq 6 comes after 9"},
		{"{" + strings.Repeat("x", 9<<20) + "\n" + sample, "1@9:1! 2@9:2 3@9:4! 4@9:5 5@9:6:6! ", "<nil>"},
		{"{\n" + nine + "\n}\n{\n" + nine + "}", "1@9:1 2@9:4 ", "<nil>"},
		{"[\n{" + nine + `, "x": "}\"]"},` + "\n{" + nine + "}\n]", "1@9:2 2@9:3 ", "<nil>"},
		{"[\n{" + nine + "},\n", "1@9:2 ", "cut off"},
		{"[\n{" + nine + "}, 5]", "1@9:2 ", "line 2: '5'"},
		{"{\n" + strings.Repeat("[", 1<<20), "", "nested over"},
		{"```json\n// a, b\n{" + strings.Replace(nine, "pulse", " Pulse", 1) + "},\n```", "1@9:3 ", "<nil>"},
		{"kind,id\nfx,1", "", "no row is the header"},
		{"id,price,time\nA1,99,2026-03-24T10:00:00Z\nA1,x,\nA1,98,2026-03-24T09:00:00Z", "1@9:3! 2@9:2 3@9:4 4@10:2 ", "<nil>"},
		{"\x1f\x8b\x08\x00", "", "not text"},
	} {
		if got, err := outline(c[0]); got != c[1] || !strings.Contains(fmt.Sprint(err), c[2]) {
			t.Errorf("%.40q: got %s, %v", c[0], got, err)
		}
	}
}

func TestRawNeedsNoLookahead(t *testing.T) {
	const line = `[{"kind":"pulse"},{"kind":"pulse"},{"kind":"fx"}]`
	in, out := io.Pipe()
	defer in.Close()
	go func() { _, _ = io.WriteString(out, line+"\r") }()
	r, _ := Options{}.OpenRaw([]string{"-"}, in)
	for _, want := range []string{`pulse [{"kind":"pulse"},{"kind":"pulse"}]`, `fx [{"kind":"fx"}]`} {
		if m, err := r.Next(); err != nil || fmt.Sprintf("%s %s", m.Kind, m.Payload) != want {
			t.Errorf("got %s %s, %v; want %s", m.Kind, m.Payload, err, want)
		}
	}
}

func TestReadCurves(t *testing.T) {
	const (
		curve = `{"kind":"curve","id":"USD","nodes":[{"tenor":"1Y","zero":0.03},{"tenor":"2Y","zero":0.04}]}` + "\n"
		patch = `{"kind":"curve","id":"USD","patch":true,"nodes":[{"tenor":"2Y","zero":0.05}],"time":"2026-03-25T12:00:00Z"}` + "\n"
		first = `{"kind":"clock","date":"2026-03-24"}` + "\n"
		both  = "2026-03-24 0.03 0.04 2026-03-25 0.03 0.05 <nil>"
	)
	for text, want := range map[string]string{
		"Date,Zero 1Y,Zero 2Y\n2026-03-25,3,5\n2026-03-24,3,4":         both,
		first + curve + `{"kind":"clock","zone":"UTC"}` + "\n" + patch: both,
		first + curve + patch:                  "2026-03-24 0.03 0.05 <nil>",
		curve:                                  "has no date",
		patch:                                  "before its curve",
		first:                                  "no curves",
		"Date,Zero 1Y,Zero 2Y\n2026-03-25,3,x": "stdin:2: invalid_event",
	} {
		curves, err := Options{}.ReadCurves("-", strings.NewReader(text))
		var got string
		for _, c := range curves {
			got += fmt.Sprintln(c.Date, c.Curve.Nodes[0].Zero, c.Curve.Nodes[1].Zero)
		}
		got = strings.ReplaceAll(got, "\n", " ") + fmt.Sprint(err)
		if !strings.Contains(got, want) {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}

func FuzzReader(f *testing.F) {
	f.Add(sample)
	f.Add(export)
	f.Add("\xff\xfe{\x00}\x00")
	f.Fuzz(func(t *testing.T, text string) {
		r, err := Options{}.Open([]string{"-"}, strings.NewReader(text))
		if err != nil {
			return
		}
		defer r.Close()
		var seq uint64
		for step, err := r.Next(); err == nil; step, err = r.Next() {
			if step.Seq <= seq || step.Time.IsZero() || step.Items[0].Line < 1 {
				t.Fatalf("%+v after seq %d", step, seq)
			}
			seq = step.Seq
		}
	})
}
