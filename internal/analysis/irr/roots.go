package irr

import (
	"maps"
	"math"
	"slices"
)

// The search is in x = ln(1 + rate), from a rate of −99.9999% to one of 100,000,000%.
const (
	reach = 13.815510557964274 // ln 1e6
	// Roots nearer than this are one: float64 cannot place a double root more finely.
	resolution = 1e-7
	// level is the relative difference of inflows and outflows that may be rounding.
	level = 1e-13
	// maxTerms bounds the work of a search, in exponentials.
	maxTerms = 200_000_000
)

// side is the inflows or the outflows.
type side struct{ times, logs []float64 }

// at returns the log of their present value, and their mean time weighted by it. The mean falls as x rises.
func (s *side) at(x float64) (logValue, mean float64) {
	top := math.Inf(-1)
	for i, t := range s.times {
		top = max(top, s.logs[i]-x*t)
	}
	var sum, timed float64
	for i, t := range s.times {
		w := math.Exp(s.logs[i] - x*t - top)
		sum, timed = sum+w, timed+w*t
	}
	return top + math.Log(sum), timed / sum
}

// point has gap = ln(inflows/outflows), whose slope is out − in.
type point struct{ x, gap, in, out float64 }

type search struct {
	in, out side
	terms   int
	roots   []float64
}

func (s *search) at(x float64) point {
	s.terms += len(s.in.times) + len(s.out.times) + 10
	in, inMean := s.in.at(x)
	out, outMean := s.out.at(x)
	return point{x, in - out, inMean, outMean}
}

// roots returns every x at which amounts, by time, are worth nothing. Both signs must be among
// them. It reports false if they cancel so closely everywhere that the search gave up.
//
// Newton's method finds one root, which depends on its start. Here the mean times at the ends of a
// range bound the slope inside it, which shows that it has no root or one; otherwise it is halved.
func roots(amounts map[float64]float64) ([]float64, bool) {
	s, largest := &search{}, 0.0
	for _, amount := range amounts {
		largest = max(largest, math.Abs(amount))
	}
	times := slices.Sorted(maps.Keys(amounts))
	for _, t := range times {
		to := &s.in
		if amounts[t] < 0 {
			to = &s.out
		}
		to.times, to.logs = append(to.times, t-times[0]), append(to.logs, math.Log(max(math.Abs(amounts[t])/largest, math.SmallestNonzeroFloat64)))
	}
	zero := s.at(0)
	s.between(s.at(-reach), zero)
	s.between(zero, s.at(reach))
	return s.roots, s.terms <= maxTerms
}

func (s *search) between(a, b point) {
	least, most, width := b.out-a.in, a.out-b.in, b.x-a.x
	crosses := a.gap == 0 || b.gap == 0 || (a.gap < 0) != (b.gap < 0)
	switch {
	case s.terms > maxTerms:
	case !crosses && math.Abs(a.gap)+math.Abs(b.gap)-2*level > width*max(-least, most):
	case least > 0 || most < 0 || width < resolution:
		if crosses {
			s.found(s.bisect(a, b))
		} else if nearer := nearerZero(a, b); math.Abs(nearer.gap) < level {
			s.found(nearer) // the value touches zero and turns back
		}
	default:
		middle := s.at(a.x + width/2)
		s.between(a, middle)
		s.between(middle, b)
	}
}

func nearerZero(a, b point) point {
	if math.Abs(b.gap) < math.Abs(a.gap) {
		return b
	}
	return a
}

func (s *search) bisect(a, b point) point {
	for range 64 {
		if a.gap == 0 || b.gap == 0 {
			break
		}
		if middle := s.at((a.x + b.x) / 2); (middle.gap < 0) == (a.gap < 0) {
			a = middle
		} else {
			b = middle
		}
	}
	return nearerZero(a, b)
}

// found adds a root, unless it differs from the last only by rounding. Of two such, it keeps the
// one with the smaller slope, since the slope is zero at a repeated root.
func (s *search) found(p point) {
	n := len(s.roots) - 1
	if n < 0 || p.x-s.roots[n] > 1e-2 || p.x-s.roots[n] > resolution && math.Abs(s.at((p.x+s.roots[n])/2).gap) > level {
		s.roots = append(s.roots, p.x)
	} else if last := s.at(s.roots[n]); math.Abs(p.out-p.in) < math.Abs(last.out-last.in) {
		s.roots[n] = p.x
	}
}
