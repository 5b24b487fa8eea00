package engine

import (
	"math"
	"slices"
)

// bootstrap is what a curve that is built from quotes keeps, to turn risk by zero rate into risk by quote.
// With L = −ln DF at each node, row n of the Jacobian is ∂(quote n)/∂L, for the nodes up to n.
type bootstrap struct {
	nodes    []point // those that were quoted, and any that linear_par puts between them
	freq     float64 // of the quotes' compounding
	jacobian [][]float64

	bonds       []string     // by node, if the quotes are bonds' yields
	discounting [][]exposure // by node, those of its quote to another curve that discounts it
}

// logShare says that −ln DF at some time is first·L[before] + second·L[after].
type logShare struct {
	before, after int
	first, second float64
}

func shareAt(nodes []point, t float64) logShare {
	before, after, second := around(nodes, t)
	if before == after {
		return logShare{before, after, t / nodes[before].time, 0}
	}
	return logShare{before, after, 1 - second, second}
}

func (s *logShare) of(logs []float64) float64 { return s.first*logs[s.before] + s.second*logs[s.after] }

// add shares a slope by −ln DF at that time between the nodes.
func (s *logShare) add(row []float64, slope float64) {
	row[s.before] += slope * s.first
	row[s.after] += slope * s.second
}

// solveQuote sets the last of logs by Newton's method, and returns its row of the Jacobian.
// The function miss returns the pricing error that must come to 0, and how far that falls for each unit that
// the quote rises. It is given a row of zeros, to which it adds the error's slope by each of logs.
func solveQuote(nodes []point, logs []float64, miss func(row []float64) (miss, perQuote float64)) ([]float64, bool) {
	n := len(nodes) - 1
	row := make([]float64, n+1)
	logs[n] = nodes[n].rate * nodes[n].time
	for settled, tries := false, 0; tries < 100; tries++ {
		clear(row)
		by, perQuote := miss(row)
		if settled {
			for i := range row {
				row[i] /= perQuote
			}
			return row, row[n] > 0
		}
		step := -by / row[n]
		logs[n] += min(max(step, -1), 1)
		settled = math.Abs(step) < 1e-9
	}
	return nil, false
}

// solveParNode returns the zero rate at node n of a par or swap curve, and adds the node's row to the Jacobian.
// The nodes before it must have been solved.
func (c *Curve) solveParNode(n int, logs []float64, miss func(row []float64) (miss, perQuote float64)) (float64, error) {
	node := c.par.nodes[n]
	row, ok := solveQuote(c.par.nodes[:n+1], logs[:n+1], miss)
	zero := restate(logs[n]/node.time, 0, c.freq)
	if !ok || !(math.Abs(zero) < 1) {
		return 0, errNoZeroRate("the par rate", node.rate, c.market.day(node.time))
	}
	c.par.jacobian = append(c.par.jacobian, row)
	return zero, nil
}

func errNoZeroRate(quote string, value float64, day Date) error {
	return wrong("nodes", "the curve cannot be bootstrapped: after the nodes before it, no zero rate within ±100%% "+
		"gives %s of %g on %v; check that rate and its neighbours", quote, value, day)
}

// ParRisk is the gain when one quote of a curve falls 1 bp, and the curve and any that is built on it are built again.
type ParRisk struct {
	Node  Node
	KR01  float64
	Curve string // its spec's ID
	Bond  string // the one whose yield is the quote, on a curve of bonds
}

// parRisk returns the risk to the quotes of both curves, and of any that the forward curve is built on.
func (on Curves) parRisk(exposures []exposure, scale float64) (risks []ParRisk) {
	var curves []*Curve
	for _, c := range []*Curve{on.Forward, on.Discount} {
		for ; c != nil && c.par != nil; c = c.spec.Discount {
			// A curve comes after all that are built on it, which add to its exposures.
			curves = append(slices.DeleteFunc(curves, c.hasSameQuotes), c)
		}
	}
	for _, c := range curves {
		if slices.ContainsFunc(exposures, func(e exposure) bool { return c.hasSameQuotes(e.curve) }) {
			own, passedOn := c.parRisk(exposures, scale)
			risks, exposures = append(own, risks...), append(exposures, passedOn...)
		}
	}
	return risks
}

func (c *Curve) hasSameQuotes(other *Curve) bool { return c.par == other.par }

// parRisk returns the risk at each quote, given exposures to any curves, and the exposures that the quotes pass on to a curve that discounts them.
func (c *Curve) parRisk(exposures []exposure, scale float64) (risks []ParRisk, passedOn []exposure) {
	byLog := make([]float64, len(c.par.nodes))
	for _, e := range exposures {
		if c.hasSameQuotes(e.curve) && e.time != 0 {
			at := shareAt(c.par.nodes, e.time)
			at.add(byLog, e.risk/c.logSlope(e.time))
		}
	}
	risks = make([]ParRisk, len(c.quoted))
	for i, node := range c.quoted {
		risks[i] = ParRisk{Node: c.spec.Nodes[node.node], Curve: c.spec.ID}
		if c.par.bonds != nil {
			risks[i].Bond = c.par.bonds[i]
		}
	}
	for n, row := range slices.Backward(c.par.jacobian) {
		byPar := byLog[n] / row[n]
		for i := range n {
			byLog[i] -= byPar * row[i]
		}
		before, after, share := around(c.quoted, c.par.nodes[n].time)
		risks[before].KR01 += byPar * scale * (1 - share)
		risks[after].KR01 += byPar * scale * share
		if c.par.discounting != nil {
			for _, e := range c.par.discounting[n] {
				passedOn = append(passedOn, exposure{e.curve, e.time, e.risk * byPar})
			}
		}
	}
	return risks, passedOn
}
