package wire

import (
	"bytes"
	"time"
)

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
