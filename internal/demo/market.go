// Package demo simulates a bond market with a few desks, and publishes it as any
// outside system would. Its issuers, rates and positions are invented.
package demo

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/keyrate/keyrate/messages"
)

// Batch is events of one kind, sent as one message.
type Batch []messages.Event

// Market gives the same events for the same seed and day.
type Market struct {
	random      *rand.Rand
	today       time.Time
	curves      []*curve
	bonds       []*bond
	desks       []*desk
	index       []line  // the credit desk's benchmark
	onTheRuns   []*bond // the USD curve is built from them
	futures     []*future
	derivatives Batch   // the terms of the futures and swaps
	mood        float64 // moves every credit spread together
	fxDrift     float64
	turn        int // says which of the on-the-runs ticks next
	beats       int
	fixedTo     time.Time // the first day without a fixing
	misquote    *bond     // has a bad price that the next beat corrects
}

type desk struct {
	id, currency string
	lines        []line
	hedges       []messages.Holding // in derivatives
	hedged       bool               // it never trades, which would undo the hedge
}

// line is a holding, and the size that trading brings it back to.
type line struct {
	bond         *bond
	face, target float64
}

func holdingsOf(lines []line) (holdings []messages.Holding) {
	for _, l := range lines {
		holdings = append(holdings, messages.Holding{Instrument: l.bond.terms.ID, Face: l.face})
	}
	return holdings
}

// NewMarket makes the bonds and desks, with maturities counted from today.
func NewMarket(seed uint64, today time.Time) *Market {
	m := &Market{random: rand.New(rand.NewPCG(seed, 0)), today: today.UTC(), curves: []*curve{
		{id: "USD", short: 0.0365, long: 0.0490},
		{id: "EUR", short: 0.0200, long: 0.0345},
		{id: swapCurve, short: 0.0355, long: 0.0440, swaps: true},
		{id: realCurve, short: 0.0125, long: 0.0265},
	}}
	m.fixedTo = m.today.AddDate(0, -4, 0)
	treasuries, bunds := m.governments("T", "UST", "USD", 1), m.governments("DBR", "Bund", "EUR", 4)
	m.issueOnTheRuns()
	grade, junk, euro := m.corporates("USD", false), m.corporates("USD", true), m.corporates("EUR", false)
	for _, b := range junk {
		makeCallable(b)
	}
	pastCurveEnd := m.corporate(issuers[1], 40*12)

	m.desks = []*desk{
		{id: "credit", currency: "USD", lines: m.lines(append(grade, pastCurveEnd), 3e6)},
		{id: "euro", currency: "EUR", lines: m.lines(slices.Concat(bunds, euro), 3e6)},
		{id: "high-yield", currency: "USD", lines: m.lines(junk, 2e6)},
		{id: "rates", currency: "USD", lines: m.lines(slices.Concat(treasuries, m.onTheRuns), 5e6)},
		{id: "cash", currency: "USD", lines: m.lines(append(m.bills(), m.floaters()...), 8e6)},
		{id: "inflation", currency: "USD", lines: m.lines(m.linkers(), 10e6)},
		{id: "structured", currency: "USD", lines: m.lines(slices.Concat(m.pools(), m.irregulars()), 4e6)},
		{id: "hedged", currency: "USD", lines: m.hedged(grade, treasuries), hedged: true},
		m.hedgedByFutures(treasuries),
		m.hedgedBySwaps(grade),
	}
	// A few euro bonds in a dollar book bring the exchange rate into play.
	m.desks[0].lines = append(m.desks[0].lines, m.lines(euro[:4], 2e6)...)
	for _, b := range grade {
		m.index = append(m.index, line{bond: b, face: 1e7})
	}
	return m
}

func (m *Market) curve(id string) *curve {
	return m.curves[slices.IndexFunc(m.curves, func(c *curve) bool { return c.id == id })]
}

func (m *Market) lines(bonds []*bond, typicalFace float64) []line {
	lines := make([]line, len(bonds))
	for i, b := range bonds {
		face := roundLot(typicalFace * (0.4 + 1.2*m.random.Float64()))
		lines[i] = line{bond: b, face: face, target: face}
	}
	return lines
}

// hedged is long corporates and short the nearest benchmark Treasuries, which
// leaves credit risk, some curve risk and little net value.
func (m *Market) hedged(corporates, treasuries []*bond) []line {
	nearest := func(bonds []*bond, years float64) *bond {
		return slices.MinFunc(bonds, func(a, b *bond) int {
			return int(math.Round(12 * (math.Abs(a.years-years) - math.Abs(b.years-years))))
		})
	}
	var benchmarks []*bond
	for _, years := range []float64{2, 5, 10, 30} {
		benchmarks = append(benchmarks, nearest(treasuries, years))
	}
	var longs []*bond
	for i := 0; i < len(corporates); i += 4 {
		longs = append(longs, corporates[i])
	}
	lines, shorts := m.lines(longs, 4e6), make([]line, len(benchmarks))
	for _, long := range lines {
		i := slices.Index(benchmarks, nearest(benchmarks, long.bond.years))
		shorts[i].bond = benchmarks[i]
		shorts[i].face -= roundLot(0.95 * long.face)
	}
	return append(lines, slices.DeleteFunc(shorts, func(l line) bool { return l.bond == nil })...)
}

