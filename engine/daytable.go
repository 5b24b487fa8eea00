package engine

import (
	"sync"
	"sync/atomic"
)

// discountDay is a curve on one day: its discount factor, −∂ln DF/∂rate, and the derivative of that.
type discountDay struct{ factor, slope, curl float64 }

// dayTable has a curve on every day up to its last node. A curve makes it once it has priced
// enough swaps to repay the work. It gives the same bits as working out each swap's own days.
type dayTable struct {
	uses atomic.Int32
	once sync.Once
	days atomic.Pointer[[]discountDay]
}

const tableAfterUses = 256

// dayTable counts a use of the curve and returns its table, which is nil until it has had tableAfterUses of them.
func (c *Curve) dayTable(p *Pricer) []discountDay {
	t := c.byDay
	if t == nil {
		return nil
	}
	if days := t.days.Load(); days != nil {
		return *days
	}
	if t.uses.Add(1) < tableAfterUses {
		return nil
	}
	t.once.Do(func() {
		const chunk = 512
		all, days := make([]discountDay, int(min(max(c.lastNode*365, 0), maxSwapDays))+1), make([]uint16, chunk)
		for first := 0; first < len(all); first += chunk {
			for i := range days {
				days[i] = uint16(min(first+i, len(all)-1))
			}
			p.workOutDays(c, days[:min(chunk, len(all)-first)], all[first:])
		}
		t.days.Store(&all)
	})
	return *t.days.Load()
}

// workOutDays fills in the curve on some days, which are counted from the valuation date and ascend.
func (p *Pricer) workOutDays(c *Curve, days []uint16, out []discountDay) {
	n := wholeVectors(len(days))
	p.reserve(n)
	f := &p.projection
	f.Amount, f.Time = f.Amount[:n], p.amounts[:n]
	for i := range n {
		f.Amount[i], f.Time[i] = 1, float64(days[min(i, len(days)-1)])/365
	}
	c.levels(p.kernels, &timeline{time: f.Time}, f.Level)
	p.kernels.Discount(f, c.freq, 0)
	for i := range days {
		out[i] = discountDay{factor: f.Factor[i], slope: f.Time[i]}
		if c.freq != 0 {
			inverse := 1 / f.Level[i]
			out[i].slope *= inverse
			out[i].curl = -out[i].slope * inverse / c.freq
		}
	}
}

// readDays returns the curve on some days, in a list that it may reuse.
func (p *Pricer) readDays(c *Curve, days []uint16, list []discountDay) []discountDay {
	if cap(list) < len(days) {
		list = make([]discountDay, 2*len(days))
	}
	list = list[:len(days)]
	switch table := c.dayTable(p); {
	case len(days) == 0:
	case int(days[len(days)-1]) < len(table):
		for i, day := range days {
			list[i] = table[day]
		}
	default:
		p.workOutDays(c, days, list)
	}
	return list
}

// keyedRisk gathers risk by the gap between key rates that it falls in, so that it is shared out only once.
type keyedRisk [MaxKeyRates + 1]struct{ sum, moment float64 }

// gapOf returns how many key rates are at or before a day.
func (m *Market) gapOf(day Date) (gap uint8) {
	for int(gap) < len(m.keys) && m.keys[gap].time <= m.years(day) {
		gap++
	}
	return gap
}

func (r *keyedRisk) add(gap uint8, day uint16, risk float64) {
	r[gap].sum += risk
	r[gap].moment += float64(risk * float64(day))
}

// share sets a ladder of 01s, and returns its total.
func (r *keyedRisk) share(keys []keyRate, ladder *[MaxKeyRates]float64) float64 {
	owed, total := r[0].sum, r[0].sum+r[len(keys)].sum // what the key before k has from the days ahead of it
	for k := 1; k < len(keys); k++ {
		later := (r[k].moment*(1.0/365) - float64(r[k].sum*keys[k-1].time)) * keys[k].perSpan
		ladder[keys[k-1].index] = (owed + (r[k].sum - later)) * basisPoint
		owed, total = later, total+r[k].sum
	}
	ladder[keys[len(keys)-1].index] = (owed + r[len(keys)].sum) * basisPoint
	return total * basisPoint
}
