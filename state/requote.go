package state

import (
	"fmt"
	"slices"

	"github.com/keyrate/keyrate/engine"
)

// requote returns a curve built again from its own quotes, each moved by the shifts at its date.
func (b *Book) requote(sc *scenario, c *curve, shifts [][]engine.Node) (*engine.Curve, error) {
	if shifts == nil {
		return c.built, nil
	}
	// On a curve of zeros, the shifted rates are the moves themselves.
	today := engine.Date(b.clock.date)
	moves, err := b.market.Curve(engine.CurveSpec{Nodes: []engine.Node{{Date: today + 1}}, Compounding: engine.Continuous})
	for i := 0; i < len(shifts) && err == nil; i++ {
		moves, err = moves.Shifted(shifts[i])
		b.noteMissedQuotes(sc, c, shifts[i])
	}
	if err != nil {
		return nil, err
	}
	spec := c.spec
	spec.Nodes = convertAll(spec.Nodes, func(node engine.Node) engine.Node {
		node.Rate += moves.Zero(max(b.nodeDate(node), today+1), 0)
		return node
	})
	built, err := b.market.Curve(spec)
	if err != nil {
		return nil, fmt.Errorf("curve %q cannot be built from its moved quotes: %w", c.id, err)
	}
	return built, nil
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

// zeroMove returns how far a zero rate is above what it was before the curve was requoted.
func zeroMove(before, after *engine.Curve, date engine.Date) float64 {
	if before == after {
		return 0
	}
	return after.Zero(date, before.Freq()) - before.Zero(date, before.Freq())
}
