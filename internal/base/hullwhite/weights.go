package hullwhite

import (
	"github.com/keyrate/keyrate/internal/base/kernel"
)

// AddWeights adds scale times the derivative of the last Value by each present value,
// which is the chance, under that date's forward measure, that the slot is paid.
// It is that valuation run in reverse, and costs about as much.
func (l *Lattice) AddWeights(w *Work, kernels kernel.Set, scale float64, weights []float64) {
	for _, run := range l.certain {
		for slot := run.lo; slot < run.hi; slot++ {
			weights[slot] += scale
		}
	}
	if len(l.steps) == 0 {
		return
	}
	earlier, now := w.grids[0], w.grids[1]
	held := l.steps[0].nodes // where earlier may have mass
	copy(earlier.in(held), l.density)
	for j := range l.steps {
		s := &l.steps[j]
		var f flow
		w.stepOn(kernels, s, &w.outcomes[j], &f, now, earlier, held)
		weights[s.strike.slot] += float64(scale * f.struck)
		weights[s.payment.slot] += float64(scale * f.paid)
		for _, payment := range s.more {
			weights[payment.slot] += float64(scale * kernels.DotSeries(f.alive, payment.Series))
		}
		held = span{min(w.outcomes[j].lowestAlive, s.nodes.hi-1), s.nodes.hi}
		if s.stride == 1 {
			earlier, now = now, earlier
		} else {
			held = spread(w.readingsOf(l, s)[held.lo-s.nodes.lo:], now.in(held), earlier)
		}
	}
}

// flow is the mass at one step: what goes on from each node of its row, and its weights on the payment and the strike.
type flow struct {
	alive        []float64
	arrivals     []kernel.Arrivals
	paid, struck float64
}

// gather brings the mass that has gone past an end of the grid to its last node, whose value stands there.
func (f *flow) gather(past span, node int, used []byte) {
	var mass, paid float64
	for i := past.lo; i < past.hi; i++ {
		mass += f.alive[i]
		paid += float64(f.alive[i] * f.arrivals[uint(i)/kernel.Lanes].Payment[uint(i)%kernel.Lanes])
		f.alive[i] = 0
	}
	f.paid -= paid
	if at, lane := &f.arrivals[node/kernel.Lanes], node%kernel.Lanes; used[node/kernel.Lanes]>>lane&1 != 0 {
		f.struck += float64(mass * at.Strike[lane])
	} else {
		f.alive[node] += mass
		f.paid += float64(mass * at.Payment[lane])
	}
}

// stepOn is the reverse of stepBack. Of the earlier grid, only the span that is held counts.
func (w *Work) stepOn(kernels kernel.Set, s *step, found *outcome, f *flow, now, earlier grid, held span) {
	radius := s.arrival.Radius()
	from := max(min(held.lo-radius, found.lowestAlive, s.nodes.hi-1)&^(kernel.Lanes-1), s.row.lo)
	clear(earlier.in(span{min(from-radius, held.lo), held.lo}))
	clear(earlier.in(span{held.hi, s.row.hi + radius}))
	r := &w.row
	r.Payment, r.Strike, r.Used = s.payment.Series, s.strike.Series, w.used[s.block:]
	r.PaymentAcross, r.StrikeAcross = s.payment.across, s.strike.across
	f.alive, f.arrivals = now.in(s.row), w.arrivals
	f.paid, f.struck = kernels.StepOn(r, now.in(s.row.widened(kernel.Lanes)), f.arrivals,
		earlier.in(s.row.widened(s.arrival.Margin())), s.arrival, from-s.row.lo, found.kinks)

	lo, hi := s.nodes.lo-s.row.lo, s.nodes.hi-s.row.lo
	f.gather(span{hi, min(held.hi+radius, s.row.hi) - s.row.lo}, hi-1, r.Used)
	if from < s.nodes.lo {
		f.gather(span{from - s.row.lo, lo}, lo, r.Used)
	}
}

// spread is the reverse of reading some nodes off the next step's grid. It returns the span that it has set.
func spread(readings []reading, mass []float64, next grid) span {
	reached := span{readings[0].from, readings[len(readings)-1].from + points}
	clear(next.in(reached))
	for i, m := range mass {
		c, v := &readings[i].weights, (*[points]float64)(next[len(next)/2+readings[i].from:])
		v[0], v[1], v[2], v[3], v[4], v[5] = v[0]+m*c[0], v[1]+m*c[1], v[2]+m*c[2], v[3]+m*c[3], v[4]+m*c[4], v[5]+m*c[5]
	}
	return reached
}
