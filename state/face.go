package state

import "math"

// amount is a face to a millionth, exactly, so that trades which offset each
// other leave nothing behind, whatever their size and order.
type amount struct {
	units  int64
	micros int32 // 0 to 999,999
}

const microsPerUnit = 1_000_000

func amountOf(face float64) amount {
	if face < 0 {
		return amountOf(-face).negated()
	}
	units, fraction := math.Modf(face)
	return amount{units: int64(units)}.plus(amount{micros: int32(math.Round(fraction * microsPerUnit))})
}

func (a amount) plus(b amount) amount {
	micros := a.micros + b.micros
	return amount{a.units + b.units + int64(micros/microsPerUnit), micros % microsPerUnit}
}

func (a amount) negated() amount {
	return amount{units: -a.units - 1}.plus(amount{micros: microsPerUnit - a.micros})
}

func (a amount) float() float64 {
	if a.units < 0 {
		return -a.negated().float()
	}
	return float64(a.units) + float64(a.micros)/microsPerUnit
}
