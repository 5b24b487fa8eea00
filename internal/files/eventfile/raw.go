package eventfile

import (
	"bytes"
	"io"
	"slices"

	"github.com/keyrate/keyrate/messages"
)

// Message is what to publish for a line, or for the lines that share a seq and a kind.
type Message struct {
	Kind    messages.Kind // empty if there is no subject to send it to; Step says why
	Payload []byte        // the events as they were written, in UTF-8
	Step    messages.Step // their Items; Seq and Time are the broker's to give
}

// RawReader yields messages as their lines arrive, so its input need never end.
type RawReader struct {
	log
	rest entry // the part of a step that is not yet returned
}

// OpenRaw reads the files one after another. The path "-" is stdin. A sheet with a row
// that cannot be read is an error, before any message of it.
func (o Options) OpenRaw(paths []string, stdin io.Reader) (*RawReader, error) {
	l, err := o.open(paths, stdin, true)
	if err != nil {
		return nil, err
	}
	return &RawReader{log: l}, nil
}

// Next returns the next message, which the caller may keep, or io.EOF. A step
// is split where its kind changes, or where it outgrows a message.
func (r *RawReader) Next() (_ Message, err error) {
	e := &r.rest
	if len(e.items) == 0 {
		if *e, err = r.next(); err != nil {
			return Message{}, err
		}
	}
	// Items that cannot be sent go along in Step alone, so that they do not split the rest.
	var m Message
	var parts [][]byte
	n, size := 0, len("[")
	for ; n < len(e.items); n++ {
		if payload := e.payloads[n]; payload != nil {
			size += len(payload) + len(",")
			if len(parts) > 0 && (e.items[n].Kind != m.Kind || size > messages.MaxMessageBytes) {
				break
			}
			m.Kind, parts = e.items[n].Kind, append(parts, payload)
		}
	}
	m.Step = messages.Step{Items: e.items[:n:n], Array: e.array}
	e.items, e.payloads = e.items[n:], e.payloads[n:]
	m.Payload = bytes.Join(parts, []byte(","))
	if e.array && len(parts) > 0 {
		m.Payload = slices.Concat([]byte("["), m.Payload, []byte("]"))
	}
	return m, nil
}
