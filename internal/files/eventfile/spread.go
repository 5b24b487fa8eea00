package eventfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"

	"github.com/keyrate/keyrate/messages"
)

// indented is the first line of JSON that goes on over several: a list of events, or one after another.
var indented = regexp.MustCompile(`^(\[\s*\{?|\{|\[\s*\{.*\},)$`)

// spread is the state of a file whose events are not one to a line.
type spread struct {
	begun, indented bool
	rest            []byte // of the current line
	lists           int    // how many are open around the events
	object          []byte
}

// value returns the next line or, if the file is indented, the next event, with the line that it starts on.
func (l *lines) value() ([]byte, int, error) {
	if l.indented {
		return l.nextObject()
	}
	line, err := l.next()
	if !l.begun && err == nil {
		l.begun = true
		l.indented = !l.overlong && indented.Match(line)
		if l.indented {
			l.rest = line
			return l.nextObject()
		}
	}
	if bytes.HasSuffix(line, []byte("},")) {
		line = line[:len(line)-1]
	}
	return line, l.number, err
}

// nextObject only finds where an event ends. A fault ends the file, as no line marks a fresh start.
func (l *lines) nextObject() (_ []byte, start int, err error) {
	l.object = l.object[:0]
	for depth, quoted, escaped := 0, false, false; ; {
		if len(l.rest) == 0 {
			l.rest, err = l.next()
			if errors.Is(err, io.EOF) && depth+l.lists > 0 {
				return nil, 0, errors.New("its JSON is not closed at the end; the file may be cut off")
			} else if err != nil {
				return nil, 0, err
			}
			if depth > 0 {
				l.object = append(l.object, '\n')
			}
		}
		if l.overlong || len(l.object) > messages.MaxMessageBytes {
			return nil, 0, fmt.Errorf("line %d: a line or event is over the limit of %d MiB", l.number, messages.MaxMessageBytes>>20)
		}
		c := l.rest[0]
		l.rest = l.rest[1:]
		if depth > 0 || c == '{' {
			l.object = append(l.object, c)
		}
		switch {
		case quoted:
			quoted, escaped = escaped || c != '"', !escaped && c == '\\'
		case depth > 0 && c == '"':
			quoted = true
		case c == '{' && depth == 0:
			depth, start = 1, l.number
		case depth > 0 && (c == '{' || c == '['):
			depth++
		case depth > 0 && (c == '}' || c == ']'):
			depth--
			if depth == 0 {
				return l.object, start, nil
			}
		case depth > 0, c == ',', c == ' ', c == '\t':
		case c == '[':
			l.lists++
		case c == ']' && l.lists > 0:
			l.lists--
		default:
			return nil, 0, fmt.Errorf("line %d: %q is where an event should start", l.number, c)
		}
		if depth+l.lists > 2*messages.MaxDepth {
			return nil, 0, fmt.Errorf("line %d: the JSON is nested over the limit of %d deep", l.number, messages.MaxDepth)
		}
	}
}
