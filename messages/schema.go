package messages

import (
	"math/bits"
	"slices"
	"strconv"
	"time"

	"github.com/keyrate/keyrate/internal/base/wire"
)

// rule reads, checks and writes one sort of value.
type rule[V any] struct {
	read  func(*Decoder, wire.Value) (V, *Invalid)
	write func(*wire.Writer, V)
}

// field ties a name on the wire to a part of T.
type field[T any] struct {
	name     string
	required bool
	read     func(*Decoder, *T, wire.Value) *Invalid
	write    func(*wire.Writer, *T) // nil if the field is only read

	// These let a patch be laid over what is known. They are nil for a field that is no part of T by itself.
	present func(*T) bool
	copy    func(to, from *T)
}

// when is a field that is written only if present says so.
func when[T, V any](name string, r rule[V], at func(*T) *V, present func(*T) bool) field[T] {
	return field[T]{
		name: name,
		read: func(d *Decoder, t *T, v wire.Value) (invalid *Invalid) {
			*at(t), invalid = r.read(d, v)
			return invalid
		},
		write: func(w *wire.Writer, t *T) {
			if present(t) {
				r.write(w.Key(name), *at(t))
			}
		},
		present: present,
		copy:    func(to, from *T) { *at(to) = *at(from) },
	}
}

func required[T, V any](name string, r rule[V], at func(*T) *V) field[T] {
	f := when(name, r, at, func(*T) bool { return true })
	f.required = true
	return f
}

func optional[T any, V comparable](name string, r rule[V], at func(*T) *V) field[T] {
	var absent V
	return when(name, r, at, func(t *T) bool { return *at(t) != absent })
}

// tolerant is for a field whose name feeds already send with meanings of their own.
// A value that the field cannot take is ignored, as an unknown field is, and the event still counts.
func tolerant[T any](f field[T]) field[T] {
	read := f.read
	f.read = func(d *Decoder, t *T, v wire.Value) *Invalid {
		if invalid := read(d, t, v); invalid != nil {
			d.noteUnknown("", []byte(f.name), nil)
		}
		return nil
	}
	return f
}

// pointer suits a field whose zero is also a value.
func pointer[V any](r rule[V]) rule[*V] {
	return rule[*V]{
		func(d *Decoder, v wire.Value) (*V, *Invalid) {
			value, invalid := r.read(d, v)
			return &value, invalid
		},
		func(w *wire.Writer, value *V) { r.write(w, *value) },
	}
}

// list reads up to limit members. An empty list is not nil.
func list[V any](r rule[V], limit int, what string) rule[[]V] {
	return rule[[]V]{
		func(d *Decoder, v wire.Value) ([]V, *Invalid) {
			if v.Type != wire.Array {
				return nil, wrongType(v, "a list of "+what)
			}
			if v.Int > int64(limit) {
				return nil, refuse("has %d %s, over the limit of %d", v.Int, what, limit)
			}
			values := make([]V, 0, min(v.Int, MaxCurveNodes))
			for i, member := range v.Items {
				value, invalid := r.read(d, member)
				if invalid != nil {
					return nil, invalid.in(index(i))
				}
				values = append(values, value)
			}
			return values, nil
		},
		func(w *wire.Writer, values []V) {
			w.Array()
			for _, value := range values {
				r.write(w, value)
			}
			w.End()
		},
	}
}

func index(i int) string { return "[" + strconv.Itoa(i) + "]" }

// fieldSet has a bit for each of the first 64 fields of an object. An object may have up to 128, but a field
// that is required, or that a check asks about, must be among the first 64.
type fieldSet uint64

// object is the fields of T.
type object[T any] struct {
	path     string // what precedes the names of its unknown fields
	fields   []field[T]
	names    []string
	required fieldSet
}

func newObject[T any](path string, fields ...field[T]) *object[T] {
	o := &object[T]{path: path, fields: fields}
	for i, f := range fields {
		o.names = append(o.names, f.name)
		if f.required {
			o.required |= 1 << i
		}
	}
	return o
}

func (o *object[T]) set(names ...string) (set fieldSet) {
	for _, name := range names {
		set |= 1 << slices.Index(o.names, name)
	}
	return set
}

func (o *object[T]) find(name []byte) int {
	for i, known := range o.names {
		if known == string(name) {
			return i
		}
	}
	return -1
}

