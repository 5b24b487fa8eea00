package messages

import "time"

// Step is one message of the log: nothing is published from the middle of it.
type Step struct {
	Seq   uint64
	Time  time.Time // the stream's time
	Items []Item
	Array bool // the payload was an array, so diagnostics name an item's index
}

// Item is one event of a step, or the reason that it could not be read.
type Item struct {
	Kind    Kind
	Event   Event    // nil if Invalid is set
	Invalid *Invalid // why the event is refused
	Unknown []UnknownField
	File    string // where it was read, if from a file
	Line    int
}

// Invalid says why an event is refused.
type Invalid struct {
	Field  string // such as "nodes[2].zero"; empty if the event as a whole is at fault
	Reason string // the cause and the cure, without the field's name
	// What the event is about, as far as that could be read.
	Instrument, Portfolio, Curve string
}

func (e *Invalid) Error() string {
	if e.Field == "" {
		return e.Reason
	}
	return e.Field + ": " + e.Reason
}

// UnknownField is a field that an event's kind does not have.
type UnknownField struct {
	Name    string
	Nearest string // the known field most like it
}
