package wire

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"unicode/utf8"
)

// token steps over white space and returns the next byte, or 0 at the end.
func (s *Scanner) token() byte {
	for ; s.pos < len(s.data); s.pos++ {
		if c := s.data[s.pos]; c > ' ' || c != ' ' && c != '\n' && c != '\r' && c != '\t' {
			return c
		}
	}
	return 0
}

func (s *Scanner) expected(what string) {
	if s.pos >= len(s.data) {
		s.fail(errTruncated)
		return
	}
	r, _ := utf8.DecodeRune(s.data[s.pos:])
	s.fail(fmt.Errorf("expected %s at byte %d, found %q", what, s.pos+1, r))
}

func (s *Scanner) moreJSON(m *Members) bool {
	switch c := s.token(); {
	case c == m.end:
		s.pos++
		return false
	case !m.begun:
		m.begun = true
	case c == ',':
		s.pos++
	default:
		s.expected("a comma or " + string(rune(m.end)))
		return false
	}
	return true
}

func (s *Scanner) keyJSON(v *Value) {
	if s.token() != '"' {
		v.Type = Null
		s.expected("a name in double quotes")
		return
	}
	s.stringJSON(v)
	if s.token() != ':' {
		s.expected("a colon")
		return
	}
	s.pos++
}

// NaN and Infinity are not JSON, but Python writes them. Reading them lets the
// refusal name the field and spare the other events of an array.
var literals = []struct {
	text  []byte
	value Value
}{
	{[]byte("null"), Value{}},
	{[]byte("true"), Value{Type: Bool, Int: 1}},
	{[]byte("false"), Value{Type: Bool}},
	{[]byte("NaN"), Value{Type: Float, Float: math.NaN()}},
	{[]byte("Infinity"), Value{Type: Float, Float: math.Inf(1)}},
	{[]byte("-Infinity"), Value{Type: Float, Float: math.Inf(-1)}},
}

func (s *Scanner) readJSON(v *Value) {
	switch s.token() {
	case '"':
		s.stringJSON(v)
	case '{':
		s.readContainer(v, Map)
	case '[':
		s.readContainer(v, Array)
	default:
		if s.numberJSON(v) {
			return
		}
		for _, l := range literals {
			if bytes.HasPrefix(s.data[s.pos:], l.text) {
				s.pos += len(l.text)
				*v = l.value
				return
			}
		}
		v.Type = Null
		s.expected("a value")
	}
}

func (s *Scanner) stringJSON(v *Value) {
	data, start, escaped := s.data, s.pos, false
	v.Type, v.Bytes = String, nil
	for i := start + 1; i < len(data); i++ {
		switch c := data[i]; {
		case c == '"':
			s.pos, v.Bytes = i+1, data[start+1:i]
			// Unescaping would hide invalid UTF-8 from the caller's check.
			if escaped && utf8.Valid(v.Bytes) {
				var text string
				if json.Unmarshal(data[start:i+1], &text) != nil {
					s.fail(fmt.Errorf("the text at byte %d has a bad escape; write a backslash as two", start+1))
				}
				v.Bytes = []byte(text)
			}
			return
		case c == '\\':
			escaped = true
			i++
		case c < ' ':
			s.pos = i
			s.expected("a closing quote")
			return
		}
	}
	s.fail(errTruncated)
}

// digits returns where the digits from i end, and n with them appended.
func digits(b []byte, i int, n uint64) (int, uint64) {
	for ; i < len(b) && b[i]-'0' <= 9; i++ {
		n = n*10 + uint64(b[i]-'0')
	}
	return i, n
}

func (s *Scanner) numberJSON(v *Value) bool {
	b, first, sign := s.data[s.pos:], 0, 1.0
	if len(b) > 0 && b[0] == '-' {
		first, sign = 1, -1
	}
	point, mantissa := digits(b, first, 0)
	if point == first || b[first] == '0' && point > first+1 {
		return false
	}
	end, places := point, 0
	if end < len(b) && b[end] == '.' {
		end, mantissa = digits(b, point+1, mantissa)
		places = end - point - 1
		if places == 0 {
			return false
		}
	}
	// Up to 15 digits and their power of ten are exact, so one division rounds rightly.
	short := point-first+places <= 15
	if end < len(b) && b[end]|0x20 == 'e' {
		from := end + 1
		if from < len(b) && (b[from] == '+' || b[from] == '-') {
			from++
		}
		end, _ = digits(b, from, 0)
		if end == from {
			return false
		}
		short = false
	}
	s.pos += end
	v.Type = Float
	if short {
		v.Float = sign * float64(mantissa) / math.Pow10(places)
	} else {
		v.Float, _ = strconv.ParseFloat(string(b[:end]), 64) // out of range gives an infinity
	}
	if end == point && point-first <= 19 && mantissa <= math.MaxInt64 {
		v.Type, v.Int = Int, int64(sign)*int64(mantissa)
	}
	return true
}
