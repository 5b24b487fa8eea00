// Package wire reads and writes MessagePack and JSON through one interface, so
// that one set of rules serves both. Reading builds no tree and trusts no
// declared length: a payload costs no more memory than its own bytes.
package wire

import (
	"bytes"
	"errors"
	"fmt"
	"time"
)

const (
	// MaxDepth is the nesting past which Scanner.TooDeep is set.
	MaxDepth = 16
	// abandonDepth bounds the stack. Short of it, a value that is too deep can
	// still be stepped over, which saves the values after it.
	abandonDepth = 512
)

// ErrTooDeep reports nesting beyond MaxDepth.
var ErrTooDeep = fmt.Errorf("nested deeper than the limit of %d", MaxDepth)

var errTruncated = errors.New("it ends in the middle of a value")

// Type is the type of a Value.
type Type uint8

// The types. Other is a MessagePack extension that is not a timestamp.
const (
	Null Type = iota
	Bool
	Int
	Float
	String
	Time
	Array
	Map
	Other
)

// String names the type for a message.
func (t Type) String() string {
	return [...]string{"null", "true or false", "a number", "a number", "text", "a timestamp", "a list", "an object", "a MessagePack extension"}[t]
}

// Value is one value. It points into the payload.
type Value struct {
	Type  Type
	json  bool
	Bytes []byte  // a String's text, not checked for UTF-8; all of an Array or Map
	Int   int64   // an Int, a Bool as 0 or 1, a Time's seconds, the length of an Array or Map
	Float float64 // an Int or Float, a Time's nanoseconds
}

// Time reads a MessagePack timestamp or RFC 3339 text, with the lower case and
// the space for T that the RFC allows.
func (v *Value) Time() (t time.Time, ok bool) {
	const dateBytes, longest = len(time.DateOnly), 64
	switch {
	case v.Type == Time:
		return time.Unix(v.Int, int64(v.Float)).UTC(), true
	case v.Type != String || len(v.Bytes) > longest:
		return t, false
	case t.UnmarshalText(v.Bytes) == nil:
		return t, true
	}
	text := bytes.ToUpper(bytes.TrimSpace(v.Bytes))
	if len(text) > dateBytes && text[dateBytes] == ' ' {
		text[dateBytes] = 'T'
	}
	ok = t.UnmarshalText(text) == nil
	return t, ok
}

// Scanner returns a Scanner whose next value is this Array or Map.
func (v *Value) Scanner() Scanner { return Scanner{data: v.Bytes, json: v.json} }

// Items yields the members of an Array.
func (v *Value) Items(yield func(int, Value) bool) {
	s := v.Scanner()
	for i, m := 0, s.Enter(); s.More(&m); i++ {
		var item Value
		s.Read(&item)
		if !yield(i, item) {
			return
		}
	}
}

// Fields yields the keys and values of a Map.
func (v *Value) Fields(yield func(key, value Value) bool) {
	s := v.Scanner()
	for m := s.Enter(); s.More(&m); {
		var key, value Value
		s.Key(&key)
		s.Read(&value)
		if !yield(key, value) {
			return
		}
	}
}

// Parse returns the one value of a payload in either encoding.
func Parse(payload []byte) (v Value, _ error) {
	s := NewScanner(payload)
	s.Read(&v)
	return v, s.Finish()
}

// Scanner reads a payload from its start. After an error it yields no more members.
type Scanner struct {
	data    []byte
	pos     int
	depth   int
	json    bool
	TooDeep bool
	Err     error
}

// Members tracks the reading of one array or map.
type Members struct {
	left  int  // MessagePack: members not yet read
	end   byte // JSON: the closing bracket
	begun bool
}

// NewScanner tells the encoding by the first byte: a MessagePack map or array
// never starts with an ASCII character or a byte-order mark.
func NewScanner(payload []byte) Scanner {
	if len(payload) > 0 && payload[0] >= 0x80 && payload[0] != 0xef {
		return Scanner{data: payload}
	}
	return Scanner{data: bytes.TrimPrefix(payload, []byte("\ufeff")), json: true}
}

// IsJSON reports whether the payload is JSON.
func (s *Scanner) IsJSON() bool { return s.json }

func (s *Scanner) fail(err error) {
	if s.Err == nil {
		s.Err = err
	}
	s.pos = len(s.data)
}

// Peek returns Array or Map if one comes next, and Other for anything else.
func (s *Scanner) Peek() Type {
	if !s.json {
		return s.peekPacked()
	}
	switch s.token() {
	case '{':
		return Map
	case '[':
		return Array
	}
	return Other
}

// Enter opens the array or map that Peek found.
func (s *Scanner) Enter() Members {
	s.depth++
	if s.depth > MaxDepth {
		s.TooDeep = true
		if s.depth > abandonDepth {
			s.fail(ErrTooDeep)
			return Members{}
		}
	}
	if !s.json {
		return Members{left: s.packedLength()}
	}
	s.pos++
	return Members{end: s.data[s.pos-1] + 2} // in ASCII, ] and } come two after [ and {
}

// More reports whether another member follows, and otherwise leaves the array or map.
func (s *Scanner) More(m *Members) bool {
	switch {
	case s.Err != nil:
	case s.json:
		if s.moreJSON(m) {
			return true
		}
	case m.left > 0:
		m.left--
		return true
	}
	s.depth--
	return false
}

// Key reads the name of a map's member.
func (s *Scanner) Key(v *Value) {
	if s.json {
		s.keyJSON(v)
	} else {
		s.Read(v)
	}
}

// Read reads the next value, checking the syntax of all that it holds.
func (s *Scanner) Read(v *Value) {
	if s.json {
		s.readJSON(v)
	} else {
		s.readPacked(v)
	}
}

func (s *Scanner) readContainer(v *Value, t Type) {
	start, n := s.pos, int64(0)
	for m := s.Enter(); s.More(&m); n++ {
		if t == Map {
			s.Key(v)
		}
		s.Read(v)
	}
	*v = Value{Type: t, json: s.json, Bytes: s.data[start:s.pos], Int: n}
	if s.Err != nil {
		*v = Value{}
	}
}

// Finish returns the first error, or one if anything follows the value that was read.
func (s *Scanner) Finish() error {
	if s.json {
		s.token()
	}
	if s.pos < len(s.data) {
		s.fail(fmt.Errorf("more follows the value, at byte %d; put several events in an array", s.pos+1))
	}
	return s.Err
}
