package eventfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/keyrate/keyrate/internal/files/sheet"
	"github.com/keyrate/keyrate/messages"
)

// Options say how to read the files that are sheets.
type Options struct {
	Sheets sheet.Options
	Notes  io.Writer // for what is decided or skipped
	// NoBook says that nothing will apply the steps, so a sheet's valid events, other than clocks, need no Event.
	NoBook bool
	// StdinName is what to call standard input, whose ending may then say that it is a sheet. The default is "stdin".
	StdinName string
	// EventsOnly takes no input for a sheet.
	EventsOnly bool

	// History and Known are for publishing to a book that may be running.
	History bool        // as in sheet.Import
	Known   sheet.Known // the bonds that it has besides those of the files; nil for none
}

func (o Options) open(paths []string, stdin io.Reader, publishing bool) (l log, err error) {
	l.notes, l.strict, l.noBook = cmp.Or(o.Notes, io.Discard), publishing, publishing || o.NoBook
	if l.sheets, err = sheet.New(o.Sheets, l.notes); err != nil {
		return l, err
	}
	l.sheets.History, l.known = o.History, o.Known
	if l.inputs, err = inputs(paths, stdin, cmp.Or(o.StdinName, "stdin")); err != nil {
		return l, err
	}
	for _, in := range l.inputs {
		in.known = o.EventsOnly
	}
	// A feed that is still silent must not hold up the publishing of the files before it.
	for i := 0; i < len(l.inputs) && (!publishing || l.inputs[i].regular || i == 0 && o.Sheets.Date != 0); i++ {
		if err := l.load(i); err != nil {
			return l, errors.Join(err, l.Close())
		}
	}
	if date := messages.Date(o.Sheets.Date); date != 0 && len(l.inputs) > 0 && l.inputs[0].ready == nil {
		clock := parse(fmt.Appendf(nil, `{"kind":"clock","date":"%s"}`, date), false)
		clock.items[0].File, clock.items[0].Line = "--date", 1
		l.inputs = slices.Insert(l.inputs, 0, &input{name: "--date", known: true, ready: []entry{clock}})
	}
	return l, nil
}
