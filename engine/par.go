package engine

import (
	"cmp"
	"math"
	"slices"
)

// bootstrap is what a par curve keeps, to turn risk by zero rate into risk by par rate.
// With L = −ln DF at each node, row n of the Jacobian is ∂(par rate n)/∂L, for the nodes up to n.
type bootstrap struct {
	nodes    []point // those that were quoted, and any that linear_par puts between them
	jacobian [][]float64
}

const maxParNodes = 800

// withCouponDates returns the quoted rates, and between them the interpolated one of each coupon date.
func (c *Curve) withCouponDates() []point {
	nodes, last := slices.Clone(c.quoted), c.quoted[len(c.quoted)-1].time
	for n := 1; len(nodes) <= maxParNodes; n++ {
		t := c.market.years(c.market.date.AddMonths(n * 12 / c.spec.ParFreq))
		if t >= last {
			break
		}
		if before, after, share := around(c.quoted, t); before != after && t != c.quoted[after].time {
			nodes = append(nodes, point{time: t, rate: c.quoted[before].rate + share*(c.quoted[after].rate-c.quoted[before].rate)})
		}
	}
	slices.SortFunc(nodes, func(a, b point) int { return cmp.Compare(a.time, b.time) })
	return nodes
}

// bootstrap finds, node by node, the zero rates at which each par instrument is worth 100.
func (c *Curve) bootstrap() ([]point, error) {
	freq := c.spec.ParFreq
	switch {
	case !isFrequency(freq):
		return nil, wrong("coupon_freq", "%d is not 1, 2, 4 or 12", freq)
	case !c.logDF:
		return nil, wrong("interp", "a par curve is bootstrapped in log_df or linear_par")
	}
	c.quoted = slices.DeleteFunc(c.quoted, func(p point) bool { return p.time <= 0 })
	if len(c.quoted) == 0 {
		return nil, wrong("nodes", "none is after the valuation date, %v", c.market.date)
	}
	nodes := c.quoted
	if c.spec.Interp == LinearPar {
		nodes = c.withCouponDates()
		if len(nodes) > maxParNodes {
			return nil, wrong("interp", "linear_par would have over %d coupon dates to bootstrap", maxParNodes)
		}
	}
	c.par = &bootstrap{nodes: nodes}
	zeros, logs := slices.Clone(nodes), make([]float64, len(nodes))
	for n, node := range nodes {
		day := c.market.day(node.time)
		row, ok := solveNode(nodes[:n+1], logs[:n+1], c.market.parCoupons(day, freq))
		zeros[n].rate = restate(logs[n]/node.time, 0, c.freq)
		if !ok || !(math.Abs(zeros[n].rate) < 1) {
			return nil, wrong("nodes", "the curve cannot be bootstrapped: after the nodes before it, no zero rate within ±100%% "+
				"gives the par rate of %g on %v; check that rate and its neighbours",
				node.rate, day)
		}
		c.par.jacobian = append(c.par.jacobian, row)
	}
	return zeros, nil
}

// parCoupon is a par instrument's payment for each unit of its rate.
type parCoupon struct{ time, fraction float64 }

func (m *Market) parCoupons(maturity Date, freq int) []parCoupon {
	if maturity <= m.date.AddMonths(12/freq) {
		return []parCoupon{{m.years(maturity), m.years(maturity)}}
	}
	a := newAccruals(&Terms{Maturity: maturity, DatedDate: m.date, CouponFreq: freq}, m.date)
	coupons := make([]parCoupon, a.remaining())
	for i := range coupons {
		coupons[i] = parCoupon{m.years(a.end), a.length / float64(freq)}
		a.next()
	}
	return coupons
}

// logShares says that −ln DF at a time is first·L[before] + second·L[after].
func logShares(nodes []point, t float64) (before, after int, first, second float64) {
	before, after, second = around(nodes, t)
	if before == after {
		return before, after, t / nodes[before].time, 0
	}
	return before, after, 1 - second, second
}

// solveNode sets the last of logs by Newton's method, and returns its row of the Jacobian.
func solveNode(nodes []point, logs []float64, coupons []parCoupon) ([]float64, bool) {
	n := len(nodes) - 1
	rate, row := nodes[n].rate, make([]float64, n+1)
	logs[n] = rate * nodes[n].time
	for settled, tries := false, 0; tries < 100; tries++ {
		clear(row)
		final, annuity := math.Exp(-logs[n]), 0.0
		row[n] = final
		for _, coupon := range coupons {
			i, j, first, second := logShares(nodes, coupon.time)
			value := coupon.fraction * math.Exp(-first*logs[i]-second*logs[j])
			annuity += value
			row[i] += rate * value * first
			row[j] += rate * value * second
		}
		if settled {
			for i := range row {
				row[i] /= annuity
			}
			return row, row[n] > 0
		}
		step := (rate*annuity + final - 1) / row[n]
		logs[n] += min(max(step, -1), 1)
		settled = math.Abs(step) < 1e-9
	}
	return nil, false
}

// ParRisk is the gain when one node's par rate falls 1 bp and the curve is rebuilt.
type ParRisk struct {
	Node Node
	KR01 float64
}

// parRisk returns the risk at each node of a par curve, given exposures to any curves.
func (c *Curve) parRisk(exposures []exposure, scale float64) []ParRisk {
	byLog := make([]float64, len(c.par.nodes))
	for _, e := range exposures {
		if e.curve != c || e.time == 0 {
			continue
		}
		risk := e.risk / e.time // −ln DF moves by the time, times the continuous rate's move
		if c.freq != 0 {
			risk *= 1 + c.zeroAt(e.time)/c.freq
		}
		i, j, first, second := logShares(c.par.nodes, e.time)
		byLog[i] += risk * first
		byLog[j] += risk * second
	}
	risks := make([]ParRisk, len(c.quoted))
	for i, node := range c.quoted {
		risks[i].Node = c.spec.Nodes[node.node]
	}
	for n, row := range slices.Backward(c.par.jacobian) {
		byPar := byLog[n] / row[n]
		for i := range n {
			byLog[i] -= byPar * row[i]
		}
		before, after, share := around(c.quoted, c.par.nodes[n].time)
		risks[before].KR01 += byPar * scale * (1 - share)
		risks[after].KR01 += byPar * scale * share
	}
	return risks
}
