package messages

import (
	"reflect"

	"github.com/keyrate/keyrate/internal/base/wire"
)

// Encoding is a format of payloads. Any value but JSON writes MessagePack.
type Encoding string

// The encodings.
const (
	MessagePack Encoding = "msgpack"
	JSON        Encoding = "json"
)

// ContentType is the value of the Content-Type header.
func (e Encoding) ContentType() string {
	if e == JSON {
		return "application/json"
	}
	return "application/msgpack"
}

// AppendEvents appends one event as a map, or any other number as an array.
// Each has its kind, so a JSON event is also a line of an event file. Nothing
// is checked: Decode does that.
func (e Encoding) AppendEvents(dst []byte, events ...Event) []byte {
	w := wire.NewWriter(dst, e == JSON)
	if len(events) != 1 {
		w.Array()
	}
	for _, event := range events {
		w.Map()
		w.Key("kind").String(string(event.Kind()))
		codecOf(event.Kind()).encode(w, event)
		w.End()
	}
	if len(events) != 1 {
		w.End()
	}
	return w.Finish()
}

// Output is a *PortfolioRisk, an *InstrumentRisk, an *Attribution, a *Diagnostic or a *Heartbeat.
type Output interface {
	Head() *Header
	subject(Subjects) string
	kind() Kind
}

func (*PortfolioRisk) kind() Kind  { return KindPortfolio }
func (*InstrumentRisk) kind() Kind { return KindInstrument }
func (*Attribution) kind() Kind    { return KindAttribution }
func (*Diagnostic) kind() Kind     { return KindDiagnostic }
func (*Heartbeat) kind() Kind      { return KindStatus }

// Head returns the header itself.
func (h *Header) Head() *Header { return h }

// AppendOutput appends an output. Equal outputs give equal bytes. The kind that
// is written is that of the output's type.
func (e Encoding) AppendOutput(dst []byte, o Output) []byte {
	w := wire.NewWriter(dst, e == JSON)
	w.Map()
	w.Key("kind").String(string(o.kind()))
	writeFields(w, reflect.ValueOf(o).Elem())
	w.End()
	return w.Finish()
}
