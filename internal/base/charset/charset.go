// Package charset tells how a text file is encoded.
package charset

import (
	"bytes"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// Wide tells UTF-16 and UTF-32 from a file's first four bytes: by a byte-order mark or,
// if it starts with ASCII, by where the zero bytes are. It returns nil for any other.
func Wide(start []byte) encoding.Encoding {
	shape := bytes.Clone(start[:min(len(start), 4)])
	for i, c := range shape {
		if c > 0 && c < 0x80 {
			shape[i] = 'a'
		}
	}
	switch s := string(shape); {
	case s == "\xff\xfe\x00\x00", s == "a\x00\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case s == "\x00\x00\xfe\xff", s == "\x00\x00\x00a":
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(shape, []byte("\xff\xfe")), s == "a\x00a\x00":
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case bytes.HasPrefix(shape, []byte("\xfe\xff")), s == "\x00a\x00a":
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}
