package state

import "math"

// runningTotal follows a figure, which is sum/divisor, from tick to tick.
type runningTotal struct {
	sum, divisor  float64
	roundingError float64 // how far the sum may have drifted; infinite if only the exact figure will do
	low, high     float64 // between which its limit stays on the side that it was last on
	scale         float64 // its measure's
	sumAt         int     // in limitMonitor.slots; negative if no price moves the figure
	weightAt      int     // likewise; negative if the figure is not divided
	group         map[string]string
	ofWhole       bool // the divisor is over the whole portfolio, and not the group
	gross         bool
	creditOnly    bool
	ofBenchmark   bool

	baseline *baseline // nil unless bonds that count in it may be behind
	leeways  [2]leeway // of the sum, before its scale, and of the divisor
}

func (r runningTotal) forBenchmark() runningTotal {
	r.ofBenchmark = true
	return r
}

// drift bounds the rounding of one addition, many times over.
const drift = 1e-13

// move replaces a position's old part of the total, unitsBefore × before, with its new one, units × after.
// Covered says that it is in the group.
// It reports false for a position that is left out of this sum, for want of a rate or a figure.
func (r *runningTotal) move(unitsBefore float64, before []float64, units float64, after []float64, covered bool) bool {
	then, now := unitsBefore*before[r.sumAt]*r.scale, units*after[r.sumAt]*r.scale
	if r.gross {
		then, now = math.Abs(then), math.Abs(now)
	}
	change := now - then
	if math.IsNaN(change) {
		return false
	}
	r.roundingError += drift * (math.Abs(r.sum) + math.Abs(now) + math.Abs(then))
	if covered {
		r.sum += change
	}
	if r.weightAt >= 0 && (covered || r.ofWhole) {
		weightThen, weightNow := unitsBefore*before[r.weightAt], units*after[r.weightAt]
		r.divisor += weightNow - weightThen
		r.roundingError += drift * (math.Abs(weightNow) + math.Abs(weightThen))
	}
	return true
}

// isClearlyOnSameSide says that sum/divisor is between low and high, whatever the rounding.
func (r *runningTotal) isClearlyOnSameSide() bool {
	sum, divisor, margin := r.sum, r.divisor, r.roundingError
	if divisor < 0 {
		sum, divisor = -sum, -divisor
	}
	if r.baseline != nil {
		ofSum, ofDivisor := r.leeways[0].at(r.baseline.furthest)*r.scale, r.leeways[1].at(r.baseline.furthest)
		if !(ofDivisor < divisor) {
			return false
		}
		// The figure may move by this much, times the divisor.
		leeway := (ofSum*divisor + ofDivisor*math.Abs(sum)) / (divisor - ofDivisor)
		if !(sum-leeway-margin > r.low*divisor && sum+leeway+margin < r.high*divisor) {
			return false
		}
	}
	if r.weightAt >= 0 {
		if divisor < 1e4*margin {
			return false // longs and shorts may have cancelled, which makes the figure null
		}
		margin *= 1 + math.Abs(sum)/divisor
	}
	return sum-margin > r.low*divisor && sum+margin < r.high*divisor
}

func (r *runningTotal) reset(exact *limitReading, low, high float64) {
	r.sum, r.divisor, r.low, r.high = exact.Sum.Sum*r.scale, exact.Weight, low, high
	r.roundingError = 1e-11 * (exact.Gross + math.Abs(r.sum))
}

// resetRunningTotals starts a limit's totals again from an exact reading.
func (l *limit) resetRunningTotals(r limitReading) {
	value, low, high := float64(r.value), l.Min, l.Max
	switch {
	case value > l.Max:
		low, high = l.Max, math.Inf(1)
	case value < l.Min:
		low, high = math.Inf(-1), l.Min
	case r.value.IsNull():
		for i := range l.totals {
			l.totals[i].roundingError = math.Inf(1)
		}
		return
	}
	if !l.Active {
		l.totals[0].reset(&r, low, high)
		return
	}
	for i, room := range shareRoom(min(value-low, high-value), r.parts) {
		part := &r.parts[i]
		l.totals[i].reset(part, float64(part.value)-room, float64(part.value)+room)
	}
}

// shareRoom returns how far each part of an active figure may move, all at once, without moving the figure by so much.
func shareRoom(room float64, parts []limitReading) []float64 {
	if len(parts) <= ownValue {
		return []float64{room / 2, room / 2}
	}
	// If both values move by a share of themselves that is under a tenth, their ratio moves by under 2.3 times that share.
	own, benchmark := math.Abs(float64(parts[ownValue].value)), math.Abs(float64(parts[benchmarkValue].value))
	scale := own / benchmark
	share := min(0.1, room/4/(2.3*scale*math.Abs(float64(parts[benchmarkFigure].value))))
	if benchmark < 1e-6*parts[benchmarkValue].Gross { // it may soon vanish, which makes the figure null
		share = 0
	}
	return []float64{room / 4, room / 4 / (1.25 * scale), share * own, share * benchmark}
}
