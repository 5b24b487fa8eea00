package messages

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/internal/base/wire"
)

// ErrUnknownOutput is DecodeOutput's error for a kind that this version does
// not know. A subscriber may skip such messages.
var ErrUnknownOutput = errors.New("unknown kind of output")

// DecodeOutput reads an output in either encoding, and ignores fields that it does not know.
func DecodeOutput(payload []byte) (Output, error) {
	root, err := wire.Parse(payload)
	if err != nil {
		return nil, fmt.Errorf("cannot read the output: %w", err)
	}
	if root.Type != wire.Map {
		return nil, fmt.Errorf("an output is an object, not %s", root.Type)
	}
	var kind Kind
	absent := slices.Clone(measures)
	for key, value := range root.Fields {
		absent = slices.DeleteFunc(absent, func(m *measure.Measure) bool { return m.ByKeyRate || m.Name == string(key.Bytes) })
		if kind == "" && word(key) == "kind" {
			kind = Kind(word(value))
		}
	}
	outputs := []Output{new(PortfolioRisk), new(InstrumentRisk), new(Diagnostic), new(Attribution), new(Heartbeat)}
	i := slices.IndexFunc(outputs, func(o Output) bool { return o.kind() == kind })
	if i < 0 {
		return nil, fmt.Errorf("%w: %q", ErrUnknownOutput, kind)
	}
	o, text := outputs[i], root.Bytes
	if text[0] != '{' { // the struct tags then serve both encodings
		text = root.JSON()
	}
	if err := json.Unmarshal(text, o); err != nil {
		return nil, fmt.Errorf("cannot read the %s output: %w", kind, err)
	}
	// An older processor's rollups lack the measures that have been added since, which must not read as 0.
	if p, ok := o.(*PortfolioRisk); ok {
		for _, m := range absent {
			*measure.Field[Number](m, &p.Rollup) = Null()
			for i := range p.Groups {
				*measure.Field[Number](m, &p.Groups[i].Rollup) = Null()
			}
		}
	}
	return o, nil
}

// MarshalJSON gives what JSON.AppendOutput does.
func (p PortfolioRisk) MarshalJSON() ([]byte, error) { return JSON.AppendOutput(nil, &p), nil }

// MarshalJSON gives what JSON.AppendOutput does.
func (r InstrumentRisk) MarshalJSON() ([]byte, error) { return JSON.AppendOutput(nil, &r), nil }

// MarshalJSON gives what JSON.AppendOutput does.
func (d Diagnostic) MarshalJSON() ([]byte, error) { return JSON.AppendOutput(nil, &d), nil }

func marshal(write func(*wire.Writer)) ([]byte, error) {
	w := wire.NewWriter(nil, true)
	write(w)
	return w.Finish(), nil
}

// MarshalJSON writes a number, or null.
func (n Number) MarshalJSON() ([]byte, error) {
	return marshal(func(w *wire.Writer) { w.Float(float64(n)) })
}

// UnmarshalJSON reads a number, or null.
func (n *Number) UnmarshalJSON(text []byte) error {
	v, err := wire.Parse(text)
	return errors.Join(err, n.set(v))
}

func (n *Number) set(v wire.Value) error {
	switch v.Type {
	case wire.Null:
		*n = Null()
	case wire.Int, wire.Float:
		*n = Number(v.Float)
	default:
		return wrongType(v, "a number or null")
	}
	return nil
}

// MarshalJSON writes an object in key-rate order, or null.
func (l Ladder) MarshalJSON() ([]byte, error) { return marshal(l.write) }

// UnmarshalJSON reads an object, keeping its order, or null.
func (l *Ladder) UnmarshalJSON(text []byte) error {
	root, err := wire.Parse(text)
	switch {
	case err != nil || root.Type == wire.Null:
		*l = nil
		return err
	case root.Type != wire.Map:
		return wrongType(root, "an object by key rate, or null")
	}
	*l = make(Ladder, 0, root.Int)
	for key, v := range root.Fields {
		rung := Rung{Key: string(key.Bytes)}
		if err := rung.Value.set(v); err != nil {
			return err
		}
		*l = append(*l, rung)
	}
	return nil
}

// MarshalJSON writes "YYYY-MM-DD", or null.
func (d Date) MarshalJSON() ([]byte, error) {
	return marshal(func(w *wire.Writer) { writeDate(w, d) })
}

// UnmarshalJSON reads "YYYY-MM-DD", or null.
func (d *Date) UnmarshalJSON(text []byte) error {
	if string(text) == "null" {
		*d = 0
		return nil
	}
	t, err := time.Parse(`"`+time.DateOnly+`"`, string(text))
	if err == nil {
		*d = DateOf(t)
	}
	return err
}
