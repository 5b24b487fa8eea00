package eventfile

import (
	"bytes"
	"cmp"
	"io"
	"maps"
	"slices"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/files/sheet"
	"github.com/keyrate/keyrate/messages"
)

// knownBefore returns what the book has by the time an input is reached. It reads ahead through the event files before that.
func (l *log) knownBefore(at int, ids []string) sheet.Book {
	book, wanted := sheet.Book{Types: map[string]string{}}, map[string]bool{}
	for _, id := range ids {
		wanted[id] = true
	}
	note := func(e *entry) {
		for _, item := range e.items {
			switch e := item.Event.(type) {
			case *messages.Curve:
				book.CurveBonds = append(book.CurveBonds, e.Instruments...)
			case *messages.Instrument:
				if wanted[e.ID] && (!e.Patch || book.Types[e.ID] == "") {
					usual, _ := engine.Convention(e.Convention)
					book.Types[e.ID] = cmp.Or(e.Type, string(usual.Type), "fixed")
				}
			}
		}
	}
	sign := `"id"` // which every instrument and curve has
	if len(ids) == 0 {
		sign = `"instruments"`
	}
	for _, in := range l.inputs[:at] {
		for _, step := range in.steps {
			if step.Kind == messages.KindInstrument && len(ids) > 0 {
				note(new(entryOf(step).decoded()))
			}
		}
		if in.ready == nil {
			_ = in.preview(func(stream io.Reader) { eachLineWith(sign, stream, note) }) // the reading proper reports a fault
		}
	}
	unknown := slices.DeleteFunc(slices.Clone(ids), func(id string) bool { return book.Types[id] != "" })
	if l.known != nil && (len(unknown) > 0 || len(ids) == 0) {
		running := l.known(unknown)
		maps.Copy(book.Types, running.Types)
		book.CurveBonds = append(book.CurveBonds, running.CurveBonds...)
	}
	return book
}

// eachLineWith visits the lines that contain text, and spares the others the cost of parsing.
func eachLineWith(text string, stream io.Reader, visit func(*entry)) {
	l, err := newLines(stream)
	for err == nil {
		var line []byte
		line, _, err = l.value()
		if bytes.Contains(line, []byte(text)) {
			visit(new(parse(line, l.overlong)))
		}
	}
}
