package metricsapi

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/keyrate/keyrate/internal/base/wire"
	"github.com/keyrate/keyrate/messages"
)

// source is where a field of the draft came from.
type source struct {
	field, name string
	in          *object
}

// move puts a member of o in the draft under an event's name for it.
func (p *parser) move(o *object, name, field string) {
	p.sources = append(p.sources, source{field, name, o})
	if v := o.take(name); v.Type != wire.Null {
		p.put([]byte(field), v)
	}
}

// moveRest puts in the draft whatever of o has not been taken.
func (p *parser) moveRest(o *object) {
	for i := range o.members {
		if m := &o.members[i]; !m.taken {
			m.taken = true
			p.put(m.name, m.value)
		}
	}
}

func (p *parser) set(field, text string) {
	p.put([]byte(field), wire.Value{Type: wire.String, Bytes: []byte(text)})
}

// put adds a field to the draft. A wire.Writer would mend NaN or broken UTF-8, which the decoder must see in order to refuse.
func (p *parser) put(field []byte, v wire.Value) {
	separator := byte(',')
	if len(p.draft) == 0 {
		separator = '{'
	}
	out := append(appendText(append(p.draft, separator), field), ':')
	switch {
	case v.Type == wire.String:
		out = appendText(out, v.Bytes)
	case v.Type == wire.Bool:
		out = strconv.AppendBool(out, v.Int != 0)
	case v.Type == wire.Int:
		out = strconv.AppendInt(out, v.Int, 10)
	case v.Type != wire.Float:
		out = append(out, v.Bytes...)
	case math.IsInf(v.Float, 0):
		out = append(out, "Infinity"...)
	default:
		out = strconv.AppendFloat(out, v.Float, 'g', -1, 64)
	}
	p.draft = out
}

func appendText(out, text []byte) []byte {
	const hex = "0123456789abcdef"
	out = append(out, '"')
	for _, c := range text {
		if c < ' ' || c == '"' || c == '\\' {
			out = append(out, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		} else {
			out = append(out, c)
		}
	}
	return append(out, '"')
}

// decode turns the draft into an event. A field that was not moved by name is taken to be o's.
func decode[T any, P interface {
	*T
	messages.Event
}](p *parser, o *object) (event T, unknown []messages.UnknownField) {
	defer func() { p.draft, p.sources = p.draft[:0], p.sources[:0] }()
	if p.fault != nil {
		return event, nil
	}
	if len(p.draft) == 0 {
		p.draft = append(p.draft, '{')
	}
	p.draft = append(p.draft, '}')
	item := p.decoder.Decode(P(nil).Kind(), p.draft).Items[0]
	if item.Invalid != nil {
		p.fail(invalid(p.origin(o, item.Invalid.Field), "%s", item.Invalid.Reason))
		return event, nil
	}
	for _, field := range item.Unknown {
		p.noteUnknown(o.at(field.Name), field.Nearest)
	}
	return *item.Event.(P), slices.Clone(item.Unknown)
}

// origin turns the path of a field in the draft into its path in the request.
func (p *parser) origin(o *object, field string) string {
	if field == "" {
		return o.path
	}
	end := strings.IndexAny(field+".", ".[")
	for _, s := range p.sources {
		if s.field == field[:end] {
			return s.in.at(s.name) + field[end:]
		}
	}
	return o.at(field)
}
