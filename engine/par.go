package engine

import (
	"cmp"
	"math"
	"slices"
)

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
	c.par = &bootstrap{nodes: nodes, freq: float64(freq)}
	zeros, logs := slices.Clone(nodes), make([]float64, len(nodes))
	for n, node := range nodes {
		coupons := c.market.parCoupons(c.market.day(node.time), freq)
		zero, err := c.solveParNode(n, logs, func(row []float64) (float64, float64) { return parMiss(nodes[:n+1], logs, coupons, row) })
		if err != nil {
			return nil, err
		}
		zeros[n].rate = zero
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

// parMiss returns how far the last node's par instrument is under 1, and its annuity. It adds the miss's slopes to row.
func parMiss(nodes []point, logs []float64, coupons []parCoupon, row []float64) (miss, annuity float64) {
	n := len(nodes) - 1
	rate, final := nodes[n].rate, math.Exp(-logs[n])
	row[n] = final
	for _, coupon := range coupons {
		paid := shareAt(nodes, coupon.time)
		value := coupon.fraction * math.Exp(-paid.of(logs))
		annuity += value
		paid.add(row, rate*value)
	}
	return -(rate*annuity + final - 1), annuity
}
