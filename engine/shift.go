package engine

import (
	"math"
	"slices"
)

// Shifted returns the curve with its zero rates moved, in its own compounding, by each node's
// Rate. Moves are linear between the nodes and flat past both ends, so one node is a parallel shift.
// A nil curve stays nil.
func (c *Curve) Shifted(moves []Node) (*Curve, error) {
	if c == nil {
		return nil, nil
	}
	points, err := c.market.points(moves)
	if err != nil {
		return nil, err
	}
	return c.shiftedBy(points), nil
}

func (c *Curve) shiftedBy(moves []point) *Curve {
	if c == nil {
		return nil
	}
	line := Curve{} // linear and continuous, so that its segments give the moves themselves
	line.connect(moves)
	for i := range line.segments {
		if s := &line.segments[i]; c.freq != 0 { // in the units of a level
			s.intercept, s.slope = s.intercept/c.freq, s.slope/c.freq
		}
	}
	shifted := *c
	shifted.shifts = append(slices.Clip(c.shifts), line.segments)
	shifted.lowest += line.lowest
	shifted.byDay = nil
	return &shifted
}

func (on Curves) shiftedBy(moves ...point) Curves {
	return Curves{on.Discount.shiftedBy(moves), on.Forward.shiftedBy(moves)}
}

func (c *Curve) addShift(shift []segment, times, levels []float64) {
	s := 0
	for i, t := range times {
		for t > shift[s].end {
			s++
		}
		move := shift[s].intercept + shift[s].slope*t
		if c.freq == 0 {
			levels[i] += move * t
		} else {
			levels[i] += move
		}
	}
}

// flatCurve returns an endless curve at one rate, which compounds freq times a year.
func (m *Market) flatCurve(rate, freq float64) *Curve {
	if math.IsNaN(rate) {
		rate = 0
	}
	c := &Curve{market: m, freq: freq}
	c.connect([]point{{rate: rate}})
	c.lastNode = math.Inf(1)
	return c
}

// Rolled returns the same curve by tenor on another market, without any shifts. A nil curve stays nil.
func (c *Curve) Rolled(m *Market) (*Curve, error) {
	if c == nil {
		return nil, nil
	}
	if c.spec.Nodes == nil {
		return m.flatCurve(c.first, c.freq), nil
	}
	spec := c.spec
	spec.Nodes = slices.Clone(spec.Nodes)
	for i := range spec.Nodes {
		if spec.Nodes[i].Date != NoDate {
			spec.Nodes[i].Date += m.date - c.market.date
		}
	}
	var err error
	spec.Discount, err = spec.Discount.Rolled(m)
	if err != nil {
		return nil, err
	}
	return m.Curve(spec)
}
