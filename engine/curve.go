package engine

import (
	"cmp"
	"math"
	"slices"
)

// Interp names what a curve is linear in between its nodes.
type Interp string

// The interpolations. The default is LogDF.
const (
	LogDF      Interp = "log_df"
	LinearZero Interp = "linear_zero"
	LinearPar  Interp = "linear_par" // for a par curve: its rates are interpolated to every coupon date, and those are bootstrapped
)

// Compounding says how a curve's rates, and the spreads and bumps added to them, compound.
type Compounding string

// The compoundings. The default is Annual.
const (
	Annual     Compounding = "annual"
	Semiannual Compounding = "semiannual"
	Continuous Compounding = "continuous"
)

var compoundingFreqs = map[Compounding]float64{"": 1, Annual: 1, Semiannual: 2, Continuous: 0}

// Node is a rate at Date or, if that is NoDate, at Tenor from the valuation date.
type Node struct {
	Tenor Tenor
	Date  Date
	Rate  float64
}

// CurveSpec describes a curve. The nodes may be in any order.
type CurveSpec struct {
	Nodes       []Node
	Interp      Interp
	Compounding Compounding
	// ParFreq, if not 0, makes the nodes par rates of bonds with that many coupons a year.
	ParFreq int

	// Swaps, if it is a swap's convention, makes the nodes par rates of such swaps from spot.
	// They are discounted on Discount, which is of the same market, or if that is nil on the curve itself.
	Swaps    string
	Discount *Curve

	ID string // names the curve in ParRisk
}

// Curve is a zero curve on one valuation date. It is immutable.
type Curve struct {
	market   *Market
	spec     CurveSpec
	quoted   []point     // the nodes that count, as they were given
	par      *bootstrap  // nil for zero rates
	shifts   [][]segment // each is added to the zero rate
	table    []float64   // the levels of the days in the market's list, without the shifts; optional
	byDay    *dayTable   // for swaps; nil for a curve that prices few
	segments []segment   // the first and last are the flat ends
	freq     float64     // 0 for continuous
	logDF    bool
	lastNode float64 // its time
	first    float64 // the first node's rate
	lowest   float64 // the lowest node's rate, which no rate between nodes is under
	highest  float64 // the highest node's rate
	routine  bool    // its rates are moderate enough for Distance to give a bound
}

// segment is the line intercept + slope·t, for times up to end. Under log_df it gives
// −ln DF, and under linear_zero the rate; with periodic compounding, −ln DF/freq and 1 + rate/freq.
type segment struct{ end, intercept, slope float64 }

// Curve builds a curve. Nodes before the valuation date are left out, unless all are: the latest
// then gives a flat curve. Of nodes on one day, a dated one wins, then the tenor with most months.
func (m *Market) Curve(spec CurveSpec) (*Curve, error) {
	spec.Nodes = slices.Clone(spec.Nodes)
	freq, known := compoundingFreqs[spec.Compounding]
	c := &Curve{market: m, spec: spec, freq: freq, logDF: spec.Interp != LinearZero, byDay: new(dayTable)}
	if !known {
		return nil, wrong("compounding", "%q is not annual, semiannual or continuous", spec.Compounding)
	}
	if !slices.Contains([]Interp{"", LogDF, LinearZero}, spec.Interp) && (spec.Interp != LinearPar || spec.ParFreq == 0) {
		return nil, wrong("interp", "%q is not log_df, linear_zero or, for a par curve, linear_par", spec.Interp)
	}
	points, err := m.points(spec.Nodes)
	if err != nil {
		return nil, err
	}
	c.quoted = points
	switch {
	case spec.Swaps != "":
		points, err = c.bootstrapSwaps()
	case spec.ParFreq != 0:
		points, err = c.bootstrap()
	}
	if err != nil {
		return nil, err
	}
	c.connect(points)
	return c, nil
}

type point struct {
	time, rate float64
	rank       int // the highest wins a day
	node       int // in the spec
}

// points returns the nodes that count, in order of time.
func (m *Market) points(nodes []Node) ([]point, error) {
	if len(nodes) == 0 {
		return nil, wrong("nodes", "a curve needs at least one")
	}
	points := make([]point, len(nodes))
	for i, node := range nodes {
		if !(math.Abs(node.Rate) < 1) {
			return nil, wrong("nodes", "a rate of %g is not within ±100%%; rates are decimals", node.Rate)
		}
		date, rank := node.Date, math.MaxInt
		if date == NoDate {
			if err := node.Tenor.validate("nodes"); err != nil {
				return nil, err
			}
			date, rank = node.Tenor.From(m.date), node.Tenor.Months
		} else if !date.inRange() {
			return nil, outOfRange("nodes")
		}
		points[i] = point{m.years(date), node.Rate, rank, i}
	}
	slices.SortStableFunc(points, func(a, b point) int {
		return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(b.rank, a.rank))
	})
	points = slices.CompactFunc(points, func(a, b point) bool { return a.time == b.time })
	for len(points) > 1 && points[0].time < 0 {
		points = points[1:]
	}
	return points, nil
}

// connect draws the segments between the points, and the flat ends.
func (c *Curve) connect(points []point) {
	c.segments = make([]segment, 0, len(points)+1)
	c.first, c.lowest, c.lastNode = points[0].rate, points[0].rate, points[len(points)-1].time
	c.highest, c.routine = c.first, c.isRoutine(points)
	var flat segment
	var lastTime, lastValue float64
	for i, p := range points {
		flat = c.flat(p.rate)
		line, value := flat, flat.intercept+flat.slope*p.time
		if i > 0 {
			line.slope = (value - lastValue) / (p.time - lastTime)
			line.intercept = lastValue - line.slope*lastTime
		}
		line.end = p.time
		c.segments = append(c.segments, line)
		c.lowest, c.highest = min(c.lowest, p.rate), max(c.highest, p.rate)
		lastTime, lastValue = p.time, value
	}
	c.segments = append(c.segments, flat)
}

// flat returns the endless segment of one zero rate.
func (c *Curve) flat(rate float64) segment {
	s := segment{end: math.Inf(1)}
	switch {
	case c.logDF && c.freq == 0:
		s.slope = rate
	case c.logDF:
		s.slope = math.Log1p(rate / c.freq)
	case c.freq == 0:
		s.intercept = rate
	default:
		s.intercept = 1 + rate/c.freq
	}
	return s
}
