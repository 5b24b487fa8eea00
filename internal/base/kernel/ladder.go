package kernel

import "math"

// These loops do little arithmetic. They are here because Go's checks of bounds would take most of their time.

// LookUp sets each value to the table's entry at its index. Every index must be within the table.
func (s Set) LookUp(values, table []float64, index []uint16) {
	if s == Plain {
		for i := range values {
			values[i] = table[index[i]]
		}
		return
	}
	_ = index[len(values)-1]
	lookUpAVX2(&values[0], &table[0], &index[0], len(values))
}

// Weigh returns Σ pv·time, and Σ pv·time·level.
func (s Set) Weigh(pv, time, level []float64) (weights, levels float64) {
	if s == Plain {
		var acc [2][Lanes]float64
		for i := range pv {
			lane, weight := i%Lanes, float64(pv[i]*time[i])
			acc[0][lane] += weight
			acc[1][lane] = math.FMA(weight, level[i], acc[1][lane])
		}
		return total(&acc[0]), total(&acc[1])
	}
	var sums [2]float64
	_, _ = time[len(pv)-1], level[len(pv)-1]
	weighAVX2(&pv[0], &time[0], &level[0], len(pv), &sums)
	return sums[0], sums[1]
}

// Running is the sum of some payments' risk, and of that times their times.
type Running struct{ Sum, Moment float64 }

// Accumulate sets each of running to the sums up to and with that payment.
func (s Set) Accumulate(risk, time []float64, running []Running) {
	if s == Plain {
		var so Running
		for i, r := range risk {
			so = Running{so.Sum + r, so.Moment + float64(r*time[i])}
			running[i] = so
		}
		return
	}
	_, _ = time[len(risk)-1], running[len(risk)-1]
	accumulateAVX2(&risk[0], &time[0], &running[0].Sum, len(risk))
}
