package eventfile

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/keyrate/keyrate/messages"
)

// DatedCurve is a curve as it stood at the end of a day.
type DatedCurve = struct {
	Date  messages.Date
	Curve *messages.Curve
}

const maxCurves = 250_000

// ReadCurves returns the curves of a sheet or an event file in order of date, one for each id and
// date, and none a patch. In an event file a curve's date is that of the last clock, else of its time.
func (o Options) ReadCurves(path string, stdin io.Reader) ([]DatedCurve, error) {
	l, err := o.open([]string{path}, stdin, false)
	if err != nil {
		return nil, err
	}
	defer l.Close()
	type key struct {
		date messages.Date
		id   string
	}
	var curves []DatedCurve
	var pinned messages.Date
	places, latest := map[key]int{}, map[string]*messages.Curve{}
	for {
		e, err := l.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		for i, item := range e.items {
			if item.Invalid != nil {
				return nil, errors.New(Refusal(&e.items[i]))
			}
			switch event := item.Event.(type) {
			case *messages.Clock:
				pinned = event.Date
			case *messages.Curve:
				k := key{pinned, event.ID}
				if t := cmp.Or(event.Time, e.time); pinned == 0 && !t.IsZero() {
					k.date = messages.DateOf(t)
				}
				switch {
				case k.date == 0:
					return nil, fmt.Errorf("%s:%d: the curve has no date; give a column of dates, a clock event before it, or a time", item.File, item.Line)
				case event.Patch && latest[k.id] == nil:
					return nil, fmt.Errorf("%s:%d: the patch comes before its curve", item.File, item.Line)
				case len(curves) == maxCurves:
					return nil, fmt.Errorf("%s is over the limit of %d curves", item.File, maxCurves)
				case event.Patch:
					event = patched(*latest[k.id], event)
					if len(event.Nodes) > messages.MaxCurveNodes {
						return nil, fmt.Errorf("%s:%d: the patch takes the curve over the limit of %d nodes", item.File, item.Line, messages.MaxCurveNodes)
					}
				}
				if _, met := places[k]; !met {
					places[k], curves = len(curves), append(curves, DatedCurve{Date: k.date})
				}
				curves[places[k]].Curve, latest[k.id] = event, event
			}
		}
	}
	if len(curves) == 0 {
		return nil, fmt.Errorf("%s has no curves", cmp.Or(o.StdinName, path))
	}
	slices.SortStableFunc(curves, func(a, b DatedCurve) int { return cmp.Compare(a.Date, b.Date) })
	return curves, nil
}

func patched(curve messages.Curve, patch *messages.Curve) *messages.Curve {
	curve.Stamp, curve.Nodes = patch.Stamp, slices.Clone(curve.Nodes)
	for _, node := range patch.Nodes {
		if i := slices.IndexFunc(curve.Nodes, func(n messages.CurveNode) bool { return n.Tenor == node.Tenor && n.Date == node.Date }); i >= 0 {
			curve.Nodes[i] = node
		} else {
			curve.Nodes = append(curve.Nodes, node)
		}
	}
	return &curve
}
