package engine

import (
	"math"

	"github.com/keyrate/keyrate/internal/base/measure"
)

// guessOAS moves the Z-spread by as much as the calls take off the yield.
func guessOAS(zSpread float64, out *measure.Unit, hasCurves bool) float64 {
	guess := out.YTW - out.YTM
	if hasCurves {
		guess += zSpread
	}
	if !(math.Abs(guess) < 0.5) {
		return 0
	}
	return guess
}

// solveOAS searches from x for the spread that gives a dirty price. The function weigh returns the dirty price
// at a spread and the risk of its payments, and sets p.weights. So these are left as at the last spread tried,
// which is within the tolerance of the answer.
func (p *Pricer) solveOAS(dirty, x float64, weigh func(spread float64) (price, risk float64)) (float64, error) {
	within := bracket{-maxPrice, maxPrice}
	lastX, lastSlope := math.NaN(), math.NaN()
	for range p.solver.MaxIter {
		p.iterations++
		price, risk := weigh(x)
		step, tooLow := math.NaN(), price > dirty || math.IsNaN(price) && x < 0
		if isPrice(price) {
			slope, excess := risk/(price*p.flows.Factor[0])-p.settlementSlopes(x).k1, logRatio(price, dirty)
			step = slopes{k1: slope}.step(excess)
			if slope > 0 && (math.Abs(step) < max(2e-7, p.solver.Tolerance) && math.Abs(excess) < 0.1 || math.Abs(excess) < 1e-13) {
				return x + step, nil
			}
			if bend := (lastSlope - slope) / (x - lastX); isFinite(bend) {
				step = slopes{k1: slope, k2: bend}.step(excess)
			}
			lastX, lastSlope = x, slope
			// Where the price has flattened out at a strike, its slope says little of the root.
			step = math.Copysign(min(math.Abs(step), 0.05+math.Abs(x)), excess)
		}
		var ok bool
		x, ok = within.next(x, step, tooLow)
		if !ok || math.Abs(x) > 1e9 {
			return 0, ErrNoSolution
		}
	}
	return 0, ErrMaxIter
}
