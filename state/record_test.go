package state

import (
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/keyrate/keyrate/engine"
)

// layout lists each stored field under a type, with the kind that gob writes for it.
func layout(t *testing.T, out *strings.Builder, path string, of reflect.Type) {
	if from := of.PkgPath(); from != "" && from != "time" && from != reflect.TypeFor[Book]().PkgPath() {
		t.Errorf("%s is of the live type %v; give it a record of its own", path, of)
	}
	switch kind := of.Kind(); {
	case of == reflect.TypeFor[time.Time]():
		fmt.Fprintln(out, path, "time")
	case kind == reflect.Struct:
		if !strings.HasSuffix(of.Name(), "Record") {
			t.Errorf("%s is of the live type %v; give it a record of its own", path, of)
		}
		for field := range of.Fields() {
			if field.IsExported() {
				layout(t, out, path+"."+field.Name, field.Type)
			}
		}
	case kind == reflect.Pointer:
		layout(t, out, path, of.Elem())
	case kind == reflect.Slice || kind == reflect.Map:
		layout(t, out, path+"[]", of.Elem())
	default:
		fmt.Fprintln(out, path, kind)
	}
}

func TestTheRecordsAreThoseOfTheirFormat(t *testing.T) {
	var got strings.Builder
	layout(t, &got, "book", reflect.TypeFor[bookRecord]())
	layout(t, &got, "instrument", reflect.TypeFor[instrumentRecord]())
	layout(t, &got, "portfolio", reflect.TypeFor[portfolioRecord]())
	layout(t, &got, "trade", reflect.TypeFor[tradeRecord]())
	path := fmt.Sprintf("../testdata/format%d/layout.txt", snapshotFormat)
	if want, err := os.ReadFile(path); got.String() != string(want) {
		t.Errorf("the records are not those of %s (%v); raise snapshotFormat, and put this in the new format's folder:\n%s", path, err, &got)
	}
}

// fillIn gives every field under v a value of its own.
func fillIn(v reflect.Value, count *int) {
	*count++
	switch v.Kind() {
	case reflect.Struct:
		for i := range v.NumField() {
			fillIn(v.Field(i), count)
		}
	case reflect.Pointer:
		if v.Type() == reflect.TypeFor[*engine.Curve]() {
			return
		}
		v.Set(reflect.New(v.Type().Elem()))
		fillIn(v.Elem(), count)
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		fillIn(v.Index(0), count)
	case reflect.String:
		v.SetString(fmt.Sprint(*count))
	case reflect.Bool:
		v.SetBool(true)
	default:
		v.Set(reflect.ValueOf(*count).Convert(v.Type()))
	}
}

func TestNoFieldOfTheEnginesIsLeftOutOfTheRecords(t *testing.T) {
	var bond terms
	var spec engine.CurveSpec
	fillIn(reflect.ValueOf(&bond.Terms).Elem(), new(0))
	fillIn(reflect.ValueOf(&spec).Elem(), new(0))
	spec.ID = "" // the book supplies this and the curve that discounts it for each build
	if got := bond.record().terms(); !reflect.DeepEqual(*got, bond) {
		t.Errorf("got %+v, want %+v", *got, bond)
	}
	if got := new(recordSpec(spec)).spec(); !reflect.DeepEqual(got, spec) {
		t.Errorf("got %+v, want %+v", got, spec)
	}
}
