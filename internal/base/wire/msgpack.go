package wire

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

func (s *Scanner) peekPacked() Type {
	if s.pos < len(s.data) {
		switch c := s.data[s.pos]; {
		case msgpcode.IsFixedMap(c), c == msgpcode.Map16, c == msgpcode.Map32:
			return Map
		case msgpcode.IsFixedArray(c), c == msgpcode.Array16, c == msgpcode.Array32:
			return Array
		}
	}
	return Other
}

func (s *Scanner) take(n uint64) []byte {
	if n > uint64(len(s.data)-s.pos) {
		s.fail(errTruncated)
		return nil
	}
	s.pos += int(n)
	return s.data[s.pos-int(n) : s.pos]
}

func (s *Scanner) unsigned(size uint64) (n uint64) {
	b := s.take(size)
	if len(b) == 8 {
		return binary.BigEndian.Uint64(b)
	}
	for _, c := range b {
		n = n<<8 | uint64(c)
	}
	return n
}

func (s *Scanner) packedLength() int {
	c := s.data[s.pos]
	s.pos++
	n := uint64(c & 0x0f)
	switch c {
	case msgpcode.Map16, msgpcode.Array16:
		n = s.unsigned(2)
	case msgpcode.Map32, msgpcode.Array32:
		n = s.unsigned(4)
	}
	if n > uint64(len(s.data)-s.pos) {
		s.fail(errTruncated)
		return 0
	}
	return int(n)
}

func (s *Scanner) readPacked(v *Value) {
	if s.pos >= len(s.data) {
		s.fail(errTruncated)
		v.Type = Null
		return
	}
	c := s.data[s.pos]
	if msgpcode.IsFixedString(c) {
		s.pos++
		v.Type, v.Bytes = String, s.take(uint64(c&msgpcode.FixedStrMask))
		return
	}
	if t := s.peekPacked(); t != Other {
		s.readContainer(v, t)
		return
	}
	s.pos++
	switch {
	case c == msgpcode.Double:
		v.Type, v.Float = Float, math.Float64frombits(s.unsigned(8))
		// JavaScript's writers send any integer beyond 32 bits so. Below 2^53 no digit has been lost.
		if size := math.Abs(v.Float); size > 1<<31 && size < 1<<53 && v.Float == math.Trunc(v.Float) {
			v.setInt(int64(v.Float))
		}
	case msgpcode.IsFixedNum(c):
		v.setInt(int64(int8(c)))
	case c >= msgpcode.Uint8 && c <= msgpcode.Uint64:
		n := s.unsigned(1 << (c - msgpcode.Uint8))
		v.setInt(int64(n))
		if n > math.MaxInt64 {
			v.Type, v.Float = Float, float64(n)
		}
	case c >= msgpcode.Int8 && c <= msgpcode.Int64:
		size := uint64(1) << (c - msgpcode.Int8)
		v.setInt(int64(s.unsigned(size)) << (64 - 8*size) >> (64 - 8*size))
	case c == msgpcode.Float:
		v.Type, v.Float = Float, float64(math.Float32frombits(uint32(s.unsigned(4))))
	case c == msgpcode.Nil:
		v.Type = Null
	case c == msgpcode.False, c == msgpcode.True:
		v.Type, v.Int = Bool, int64(c-msgpcode.False)
	case c >= msgpcode.Str8 && c <= msgpcode.Str32:
		v.Type, v.Bytes = String, s.take(s.unsigned(1<<(c-msgpcode.Str8)))
	case msgpcode.IsBin(c): // some libraries write text as binary
		v.Type, v.Bytes = String, s.take(s.unsigned(1<<(c-msgpcode.Bin8)))
	case msgpcode.IsFixedExt(c):
		s.extension(v, 1<<(c-msgpcode.FixExt1))
	case msgpcode.IsExt(c):
		s.extension(v, s.unsigned(1<<(c-msgpcode.Ext8)))
	default:
		v.Type = Null
		s.fail(errors.New("it holds the reserved byte 0xc1"))
	}
}

func (v *Value) setInt(n int64) { v.Type, v.Int, v.Float = Int, n, float64(n) }

// Types of extension. All but the timestamp are conventions of JavaScript's writers.
const (
	timestampType = 0xff
	undefinedType = 0
	recordType    = 'r'
)

// ErrRecords reports msgpackr's own encoding of objects, which gives other meanings to MessagePack's bytes.
var ErrRecords = errors.New("it holds msgpackr's records, which are not MessagePack; use pack(), or a Packr with useRecords: false")

// extension reads JavaScript's undefined as null, and the three timestamp formats.
func (s *Scanner) extension(v *Value, size uint64) {
	v.Type = Other
	b := s.take(size + 1)
	switch {
	case len(b) == 2 && b[0] == undefinedType && b[1] == 0:
		v.Type = Null
		return
	case len(b) == 2 && b[0] == recordType && b[1] >= 0x40 && b[1] < 0x80:
		s.fail(ErrRecords)
		return
	case len(b) == 0 || b[0] != timestampType:
		return
	}
	var seconds, nanos uint64
	b = b[1:]
	switch len(b) {
	case 4:
		seconds = uint64(binary.BigEndian.Uint32(b))
	case 8:
		both := binary.BigEndian.Uint64(b)
		seconds, nanos = both&(1<<34-1), both>>34
	case 12:
		seconds, nanos = binary.BigEndian.Uint64(b[4:]), uint64(binary.BigEndian.Uint32(b))
	default:
		return
	}
	if nanos < 1e9 {
		v.Type, v.Int, v.Float = Time, int64(seconds), float64(nanos)
	}
}