// read fills t from the map that comes next and returns the fields that were
// not null. It reads on after a fault, to learn what the event is about.
func (o *object[T]) read(d *Decoder, s *wire.Scanner, t *T) (given fieldSet, invalid *Invalid) {
	var met [2]fieldSet
	var key, v wire.Value
	for m := s.Enter(); s.More(&m); {
		s.Key(&key)
		s.Read(&v)
		if key.Type != wire.String {
			if invalid == nil {
				invalid = refuse("a field's name must be text, not %s", key.Type)
			}
			continue
		}
		i := o.find(key.Bytes)
		if i < 0 {
			if name := string(key.Bytes); v.Type != wire.Null && name != "seq" && name != "stream_time" {
				d.noteUnknown(o.path, key.Bytes, o.names)
			}
			continue
		}
		var fault *Invalid
		word, bit := &met[i>>6&1], fieldSet(1)<<(i&63)
		switch {
		case *word&bit != 0:
			if invalid == nil {
				fault = refuse("is given twice; give it once")
			}
		case v.Type != wire.Null:
			given |= 1 << i
			fault = o.fields[i].read(d, t, v)
		}
		*word |= bit
		if fault != nil && invalid == nil {
			invalid = fault.in(o.names[i])
		}
	}
	if absent := o.required &^ given; invalid == nil && absent != 0 {
		return given, d.missing(o.path, o.names[bits.TrailingZeros64(uint64(absent))], "is required")
	}
	return given, invalid
}

func (o *object[T]) write(w *wire.Writer, t *T) {
	for _, f := range o.fields {
		if f.write != nil {
			f.write(w, t)
		}
	}
}

// nested is the rule of an object inside an event. The check, which may be nil, is of which fields were given.
func (o *object[T]) nested(check func(*Decoder, fieldSet) *Invalid) rule[T] {
	return rule[T]{
		func(d *Decoder, v wire.Value) (t T, invalid *Invalid) {
			if v.Type != wire.Map {
				return t, wrongType(v, "an object")
			}
			s := v.Scanner()
			given, invalid := o.read(d, &s, &t)
			if invalid == nil && check != nil {
				invalid = check(d, given)
			}
			return t, invalid
		},
		func(w *wire.Writer, t T) {
			w.Map()
			o.write(w, &t)
			w.End()
		},
	}
}

// eventCodec reads and writes one kind of event.
type eventCodec interface {
	decode(*Decoder) (Event, *Invalid)
	encode(*wire.Writer, Event)
}

type eventPointer[T any] interface {
	*T
	Event
	stamp() *Stamp
}

func (s *Stamp) stamp() *Stamp { return s }

// schema is all that the package knows about one kind of event.
type schema[T any, P eventPointer[T]] struct {
	*object[T]
	// The rest are optional.
	reuse func(*Decoder) *T                     // a zero T that costs no allocation
	check func(*Decoder, *T, fieldSet) *Invalid // rules that span fields
	about func(*T, *Invalid)                    // copies the event's ids to a refusal
}

func (c *schema[T, P]) decode(d *Decoder) (Event, *Invalid) {
	var t *T
	if c.reuse != nil {
		t = c.reuse(d)
	} else {
		t = new(T)
	}
	d.deferred = d.deferred[:0]
	given, invalid := c.read(d, &d.scanner, t)
	if invalid == nil && c.check != nil {
		invalid = c.check(d, t, given)
	}
	if invalid == nil {
		return P(t), nil
	}
	if c.about != nil {
		c.about(t, invalid)
	}
	return nil, invalid
}

func (c *schema[T, P]) encode(w *wire.Writer, e Event) { c.write(w, e.(P)) }

// eventObject adds the fields that every event has.
func eventObject[T any, P eventPointer[T]](fields ...field[T]) *object[T] {
	return newObject("", append(fields,
		optional("time", timeRule, func(t *T) *time.Time { return &P(t).stamp().Time }),
		field[T]{name: "kind", read: func(d *Decoder, _ *T, v wire.Value) *Invalid {
			if v.Type != wire.String || string(v.Bytes) != string(d.kind) {
				return refuse("is %s on a subject for %q events; publish it to the subject of its kind", show(v), d.kind)
			}
			return nil
		}},
	)...)
}

// repeated returns the index of the first member whose key came before, or -1.
func repeated[V any, K comparable](values []V, key func(V) K) int {
	met := make(map[K]struct{}, len(values))
	for i, value := range values {
		met[key(value)] = struct{}{}
		if len(met) == i {
			return i
		}
	}
	return -1
}
