package wire

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/vmihailenco/msgpack/v5"
)

// buffer is a sink that cannot fail, so the encoder's errors are dropped.
type buffer []byte

func (b *buffer) Write(p []byte) (int, error) { *b = append(*b, p...); return len(p), nil }
func (b *buffer) WriteByte(c byte) error      { *b = append(*b, c); return nil }

// Writer appends one value in either encoding.
type Writer struct {
	out     buffer
	json    bool
	packer  *msgpack.Encoder
	open    []container
	keyOpen bool // a key awaits its value
}

type container struct {
	start, members int
	isMap          bool
}

var writers = sync.Pool{New: func() any {
	w := new(Writer)
	w.packer = msgpack.NewEncoder(&w.out)
	return w
}}

// NewWriter returns a Writer that appends to dst until Finish.
func NewWriter(dst []byte, json bool) *Writer {
	w := writers.Get().(*Writer)
	w.out, w.json = dst, json
	return w
}

// Finish returns the bytes and ends the Writer's use.
func (w *Writer) Finish() []byte {
	out := w.out
	w.out, w.open, w.keyOpen = nil, w.open[:0], false
	writers.Put(w)
	return out
}

func (w *Writer) member() {
	if w.keyOpen || len(w.open) == 0 {
		w.keyOpen = false
		return
	}
	c := &w.open[len(w.open)-1]
	c.members++
	if w.json && c.members > 1 {
		w.out = append(w.out, ',')
	}
}

func (w *Writer) begin(bracket byte) {
	w.member()
	w.open = append(w.open, container{start: len(w.out), isMap: bracket == '{'})
	w.out = append(w.out, bracket) // in MessagePack, End puts the length here
}

// Map opens a map, which End closes.
func (w *Writer) Map() { w.begin('{') }

// Array opens an array, which End closes.
func (w *Writer) Array() { w.begin('[') }

// End closes the innermost map or array.
func (w *Writer) End() {
	c := w.open[len(w.open)-1]
	w.open = w.open[:len(w.open)-1]
	end := len(w.out)
	switch {
	case w.json:
		w.out = append(w.out, w.out[c.start]+2)
		return
	case c.isMap:
		_ = w.packer.EncodeMapLen(c.members)
	default:
		_ = w.packer.EncodeArrayLen(c.members)
	}
	var header [5]byte
	n := copy(header[:], w.out[end:])
	w.out = slices.Replace(w.out[:end], c.start, c.start+1, header[:n]...)
}

// Key names the next value of a map.
func (w *Writer) Key(name string) *Writer {
	w.String(name)
	if w.json {
		w.out = append(w.out, ':')
	}
	w.keyOpen = true
	return w
}

// String writes text, with U+FFFD for what is not UTF-8.
func (w *Writer) String(s string) {
	w.member()
	if !utf8.ValidString(s) {
		s = strings.ToValidUTF8(s, "\ufffd")
	}
	if !w.json {
		_ = w.packer.EncodeString(s)
		return
	}
	const hex = "0123456789abcdef"
	w.out = append(w.out, '"')
	out, from := w.out, 0
	for i := range len(s) {
		switch c := s[i]; {
		case c == '"' || c == '\\':
			out, from = append(append(out, s[from:i]...), '\\', c), i+1
		case c < ' ' || c == 0x7f:
			out, from = append(append(out, s[from:i]...), '\\', 'u', '0', '0', hex[c>>4], hex[c&15]), i+1
		}
	}
	w.out = append(append(out, s[from:]...), '"')
}

// Null writes null.
func (w *Writer) Null() {
	w.member()
	if w.json {
		w.out = append(w.out, "null"...)
	} else {
		_ = w.packer.EncodeNil()
	}
}

// Bool writes true or false.
func (w *Writer) Bool(b bool) {
	w.member()
	if w.json {
		w.out = strconv.AppendBool(w.out, b)
	} else {
		_ = w.packer.EncodeBool(b)
	}
}

// Int writes an integer.
func (w *Writer) Int(n int64) {
	w.member()
	if w.json {
		w.out = strconv.AppendInt(w.out, n, 10)
	} else {
		_ = w.packer.EncodeInt(n)
	}
}

// Uint writes an unsigned integer.
func (w *Writer) Uint(n uint64) {
	w.member()
	if w.json {
		w.out = strconv.AppendUint(w.out, n, 10)
	} else {
		_ = w.packer.EncodeUint(n)
	}
}

// Float writes a number that reads back bit for bit, or null if it is not finite.
func (w *Writer) Float(f float64) {
	if math.IsNaN(f) || math.IsInf(f, 0) {
		w.Null()
		return
	}
	w.member()
	switch size := math.Abs(f); {
	case !w.json:
		_ = w.packer.EncodeFloat64(f)
	case size != 0 && (size < 1e-6 || size >= 1e21):
		w.out = strconv.AppendFloat(w.out, f, 'e', -1, 64)
	default:
		w.out = strconv.AppendFloat(w.out, f, 'f', -1, 64)
	}
}

// Time writes t in UTC as text, or null if it is zero.
func (w *Writer) Time(t time.Time, layout string) {
	if t.IsZero() {
		w.Null()
		return
	}
	var text [40]byte
	b := t.UTC().AppendFormat(text[:0], layout)
	w.member()
	if w.json {
		w.out = append(append(append(w.out, '"'), b...), '"')
	} else {
		_ = w.packer.EncodeString(string(b))
	}
}

// Copy writes a value that was read in either encoding. Extensions become null.
func (w *Writer) Copy(v *Value) {
	switch v.Type {
	case Bool:
		w.Bool(v.Int != 0)
	case Int:
		w.Int(v.Int)
	case Float:
		w.Float(v.Float)
	case String:
		w.String(string(v.Bytes))
	case Time:
		w.Time(time.Unix(v.Int, int64(v.Float)), time.RFC3339Nano)
	case Array:
		w.Array()
		for _, item := range v.Items {
			w.Copy(&item)
		}
		w.End()
	case Map:
		w.Map()
		for key, value := range v.Fields {
			if key.Type != String {
				key.Bytes = nil
			}
			w.Key(string(key.Bytes)).Copy(&value)
		}
		w.End()
	default:
		w.Null()
	}
}

// JSON writes the value afresh as JSON on one line.
func (v *Value) JSON() []byte {
	w := NewWriter(make([]byte, 0, 2*len(v.Bytes)), true)
	w.Copy(v)
	return w.Finish()
}
