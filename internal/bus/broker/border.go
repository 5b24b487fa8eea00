package broker

import (
	"bytes"
	"math/bits"
	"slices"

	"github.com/keyrate/keyrate/messages"
)

// borderCheck finds a record whose subject's length is damaged. The checksum still
// holds then, and the event would be rejected as if its publisher had sent nonsense.
type borderCheck struct {
	subjects messages.Subjects
	decoder  messages.Decoder
	usual    []byte // the last subject that was plain
}

// hasMoved takes a subject and its payload as one, and where the record says that they part.
func (c *borderCheck) hasMoved(record []byte, border int) bool {
	const longestSubject = 1024
	subject, payload := record[:border], record[border:]
	if len(subject) == 0 && len(payload) == 0 || startsEvents(payload) && c.isPlain(subject) || c.isEvents(record, border) {
		return false
	}
	for other := range min(len(record), longestSubject) {
		if !startsEvents(record[other:]) || !c.isEvents(record, other) {
			continue
		}
		// Text in front of an event on a good subject may be its publisher's mistake, unless one bit explains it.
		if other < border || bits.OnesCount(uint(other^border)) == 1 || !c.isEvents(slices.Concat(subject, record[other:]), border) {
			return true
		}
	}
	return false
}

// startsEvents reports whether a payload opens a map or an array, in JSON or MessagePack.
func startsEvents(payload []byte) bool {
	return len(payload) > 0 && (payload[0] == '{' || payload[0] == '[' || payload[0] >= 0x80)
}

// isPlain reports whether a subject has none of the bytes with which a payload starts.
func (c *borderCheck) isPlain(subject []byte) bool {
	if bytes.Equal(subject, c.usual) {
		return len(subject) > 0
	}
	for i := range subject {
		if startsEvents(subject[i:]) {
			return false
		}
	}
	c.usual = subject
	return true
}

// isEvents reports whether a record, parted at a place, holds an event that can be read.
func (c *borderCheck) isEvents(record []byte, border int) bool {
	kind := c.subjects.KindOf(string(record[:border]))
	if kind == "" {
		return false
	}
	return slices.ContainsFunc(c.decoder.Decode(kind, record[border:]).Items, func(item messages.Item) bool { return item.Invalid == nil })
}
