package messages

import (
	"reflect"
	"strings"
	"sync"
	"time"

	"github.com/keyrate/keyrate/internal/base/wire"
)

// An output is written from its json tags in either encoding, so a new field needs no code. A nil list or
// map is written empty. The tag zero says what else becomes of a zero value: "omit" it, or write "null".

type outputField struct {
	index      int
	name, zero string // an embedded struct has no name
	omitEmpty  bool
}

var outputFields sync.Map // of each struct type, since parsing tags would cost more than writing

func fieldsOf(t reflect.Type) (fields []outputField) {
	if known, ok := outputFields.Load(t); ok {
		return known.([]outputField)
	}
	for f := range t.Fields() {
		name, omitEmpty := strings.CutSuffix(f.Tag.Get("json"), ",omitempty")
		if name != "kind" { // which comes from the output's type
			fields = append(fields, outputField{f.Index[0], name, f.Tag.Get("zero"), omitEmpty})
		}
	}
	outputFields.Store(t, fields)
	return fields
}

func writeFields(w *wire.Writer, v reflect.Value) {
	for _, f := range fieldsOf(v.Type()) {
		switch value := v.Field(f.index); {
		case f.omitEmpty && isEmpty(value), f.zero == "omit" && value.IsZero():
		case f.zero == "null" && value.IsZero():
			w.Key(f.name).Null()
		case f.name == "":
			writeFields(w, reflect.Indirect(value))
		default:
			writeValue(w.Key(f.name), value)
		}
	}
}

func isEmpty(v reflect.Value) bool {
	return v.IsZero() || (v.Kind() == reflect.Slice || v.Kind() == reflect.Map) && v.Len() == 0
}

func writeValue(w *wire.Writer, v reflect.Value) {
	switch v.Kind() {
	case reflect.Float64:
		w.Float(v.Float())
	case reflect.String:
		w.String(v.String())
	case reflect.Int:
		w.Int(v.Int())
	case reflect.Uint64:
		w.Uint(v.Uint())
	case reflect.Bool:
		w.Bool(v.Bool())
	case reflect.Pointer:
		writeValue(w, v.Elem())
	default:
		writeComposite(w, v)
	}
}

// writeComposite needs a value that has an address.
func writeComposite(w *wire.Writer, v reflect.Value) {
	switch x := v.Addr().Interface().(type) {
	case *Ladder:
		x.write(w)
	case *Date:
		writeDate(w, *x)
	case *time.Time:
		w.Time(*x, time.RFC3339Nano)
	case *map[string]string:
		writeTexts(w, *x)
	case *map[string]int:
		writeSorted(w, *x, writeInt[int])
	case *map[Code]int:
		writeSorted(w, *x, writeInt[int])
	case *map[string]CurveRisk:
		writeSorted(w, *x, func(w *wire.Writer, c CurveRisk) { writeValue(w, reflect.ValueOf(&c)) })
	case *map[string]Basis:
		writeSorted(w, *x, func(w *wire.Writer, b Basis) { writeValue(w, reflect.ValueOf(&b)) })
	default:
		if v.Kind() == reflect.Struct {
			w.Map()
			writeFields(w, v)
		} else {
			w.Array()
			for i := range v.Len() {
				writeValue(w, v.Index(i))
			}
		}
		w.End()
	}
}

func (l Ladder) write(w *wire.Writer) {
	if l == nil {
		w.Null()
		return
	}
	w.Map()
	for _, rung := range l {
		w.Key(rung.Key).Float(float64(rung.Value))
	}
	w.End()
}
