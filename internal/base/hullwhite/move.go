package hullwhite

import "math"

// move is the normal move of z from one date to the next, on the later date's grid.
type move struct {
	spacing  float64
	variance float64 // in squared nodes
	radius   int     // the furthest that it goes, in nodes
}

// newMove goes out to reach standard deviations, and further for values that grow by exp(tilt·z).
func newMove(variance, spacing, tilt, reach float64) move {
	v := variance / (spacing * spacing)
	if v < resolved {
		return move{spacing, v, 3}
	}
	return move{spacing, v, int(math.Ceil(reach*math.Sqrt(v) + tilt*spacing*v))}
}

// weigh sets the weights of a move by 0, 1, 2 and more nodes either way, up to the radius.
func (m move) weigh(weights []float64) {
	v, weights := m.variance, weights[:m.radius+1]
	if v < resolved {
		// These match the first six moments.
		third := v * (4 + v*(15*v-15)) / 720
		second := v*(3*v-1)/24 - 6*third
		first := v/2 - 4*second - 9*third
		weights[0], weights[1], weights[2], weights[3] = 1-2*(first+second+third), first, second, third
		return
	}
	sum, weight, ratio := -1.0, 1.0, math.Exp(-0.5/v)
	square := ratio * ratio
	for k := range weights {
		weights[k] = weight
		sum, weight, ratio = sum+2*weight, weight*ratio, ratio*square
	}
	for k := range weights {
		weights[k] /= sum
	}
}

// Interpolation is by the polynomial through this many nodes, of which `before` precede the one at or under z.
const points, before = 6, 2

// reading interpolates among the nodes of the next step's grid, from one on.
type reading struct {
	from    int
	weights [points]float64
}

// firstRead returns the first of the nodes around z.
func firstRead(z float64) int { return int(math.Floor(z)) - before }

func (r *reading) set(z float64) {
	r.from = firstRead(z)
	x := z - float64(r.from+before)
	outer, middle, inner := (x+2)*(x-3), (x+1)*(x-2), x*(x-1)
	a, b, c := middle*inner*(1.0/120), outer*inner*(1.0/24), outer*middle*(1.0/12)
	w := &r.weights
	w[0], w[1], w[2], w[3], w[4], w[5] = -a*(x-3), b*(x-2), -c*(x-1), c*x, -b*(x+1), a*(x+2)
}
