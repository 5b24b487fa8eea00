package hullwhite

import (
	"math"
	"slices"
)

// sensitivity is the model's B(t, t+span): how far the logarithm of a bond's price falls when the short rate rises by 1.
func sensitivity(reversion, span float64) float64 {
	if reversion == 0 {
		return span
	}
	return (1 - math.Exp(-reversion*span)) / reversion
}

func normal(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

// jamshidian is the closed form for the right in one slot, were it the only one. It is a sum of options on each later
// payment, struck at what that payment is worth at the short rate where all of them together are worth the strike.
func (d deal) jamshidian(strike int) (option, chanceOfExercise float64) {
	expiry := d.slots[strike].Decided
	rateDeviation := d.vol * math.Sqrt(sensitivity(2*d.reversion, expiry))
	var forwards, deviations []float64
	for i := strike + 1; i < len(d.slots); i++ {
		if d.slots[i].Right == Payment {
			forwards = append(forwards, d.amounts[i]*d.discount(d.slots[i].Paid)/d.discount(expiry))
			deviations = append(deviations, rateDeviation*sensitivity(d.reversion, d.slots[i].Paid-expiry))
		}
	}
	// x counts the short rate's standard deviations, under the forward measure of the expiry.
	priceAt := func(i int, x float64) float64 {
		return forwards[i] * math.Exp(-deviations[i]*x-deviations[i]*deviations[i]/2)
	}
	low, high := -1000.0, 1000.0
	for range 100 {
		middle, bond := (low+high)/2, 0.0
		for i := range forwards {
			bond += priceAt(i, middle)
		}
		if bond > d.amounts[strike] {
			low = middle
		} else {
			high = middle
		}
	}
	sign := float64(d.slots[strike].Right)
	for i, forward := range forwards {
		partStrike := priceAt(i, low)
		d1 := math.Log(forward/partStrike)/deviations[i] + deviations[i]/2
		option += sign * (forward*normal(sign*d1) - partStrike*normal(sign*(d1-deviations[i])))
	}
	return option * d.discount(expiry), normal(sign * low)
}

// byQuadrature steps back on one fine grid of the short rate, with the model's bond prices and its transition
// density under each next date's forward measure. It shares neither the lattice's variable nor its numeraire.
func (d deal) byQuadrature() float64 {
	const half = 400
	variance := func(t float64) float64 { return d.vol * d.vol * sensitivity(2*d.reversion, t) }
	// x is the short rate less today's forward rate for that date.
	bond := func(t, maturity, x float64) float64 {
		b := sensitivity(d.reversion, maturity-t)
		return d.discount(maturity) / d.discount(t) * math.Exp(-b*x-b*b*variance(t)/2)
	}
	spacing := 7 * math.Sqrt(variance(d.slots[len(d.slots)-1].Paid)) / half
	next := len(d.slots) // the slot of the next right
	var later []float64  // the values on its date
	goOn := func(from int, t, x float64) float64 {
		value := 0.0
		for i := from; i < next; i++ {
			value += d.amounts[i] * bond(t, d.slots[i].Paid, x)
		}
		if later == nil {
			return value
		}
		then := d.slots[next].Decided
		mean := math.Exp(-d.reversion*(then-t)) * (x + sensitivity(d.reversion, then-t)*variance(t))
		deviation := math.Sqrt(variance(then - t))
		sum, mass := 0.0, 0.0
		for k, v := range later {
			z := (float64(k-half)*spacing - mean) / deviation
			if math.Abs(z) < 7 {
				density := math.Exp(-z * z / 2)
				sum += density * v
				mass += density
			}
		}
		return value + bond(t, then, x)*sum/mass
	}
	for i, slot := range slices.Backward(d.slots) {
		if slot.Right == Payment {
			continue
		}
		values := make([]float64, 2*half+1)
		for k := range values {
			values[k] = goOn(i+1, slot.Decided, float64(k-half)*spacing)
			if slot.Right == Call {
				values[k] = min(values[k], d.amounts[i])
			} else {
				values[k] = max(values[k], d.amounts[i])
			}
		}
		later, next = values, i
	}
	return goOn(0, 0, 0)
}
