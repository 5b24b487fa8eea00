package eventfile

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/internal/base/wire"
	"github.com/keyrate/keyrate/messages"
)

// entry is one step as a file gives it: a line, or the lines that share a seq.
type entry struct {
	items      []messages.Item
	payloads   [][]byte // of each item; nil if it has no kind to be sent under
	array      bool
	unreadable bool      // the line is not JSON, so whether it has a seq is not known
	seq        uint64    // 0 if not given
	time       time.Time // stream_time, if given
}

func (e *entry) refuse(kind messages.Kind, field, format string, args ...any) {
	invalid := &messages.Invalid{Field: field, Reason: fmt.Sprintf(format, args...)}
	e.items, e.payloads = append(e.items, messages.Item{Kind: kind, Invalid: invalid}), append(e.payloads, nil)
}

// composed gives an accent one spelling, so that ids that look alike are the same. An export
// of a log is left as it is, since it must replay to the same figures.
func composed(object []byte) []byte {
	if norm.NFC.QuickSpan(object) == len(object) || bytes.Contains(object, []byte(`"stream_time"`)) {
		return object
	}
	return norm.NFC.Bytes(object)
}

// parse reads a line.
func parse(line []byte, overlong bool) (e entry) {
	line = bytes.Clone(line)
	switch {
	case overlong:
		e.refuse("", "", "the line is over the limit of %d MiB; split it", messages.MaxMessageBytes>>20)
	case line[0] == '{':
		e.add(composed(line))
		return e
	case line[0] == '[':
		root, err := wire.Parse(line)
		if err != nil {
			e.refuse("", "", "cannot read the JSON: %v", err)
			break
		}
		if root.Int > messages.MaxEvents {
			e.refuse("", "", "the array is over the limit of %d events in a message; split it", messages.MaxEvents)
			break
		}
		e.array = true
		for _, member := range root.Items {
			if member.Type == wire.Map {
				e.add(composed(member.Bytes))
			} else {
				e.refuse("", "", "must be an event, which is an object, not %s", member.Type)
			}
		}
		return e
	default:
		e.refuse("", "", "the line is not a JSON object; it starts with %.40q", line)
	}
	e.unreadable = true
	return e
}

var kindField = regexp.MustCompile(`"kind"\s*:\s*"( *[A-Za-z]+ *)"`)

// add reads the fields that place an event in the log, and then the event.
func (e *entry) add(object []byte) {
	const longestKind = 64
	var key, v, kindValue, seq, streamTime wire.Value
	s := wire.NewScanner(object)
	for m := s.Enter(); s.More(&m); {
		s.Key(&key)
		s.Read(&v)
		if s.Err != nil {
			break
		}
		switch string(key.Bytes) {
		case "kind":
			kindValue = v
		case "seq":
			seq = v
		case "stream_time":
			streamTime = v
		}
	}
	var kind messages.Kind
	if kindValue.Type == wire.String && len(kindValue.Bytes) <= longestKind {
		kind = messages.Kind(kindValue.Bytes)
	}
	switch err := s.Finish(); {
	case err != nil:
		e.unreadable = true
		if kind == "" {
			e.refuse("", "", "cannot read the JSON: %v", err)
			return
		}
	case !e.setSeq(seq):
		e.refuse(kind, "seq", "must be a whole number from 1, the same throughout an array")
		return
	case !e.setTime(streamTime):
		e.refuse(kind, "stream_time", `must be an RFC 3339 time from 1900 to 2261, such as "2026-03-24T14:30:00Z"`)
		return
	case kind == "":
		e.refuse("", "kind", `is required in a file, as text such as "price"`)
		return
	}
	if usual := strings.ToLower(strings.TrimSpace(string(kind))); usual != string(kind) {
		for _, at := range kindField.FindAllSubmatchIndex(object, -1) {
			if string(object[at[2]:at[3]]) == string(kind) {
				kind, object = messages.Kind(usual), slices.Concat(object[:at[2]], []byte(usual), object[at[3]:])
				break
			}
		}
	}
	e.items, e.payloads = append(e.items, messages.Decode(kind, object).Items[0]), append(e.payloads, object)
}

func (e *entry) setSeq(v wire.Value) bool {
	var n int64
	switch v.Type {
	case wire.Null:
		return true
	case wire.Int:
		n = v.Int
	case wire.Float:
		if v.Float < 1<<53 && v.Float == float64(int64(v.Float)) {
			n = int64(v.Float)
		}
	case wire.String:
		if parsed, err := strconv.ParseInt(string(v.Bytes), 10, 64); err == nil {
			n = parsed
		}
	}
	if n < 1 || e.seq != 0 && e.seq != uint64(n) {
		return false
	}
	e.seq = uint64(n)
	return true
}

func (e *entry) setTime(v wire.Value) bool {
	if v.Type == wire.Null {
		return true
	}
	t, ok := v.Time()
	t = t.UTC()
	if !ok || t.Year() < 1900 || t.Year() > 2261 {
		return false
	}
	e.time = later(e.time, t)
	return true
}

// moment is the stream_time, else the latest time of a valid event, else zero.
func (e *entry) moment() time.Time {
	t := e.time
	if t.IsZero() {
		for _, item := range e.items {
			if item.Event != nil {
				t = later(t, item.Event.SourceTime())
			}
		}
	}
	return t
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// Refusal says where an invalid event is and what is wrong with it, safely for a terminal.
func Refusal(item *messages.Item) string {
	return safetext.Escape(fmt.Sprintf("%s:%d: %s: %v", item.File, item.Line, messages.CodeInvalidEvent, item.Invalid))
}
