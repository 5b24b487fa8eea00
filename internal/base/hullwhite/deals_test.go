package hullwhite

import (
	"math"
	"math/rand/v2"

	"github.com/keyrate/keyrate/internal/base/kernel"
)

// deal is a bond with rights, on a curve, under one model.
type deal struct {
	vol, reversion float64
	level, slope   float64 // of the continuous zero rate
	slots          []Slot
	amounts        []float64
}

// newDeal pays a coupon each half year. Each right is decided and paid on a coupon date, by its number, after that coupon.
func newDeal(periods int, coupon float64, rights map[int]Right, strike float64) deal {
	d := deal{vol: 0.01, reversion: 0.03, level: 0.04}
	for period := 1; period <= periods; period++ {
		t := float64(period) / 2
		d.slots = append(d.slots, Slot{Right: Payment, Paid: t})
		d.amounts = append(d.amounts, coupon/2)
		if right, ok := rights[period]; ok {
			d.slots = append(d.slots, Slot{Right: right, Paid: t, Decided: t})
			d.amounts = append(d.amounts, strike)
		}
	}
	d.amounts[len(d.amounts)-1] += 100
	return d
}

// randomDeal has from 2 to 30 years to run, and the rights that choose gives it.
func randomDeal(random *rand.Rand, choose func(periods int) map[int]Right) deal {
	periods := 4 + random.IntN(57)
	d := newDeal(periods, 2+5*random.Float64(), choose(periods), 97+6*random.Float64())
	d.vol = 0.002 + 0.013*random.Float64()
	d.reversion = []float64{0, 0.01, 0.03, 0.1, 0.3}[random.IntN(5)]
	d.level = 0.02 + 0.04*random.Float64()
	d.slope = 0.0008 * (random.Float64() - 0.3)
	return d
}

// someRights chooses rights for about a third of the dates before maturity, and always for the last.
func someRights(random *rand.Rand, kinds ...Right) func(int) map[int]Right {
	return func(periods int) map[int]Right {
		rights := map[int]Right{}
		for period := 1; period < periods; period++ {
			if period == periods-1 || random.IntN(3) == 0 {
				rights[period] = kinds[random.IntN(len(kinds))]
			}
		}
		return rights
	}
}

func (d deal) discount(t float64) float64 { return math.Exp(-(d.level + d.slope*t) * t) }

func (d deal) presentValues() []float64 {
	pv := make([]float64, len(d.slots))
	for i, slot := range d.slots {
		pv[i] = d.amounts[i] * d.discount(slot.Paid)
	}
	return pv
}

// value is what the lattice gives.
func (d deal) value() float64 {
	return New(d.vol, d.reversion, d.slots).Value(new(Work), kernel.Best(), d.presentValues())
}

// straight is the value of the payments alone.
func (d deal) straight() float64 {
	sum := 0.0
	for i, pv := range d.presentValues() {
		if d.slots[i].Right == Payment {
			sum += pv
		}
	}
	return sum
}
