package sheet

import (
	"cmp"
	"hash/maphash"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/keyrate/keyrate/internal/base/wire"
	"github.com/keyrate/keyrate/messages"
)

// Event is a valid event as JSON, which takes a quarter of the room of one that has been decoded.
type Event struct {
	Payload []byte
	File    string
	Line    int
	time    int64 // its own, in nanoseconds; 0 for none
}

// Step is events of one kind and one time.
type Step struct {
	Kind   messages.Kind
	Events []Event
}

// Time returns the events' own time, or the zero time.
func (s Step) Time() time.Time {
	if s.Events[0].time == 0 {
		return time.Time{}
	}
	return time.Unix(0, s.Events[0].time).UTC()
}

type digest uint64

var digestSeed = maphash.MakeSeed()

func digestOf(parts ...[]byte) digest {
	var hash maphash.Hash
	hash.SetSeed(digestSeed)
	for _, part := range parts {
		hash.Write(part)
	}
	return digest(hash.Sum64())
}

// lists are the fields of an event that hold several objects, such as a curve's nodes.
type lists map[string][]values

// checked is an event that package messages has read, as it would any other.
type checked struct {
	Event
	item messages.Item // its Event is valid until the next check
}

// check writes an event of a row, and reads it back.
func (p placed) check(kind messages.Kind, fields values, nested lists) checked {
	c := checked{Event: p.event(kind, fields, nested)}
	c.item = p.work.decoder.Decode(kind, c.Payload).Items[0]
	c.item.File, c.item.Line = c.File, c.Line
	if c.item.Event != nil && !c.item.Event.SourceTime().IsZero() {
		c.time = c.item.Event.SourceTime().UnixNano()
	}
	return c
}

func (p placed) event(kind messages.Kind, fields values, nested lists) Event {
	w := wire.NewWriter(p.work.encoded[:0], true)
	w.Map()
	w.Key("kind").String(string(kind))
	fields.write(w)
	for _, name := range sortedKeys(nested) {
		w.Key(name).Array()
		for _, member := range nested[name] {
			w.Map()
			member.write(w)
			w.End()
		}
		w.End()
	}
	w.End()
	p.work.encoded = w.Finish()
	return Event{Payload: p.work.keepBytes(p.work.encoded), File: p.name(), Line: p.line}
}

func (v values) write(w *wire.Writer) {
	fields, meta := make([]string, 0, 16), make([]string, 0, 8)
	for field, value := range v {
		if value != "" {
			fields = append(fields, field)
		}
	}
	slices.Sort(fields)
	for _, field := range fields {
		switch value := v[field]; {
		case strings.HasPrefix(field, "meta."):
			meta = append(meta, field)
		case field == "patch", field == "history":
			w.Key(field).Bool(true)
		case field == "assumed":
			w.Key(field).Array()
			for name := range strings.FieldsSeq(value) {
				w.String(name)
			}
			w.End()
		case field == "deliverables":
			w.Key(field).Array()
			for id := range strings.SplitSeq(value, listSeparator) {
				w.String(id)
			}
			w.End()
		case define(field).form >= formAmount:
			writeNumber(w.Key(field), value)
		default:
			w.Key(field).String(value)
		}
	}
	if len(meta) > 0 {
		w.Key("meta").Map()
		for _, field := range meta {
			w.Key(strings.TrimPrefix(field, "meta.")).String(v[field])
		}
		w.End()
	}
}

// writeNumber leaves as text what is no plain number, such as a price in 32nds, for package messages to read or refuse.
func writeNumber(w *wire.Writer, text string) {
	if number, err := strconv.ParseFloat(text, 64); err == nil && strings.Trim(text, "0123456789.eE+-") == "" {
		w.Float(number)
	} else {
		w.String(text)
	}
}

func sortedKeys[K cmp.Ordered, V any](m map[K]V) []K {
	keys := slices.AppendSeq(make([]K, 0, len(m)), maps.Keys(m))
	slices.Sort(keys)
	return keys
}

// A step stays well under a broker's usual limit of 1 MiB.
const maxStepBytes, maxStepEvents = 512 << 10, 10_000

// addSteps packs events into as few steps as hold them.
func (h *history) addSteps(kind messages.Kind, events []Event) {
	for len(events) > 0 {
		n, size := 1, len(events[0].Payload)
		for ; n < min(len(events), maxStepEvents) && events[n].time == events[0].time; n++ {
			size += len(events[n].Payload)
			if size > maxStepBytes {
				break
			}
		}
		// A copy lets each step's memory go once it is sent.
		h.steps, events = append(h.steps, Step{kind, slices.Clone(events[:n])}), events[n:]
	}
}
