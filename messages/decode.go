package messages

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/keyrate/keyrate/internal/base/wire"
)

// Decode reads one message of the given kind: an event or an array of events,
// in MessagePack or JSON. Whatever cannot be read becomes an Item with Invalid
// set. The caller sets the step's Seq and Time.
func Decode(kind Kind, payload []byte) Step { return new(Decoder).Decode(kind, payload) }

// Decoder is Decode with its memory reused. The zero value is ready; it is not
// safe for concurrent use.
type Decoder struct {
	scanner    wire.Scanner
	kind       Kind
	items      []Item
	prices     []Price
	unknown    []UnknownField
	first      int // where the current event's part of unknown starts
	refused    int
	names      map[string]UnknownField // by object and name
	name       []byte
	deferred   []deferredField // of the current event
	sideQuotes [2]sideQuote    // of the current price event: its OAS and its yield to worst
}

// Decode is like the function Decode, but the step's Items and the events that
// they point to are valid only until the next call. Strings, maps, slices and
// pointers inside an event stay valid, and none refers to the payload.
func (d *Decoder) Decode(kind Kind, payload []byte) Step {
	if max(cap(d.items), cap(d.unknown)) > maxKeptItems {
		*d = Decoder{}
	}
	d.kind, d.items, d.prices, d.unknown, d.refused = kind, d.items[:0], d.prices[:0], d.unknown[:0], 0
	array, invalid := d.message(payload)
	d.scanner = wire.Scanner{}
	if invalid != nil {
		d.items, array = append(d.items[:0], Item{Kind: kind, Invalid: invalid}), false
	}
	return Step{Items: d.items, Array: array}
}

func (d *Decoder) message(payload []byte) (array bool, _ *Invalid) {
	codec := codecOf(d.kind)
	switch {
	case codec == nil:
		return false, unknownKind(d.kind)
	case len(payload) > MaxMessageBytes:
		return false, refuse("the message has %d bytes, over the limit of %d MiB; split it", len(payload), MaxMessageBytes>>20)
	case len(payload) == 0 && d.kind == KindPulse:
		payload = []byte("{}")
	case len(payload) == 0:
		return false, refuse("the message is empty; send an event in MessagePack or JSON")
	}
	s := &d.scanner
	*s = wire.NewScanner(payload)
	switch s.Peek() {
	case wire.Map:
		d.event(codec)
	case wire.Array:
		array = true
		for m := s.Enter(); s.More(&m); {
			if len(d.items) == MaxEvents {
				return false, refuse("the array is over the limit of %d events in a message; split it", MaxEvents)
			}
			d.event(codec)
		}
	default:
		if _, err := wire.Parse(payload); errors.Is(err, wire.ErrRecords) {
			return false, refuse("cannot read the MessagePack: %v", err)
		}
		return false, refuse("the message is not an event or an array of events in MessagePack or JSON; it starts with %s", quote(payload))
	}
	if err := s.Finish(); err != nil {
		if s.IsJSON() {
			return false, refuse("cannot read the JSON: %v", err)
		}
		return false, refuse("cannot read the MessagePack: %v", err)
	}
	return array, nil
}

var manyRefused = refuse("refused; reasons are given for the first %d invalid events of a message", maxReasons)

func (d *Decoder) event(codec eventCodec) {
	s := &d.scanner
	d.items = append(d.items, Item{Kind: d.kind})
	item := &d.items[len(d.items)-1]
	d.first, s.TooDeep = len(d.unknown), false
	if s.Peek() == wire.Map {
		item.Event, item.Invalid = codec.decode(d)
	} else {
		var v wire.Value
		s.Read(&v)
		item.Invalid = wrongType(v, "an event, which is an object")
	}
	if s.TooDeep {
		item.Event, item.Invalid = nil, refuse("%v", wire.ErrTooDeep)
	}
	if item.Invalid != nil {
		d.unknown = d.unknown[:d.first]
		d.refused++
		if d.refused > maxReasons {
			item.Invalid = manyRefused
		}
	} else if len(d.unknown) > d.first {
		item.Unknown = slices.Clip(d.unknown[d.first:])
	}
}

func unknownKind(kind Kind) *Invalid {
	var known []string
	for _, k := range slices.Sorted(maps.Keys(codecs)) {
		known = append(known, string(k))
	}
	return refuse("%s is not a kind of event; use one of %s", quote([]byte(kind)), strings.Join(known, ", ")).in("kind")
}

func refuse(format string, args ...any) *Invalid {
	return &Invalid{Reason: fmt.Sprintf(format, args...)}
}

// in puts a field's name, or an index in brackets, in front of the path.
func (e *Invalid) in(name string) *Invalid {
	if e.Field != "" && e.Field[0] != '[' {
		name += "."
	}
	e.Field = name + e.Field
	return e
}