func roundLot(face float64) float64 { return math.Round(face/5e4) * 5e4 }

// Open returns yesterday's close (settings, fixings, curves, bonds, their quotes, the desks' holdings
// and limits), and then the roll to today, so that there is a day's P&L to explain.
func (m *Market) Open() []Batch {
	var curves, terms, benchmarks, quotes, futures, books Batch
	for _, c := range m.curves { // the USD one is replaced below, once the bonds that build it have prices
		curves = append(curves, c.event())
	}
	for _, b := range m.onTheRuns {
		terms, benchmarks = append(terms, b.terms), append(benchmarks, m.quoteOnTheRun(b))
	}
	for _, b := range m.bonds {
		terms, quotes = append(terms, b.terms), append(quotes, m.quote(b))
	}
	for _, f := range m.futures {
		futures = append(futures, m.quoteFuture(f))
	}
	for _, d := range m.desks {
		books = append(books, &messages.Portfolio{ID: d.id, Currency: d.currency, Holdings: slices.Concat(d.hedges, holdingsOf(d.lines))})
	}
	books = append(books, m.firm()...)
	settings := &messages.Settings{
		GroupBy: [][]string{{"sector"}}, FundingRate: new(0.0355),
		GovtCurve: map[string]string{"USD": "USD", "EUR": "EUR"}, SwapCurve: map[string]string{"USD": swapCurve},
	}
	return []Batch{
		{&messages.Clock{Date: messages.DateOf(m.today) - 1}}, {settings}, {m.fx()}, m.fixings(m.today), curves, terms, benchmarks, {m.treasuryCurve()},
		quotes, m.derivatives, futures, books, append(m.limits(), m.firmLimits()...),
		{&messages.Clock{Zone: "UTC"}},
	}
}

// BeatInterval is how much time one call of Beat stands for.
const BeatInterval = 100 * time.Millisecond

// Beat returns what happens next.
func (m *Market) Beat() []Batch {
	m.beats++
	m.mood = wander(m.mood, m.random)
	var ticks Batch
	if m.misquote != nil {
		ticks, m.misquote = append(ticks, m.quote(m.misquote)), nil
	}
	for range 12 {
		ticks = append(ticks, m.quote(m.anyBond()))
	}
	batches := []Batch{ticks}
	if m.beats%3 == 0 {
		batches = append(batches, m.moveCurve(m.curves[m.beats/3%len(m.curves)]))
	}
	if fixings := m.fixings(m.today.Add(time.Duration(m.beats) * BeatInterval)); fixings != nil {
		batches = append(batches, fixings)
	}
	if m.beats%15 == 0 {
		batches = append(batches, Batch{m.trade()}, Batch{m.fx()})
	}
	// A feed's two usual faults take turns: a zero for "no price", and a slipped digit.
	switch m.beats % 300 {
	case 20:
		batches = append(batches, Batch{&messages.Price{Instrument: m.anyBond().terms.ID, Value: 0}})
	case 80:
		m.misquote = m.anyBond()
		batches = append(batches, Batch{&messages.Price{Instrument: m.misquote.terms.ID, Value: 198.5}})
	}
	return batches
}

// moveCurve sends a curve again or, for the Treasuries', ticks some of the bonds that it is built from and then the futures.
func (m *Market) moveCurve(c *curve) (batch Batch) {
	c.move(m.random)
	if c.id != "USD" {
		return Batch{c.event()}
	}
	for range 3 {
		batch = append(batch, m.quoteOnTheRun(m.onTheRuns[m.turn%len(m.onTheRuns)]))
		m.turn += 3
	}
	for _, f := range m.futures {
		batch = append(batch, m.quoteFuture(f))
	}
	return batch
}

func (m *Market) anyBond() *bond { return m.bonds[m.random.IntN(len(m.bonds))] }

// quote is a spread over the curve, which for a bond without options is its Z-spread, so the price that follows always agrees with both.
func (m *Market) quote(b *bond) *messages.Price {
	b.drift = 0.9*b.drift + 0.4*m.random.NormFloat64()
	if b.price != 0 {
		return &messages.Price{Instrument: b.terms.ID, Value: math.Round(1e3*b.price*(1+0.001*b.drift)) / 1e3}
	}
	spread := b.fair + b.noise*b.drift
	if b.credit {
		spread += 0.01 * b.fair * m.mood
	}
	return &messages.Price{Instrument: b.terms.ID, Quote: messages.QuoteOAS, Value: roundRate(spread)}
}

func (m *Market) fx() *messages.FX {
	m.fxDrift = wander(m.fxDrift, m.random)
	return &messages.FX{Base: "EUR", Quote: "USD", Rate: math.Round(1e4*(1.15+0.003*m.fxDrift)) / 1e4}
}

func (m *Market) trade() *messages.Trade {
	d := m.desks[m.random.IntN(len(m.desks))]
	for d.hedged {
		d = m.desks[m.random.IntN(len(m.desks))]
	}
	l := &d.lines[m.random.IntN(len(d.lines))]
	face := roundLot(l.target * (0.2 + 0.5*m.random.Float64()))
	if l.face > l.target || l.face == l.target && m.random.IntN(2) == 0 {
		face = -face
	}
	l.face += face
	return &messages.Trade{ID: fmt.Sprintf("demo-%d", m.beats), Portfolio: d.id, Instrument: l.bond.terms.ID, Face: face}
}
