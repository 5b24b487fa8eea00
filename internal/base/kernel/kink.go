package kernel

import "math"

// A kink is a node whose gain from using a right is less than the difference of its neighbours' gains: one of the two on each side
// of where the right starts to be used. Left sharp, it would make a value jitter as the curve moves that place across the nodes.

// Kinks is those of one block, with what rounding them off does to the weights. Of the mass that comes to a node,
// the share Own is taken from what goes on from there, and the share Across moves from the node above to the one below.
type Kinks struct {
	Own, Across [Lanes]float64 // only the kinks' lanes mean anything
	Start       int            // the block's first node
	Lanes       uint64         // a bit for each kink
}

func roundKinks(values, gains []float64, sign float64, from, to int, kinks []Kinks) (blocks int) {
	for i := from; i < to; i++ {
		rise, lane := gains[i+1]-gains[i-1], i%Lanes
		gain, width := math.Abs(gains[i]), math.Abs(rise)
		if !(gain < width) {
			continue
		}
		if blocks == 0 || kinks[blocks-1].Start != i-lane {
			kinks[blocks] = Kinks{Start: i - lane}
			blocks++
		}
		u := (gain + gain) / width
		extra, slope := rounding(u)
		values[i] -= float64(sign * 0.5 * width * extra)
		k := &kinks[blocks-1]
		k.Lanes |= 1 << lane
		k.Own[lane], k.Across[lane] = -slope, math.FMA(-u, slope, extra)*math.Copysign(0.5, rise)
		if gains[i] > 0 {
			k.Own[lane] = slope
		}
	}
	return blocks
}

// reverse moves the mass that rounding off a block's kinks moves. Alive starts at the node before the block.
func (k *Kinks) reverse(r *Row, alive []float64, at *Arrivals, paid, struck *[Lanes]float64) {
	var own, across [Lanes]float64
	for lane := range Lanes {
		if k.Lanes>>lane&1 != 0 {
			own[lane], across[lane] = float64(at.Mass[lane]*k.Own[lane]), float64(at.Mass[lane]*k.Across[lane])
		}
		paid[lane] = math.FMA(-at.Payment[lane], math.FMA(across[lane], r.PaymentAcross, own[lane]), paid[lane])
		struck[lane] = math.FMA(at.Strike[lane], math.FMA(across[lane], r.StrikeAcross, own[lane]), struck[lane])
	}
	for lane := Lanes - 1; lane >= 0; lane-- { // downward, so that each node's three changes come in the vector kernels' order
		alive[lane] += across[lane]
		alive[lane+1] -= own[lane]
		alive[lane+2] -= across[lane]
	}
}

// rounding returns what max(x, 0) gains, at a distance u under 2 from its kink, when it is blurred
// by Keys's cubic kernel, and the slope of that. The kernel has no variance, so it adds no value.
func rounding(u float64) (extra, slope float64) {
	far, near := 2-u, max(1-u, 0)
	far2, near2 := far*far, near*near
	extra = math.FMA(far2*far2, math.FMA(far, 1.0/40, -1.0/24), near2*near2*math.FMA(near, -1.0/10, 1.0/12))
	slope = math.FMA(far2*far, math.FMA(far, -1.0/8, 1.0/6), near2*near*math.FMA(near, 1.0/2, -1.0/3))
	return extra, slope
}
