package hullwhite

import (
	"math"

	"github.com/keyrate/keyrate/internal/base/kernel"
)

// Work is the scratch space of valuations, and the record of the last one.
type Work struct {
	gains                   []float64 // of exercise, at each node of each step
	values, padded, blurred []float64
	strikes                 []float64
}

func (w *Work) fit(l *Lattice) {
	if len(w.gains) < l.nodes {
		w.gains = make([]float64, l.nodes)
	}
	if n := l.widest + kernel.Block; len(w.values) < n {
		w.values, w.padded, w.blurred, w.strikes = make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	}
}

// Value returns what the slots are worth, given what each would be worth today if it were certain.
func (l *Lattice) Value(w *Work, kernels kernel.Set, pv []float64) float64 {
	w.fit(l)
	for j := len(l.steps) - 1; j >= 0; j-- {
		s := &l.steps[j]
		values := w.values[:s.nodes]
		if j+1 < len(l.steps) {
			w.stepBack(kernels, s, &l.steps[j+1])
		} else {
			clear(values)
		}
		for i := s.slot + 1; i < s.end; i++ {
			if g := l.series[i]; g.first != 0 {
				kernels.AddSeries(w.values, s.nodes, pv[i]*g.first, g.ratio)
			}
		}
		if j > 0 {
			g := l.series[s.slot]
			clear(w.strikes[:s.nodes])
			kernels.AddSeries(w.strikes, s.nodes, pv[s.slot]*g.first, g.ratio)
			exercise(values, w.strikes[:s.nodes], w.gains[s.tape:s.tape+s.nodes], float64(s.right))
		}
	}
	return w.values[0]
}

// stepBack replaces the values at the next step by their expectations at s.
// Past the ends of a grid, its end values stand.
func (w *Work) stepBack(kernels kernel.Set, s, next *step) {
	padded := w.padded[:s.count+len(s.stencil)-1]
	lo, hi, offset := s.overlap(next)
	copy(padded[lo:hi], w.values[lo+offset:])
	for i := range lo {
		padded[i] = w.values[0]
	}
	for i := hi; i < len(padded); i++ {
		padded[i] = w.values[next.nodes-1]
	}
	if s.stride == 1 {
		kernels.Convolve(w.values, w.padded, s.count, s.stencil)
		return
	}
	kernels.Convolve(w.blurred, w.padded, s.count, s.stencil)
	for i := range s.nodes {
		at, c := s.locate(i)
		v := (*[points]float64)(w.blurred[at:])
		w.values[i] = c[0]*v[0] + c[1]*v[1] + c[2]*v[2] + c[3]*v[3] + c[4]*v[4] + c[5]*v[5]
	}
}

// overlap says that element i of a convolution's input is node i+offset of the next grid, for i in [lo, hi).
func (s *step) overlap(next *step) (lo, hi, offset int) {
	offset = s.from - len(s.stencil)/2 - next.low
	return max(0, -offset), min(s.count+len(s.stencil)-1, next.nodes-offset), offset
}

// Interpolation is by the polynomial through this many nodes, of which `before` precede the one at or under z.
const points, before = 6, 2

// locate returns the first of the convolved nodes around node i, and their weights.
func (s *step) locate(i int) (int, [points]float64) {
	z := float64(s.low+i) * s.stride
	floor := math.Floor(z)
	x := z - floor
	outer, middle, inner := (x+2)*(x-3), (x+1)*(x-2), x*(x-1)
	a, b, c := middle*inner*(1.0/120), outer*inner*(1.0/24), outer*middle*(1.0/12)
	return int(floor) - before - s.from, [points]float64{-a * (x - 3), b * (x - 2), -c * (x - 1), c * x, -b * (x + 1), a * (x + 2)}
}

