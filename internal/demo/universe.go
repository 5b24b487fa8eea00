package demo

import (
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/keyrate/keyrate/messages"
)

// bond is an instrument and the state of its quote.
type bond struct {
	terms  *messages.Instrument
	years  float64
	fair   float64 // the Z-spread that its quotes wander around
	drift  float64 // how far they have wandered, as a share of noise
	noise  float64
	credit bool
	price  float64 // what its quotes wander around, if no spread gives them
}

// issuer is an invented company.
type issuer struct {
	name, ticker, sector, rating, currency string
	spreadBP                               float64 // at five years
}

var issuers = []issuer{
	{"Alderquay Bank", "ALDQ", "Financials", "A", "USD", 82},
	{"Brightfen Power", "BRFN", "Utilities", "A", "USD", 68},
	{"Corvellan Systems", "CRVL", "Technology", "AA", "USD", 38},
	{"Dunmarrow Rail", "DNMR", "Industrials", "BBB", "USD", 104},
	{"Elstrand Health", "ELSH", "Health care", "A", "USD", 61},
	{"Fenwhistle Foods", "FNWF", "Consumer", "BBB", "USD", 112},
	{"Glenharrow Mutual", "GLHM", "Financials", "BBB", "USD", 128},
	{"Halcyra Telecom", "HLCY", "Telecoms", "BBB", "USD", 119},
	{"Ironvane Pipelines", "IRNV", "Energy", "BBB", "USD", 135},
	{"Junipeak Water", "JNPW", "Utilities", "AA", "USD", 45},
	{"Kestrelby Air", "KSTB", "Industrials", "BB", "USD", 245},
	{"Larkhollow Resorts", "LRKH", "Consumer", "B", "USD", 410},
	{"Marlstoke Drilling", "MRLS", "Energy", "B", "USD", 465},
	{"Nettlecombe Media", "NTLC", "Telecoms", "BB", "USD", 290},
	{"Orrowmere Packaging", "ORWM", "Industrials", "BB", "USD", 220},
	{"Pellavik Energi", "PLVK", "Utilities", "A", "EUR", 74},
	{"Quarenne Banque", "QRNN", "Financials", "A", "EUR", 91},
	{"Rhenwalde Motoren", "RHNW", "Industrials", "BBB", "EUR", 123},
}

func (i issuer) junk() bool { return i.rating == "BB" || i.rating == "B" }

// monthsOut is the 15th of a month some months from today.
func (m *Market) monthsOut(months int) time.Time {
	return time.Date(m.today.Year(), m.today.Month()+time.Month(months), 15, 0, 0, 0, 0, time.UTC)
}

// issue makes a bond whose coupon is near its yield, as if rates had moved a little since it was sold.
func (m *Market) issue(ticker, currency string, months int, spread float64) *bond {
	years, maturity := float64(months)/12, m.monthsOut(months)
	const eighth = 0.00125
	eighths := math.Max(1, math.Round((m.curve(currency).rate(years)+spread+0.012*(m.random.Float64()-0.6))/eighth))
	b := &bond{years: years, fair: spread, terms: &messages.Instrument{
		ID:         fmt.Sprintf("%s %s %s", ticker, strconv.FormatFloat(eighths/8, 'f', -1, 64), maturity.Format("01/06")),
		Maturity:   messages.DateOf(maturity),
		CouponRate: new(eighths / 800),
		Currency:   currency,
	}}
	m.bonds = append(m.bonds, b)
	return b
}

// governments issues a ladder to 30 years that thins out with maturity.
func (m *Market) governments(ticker, convention, currency string, stepMonths int) []*bond {
	var bonds []*bond
	for months := 6; months < 358; months += stepMonths * (1 + months/60) {
		b := m.issue(ticker, currency, months, 1.5e-4*m.random.NormFloat64())
		b.noise = 0.3e-4
		b.terms.Convention, b.terms.Meta = convention, map[string]string{"sector": "Government"}
		bonds = append(bonds, b)
	}
	return bonds
}

func (m *Market) corporate(by issuer, months int) *bond {
	// Credit curves slope upward, and flatten at the long end.
	spread := by.spreadBP * 1e-4 * math.Pow(math.Min(float64(months), 240)/60, 0.22)
	b := m.issue(by.ticker, by.currency, months, spread)
	b.noise, b.credit = 0.012*spread, true
	b.terms.Meta = map[string]string{"issuer": by.name, "sector": by.sector, "rating": by.rating}
	if by.currency == "USD" {
		b.terms.Convention = "US corp"
	} else {
		b.terms.DayCount, b.terms.CouponFreq, b.terms.Calendar, b.terms.SettlementDays = "ACT/ACT", 1, "TARGET", new(2)
	}
	return b
}

// corporates issues the bonds of every issuer that matches.
func (m *Market) corporates(currency string, junk bool) []*bond {
	years := []int{1, 2, 3, 4, 5, 6, 7, 9, 12, 19, 28}
	if junk {
		years = years[:7]
	}
	var bonds []*bond
	for _, by := range issuers {
		if by.currency == currency && by.junk() == junk {
			for _, y := range years {
				bonds = append(bonds, m.corporate(by, 12*y+m.random.IntN(12)))
			}
		}
	}
	return bonds
}
