package metricsapi

import "github.com/keyrate/keyrate/internal/base/wire"

// measures is the set of figures that an answer has, besides prices and values.
type measures uint16

const (
	ytm measures = 1 << iota
	ytw
	macaulay
	modified
	effective
	dv01
	convexity
	zSpread
	nominalSpread
	krd

	usualMeasures = ytm | macaulay | modified | dv01 | convexity | zSpread | nominalSpread | krd
)

var (
	toggles = []struct {
		name string
		set  measures
	}{
		{"ytm", ytm}, {"ytw", ytw}, {"duration", macaulay | modified}, {"dv01", dv01}, {"convexity", convexity},
		{"z_spread", zSpread}, {"nominal_spread", nominalSpread}, {"krd", krd},
	}
	durations = map[string]measures{"macaulay": macaulay, "modified": modified, "effective": effective}
)

func (m measures) has(some measures) bool { return m&some != 0 }

func (m measures) needCurve() bool { return m.has(effective | zSpread | nominalSpread | krd) }

// measures returns those that the request turns on or, with none, the usual ones that it leaves on.
func (p *parser) measures(root *object) measures {
	o := p.child(root, "measures")
	var on, off measures
	for _, toggle := range toggles {
		switch m := o.find(toggle.name); {
		case m == nil:
		case toggle.name == "duration" && m.value.Type != wire.Bool:
			off |= toggle.set
			p.each(o, toggle.name, maxFields, func(path string, v wire.Value) {
				on |= durations[p.choice(path, v, "macaulay", "modified", "effective")]
			})
		case p.boolean(o, toggle.name, false):
			on |= toggle.set
		default:
			off |= toggle.set
		}
	}
	p.finish(o)
	if on == 0 {
		return usualMeasures &^ off
	}
	return on
}
