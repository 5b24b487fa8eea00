package kernel

import "math"

// The kernels here work on one row of a lattice, in blocks of Lanes nodes. Where one takes skipped, that is a
// number of nodes at the row's start, in whole blocks and fewer than all. Their input starts Stencil.Margin elements
// before the row, and ends as many after it.

// seriesBlock is a block of a series' terms, and their ratio to those of the block before.
type seriesBlock struct {
	terms  [Lanes]float64
	growth float64
}

func (s Series) firstBlock() (b seriesBlock) {
	low, fourth := terms(s.First, s.Ratio)
	for i, term := range low {
		b.terms[i], b.terms[i+gridLanes] = term, term*fourth
	}
	b.growth = fourth * fourth
	return b
}

// next returns the term of a node, which must come in order.
func (b *seriesBlock) next(node int) float64 {
	term := b.terms[node%Lanes]
	b.terms[node%Lanes] = float64(term * b.growth)
	return term
}

// Stencil is the weight of a move by 0, 1, 2 and more nodes, either way.
type Stencil []float64

// StencilLength returns the room to give the weights of a move. Zeros take it up to a radius for which there is a faster loop.
func StencilLength(radius int) int {
	for _, fixed := range [...]int{4, 5, 6, 7, 8, 9, 10, 12, 16} {
		if radius <= fixed {
			return fixed + 1
		}
	}
	return radius + 1
}

// Radius returns the furthest move.
func (stencil Stencil) Radius() int { return len(stencil) - 1 }

// Margin returns the radius in whole blocks.
func (stencil Stencil) Margin() int { return (stencil.Radius() + Lanes - 1) &^ (Lanes - 1) }

func (stencil Stencil) blur(in []float64, node int) float64 {
	middle := node + stencil.Margin()
	sum := float64(stencil[0] * in[middle])
	for k := stencil.Radius(); k > 0; k-- {
		sum = math.FMA(in[middle-k]+in[middle+k], stencil[k], sum)
	}
	return sum
}

// Blur convolves `in` with a stencil. It skips no nodes.
func (s Set) Blur(out, in []float64, stencil Stencil) {
	n, margin := len(out), stencil.Margin()
	_ = in[n-1+2*margin]
	switch s {
	case AVX512:
		blurAVX512(&out[0], &in[margin], n, 0, &stencil[0], stencil.Radius())
	case AVX2:
		blurAVX2(&out[0], &in[margin], n, 0, &stencil[0], stencil.Radius())
	default:
		for i := range out {
			out[i] = stencil.blur(in, i)
		}
	}
}

// Row is a date with a right, and what StepBack found of it. The vector kernels read its numbers by their offsets.
type Row struct {
	Payment, Strike             Series
	Sign                        float64 // 1 for a call, and −1 for a put
	PaymentAcross, StrikeAcross float64 // a series' term above a node less the one below, over its own
	Used                        []byte  // a bit for each node at which the right is used
}

// StepBack sets each value to the strike or to the blurred `in` plus the payment, whichever the right's owner prefers.
// At the nodes that are skipped, the right is used. Gains is scratch space, with a block to spare on each side of the row.
//
// It then rounds off the kinks from one node up to another, which must be after the first that is not skipped, and before the last.
// It lists them in kinks, which must have room for every block, and returns how many blocks have any.
func (s Set) StepBack(r *Row, values, gains, in []float64, stencil Stencil, skipped, from, to int, kinks []Kinks) int {
	n, margin := len(values), stencil.Margin()
	_, _, _, _ = gains[max(from, n)+3*Lanes], r.Used[n/Lanes-1], in[n-1+2*margin], kinks[n/Lanes-1]
	gains = gains[Lanes:]
	switch s {
	case AVX512:
		return stepBackAVX512(&r.Payment.First, &values[0], &gains[0], &r.Used[0], &in[margin], n, skipped, &stencil[0], stencil.Radius(),
			from, to, &kinks[0].Own[0])
	case AVX2:
		return stepBackAVX2(&r.Payment.First, &values[0], &gains[0], &r.Used[0], &in[margin], n, skipped, &stencil[0], stencil.Radius(),
			from, to, &kinks[0].Own[0])
	}
	payments, strikes := r.Payment.firstBlock(), r.Strike.firstBlock()
	clear(r.Used[:n/Lanes])
	for i := range values {
		payment, strike := payments.next(i), strikes.next(i)
		if i >= skipped {
			values[i] = stencil.blur(in, i) + payment
			gains[i] = (values[i] - strike) * r.Sign
		}
		if i < skipped || gains[i] > 0 {
			values[i] = strike
			r.Used[i/Lanes] |= 1 << (i % Lanes)
		}
	}
	return roundKinks(values, gains, r.Sign, from, to, kinks)
}

// Arrivals is the mass that comes to each node of a block, and the terms of the row's two series there.
type Arrivals struct{ Mass, Payment, Strike [Lanes]float64 }

// StepOn is the reverse of StepBack, which found the kinks. It leaves in alive the blurred `in` of the nodes at which the right is not used.
// It returns the sum of that times the payment, and that of the rest times the strike. Alive has a block to spare on each side of the row.
// No mass may reach the nodes that are skipped, whose arrivals are not set.
func (s Set) StepOn(r *Row, alive []float64, arrivals []Arrivals, in []float64, stencil Stencil, skipped int, kinks []Kinks) (paid, struck float64) {
	n, margin := len(alive)-2*Lanes, stencil.Margin()
	_, _, _ = arrivals[n/Lanes-1], r.Used[n/Lanes-1], in[n-1+2*margin]
	var sums [2]float64
	var firstKinks *float64
	if len(kinks) > 0 {
		firstKinks = &kinks[0].Own[0]
	}
	switch s {
	case AVX512:
		stepOnAVX512(&r.Payment.First, &alive[Lanes], &arrivals[0].Mass[0], &r.Used[0], &in[margin], n, skipped, &stencil[0], stencil.Radius(),
			firstKinks, len(kinks), &sums)
		return sums[0], sums[1]
	case AVX2:
		stepOnAVX2(&r.Payment.First, &alive[Lanes], &arrivals[0].Mass[0], &r.Used[0], &in[margin], n, skipped, &stencil[0], stencil.Radius(),
			firstKinks, len(kinks), &sums)
		return sums[0], sums[1]
	}
	payments, strikes := r.Payment.firstBlock(), r.Strike.firstBlock()
	var byPayment, byStrike [Lanes]float64
	for i, row := 0, alive[Lanes:]; i < n; i++ {
		payment, strike, lane := payments.next(i), strikes.next(i), i%Lanes
		row[i] = 0
		if i < skipped {
			continue
		}
		mass, ended, at := stencil.blur(in, i), 0.0, &arrivals[i/Lanes]
		at.Mass[lane], at.Payment[lane], at.Strike[lane] = mass, payment, strike
		if r.Used[i/Lanes]>>lane&1 != 0 {
			ended = mass
		}
		row[i] = mass - ended
		byPayment[lane], byStrike[lane] = math.FMA(row[i], payment, byPayment[lane]), math.FMA(ended, strike, byStrike[lane])
	}
	for i := range kinks {
		k := &kinks[i]
		k.reverse(r, alive[Lanes+k.Start-1:], &arrivals[k.Start/Lanes], &byPayment, &byStrike)
	}
	return total(&byPayment), total(&byStrike)
}
