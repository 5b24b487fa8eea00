package sheet

import (
	"encoding/binary"
	"iter"
	"slices"
	"strings"
)

// packed is values at rest: each name and value after its length. A map for each row would take five times the room.
type packed string

func (v values) pack() packed { return packed(v.appendTo(nil)) }

func (v values) appendTo(out []byte) []byte {
	for field, value := range v {
		out = append(binary.BigEndian.AppendUint32(out, uint32(len(field))), field...)
		out = append(binary.BigEndian.AppendUint32(out, uint32(len(value))), value...)
	}
	return out
}

// slab keeps many short texts in few allocations, which the collector gets through far sooner.
type slab struct {
	texts   strings.Builder
	bytes   []byte
	scratch []byte
}

const slabBytes = 32 << 10

func (s *slab) keepText(text []byte) string {
	if s.texts.Cap()-s.texts.Len() < len(text) {
		s.texts.Reset()
		s.texts.Grow(max(slabBytes, len(text)))
	}
	from := s.texts.Len()
	s.texts.Write(text)
	return s.texts.String()[from:]
}

func (s *slab) keepBytes(b []byte) []byte {
	if cap(s.bytes)-len(s.bytes) < len(b) {
		s.bytes = make([]byte, 0, max(slabBytes, len(b)))
	}
	from := len(s.bytes)
	s.bytes = append(s.bytes, b...)
	return slices.Clip(s.bytes[from:])
}

func (s *slab) pack(v values) packed {
	s.scratch = v.appendTo(s.scratch[:0])
	return packed(s.keepText(s.scratch))
}

func (p packed) cut() (text string, rest packed) {
	const head = 4
	end := head + binary.BigEndian.Uint32([]byte(p[:head]))
	return string(p[head:end]), p[end:]
}

func (p packed) all() iter.Seq2[string, string] {
	return func(yield func(field, value string) bool) {
		for p != "" {
			var field, value string
			field, p = p.cut()
			value, p = p.cut()
			if !yield(field, value) {
				return
			}
		}
	}
}

func (p packed) get(field string) string {
	for name, value := range p.all() {
		if name == field {
			return value
		}
	}
	return ""
}

func (p packed) unpack() values { return p.unpackInto(values{}) }

// unpackInto reuses a map, and returns it.
func (p packed) unpackInto(v values) values {
	clear(v)
	for field, value := range p.all() {
		v[field] = value
	}
	return v
}

// revise lets change alter each record's values, and drops those for which it returns false.
func (s *sheet) revise(change func(rec *record, v values) (keep bool)) {
	kept, v := s.records[:0], values{}
	for _, rec := range s.records {
		if change(&rec, rec.fields.unpackInto(v)) {
			rec.fields = s.workspaces[0].pack(v)
			kept = append(kept, rec)
		}
	}
	s.records = kept
}
