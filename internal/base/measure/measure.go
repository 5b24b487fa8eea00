// Package measure says how risk adds up: what one unit of an instrument holds, how positions
// are summed, and which measure of a rollup comes from which sum.
package measure

import (
	"math"
	"reflect"
	"strings"
	"unsafe"
)

// Measure is one row of the table of measures, which is the tags of messages.Rollup.
type Measure struct {
	Name, Label, Unit string
	Rule              string  // how it adds up: total, gross, duration, ratio or mean
	Slot              int     // of its sum, or of the first key rate's
	WeightSlot        int     // of the sum that divides it, or NoSlot
	Scale             float64 // multiplies the quotient
	ByKeyRate         bool
	CreditOnly        bool // a bond without credit risk has no part in it, nor in its weight

	field reflect.StructField
}

// Table reads the measures from the tags of a rollup's type. It panics if one is wrong.
func Table[R any]() (table []*Measure) {
	for _, field := range reflect.VisibleFields(reflect.TypeFor[R]()) {
		if field.Tag.Get("sum") != "" {
			table = append(table, parse(field))
		}
	}
	return table
}

func parse(field reflect.StructField) *Measure {
	sum, creditOnly := strings.CutSuffix(field.Tag.Get("sum"), " of credit")
	rule, figureName, _ := strings.Cut(sum, " ")
	figure, known := reflect.TypeFor[Money]().FieldByName(figureName)
	if rule == "mean" {
		figure, known = reflect.TypeFor[Means]().FieldByName(figureName)
	}
	if !known {
		panic("measure: " + field.Name + " is summed from a figure that does not suit its rule")
	}
	var unit Unit
	whole := reflect.ValueOf(&unit).Elem()
	m := &Measure{
		Name: field.Tag.Get("json"), Label: field.Tag.Get("label"), Unit: field.Tag.Get("unit"), Rule: rule,
		Slot:       int(whole.FieldByName(figureName).UnsafeAddr()-whole.UnsafeAddr()) / 8,
		WeightSlot: NoSlot, Scale: 1, ByKeyRate: figure.Type.Kind() == reflect.Array, CreditOnly: creditOnly, field: field,
	}
	switch rule {
	case "total":
	case "gross":
		m.Slot = GrossSlot
	case "duration":
		m.WeightSlot, m.Scale = ValueSlot, 1/BasisPoint
	case "ratio":
		m.WeightSlot = ValueSlot
	case "mean":
		m.WeightSlot = BaseSlot
	default:
		panic("measure: " + field.Name + " has an unknown rule")
	}
	return m
}

// Field returns a measure's field in a rollup. F is the type of a ladder if it is by key rate, else of a number.
func Field[F, R any](m *Measure, rollup *R) *F {
	if reflect.TypeFor[F]() != m.field.Type {
		panic("measure: " + m.Name + " is of another type")
	}
	return (*F)(unsafe.Add(unsafe.Pointer(rollup), m.field.Offset)) // reflection would move each rollup to the heap
}

// Of returns the measure's figure, given its sum over some positions.
func (m *Measure) Of(s *Sum) float64 {
	if m.WeightSlot == NoSlot {
		return s.Total()
	}
	if !s.HasBase { // derivatives alone have a value, but it is no measure of their size
		return math.NaN()
	}
	return s.PerWeight(s.Sum * m.Scale)
}
