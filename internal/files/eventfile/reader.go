// Package eventfile reads files of events in JSON Lines, and the events of sheets, as
// steps to replay or as messages to publish.
package eventfile

import (
	"bytes"
	"fmt"
	"io"
	"time"

	"github.com/keyrate/keyrate/messages"
)

// Reader yields the steps of a log, each with its sequence number and stream time.
type Reader struct {
	log
	seq uint64
	now time.Time // zero until the first step
}

// Open reads the files as one log. The path "-" is stdin.
func (o Options) Open(paths []string, stdin io.Reader) (*Reader, error) {
	l, err := o.open(paths, stdin, false)
	if err != nil {
		return nil, err
	}
	return &Reader{log: l}, nil
}

// Next returns the next step, which the caller may keep, or io.EOF. A bad event
// is an Item with Invalid set; an error means that reading cannot go on.
func (r *Reader) Next() (messages.Step, error) {
	if r.now.IsZero() && r.err == nil {
		r.now, r.err = firstTime(r.inputs)
	}
	e, err := r.next()
	switch {
	case err != nil:
		return messages.Step{}, err
	case e.seq == 0:
		r.seq++
	case e.seq > r.seq:
		r.seq = e.seq
	default:
		r.ahead, r.err = nil, fmt.Errorf("%s: seq %d comes after %d, and must rise; put the files in order, or remove seq from the lines", e.where(), e.seq, r.seq)
		return messages.Step{}, r.err
	}
	r.now = later(r.now, e.moment())
	return messages.Step{Seq: r.seq, Time: r.now, Items: e.items, Array: e.array}, nil
}

// Coming appends the first item of each of the next few steps, as far as they have been read, until the list is full.
func (r *Reader) Coming(items []messages.Item) []messages.Item {
	for i := 0; r.reading != nil && i < len(r.reading.entries) && len(items) < cap(items); i++ {
		if e := &r.reading.entries[i]; len(e.items) > 0 {
			items = append(items, e.items[0])
		}
	}
	return items
}

// firstTime looks ahead for the first time in the inputs, which the steps before it take as theirs.
// If there is none, it returns the present.
func firstTime(all []*input) (first time.Time, _ error) {
	for _, in := range all {
		var err error
		if in.ready == nil {
			err = in.preview(func(stream io.Reader) { first = firstTimeIn(stream) })
		}
		for i := 0; i < len(in.ready) && first.IsZero(); i++ {
			first = in.ready[i].moment()
		}
		for i := 0; i < len(in.steps) && first.IsZero(); i++ {
			first = in.steps[i].Time()
		}
		if err != nil || !first.IsZero() {
			return first, err
		}
	}
	return time.Now().UTC(), nil
}

// firstTimeIn ignores faults, since they are reported in order when the input is read for its events.
func firstTimeIn(stream io.Reader) (first time.Time) {
	l, err := newLines(stream)
	for err == nil && first.IsZero() {
		var line []byte
		line, _, err = l.value()
		if bytes.Contains(line, []byte(`time"`)) || bytes.Contains(line, []byte(`\u`)) {
			e := parse(line, l.overlong)
			first = e.moment()
		}
	}
	return first
}
