package whatif

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

const (
	maxDatedCurves = 30_000
	maxRates       = 500_000
	maxMoveNodes   = 4_000_000
	maxCurveIDs    = 32
	maxConfidences = 20
	// usualGapDays spans a weekend with the holidays around it.
	usualGapDays = 7
)

type datedSpec struct {
	date messages.Date
	engine.CurveSpec
}

// read returns each curve's days in order of date.
func (h *History) read() (map[string][]datedSpec, error) {
	switch {
	case h.MaxGapDays < 0:
		return nil, errors.New("max_gap_days: it cannot be negative")
	case len(h.Confidence) > maxConfidences:
		return nil, fmt.Errorf("confidence: there are over %d", maxConfidences)
	}
	for _, c := range h.Confidence {
		if !(c >= 0.5 && c < 1) {
			return nil, fmt.Errorf("confidence: %g is not from 0.5 to under 1; 99%% is 0.99", c)
		}
	}
	curves, count, rates := map[string][]datedSpec{}, 0, 0
	for i, s := range h.Curves {
		count += len(s.Days)
		rates += len(s.Days) * len(s.Tenors)
		if count > maxDatedCurves || rates > maxRates {
			return nil, fmt.Errorf("curves: they are over the limit of %d days or %d rates in all", maxDatedCurves, maxRates)
		}
		days, err := s.read()
		if err != nil {
			return nil, fmt.Errorf("curves[%d].%w", i, err)
		}
		curves[s.ID] = append(curves[s.ID], days...)
		if len(curves) > maxCurveIDs {
			return nil, fmt.Errorf("curves: they are over the limit of %d ids", maxCurveIDs)
		}
	}
	for _, id := range slices.Sorted(maps.Keys(curves)) {
		days := curves[id]
		slices.SortStableFunc(days, func(a, b datedSpec) int { return cmp.Compare(a.date, b.date) })
		for i := 1; i < len(days); i++ {
			if days[i].date == days[i-1].date {
				return nil, fmt.Errorf("curves: %q is given twice for %s", id, days[i].date)
			}
		}
	}
	return curves, nil
}

// shape reads all but the rates and their type as a curve event, so that the same spellings serve.
func (s *Series) shape() (*messages.Curve, error) {
	given := &messages.Curve{ID: s.ID, Compounding: s.Compounding, Interp: s.Interp, CouponFreq: s.CouponFreq}
	for i, name := range s.Tenors {
		tenor, err := messages.ParseTenor(name)
		if err != nil {
			return nil, fmt.Errorf("tenors[%d]: %w", i, err)
		}
		given.Nodes = append(given.Nodes, messages.CurveNode{Tenor: tenor})
	}
	switch {
	case given.Nodes == nil:
		return nil, errors.New("tenors: give at least one")
	case s.Type == "swap":
		given.Type, given.Convention = s.Type, s.Convention
		for i := range given.Nodes {
			given.Nodes[i].Par = new(0.0)
		}
	case s.Type != "" && s.Type != "par" && s.Type != "zero":
		return nil, fmt.Errorf("type: %q is not zero, par or swap", s.Type)
	}
	item := messages.Decode(messages.KindCurve, messages.JSON.AppendEvents(nil, given)).Items[0]
	if item.Invalid != nil {
		return nil, item.Invalid
	}
	return item.Event.(*messages.Curve), nil
}

func (s *Series) read() (days []datedSpec, err error) {
	shape, err := s.shape()
	if err != nil {
		return nil, err
	}
	for i, day := range s.Days {
		date, err := time.Parse(time.DateOnly, day.Date)
		switch {
		case err != nil:
			return nil, fmt.Errorf("days[%d].date: %q is not YYYY-MM-DD", i, day.Date)
		case len(day.Rates) != len(s.Tenors):
			return nil, fmt.Errorf("days[%d].rates: there are %d for %d tenors; give null for one that is missing", i, len(day.Rates), len(s.Tenors))
		}
		spec := engine.CurveSpec{Interp: engine.Interp(shape.Interp), Compounding: engine.Compounding(shape.Compounding), Swaps: shape.Convention}
		if s.Type == "par" {
			spec.ParFreq = cmp.Or(shape.CouponFreq, 2)
		}
		for k, rate := range day.Rates {
			if !rate.IsNull() {
				spec.Nodes = append(spec.Nodes, engine.Node{Tenor: engine.Tenor(shape.Nodes[k].Tenor), Rate: float64(rate)})
			}
		}
		if spec.Nodes != nil { // a holiday has none
			days = append(days, datedSpec{messages.DateOf(date), spec})
		}
	}
	return days, nil
}

// HistoryOf puts dated curve events into tables. A dated node becomes its days from the curve's date.
// The element type is eventfile.DatedCurve, spelt out because this layer may not import that one.
func HistoryOf(curves []struct {
	Date  messages.Date
	Curve *messages.Curve
}) (history History) {
	latest := map[string]int{}
	for _, c := range curves {
		e := c.Curve
		s, day := Series{ID: e.ID, Type: e.Type, Compounding: e.Compounding, Interp: e.Interp, CouponFreq: e.CouponFreq, Convention: e.Convention}, Day{Date: c.Date.String()}
		for _, node := range e.Nodes {
			tenor, rate := node.Tenor, node.Zero
			if node.Date != 0 {
				tenor = messages.Tenor{Days: int(node.Date - c.Date)}
			}
			if node.Par != nil {
				rate = *node.Par
			}
			if tenor.Days > 0 || tenor.Months > 0 {
				s.Tenors, day.Rates = append(s.Tenors, tenor.String()), append(day.Rates, messages.Number(rate))
			}
		}
		if s.Tenors == nil {
			continue
		}
		i, met := latest[e.ID]
		if !met || !history.Curves[i].isLike(&s) {
			i, latest[e.ID], history.Curves = len(history.Curves), len(history.Curves), append(history.Curves, s)
		}
		history.Curves[i].Days = append(history.Curves[i].Days, day)
	}
	return history
}

func (s *Series) isLike(t *Series) bool {
	return s.Type == t.Type && s.Convention == t.Convention && s.Compounding == t.Compounding && s.Interp == t.Interp && s.CouponFreq == t.CouponFreq && slices.Equal(s.Tenors, t.Tenors)
}
