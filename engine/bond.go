package engine

import (
	"math"

	"github.com/keyrate/keyrate/internal/base/kernel"
)

// Bond is an instrument resolved, for one Market, into the payments that a buyer gets. It is immutable.
//
// A type of instrument makes one with newBond and pay, as fixed.go does.
type Bond struct {
	// Slot 0 is settlement, with no amount. Payments follow in order, then empty slots up to whole vectors.
	amount []float64 // per 100 of the face that is outstanding
	time   []float64 // curve time of the day it is paid
	period []float64 // coupon periods over which the yield compounds

	repayments []repayment // the part of the amounts that is principal, in order of slot

	market             *Market
	model              model   // nil if the payments are all there is to it
	ratio              float64 // of a linker's index
	factor             float64 // the share of the original face that is outstanding
	freq               float64 // of the yield
	simple             float64 // periods of simple interest, which come before period
	accrued            float64
	accruedBeyondYield float64 // the part of accrued that the yield's price leaves out
	lastPeriod         float64 // the last payment's period
	total              float64 // Σ amount
	guess              expansion
	settlement         Date
	payments           uint16
	extras             Extras
	line               *timeline // of time, once it is sealed
}

// repayment is the principal in one slot. Most slots have none, so a list takes less room than an array.
type repayment struct {
	slot      int
	principal float64
}

// Overrides are what a quote may state in place of the terms' own.
type Overrides struct {
	Settlement Date     // NoDate for the usual; it may precede the valuation date
	Accrued    *float64 // per 100 face
}

// Settlement returns the day for which the bond is priced.
func (b *Bond) Settlement() Date { return b.settlement }

// Accrued returns the interest that a buyer pays on top of the clean price.
func (b *Bond) Accrued() float64 { return b.accrued }

// Scale returns what turns a price into the value of 100 of original face: the factor, times a linker's index ratio.
func (b *Bond) Scale() float64 { return b.ratio * b.factor }

// Factor returns the share of the original face that is outstanding.
func (b *Bond) Factor() float64 { return b.factor }

// Has reports whether the bond has any of some Extras.
func (b *Bond) Has(extras Extras) bool { return b.extras&extras != 0 }

// Prefetch starts to bring the payments into the cache, for a loop that will price the bond next.
func (b *Bond) Prefetch() {
	switch m := b.model.(type) {
	case *swap:
		kernel.Prefetch(&m.paidDays[0], 2*len(m.paidDays))
		kernel.Prefetch(&m.payments[0], len(m.payments))
	case *callable:
		kernel.Prefetch(m, 1)
		b.prefetchAll()
	default:
		kernel.Prefetch(&b.amount[0], len(b.amount))
	}
}

// prefetchAll also fetches the dates. Those of a bullet are mostly shared, and so in the cache.
func (b *Bond) prefetchAll() {
	kernel.Prefetch(b.line, 1)
	kernel.Prefetch(&b.amount[0], len(b.amount))
	kernel.Prefetch(&b.time[0], len(b.time))
	if days := b.line.dayIndex; len(days) > 0 {
		kernel.Prefetch(&days[0], len(days))
	}
}

// wholeVectors rounds a number of slots up to a length that the kernels take.
func wholeVectors(slots int) int { return (slots + kernel.Lanes - 1) / kernel.Lanes * kernel.Lanes }

// newBond returns a bond with room for that many payments.
func (m *Market) newBond(settlement Date, freq, payments int) *Bond {
	n := wholeVectors(1 + payments)
	b := &Bond{
		amount: make([]float64, 1, n), time: make([]float64, 1, n), period: make([]float64, 1, n),
		market: m, ratio: 1, factor: 1, freq: float64(freq), settlement: settlement,
	}
	b.time[0] = m.years(settlement)
	return b
}

// pay adds a payment, on no earlier day than the one before.
func (b *Bond) pay(day Date, interest, principal, period float64) {
	if principal != 0 {
		b.repayments = append(b.repayments, repayment{len(b.amount), principal})
	}
	amount := interest + principal
	b.amount = append(b.amount, amount)
	b.time = append(b.time, b.market.years(day))
	b.period = append(b.period, period)
	b.total += amount
	b.payments++
	b.lastPeriod = period
}

// seal prepares the bond for pricing. The search for a yield starts from likelyYield.
func (b *Bond) seal(likelyYield float64) {
	for len(b.amount)%kernel.Lanes != 0 {
		b.amount, b.period = append(b.amount, 0), append(b.period, 0)
	}
	b.line = b.market.timeline(b.time)
	b.time, b.period = b.line.time, b.market.pool.sharePeriods(b.period)
	b.guess = b.expand(math.Log1p(likelyYield / b.freq))
}

func (b *Bond) lastTime() float64 { return b.time[len(b.time)-1] }

// principal returns the part of a slot's amount that repays the holder and is no income.
func (b *Bond) principal(slot int) float64 {
	for _, r := range b.repayments {
		if r.slot == slot {
			return r.principal
		}
	}
	return 0
}

// averageLife returns the mean years to the repayments, or NaN if there are none.
func (b *Bond) averageLife() float64 {
	var total, weighted float64
	for _, r := range b.repayments {
		total, weighted = total+r.principal, weighted+r.principal*(b.time[r.slot]-b.time[0])
	}
	return weighted / total
}
