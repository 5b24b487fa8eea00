package eventfile

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/keyrate/keyrate/internal/files/sheet"
	"github.com/keyrate/keyrate/messages"
)

const (
	maxLeadingJunk = 100 // unreadable lines before a file is taken for something else
	// A step is allowed more than a message, since an export of MessagePack as JSON Lines is larger.
	maxStepBytes = 8 * messages.MaxMessageBytes
)

// log reads several inputs as one series of entries.
type log struct {
	inputs  []*input // those not finished
	lines   *lines   // of inputs[0]
	junk    int      // unreadable lines at the start of the input, or -1 after a readable one
	ticks   tickParser
	reading *readAhead // of inputs[0], if it is a regular file; only its goroutine then uses lines, junk and ticks
	ahead   *entry     // the line that ended the last step
	err     error      // what ended the reading

	sheets   *sheet.Import
	known    sheet.Known
	notes    io.Writer
	strict   bool // it is to be published: payloads are needed, and a sheet's bad row is an error, not an invalid event
	noBook   bool
	begun    bool // an input has been looked at
	metSheet bool
}

// next returns the next step. Only a line with a seq makes it wait for the line after.
func (l *log) next() (entry, error) {
	e, err := l.line()
	if err != nil || e.seq == 0 {
		return e, err
	}
	for size := 0; ; {
		more, err := l.line()
		if err != nil {
			return e, nil //nolint:nilerr // the next call returns it
		}
		// A damaged line takes no number of its own, since the next line may have it.
		if more.seq != e.seq && !more.unreadable {
			l.ahead = &more
			return e, nil
		}
		if more.unreadable {
			more.payloads[0] = nil // it would spoil the array that it was sent in
		}
		for _, payload := range more.payloads {
			size += len(payload)
		}
		e.items, e.payloads = append(e.items, more.items...), append(e.payloads, more.payloads...)
		e.array, e.time = true, later(e.time, more.time)
		if len(e.items) > messages.MaxEvents || size > maxStepBytes {
			l.err = fmt.Errorf("%s: the lines with seq %d are over the limit of %d events or %d MiB in a step",
				e.where(), e.seq, messages.MaxEvents, maxStepBytes>>20)
			return entry{}, l.err
		}
	}
}

func (e *entry) where() string { return fmt.Sprintf("%s:%d", e.items[0].File, e.items[0].Line) }

func (l *log) line() (entry, error) {
	if e := l.ahead; e != nil {
		l.ahead = nil
		return *e, nil
	}
	for l.err == nil && len(l.inputs) > 0 {
		if l.err = l.load(0); l.err != nil {
			break
		}
		in := l.inputs[0]
		switch e, err := l.read(in); {
		case errors.Is(err, io.EOF):
			l.reading.close()
			l.inputs, l.lines, l.reading, l.junk, l.err = l.inputs[1:], nil, nil, 0, in.close()
		case err != nil:
			l.err = fmt.Errorf("%s: %w", in.name, err)
		case len(e.items) > 0:
			return e, nil
		}
	}
	return entry{}, cmp.Or(l.err, io.EOF)
}

func (l *log) read(in *input) (entry, error) {
	if in.ready != nil {
		return in.take(l.noBook)
	}
	if l.lines == nil {
		stream, err := in.open()
		if err != nil {
			return entry{}, err
		}
		if l.lines, err = newLines(stream); err != nil {
			return entry{}, err
		}
		if in.regular {
			l.reading = startReadAhead(func() (entry, error) { return l.parseLine(in) })
		}
	}
	if l.reading != nil {
		return l.reading.next()
	}
	return l.parseLine(in)
}

func (l *log) parseLine(in *input) (entry, error) {
	line, number, err := l.lines.value()
	if err != nil {
		return entry{}, err
	}
	var e entry
	isTick := false
	if !l.strict && !l.lines.overlong {
		e, isTick = l.ticks.parse(line)
	}
	if !isTick {
		e = parse(line, l.lines.overlong)
	}
	for i := range e.items {
		e.items[i].File, e.items[i].Line = in.name, number
	}
	switch {
	case !e.unreadable:
		l.junk = -1
	case l.junk == 0:
		l.junk, err = 1, notText(line)
	case l.junk > 0:
		l.junk++
		if l.junk == maxLeadingJunk {
			err = fmt.Errorf("none of its first %d lines is JSON; %s", maxLeadingJunk, wantLines)
		}
	}
	return e, err
}

const wantLines = "an event file is JSON Lines, one object on each line"

// notText recognises, by its first line, a file that is not meant to be read at all.
func notText(line []byte) error {
	line = line[:min(len(line), readBytes)]
	if !startsJSON.Match(line) && (!utf8.Valid(line) || bytes.ContainsFunc(line, isBinary)) {
		return fmt.Errorf("it is not text, and may be compressed or MessagePack; %s, and a sheet is CSV, TSV or .xlsx", wantLines)
	}
	return nil
}

func isBinary(r rune) bool { return r < '\t' }

// Close releases the files. It does not close standard input.
func (l *log) Close() (err error) {
	l.reading.close()
	for _, in := range l.inputs {
		err = errors.Join(err, in.close())
	}
	l.inputs, l.ahead, l.reading = nil, nil, nil
	return err
}
