package state

import (
	"fmt"
	"slices"

	"github.com/keyrate/keyrate/engine"
)

// requote returns a curve built again from its own quotes, each moved by the shifts at its date.
func (b *Book) requote(sc *scenario, c *curve, shifts [][]engine.Node) (*engine.Curve, error) {
	var discount *engine.Curve
	if id := discountID(&c.spec); id != "" {
		reaching, _ := sc.shiftsOf(curvePair{id, id})
		var err error
		discount, err = b.requote(sc, b.curves[id], movesOf(reaching, true))
		if err != nil {
			return nil, err
		}
	}
	if shifts == nil && (discount == nil || discount == b.builtCurve(discountID(&c.spec))) {
		return c.built, nil
	}
	today := engine.Date(b.clock.date)
	moves, err := curveOfZeros(b.market, today)
	for i := 0; i < len(shifts) && err == nil; i++ {
		moves, err = moves.Shifted(shifts[i])
		b.noteMissedQuotes(sc, c, shifts[i])
	}
	if err != nil {
		return nil, err
	}
	spec, moveOf := c.spec, func(node engine.Node) float64 { return moves.Zero(max(b.nodeDate(node), today+1), 0) }
	spec.Discount = discount
	if c.bonds != nil {
		spec.Nodes, err = b.refitToMovedYields(c, moveOf)
	} else {
		spec.Nodes = convertAll(spec.Nodes, func(node engine.Node) engine.Node {
			node.Rate += moveOf(node)
			return node
		})
	}
	var built *engine.Curve
	if err == nil {
		built, err = b.market.Curve(spec)
	}
	if err != nil {
		return nil, fmt.Errorf("curve %q cannot be built from its moved quotes: %w", c.id, err)
	}
	return built, nil
}

// refitToMovedYields returns the nodes of a curve of bonds once each bond's yield has moved.
func (b *Book) refitToMovedYields(c *curve, moveOf func(engine.Node) float64) ([]engine.Node, error) {
	pricer, bonds := engine.NewPricer(b.settings.solver), c.resolvedBonds(b.market) // scenarios are built side by side
	for i := range bonds {
		in := &bonds[i]
		var m engine.Measures
		err := pricer.Price(in.Bond, c.built, engine.Quote{Kind: engine.ZSpread}, &m)
		if err == nil {
			move := moveOf(engine.Node{Date: b.instruments[in.ID].terms.Maturity})
			err = pricer.Price(in.Bond, nil, engine.Quote{Kind: engine.Yield, Value: m.YTM + move}, &m)
		}
		if err != nil {
			return nil, fmt.Errorf("%q: %w", in.ID, err)
		}
		in.Dirty = m.Dirty
	}
	return engine.FitNodes(bonds, c.spec.Compounding)
}

// noteMissedQuotes names each point of a shift that moves nothing, since the curve has no quote between its neighbours.
func (b *Book) noteMissedQuotes(sc *scenario, c *curve, shift []engine.Node) {
	for i, point := range shift {
		isReached := func(quote engine.Node) bool {
			return (i == 0 || b.byNodeDate(quote, shift[i-1]) > 0) && (i == len(shift)-1 || b.byNodeDate(quote, shift[i+1]) < 0)
		}
		if point.Rate == 0 || slices.ContainsFunc(c.spec.Nodes, isReached) {
			continue
		}
		if part := fmt.Sprintf("the move at %s, near which curve %q has no quote,", nodeName(point), c.id); !slices.Contains(sc.missed, part) {
			sc.missed = append(sc.missed, part)
		}
	}
}

// zeroMove returns how far a zero rate is above what it was on an earlier form of the curve.
func zeroMove(before, after *engine.Curve, date engine.Date) float64 {
	if before == after {
		return 0
	}
	return after.Zero(date, before.Freq()) - before.Zero(date, before.Freq())
}
