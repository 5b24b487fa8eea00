package metricsapi

import (
	"strconv"
	"strings"

	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/internal/base/wire"
	"github.com/keyrate/keyrate/messages"
)

// parser reads a request. Values are checked by package messages alone: the parser
// drafts an event from the request's fields, and renames what the decoder says of it.
// After the first fault its methods return zero values, so callers check once.
type parser struct {
	decoder messages.Decoder
	draft   []byte
	sources []source
	fault   *coded.Error
	about   string // the instrument being read
	notes   notes
}

// object is a JSON object's members, less the nulls.
type object struct {
	path    string
	members []member
}

type member struct {
	name  []byte
	value wire.Value
	taken bool
}

func (p *parser) fail(e *coded.Error) {
	if p.fault == nil {
		e.Instrument, p.fault = p.about, e
	}
}

func (p *parser) root(body []byte) *object {
	var v wire.Value
	s := wire.NewScanner(body)
	if !s.IsJSON() || s.Peek() != wire.Map {
		p.fail(invalid("", "the body must be a JSON object"))
		return &object{}
	}
	s.Read(&v)
	switch {
	case s.TooDeep:
		p.fail(invalid("", "the body is %v", wire.ErrTooDeep))
	case s.Err != nil:
		p.fail(invalid("", "cannot read the JSON: %v", s.Err))
	case s.Finish() != nil:
		p.fail(invalid("", "more follows the JSON object; send one"))
	}
	return p.open(&object{}, "", v)
}

// open reads a value into o, whose memory it reuses. Null is an empty object.
func (p *parser) open(o *object, path string, v wire.Value) *object {
	o.path, o.members = path, o.members[:0]
	switch {
	case p.fault != nil || v.Type == wire.Null:
	case v.Type != wire.Map:
		p.fail(invalid(path, "must be an object, not %s", v.Type))
	case v.Int > maxFields:
		p.fail(invalid(path, "has %d fields, over the limit of %d", v.Int, maxFields))
	default:
		for key, value := range v.Fields {
			if o.find(string(key.Bytes)) != nil {
				p.fail(invalid(o.at(brief(key.Bytes)), "is given twice; give it once"))
			} else if value.Type != wire.Null {
				o.members = append(o.members, member{name: key.Bytes, value: value})
			}
		}
	}
	return o
}

// brief shortens a client's text for a message.
func brief(text []byte) string {
	const longest = 64
	if len(text) > longest {
		return strings.ToValidUTF8(string(text[:longest]), "") + "..."
	}
	return string(text)
}

func (o *object) at(name string) string {
	if o.path == "" {
		return name
	}
	return o.path + "." + name
}

func (o *object) find(name string) *member {
	for i := range o.members {
		if string(o.members[i].name) == name {
			return &o.members[i]
		}
	}
	return nil
}

func (o *object) has(name string) bool { return o.find(name) != nil }

// spelling returns the other name of a field if only that one is given.
func (o *object) spelling(name, other string) string {
	if !o.has(name) && o.has(other) {
		return other
	}
	return name
}

// take returns a member's value, or null, and notes that it is understood.
func (o *object) take(name string) wire.Value {
	m := o.find(name)
	if m == nil {
		return wire.Value{}
	}
	m.taken = true
	return m.value
}

func (p *parser) child(o *object, name string) *object {
	return p.open(&object{}, o.at(name), o.take(name))
}

// each visits the members of a list.
func (p *parser) each(o *object, name string, limit int64, visit func(path string, v wire.Value)) {
	list := o.take(name)
	switch {
	case p.fault != nil || list.Type == wire.Null:
	case list.Type != wire.Array:
		p.fail(invalid(o.at(name), "must be a list, not %s", list.Type))
	case list.Int > limit:
		p.fail(tooLarge(o.at(name), "has %d, over the limit of %d", list.Int, limit))
	default:
		path := o.at(name)
		for i, v := range list.Items {
			if p.fault == nil {
				visit(path+"["+strconv.Itoa(i)+"]", v)
			}
		}
	}
}

func (p *parser) boolean(o *object, name string, otherwise bool) bool {
	v := o.take(name)
	if v.Type == wire.Null {
		return otherwise
	}
	if v.Type != wire.Bool {
		p.fail(invalid(o.at(name), "must be true or false, not %s", v.Type))
	}
	return v.Int != 0
}

// choice returns the option that a value names, whatever its case.
func (p *parser) choice(path string, v wire.Value, options ...string) string {
	for _, option := range options {
		if v.Type == wire.String && strings.EqualFold(string(v.Bytes), option) {
			return option
		}
	}
	p.fail(invalid(path, "must be one of %s", strings.Join(options, ", ")))
	return ""
}

// finish notes the members that nothing took.
func (p *parser) finish(o *object) {
	for _, m := range o.members {
		if !m.taken {
			p.noteUnknown(o.at(brief(m.name)), "")
		}
	}
}

func (p *parser) noteUnknown(field, nearest string) {
	message := "is not a known field, so it was ignored"
	if nearest != "" {
		message += "; did you mean " + strconv.Quote(nearest) + "?"
	}
	p.notes.add(note{code: messages.CodeUnknownField, instrument: p.about, field: field, message: field + " " + message})
}

func (p *parser) require(o *object, names ...string) {
	for _, name := range names {
		if !o.has(name) {
			p.fail(invalid(o.at(name), "is required"))
		}
	}
}

// date reads a date that must be there.
func (p *parser) date(o *object, name string) messages.Date {
	p.require(o, name)
	p.move(o, name, "date")
	clock, _ := decode[messages.Clock](p, o)
	return clock.Date
}

// identifier reads an id, or returns "" if there is none.
func (p *parser) identifier(o *object, name string) string {
	if !o.has(name) {
		return ""
	}
	p.move(o, name, "id")
	portfolio, _ := decode[messages.Portfolio](p, o)
	return portfolio.ID
}
