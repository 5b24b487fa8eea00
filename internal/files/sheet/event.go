package sheet

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/keyrate/keyrate/internal/base/wire"
	"github.com/keyrate/keyrate/messages"
)

// Step is events of one kind, each with its JSON. A row that is refused has none.
type Step struct {
	Items    []messages.Item
	Payloads [][]byte
}

// lists are the fields of an event that hold several objects, such as a curve's nodes.
type lists map[string][]values

// checked is an event that package messages has read, as it would any other.
type checked struct {
	item    messages.Item
	payload []byte
}

// check writes an event of a row, and reads it back.
func (p placed) check(kind messages.Kind, fields values, nested lists) checked {
	w := wire.NewWriter(nil, true)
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
	c := checked{payload: w.Finish()}
	c.item = messages.Decode(kind, c.payload).Items[0]
	c.item.File, c.item.Line = p.name(), p.line
	return c
}

func (v values) write(w *wire.Writer) {
	var meta []string
	for _, field := range sortedKeys(v) {
		var number float64
		switch value := v[field]; {
		case value == "":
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
		case define(field).form >= formAmount && json.Unmarshal([]byte(value), &number) == nil:
			w.Key(field).Float(number)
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

func sortedKeys[K cmp.Ordered, V any](m map[K]V) []K { return slices.Sorted(maps.Keys(m)) }

// A step stays well under a broker's usual limit of 1 MiB.
const maxStepBytes, maxStepEvents = 512 << 10, 10_000

// appendSteps packs events into as few steps as hold them.
func appendSteps(steps []Step, events []checked) []Step {
	size := 0
	for i, e := range events {
		size += len(e.payload)
		if last := len(steps) - 1; i == 0 || size > maxStepBytes || len(steps[last].Items) == maxStepEvents ||
			e.item.Kind != events[i-1].item.Kind || e.item.Event != nil && !e.item.Event.SourceTime().Equal(events[i-1].item.Event.SourceTime()) {
			steps, size = append(steps, Step{}), len(e.payload)
		}
		last := &steps[len(steps)-1]
		last.Items, last.Payloads = append(last.Items, e.item), append(last.Payloads, e.payload)
	}
	return steps
}