// exercise gives each node the better of going on and the strike, for whoever has the right.
// A kink between nodes would make the value jitter as the curve moves it across them,
// so the two nodes on each side of it are rounded off.
func exercise(values, strikes, gains []float64, sign float64) {
	strikes, gains = strikes[:len(values)], gains[:len(values)]
	for i, v := range values {
		gain := sign * (v - strikes[i])
		if gains[i] = gain; gain > 0 {
			values[i] = strikes[i]
		}
	}
	for i := 1; i+1 < len(gains); i++ {
		if gain, span := math.Abs(gains[i]), math.Abs(gains[i+1]-gains[i-1]); gain < span {
			extra, _ := rounding(2 * gain / span)
			values[i] -= sign * extra * span / 2
		}
	}
}

// rounding returns what max(x, 0) gains, at a distance u from its kink, when it is blurred
// by Keys's cubic kernel, and the slope of that. The kernel has no variance, so it adds no value.
func rounding(u float64) (extra, slope float64) {
	if u < 1 {
		u2 := u * u
		return 7.0/60 - u/2 + u2*(0.5+u2*(3.0/40*u-5.0/24)), u - 0.5 + u2*u*(3.0/8*u-5.0/6)
	}
	v := 2 - u
	v3 := v * v * v
	return v3 * v * (v/40 - 1.0/24), v3 * (1.0/6 - v/8)
}

// AddWeights adds scale times the derivative of the last Value by each present value,
// which is the chance, under that date's forward measure, that the slot is paid.
// It is that valuation run in reverse, and costs about as much.
func (l *Lattice) AddWeights(w *Work, kernels kernel.Set, scale float64, weights []float64) {
	w.values[0] = scale
	for j := range l.steps {
		s := &l.steps[j]
		if j > 0 {
			split(w.values[:s.nodes], w.strikes[:s.nodes], w.gains[s.tape:s.tape+s.nodes])
			g := l.series[s.slot]
			weights[s.slot] += kernels.DotSeries(w.strikes, s.nodes, g.first, g.ratio)
		}
		for i := s.slot + 1; i < s.end; i++ {
			if g := l.series[i]; g.first != 0 {
				weights[i] += kernels.DotSeries(w.values, s.nodes, g.first, g.ratio)
			}
		}
		if j+1 < len(l.steps) {
			w.stepOn(kernels, s, &l.steps[j+1])
		}
	}
}

// split is the reverse of exercise: it moves the mass that is exercised from alive to struck.
func split(alive, struck, gains []float64) {
	struck, gains = struck[:len(alive)], gains[:len(alive)]
	for i, gain := range gains {
		if struck[i] = 0; gain > 0 {
			struck[i] = alive[i]
		}
	}
	for i := 1; i+1 < len(gains); i++ {
		across := gains[i+1] - gains[i-1]
		if gain, span := math.Abs(gains[i]), math.Abs(across); gain < span {
			u := 2 * gain / span
			extra, slope := rounding(u)
			if gains[i] <= 0 {
				struck[i] -= alive[i] * slope
			} else {
				struck[i] += alive[i] * slope
			}
			bySpan := alive[i] * (extra - u*slope) * math.Copysign(0.5, across)
			struck[i+1] += bySpan
			struck[i-1] -= bySpan
		}
	}
	for i, mass := range struck {
		alive[i] -= mass
	}
}

// stepOn is the reverse of stepBack.
func (w *Work) stepOn(kernels kernel.Set, s, next *step) {
	margin := len(s.stencil) - 1
	clear(w.padded[:s.count+2*margin])
	if mass := w.padded[margin:]; s.stride == 1 {
		copy(mass, w.values[:s.nodes])
	} else {
		for i, m := range w.values[:s.nodes] {
			at, c := s.locate(i)
			for k := range c {
				mass[at+k] += m * c[k]
			}
		}
	}
	kernels.Convolve(w.blurred, w.padded, s.count+margin, s.stencil)
	lo, hi, offset := s.overlap(next)
	clear(w.values[:next.nodes])
	copy(w.values[lo+offset:], w.blurred[lo:hi])
	for _, m := range w.blurred[:lo] {
		w.values[0] += m
	}
	for _, m := range w.blurred[hi : s.count+margin] {
		w.values[next.nodes-1] += m
	}
}
