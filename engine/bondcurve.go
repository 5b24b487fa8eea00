package engine

import (
	"cmp"
	"fmt"
	"math"
	"slices"
)

// CurveBond is a bond that a curve is built from.
type CurveBond struct {
	ID    string
	Bond  *Bond
	Dirty float64
}

// FitNodes returns the dated zero rates, for a curve in log_df, at which each bond has its price at a spread of 0.
// There is one at each bond's last payment. The bonds are of one market.
func FitNodes(bonds []CurveBond, compounding Compounding) ([]Node, error) {
	bonds, nodes, err := inOrderOfMaturity(bonds)
	if err != nil {
		return nil, err
	}
	zeros, logs := make([]Node, len(bonds)), make([]float64, len(bonds))
	for n, in := range bonds {
		_, ok := solveQuote(nodes[:n+1], logs[:n+1], func(row []float64) (float64, float64) {
			return in.Dirty - in.Bond.priceOnNodes(nodes[:n+1], logs, row), 1
		})
		zeros[n] = Node{Date: in.Bond.market.day(nodes[n].time), Rate: restate(logs[n]/nodes[n].time, 0, compoundingFreqs[compounding])}
		if !ok || !(math.Abs(zeros[n].Rate) < 1) {
			return nil, errNoZeroRate(fmt.Sprintf("%q its price", in.ID), in.Dirty-in.Bond.accrued, zeros[n].Date)
		}
	}
	return zeros, nil
}

// inOrderOfMaturity sorts a copy of a curve's bonds, and returns their nodes without rates.
func inOrderOfMaturity(bonds []CurveBond) ([]CurveBond, []point, error) {
	if len(bonds) == 0 {
		return nil, nil, wrong("instruments", "a curve needs at least one that has not matured")
	}
	bonds = slices.Clone(bonds)
	slices.SortStableFunc(bonds, func(x, y CurveBond) int { return cmp.Compare(x.Bond.lastTime(), y.Bond.lastTime()) })
	nodes := make([]point, len(bonds))
	for n, in := range bonds {
		nodes[n] = point{time: in.Bond.lastTime(), node: n}
		switch {
		case !in.Bond.hasKnownPayments():
			return nil, nil, wrong("instruments", "%q is not a bill or a fixed-rate bond without options", in.ID)
		case nodes[n].time <= 0:
			return nil, nil, wrong("instruments", "%q has no payment after the valuation date", in.ID)
		case n > 0 && nodes[n].time == nodes[n-1].time:
			return nil, nil, wrong("instruments", "%q and %q both end on %v; list one of them", bonds[n-1].ID, in.ID, in.Bond.market.day(nodes[n].time))
		}
	}
	return bonds, nodes, nil
}

func (b *Bond) hasKnownPayments() bool {
	switch b.model.(type) {
	case nil, *bill, *jgb:
		return !b.Has(Approximated | HasIndexRatio)
	}
	return false
}

// priceOnNodes returns the dirty price on a curve of −ln DF at some nodes, and adds to row what it loses as each rises.
func (b *Bond) priceOnNodes(nodes []point, logs, row []float64) (dirty float64) {
	settlement := shareAt(nodes, b.time[0])
	for slot := 1; slot <= int(b.payments); slot++ {
		paid := shareAt(nodes, b.time[slot])
		value := b.amount[slot] * math.Exp(settlement.of(logs)-paid.of(logs))
		dirty += value
		paid.add(row, value)
	}
	settlement.add(row, -dirty)
	return dirty
}

// QuotedBy returns a curve of FitNodes with its bonds' yields for quotes, so that it gives risk by bond and
// spreads to their yields. Their prices are taken from the curve. If its nodes are not theirs, it is returned as it is.
func (p *Pricer) QuotedBy(c *Curve, bonds []CurveBond) *Curve {
	bonds, nodes, err := inOrderOfMaturity(bonds)
	if err != nil || !slices.EqualFunc(nodes, c.quoted, func(x, y point) bool { return x.time == y.time }) {
		return c
	}
	par, logs := &bootstrap{nodes: nodes, freq: bonds[len(bonds)-1].Bond.freq}, make([]float64, len(nodes))
	for n, in := range bonds {
		logs[n] = c.logDiscount(nodes[n].time)
		row := make([]float64, n+1)
		dirty := in.Bond.priceOnNodes(nodes[:n+1], logs, row)
		p.load(in.Bond, nil)
		y, err := p.solveYield(in.Bond, dirty-in.Bond.accruedBeyondYield)
		if err != nil || !(y.modified > 0) {
			return c
		}
		for i := range row {
			row[i] /= dirty * y.modified
		}
		nodes[n].rate = restate(y.ytm, in.Bond.freq, par.freq)
		par.jacobian, par.bonds = append(par.jacobian, row), append(par.bonds, in.ID)
	}
	quoted := *c
	quoted.quoted, quoted.par = nodes, par
	return &quoted
}
