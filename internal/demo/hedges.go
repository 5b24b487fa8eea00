package demo

import (
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/keyrate/keyrate/messages"
)

// roughDV01 is the DV01 of 1 face of a par bond, which is near enough to size a hedge or a limit.
func roughDV01(years float64) float64 { return 1e-4 * -math.Expm1(-0.048*years) / 0.048 }

// issueOnTheRuns makes the Treasuries that the USD curve is built from. They are kept apart from the other bonds, which tick as spreads over it.
func (m *Market) issueOnTheRuns() {
	for _, years := range []int{1, 2, 3, 5, 7, 10, 20, 30} {
		b := m.issue("T", "USD", 12*years-1, 0)
		b.terms.ID, b.terms.Convention, b.terms.Meta = fmt.Sprintf("T %dY", years), "UST", map[string]string{"sector": "Government"}
		m.bonds, m.onTheRuns = m.bonds[:len(m.bonds)-1], append(m.onTheRuns, b)
	}
}

func (m *Market) treasuryCurve() *messages.Curve {
	c := &messages.Curve{ID: "USD", Type: "bonds", Compounding: "semiannual"}
	for _, b := range m.onTheRuns {
		c.Instruments = append(c.Instruments, b.terms.ID)
	}
	return c
}

func (m *Market) quoteOnTheRun(b *bond) *messages.Price {
	return &messages.Price{Instrument: b.terms.ID, Quote: messages.QuoteYield, Value: roundRate(m.curve("USD").rate(b.years))}
}

// future is a contract on some of the Treasuries.
type future struct {
	id     string
	basket []*bond
	ahead  float64 // years to the first day of its delivery month
}

// quoteFuture is about the lowest forward price over conversion factor, to the exchange's tick.
func (m *Market) quoteFuture(f *future) *messages.Price {
	curve, lowest := m.curve("USD"), math.Inf(1)
	for _, b := range f.basket {
		coupon, years := *b.terms.CouponRate, b.terms.Maturity.Time().Sub(m.today).Hours()/24/365.25
		priceAt := func(yield, years float64) float64 { return 1 + (coupon/yield-1)*(1-math.Pow(1+yield/2, -2*years)) }
		now := priceAt(curve.rate(years)+b.fair, years)
		forward := now + (now*curve.rate(1)-coupon)*(f.ahead+1.0/12)
		lowest = min(lowest, 100*forward/priceAt(0.06, math.Floor(4*(years-f.ahead))/4))
	}
	return &messages.Price{Instrument: f.id, Value: math.Round(64*lowest) / 64}
}

// hedgedByFutures is long Treasuries of 5 to 25 years, and short the note and bond contracts.
func (m *Market) hedgedByFutures(treasuries []*bond) *desk {
	between := func(from, to float64) []*bond {
		return slices.DeleteFunc(slices.Clone(treasuries), func(b *bond) bool { return b.years < from || b.years > to })
	}
	months := 6 - int(m.today.Month())%3 // the quarter after next, which outlasts any run of the demo
	delivery := m.monthsOut(months).AddDate(0, 0, -14)
	ahead := delivery.Sub(m.today).Hours() / 24 / 365.25
	d := &desk{id: "futures-hedged", currency: "USD", hedged: true}
	for _, c := range []struct {
		contract       string
		from, to       float64 // of what it hedges
		shortest, span float64 // of its basket
	}{{"ZN", 5, 11, 6.5, 1.5}, {"ZB", 11.01, 25, 15, 10}} {
		f := &future{id: c.contract + " " + delivery.Format("Jan06"), basket: between(ahead+c.shortest+0.1, ahead+c.shortest+c.span), ahead: ahead}
		terms := &messages.Instrument{ID: f.id, Type: "future", Meta: map[string]string{"sector": "Futures"}}
		terms.Contract, terms.DeliveryMonth = c.contract, messages.DateOf(delivery)
		for _, b := range f.basket {
			terms.Deliverables = append(terms.Deliverables, b.terms.ID)
		}
		lines := m.lines(between(c.from, c.to), 4e6)
		perContract := 1e3 * m.quoteFuture(f).Value * roughDV01(f.basket[0].years-ahead)
		d.lines, d.hedges = append(d.lines, lines...), append(d.hedges, messages.Holding{Instrument: f.id, Face: -math.Round(riskOf(lines) / perContract)})
		m.futures, m.derivatives = append(m.futures, f), append(m.derivatives, terms)
	}
	return d
}

// hedgedBySwaps is long corporates, and pays fixed on the swap of the nearest tenor. The swaps start in a month, so they need no fixings.
func (m *Market) hedgedBySwaps(corporates []*bond) *desk {
	d, from := &desk{id: "swaps-hedged", currency: "USD", hedged: true}, 0.0
	for _, s := range []struct{ years, upTo float64 }{{2, 3.5}, {5, 7.5}, {10, 15}, {25, 30}} {
		var bonds []*bond
		for i, b := range corporates {
			if i%3 == 0 && b.years > from && b.years <= s.upTo {
				bonds = append(bonds, b)
			}
		}
		lines, start := m.lines(bonds, 4e6), m.today.Truncate(24*time.Hour).AddDate(0, 1, 0)
		terms := &messages.Instrument{
			ID: fmt.Sprintf("SOFR %.0fY", s.years), Convention: swapCurve, CouponRate: new(math.Round(4e3*m.curve(swapCurve).rate(s.years)) / 4e3),
			DatedDate: messages.DateOf(start), Maturity: messages.DateOf(start.AddDate(int(s.years), 0, 0)), Meta: map[string]string{"sector": "Swaps"},
		}
		d.lines, d.hedges = append(d.lines, lines...), append(d.hedges, messages.Holding{Instrument: terms.ID, Face: -roundLot(0.95 * riskOf(lines) / roughDV01(s.years))})
		m.derivatives, from = append(m.derivatives, terms), s.upTo
	}
	return d
}

func riskOf(lines []line) (dv01 float64) {
	for _, l := range lines {
		dv01 += l.face * roughDV01(l.bond.years)
	}
	return dv01
}
