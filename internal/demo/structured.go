package demo

import (
	"fmt"
	"math"
	"time"

	"github.com/keyrate/keyrate/messages"
)

// The invented indexes, and the curves besides each currency's own.
const (
	overnightIndex = "SIM-ON"
	priceIndex     = "SIM-CPI"
	swapCurve      = "SOFR"
	realCurve      = "USD-real"
)

func (m *Market) bills() []*bond {
	var bills []*bond
	for _, months := range []int{2, 3, 4, 6, 9, 11} {
		b := m.issue("B", "USD", months, 0)
		b.noise = 0.3e-4
		b.terms.ID, b.terms.Type, b.terms.CouponRate = "B "+m.monthsOut(months).Format("01/06"), "bill", nil
		b.terms.Convention, b.terms.Meta = "UST", map[string]string{"sector": "Government"}
		bills = append(bills, b)
	}
	return bills
}

// floaters compound the overnight index and are projected on the swap curve.
func (m *Market) floaters() []*bond {
	var floaters []*bond
	for i, by := range issuers[:10] {
		months := 20 + 5*i
		b := m.corporate(by, months)
		t := b.terms
		t.ID, t.Type, t.CouponRate = by.ticker+" FRN "+m.monthsOut(months).Format("01/06"), "floater", nil
		t.CouponFreq, t.DayCount, t.QuotedMargin = 4, "ACT/360", math.Round(b.fair*2e3)/2e3
		t.Index, t.Reset, t.ForwardCurve = overnightIndex, "overnight", swapCurve
		floaters = append(floaters, b)
	}
	return floaters
}

func (m *Market) linkers() []*bond {
	var linkers []*bond
	for i, years := range []int{2, 3, 5, 7, 10, 15, 20, 28} {
		b := m.issue("TII", realCurve, 12*years+i, 0)
		b.noise = 0.5e-4
		t := b.terms
		t.Type, t.Currency, t.Convention, t.Index, t.BaseIndex = "linker", "USD", "UST", priceIndex, 310-7*float64(i)
		t.Meta = map[string]string{"sector": "Government"}
		linkers = append(linkers, b)
	}
	return linkers
}

// pools prepay by the model, so their durations move with the curve.
func (m *Market) pools() []*bond {
	var pools []*bond
	for i, coupon := range []float64{0.04, 0.045, 0.05, 0.055, 0.06} {
		b := m.issue("POOL", "USD", 324+8*i, 0.007)
		b.noise = 1e-4
		t := b.terms
		t.ID, t.Type, t.CouponRate, t.Factor = fmt.Sprintf("POOL %.1f", 100*coupon), "mbs", &coupon, float64(78+5*i)/100
		t.Meta = map[string]string{"sector": "Mortgages"}
		pools = append(pools, b)
	}
	return pools
}

// irregulars are one bond of each other sort that a credit fund holds.
func (m *Market) irregulars() []*bond {
	var all []*bond
	issue := func(by issuer, sort string, months int) *messages.Instrument {
		b := m.corporate(by, months)
		b.terms.ID += " " + sort
		all = append(all, b)
		return b.terms
	}
	inYears := func(years int) messages.Date { return messages.DateOf(m.monthsOut(12 * years)) }

	stepUp := issue(issuers[7], "STEP", 120)
	stepUp.CouponSteps = []messages.CouponStep{{Date: inYears(5), Rate: *stepUp.CouponRate + 0.01}}

	sinker := issue(issuers[8], "SINK", 120)
	for year := 6; year < 10; year++ {
		sinker.Sinks = append(sinker.Sinks, messages.Sink{Date: inYears(year), Amount: 20})
	}

	bank := issue(issuers[0], "FXD-FRN", 132)
	bank.FloatFrom, bank.QuotedMargin, bank.Calls = inYears(10), 0.012, []messages.Exercise{{Date: inYears(10), Price: 100}}

	perpetual := issue(issuers[6], "PERP", 360)
	perpetual.Maturity, perpetual.Perpetual, perpetual.DatedDate = 0, new(true), inYears(-1)
	perpetual.Calls = []messages.Exercise{{Date: inYears(4), Price: 100}}

	loan := issue(issuers[10], "LOAN", 72)
	loan.Type, loan.StatedDuration, all[len(all)-1].price = "other", new(0.25), 99.5

	defaulted := issue(issuers[12], "FLAT", 36)
	defaulted.TradesFlat, all[len(all)-1].price = new(true), 34

	cash := &bond{price: 100, terms: &messages.Instrument{ID: "USD cash", Type: "cash", Meta: map[string]string{"sector": "Cash"}}}
	m.bonds = append(m.bonds, cash)
	return append(all, cash)
}

// makeCallable gives a high-yield bond of over five years the usual calls: from three years
// before maturity, at prices that step down to par.
func makeCallable(b *bond) {
	if b.years < 5 {
		return
	}
	maturity := b.terms.Maturity.Time()
	for left := 3; left > 0; left-- {
		b.terms.Calls = append(b.terms.Calls, messages.Exercise{
			Date: messages.DateOf(maturity.AddDate(-left, 0, 0)), Until: messages.DateOf(maturity.AddDate(1-left, 0, -1)),
			Price: 100 + 1.5*float64(left-1),
		})
	}
}

// fixings returns the history that the floaters and linkers need, and the days since then up to today.
func (m *Market) fixings(today time.Time) (batch Batch) {
	for ; messages.DateOf(m.fixedTo) < messages.DateOf(today); m.fixedTo = m.fixedTo.AddDate(0, 0, 1) {
		day := m.fixedTo
		if day.Weekday() != time.Saturday && day.Weekday() != time.Sunday {
			batch = append(batch, &messages.Fixing{Index: overnightIndex, Date: messages.DateOf(day), Value: 0.0352 + 1e-4*float64(day.Day()%4)})
		}
		if month := day.AddDate(0, -1, 0); day.Day() == 1 {
			growth := math.Exp(0.026 * month.Sub(m.today).Hours() / 24 / 365)
			batch = append(batch, &messages.Fixing{Index: priceIndex, Date: messages.DateOf(month), Value: math.Round(320e3*growth) / 1e3})
		}
	}
	return batch
}
