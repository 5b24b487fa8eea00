package engine

import (
	"github.com/keyrate/keyrate/internal/base/hullwhite"
)

// callableFloater is the model of a floater, or a fixed-to-float bond, with calls or puts.
//
// Whatever rates do, the index's part of a coupon with the balance is worth that balance when the period starts.
// So the lattice takes that part as paid at the start, and the rest, less the balance, as paid at the end.
type callableFloater struct {
	*floater
	rights
	days  *Bond // pays 1 on each day of a payment or a strike, and so gives their discount factors
	parts []latticePart
}

// latticePart says what a slot of the lattice is worth. It is fixed, plus a share of its coupon's amount, both
// paid on a day; less a share of the index's part, paid with the coupon.
type latticePart struct {
	coupon          int // the bond's slot
	day, couponDay  int // slots of days
	fixed, ofAmount float64
	lessLinked      float64
}

// addFloatersOptions lays a resolved floater's coupons and strikes out on a lattice. If no call or put is left,
// the bond keeps the plain floater's model.
func (r *resolver) addFloatersOptions(b *Bond, floats *floater, periods []couponPeriod) (*Bond, error) {
	chances := r.exerciseDays()
	if len(chances) == 0 {
		b.extras |= HasYTW | HasOAS
		return b, nil
	}
	m := &callableFloater{floater: floats, rights: newRights(), parts: make([]latticePart, 1)}
	m.days = r.market.newBond(r.settlement, 1, len(periods)+len(chances))
	b.model, b.extras = m, b.extras|HasYTW|HasOAS
	left, latest := r.amortisation(), r.market.date
	add := func(paid Date, c exerciseDay, part latticePart) {
		latest = max(latest, paid)
		m.addSlot(r.market, latest, c)
		m.parts = append(m.parts, part)
	}
	addDay := func(day Date) int {
		m.days.pay(max(day, r.market.day(m.days.lastTime())), 1, 0, 0)
		return int(m.days.payments)
	}
	for i := range periods {
		c, slot, firstPart := &periods[i], i+1, len(m.parts)
		principal, started := b.principal(slot), false
		addStrikes := func(before Date) {
			for ; len(chances) > 0 && chances[0].day < before; chances = chances[1:] {
				chance, strike := chances[0], chances[0].price*left.balance/100
				share, paid := c.years(chance.day)/c.years(c.end), r.days.following(chance.day)
				part := latticePart{coupon: slot, day: addDay(paid), fixed: strike - share*principal, ofAmount: share}
				if started {
					part.lessLinked = 1
				}
				add(paid, chance, part)
				period := b.period[slot] + b.simple - (1-share)*c.years(c.end)*b.freq
				if chance.right == hullwhite.Call && period > 0 {
					m.workouts = append(m.workouts, workout{chance.day, i, strike + share*(b.amount[slot]-principal), period, min(b.simple, period)})
				}
			}
		}
		addStrikes(c.start + 1)
		if floats.first != 0 && slot >= floats.first {
			add(c.start, exerciseDay{}, latticePart{coupon: slot, lessLinked: -1})
			started = true
		}
		addStrikes(c.end)
		paid := r.days.following(c.end)
		day := addDay(paid)
		add(paid, exerciseDay{}, latticePart{coupon: slot, day: day, ofAmount: 1, lessLinked: 1})
		for j := firstPart; j < len(m.parts); j++ {
			m.parts[j].couponDay = day
		}
		left.repay(&r.Terms, c.due, false)
	}
	m.days.seal(0)
	m.lattices = m.buildLattices(r.market.options)
	if m.lattices == nil {
		return nil, errTooVolatile
	}
	return b, nil
}
