package kernel

import "math"

// gridLanes is the width of the kernels for a series, which have no AVX-512 form.
const gridLanes = 4

// Series is First·Ratio^i at node i.
type Series struct{ First, Ratio float64 }

// terms returns the first terms of a geometric series, and its ratio from one vector to the next.
func terms(first, ratio float64) ([gridLanes]float64, float64) {
	square := ratio * ratio
	second := first * ratio
	return [gridLanes]float64{first, second, first * square, second * square}, square * square
}

// AddSeries adds a series to whole blocks of nodes.
func (s Set) AddSeries(v []float64, series Series) {
	lanes, growth := terms(series.First, series.Ratio)
	if s != Plain {
		addSeriesAVX2(&v[0], len(v), lanes[0], lanes[1], lanes[2], lanes[3], growth)
		return
	}
	for i := range v {
		v[i] += lanes[i%gridLanes]
		lanes[i%gridLanes] = float64(lanes[i%gridLanes] * growth)
	}
}

// DotSeries returns the sum of whole blocks of nodes, each times its term of a series.
func (s Set) DotSeries(v []float64, series Series) float64 {
	lanes, growth := terms(series.First, series.Ratio)
	if s != Plain {
		var sum [1]float64
		dotSeriesAVX2(&v[0], len(v), lanes[0], lanes[1], lanes[2], lanes[3], growth, &sum)
		return sum[0]
	}
	var acc [gridLanes]float64
	for i, x := range v {
		acc[i%gridLanes] = math.FMA(x, lanes[i%gridLanes], acc[i%gridLanes])
		lanes[i%gridLanes] = float64(lanes[i%gridLanes] * growth)
	}
	return (acc[0] + acc[2]) + (acc[1] + acc[3])
}
