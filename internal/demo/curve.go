package demo

import (
	"math"
	"math/rand/v2"

	"github.com/keyrate/keyrate/messages"
)

// curve runs from a short rate to a long one, each of which wanders.
type curve struct {
	id                    string
	swaps                 bool // it is sent as swap quotes, and its id is their convention
	short, long           float64
	shortDrift, longDrift float64
}

func (c *curve) rate(years float64) float64 {
	weight := math.Exp(-years / 9)
	return weight*(c.short+4e-4*c.shortDrift) + (1-weight)*(c.long+6e-4*c.longDrift)
}

func (c *curve) move(random *rand.Rand) {
	c.shortDrift, c.longDrift = wander(c.shortDrift, random), wander(c.longDrift, random)
}

func (c *curve) event() *messages.Curve {
	event := &messages.Curve{ID: c.id, Compounding: "semiannual"}
	if c.swaps {
		event.Type, event.Convention = "swap", c.id
	}
	for _, months := range []int{1, 3, 6, 12, 24, 36, 60, 84, 120, 180, 240, 360} {
		node := messages.CurveNode{Tenor: messages.Tenor{Months: months}, Zero: roundRate(c.rate(float64(months) / 12))}
		if c.swaps {
			node.Zero, node.Par = 0, new(node.Zero)
		}
		event.Nodes = append(event.Nodes, node)
	}
	return event
}

// wander takes one step of a walk that is pulled back to zero and has a standard
// deviation of about 1, so the market stays believable however long it runs.
func wander(x float64, random *rand.Rand) float64 { return 0.995*x + 0.1*random.NormFloat64() }

// roundRate rounds to a hundredth of a basis point.
func roundRate(rate float64) float64 { return math.Round(rate*1e6) / 1e6 }
