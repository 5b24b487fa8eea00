package kernel

import "math"

// gridLanes is the width of the grid kernels, which have no AVX-512 form.
const gridLanes = 4

// Block is how far past its n elements a grid kernel may read and write.
const Block = 4 * gridLanes

// Convolve sets out[i] = Σ stencil[k]·in[i+k] for i under n.
func (s Set) Convolve(out, in []float64, n int, stencil []float64) {
	if s != Plain {
		_, _ = out[n+Block-2], in[n+len(stencil)+Block-3]
		convolveAVX2(&out[0], &in[0], n, &stencil[0], len(stencil))
		return
	}
	for i := range out[:n] {
		sum := 0.0
		for k, x := range in[i : i+len(stencil)] {
			sum = math.FMA(stencil[k], x, sum)
		}
		out[i] = sum
	}
}

// terms returns the first terms of a geometric series, and its ratio from one vector to the next.
func terms(first, ratio float64) ([gridLanes]float64, float64) {
	square := ratio * ratio
	second := first * ratio
	return [gridLanes]float64{first, second, first * square, second * square}, square * square
}

// AddSeries adds first·ratio^i to v[i] for i under n.
func (s Set) AddSeries(v []float64, n int, first, ratio float64) {
	lanes, growth := terms(first, ratio)
	if s != Plain {
		_ = v[n+gridLanes-2]
		addSeriesAVX2(&v[0], n, lanes[0], lanes[1], lanes[2], lanes[3], growth)
		return
	}
	for i := range v[:n] {
		v[i] += lanes[i%gridLanes]
		lanes[i%gridLanes] = float64(lanes[i%gridLanes] * growth)
	}
}

// DotSeries returns Σ v[i]·first·ratio^i for i under n.
func (s Set) DotSeries(v []float64, n int, first, ratio float64) float64 {
	lanes, growth := terms(first, ratio)
	*(*[gridLanes - 1]float64)(v[n:]) = [gridLanes - 1]float64{}
	if s != Plain {
		var sum [1]float64
		dotSeriesAVX2(&v[0], n, lanes[0], lanes[1], lanes[2], lanes[3], growth, &sum)
		return sum[0]
	}
	var acc [gridLanes]float64
	for i, x := range v[:n] {
		acc[i%gridLanes] = math.FMA(x, lanes[i%gridLanes], acc[i%gridLanes])
		lanes[i%gridLanes] = float64(lanes[i%gridLanes] * growth)
	}
	return (acc[0] + acc[2]) + (acc[1] + acc[3])
}
