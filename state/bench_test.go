package state

import (
	"fmt"
	"testing"
	"time"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

const standardBonds = 1000

var standardOpen = time.Date(2025, 9, 2, 13, 0, 0, 0, time.UTC)

func standardCurve(move int) *messages.Curve {
	c := &messages.Curve{ID: "USD"}
	zeros := []float64{.0420, .0405, .0385, .0365, .0362, .0375, .0398, .0432, .0480, .0512, .0518}
	for i, key := range defaultSettings().keyRates {
		c.Nodes = append(c.Nodes, messages.CurveNode{Tenor: key, Zero: zeros[i] + float64(move*(i+3)%17)*1e-5})
	}
	return c
}

// standardBook is the book of docs/performance.md, all held by one portfolio.
func standardBook(workers, bonds int) *Book {
	return amendedBook(workers, bonds, func(*messages.Instrument) {})
}

func amendedBook(workers, bonds int, amend func(*messages.Instrument)) *Book {
	b := New(Options{Workers: workers})
	apply(b, timedEvent{standardOpen, standardCurve(0)})
	for i := range bonds {
		id := fmt.Sprint("B", i)
		maturity := time.Date(2025, time.Month(9+6+i*37%354), 15, 0, 0, 0, 0, time.UTC)
		terms := &messages.Instrument{ID: id, Maturity: messages.DateOf(maturity), CouponFreq: 2,
			CouponRate: new(0.02 + float64(i%33)*0.00125), DayCount: []string{"ACT/ACT", "30/360"}[i%2]}
		amend(terms)
		apply(b, timedEvent{standardOpen, terms},
			timedEvent{standardOpen, &messages.Price{Instrument: id, Value: float64(94 + i%11)}},
			timedEvent{standardOpen, &messages.Position{Portfolio: "P", Instrument: id, Face: 1e6}})
	}
	b.Changes()
	return b
}

func stepOf(e messages.Event) messages.Step {
	return messages.Step{Time: standardOpen, Items: []messages.Item{{Kind: e.Kind(), Event: e}}}
}

func ticksOf(bonds int) []messages.Step {
	ticks := make([]messages.Step, 4*bonds)
	for t := range ticks {
		i := t * 7907 % bonds
		ticks[t] = stepOf(&messages.Price{Instrument: fmt.Sprint("B", i), Value: float64(94+i%11) + float64(t%61-30)/256})
	}
	return ticks
}

func BenchmarkTick(b *testing.B) { benchmarkTicks(b, standardBook(1, standardBonds)) }

func benchmarkTicks(b *testing.B, book *Book) {
	ticks := ticksOf(len(book.instruments))
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		book.Apply(ticks[i%len(ticks)])
		if len(book.deferred.ticked) > 0 { // one with calls was only noted
			book.catchUpAll()
		}
	}
}

func BenchmarkTickAndRollup(b *testing.B) {
	book, ticks := standardBook(1, standardBonds), ticksOf(standardBonds)
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		book.Apply(ticks[i%len(ticks)])
		book.Changes()
	}
}

func benchmarkCurveMove(b *testing.B, workers, bonds int) {
	book, moves := standardBook(workers, bonds), []messages.Step{stepOf(standardCurve(1)), stepOf(standardCurve(2))}
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		book.Apply(moves[i%2])
		book.catchUpAll()
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*bonds), "ns/bond")
}

func BenchmarkCurveMove(b *testing.B) { benchmarkCurveMove(b, 1, standardBonds) }

func BenchmarkLargeCurveMove(b *testing.B) {
	b.Run("one-core", func(b *testing.B) { benchmarkCurveMove(b, 1, 100_000) })
	b.Run("all-cores", func(b *testing.B) { benchmarkCurveMove(b, 0, 100_000) })
}

// BenchmarkTypes ticks the standard book's bonds as each type. A bill's life is cut to a year, a pool has 25 to 29 years left, and a
// callable is of 10 years, with calls on its coupon dates, or any day, from the third year on.
func BenchmarkTypes(b *testing.B) {
	couponBefore := func(e *messages.Instrument, years int) messages.Date {
		return messages.DateOf(e.Maturity.Time().AddDate(-years, 0, 0))
	}
	callable := func(e *messages.Instrument, period bool) {
		maturity := time.Date(2035, 9, 15, 0, 0, 0, 0, time.UTC)
		e.Maturity, e.CouponRate = messages.DateOf(maturity), new(*e.CouponRate+0.01)
		for k := 14; k > 0; k-- {
			e.Calls = append(e.Calls, messages.Exercise{Date: messages.DateOf(maturity.AddDate(0, -6*k, 0)), Price: 100})
		}
		if period {
			e.Calls, e.Calls[0].Until = e.Calls[:1], e.Maturity
		}
	}
	for _, kind := range []struct {
		name  string
		amend func(*messages.Instrument)
	}{
		{"bullet", func(*messages.Instrument) {}},
		{"bill", func(e *messages.Instrument) {
			e.Type, e.CouponRate, e.Maturity = "bill", nil, messages.DateOf(standardOpen)+200+e.Maturity%160
		}},
		{"floater", func(e *messages.Instrument) {
			e.Type, e.CouponRate, e.QuotedMargin, e.CurrentRate, e.DayCount = "floater", nil, 0.005, new(0.046), "ACT/360"
		}},
		{"linker", func(e *messages.Instrument) { e.Type, e.IndexRatio, e.Curve = "linker", 1.2, "USD" }},
		{"step-up", func(e *messages.Instrument) {
			e.CouponSteps = []messages.CouponStep{{Date: couponBefore(e, 1), Rate: *e.CouponRate + 0.01}}
		}},
		{"sinker", func(e *messages.Instrument) {
			e.Sinks = []messages.Sink{{Date: couponBefore(e, 2), Amount: 25}, {Date: couponBefore(e, 1), Amount: 25}}
		}},
		{"pool", func(e *messages.Instrument) {
			e.Type, e.Convention, e.CouponFreq, e.DayCount, e.DatedDate = "mbs", "", 0, "", 0
			e.Maturity = messages.DateOf(standardOpen.AddDate(25+int(e.Maturity%5), 0, 0))
		}},
		{"callable", func(e *messages.Instrument) { callable(e, false) }},
		{"any-day", func(e *messages.Instrument) { callable(e, true) }},
	} {
		b.Run(kind.name, func(b *testing.B) { benchmarkTicks(b, amendedBook(1, standardBonds, kind.amend)) })
	}
}

// desks is the standard book in portfolios, on the day after a close.
func desks(bonds, portfolios, each int) *Book {
	book := standardBook(1, bonds)
	apply(book, timedEvent{standardOpen, &messages.Portfolio{ID: "P", Holdings: []messages.Holding{}}})
	for p := range portfolios {
		reload := &messages.Portfolio{ID: fmt.Sprint("P", p)}
		for j := range each {
			reload.Holdings = append(reload.Holdings, messages.Holding{Instrument: fmt.Sprint("B", (p*7919+j*101)%bonds), Face: 1e6})
		}
		apply(book, timedEvent{standardOpen, reload})
	}
	apply(book, timedEvent{standardOpen, &messages.Clock{Date: messages.DateOf(standardOpen) + 1}})
	book.Changes()
	return book
}

// A busy feed has this many ticks in the 100 ms between two rounds of rollups.
const ticksARound = 15_000

// benchmarkFeed times ticks with their rollups and, if asked, the attribution of every tenth round.
func benchmarkFeed(b *testing.B, book *Book, attribution bool) {
	ticks := ticksOf(len(book.instruments))
	for i := 0; b.Loop(); {
		for range 10 {
			for range ticksARound {
				book.Apply(ticks[i%len(ticks)])
				i++
			}
			book.Changes()
		}
		for more := attribution; more; {
			_, more = book.Attributions()
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*10*ticksARound), "ns/tick")
}

// BenchmarkScale starts from 10,000 bonds in 100 portfolios of 1,000, and multiplies each by ten.
func BenchmarkScale(b *testing.B) {
	for _, size := range []struct {
		name                    string
		bonds, portfolios, each int
	}{{"base", 10_000, 100, 1000}, {"bonds", 100_000, 100, 1000}, {"positions", 10_000, 100, 10_000}, {"portfolios", 10_000, 1000, 100}} {
		b.Run(size.name, func(b *testing.B) {
			book := desks(size.bonds, size.portfolios, size.each)
			b.Run("tick", func(b *testing.B) { benchmarkFeed(b, book, false) })
			b.Run("move", func(b *testing.B) {
				for i := 0; b.Loop(); i++ {
					book.Apply(stepOf(standardCurve(1 + i%2)))
					book.Changes()
				}
			})
		})
	}
}

// BenchmarkLimitsAndAttribution is the base of BenchmarkScale with a limit on each portfolio.
func BenchmarkLimitsAndAttribution(b *testing.B) {
	book := desks(10_000, 100, 1000)
	for id := range book.portfolios {
		apply(book, timedEvent{standardOpen, &messages.Limit{ID: id, Portfolio: id, Measure: "dv01", Max: new(2e6)}})
	}
	benchmarkFeed(b, book, true)
}

// sofrCurve has the 30 quotes of the harness in bench/quantlib.
// BenchmarkTree has 1,000 portfolios under 100 desks, 10 divisions and a firm, with a limit on each of those.
func BenchmarkTree(b *testing.B) {
	book := desks(10_000, 1000, 100)
	b.Run("flat", func(b *testing.B) { benchmarkFeed(b, book, false) })
	below, count := "P", 1000
	for _, level := range []string{"desk", "division", "firm"} {
		for i := range count {
			book.Apply(stepOf(&messages.Portfolio{ID: fmt.Sprint(below, i), Parent: new(fmt.Sprint(level, i/10))}))
		}
		below, count = level, count/10
		for i := range count {
			id := fmt.Sprint(level, i)
			book.Apply(stepOf(&messages.Portfolio{ID: id}))
			book.Apply(stepOf(&messages.Limit{ID: id, Portfolio: id, Measure: "dv01", Max: new(2e8 / float64(count))}))
		}
	}
	b.Run("tree", func(b *testing.B) { benchmarkFeed(b, book, false) })
}

func sofrCurve(move int) *messages.Curve {
	c := &messages.Curve{ID: "SOFR", Type: "swap", Convention: "SOFR"}
	for i, months := range []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 18, 24, 36, 48, 60, 72, 84, 96, 108, 120, 144, 180, 240, 300, 360, 420, 480, 600} {
		c.Nodes = append(c.Nodes, messages.CurveNode{Tenor: messages.Tenor{Months: months}, Par: new(0.036 + float64(i)*1e-4 + float64(move%7)*1e-5)})
	}
	return c
}

// BenchmarkSwapCurve is a curve event with nothing priced on it: the build, with its Jacobian.
func BenchmarkSwapCurve(b *testing.B) {
	book := New(Options{Workers: 1})
	send(book, &messages.Clock{Date: messages.DateOf(time.Date(2025, 9, 2, 0, 0, 0, 0, time.UTC))})
	for move := 0; b.Loop(); move++ {
		send(book, sofrCurve(move))
	}
}

func BenchmarkSwapsCurveMove(b *testing.B) {
	const swaps = 10_000
	book, today := New(Options{Workers: 1}), engine.NewDate(2025, 9, 2)
	send(book, &messages.Clock{Date: messages.Date(today)})
	send(book, sofrCurve(0))
	for i := range swaps {
		start := engine.SOFR.Following(today + 2 + engine.Date(i*7%360))
		send(book, &messages.Instrument{
			ID: fmt.Sprint("S", i), Convention: "SOFR", CouponRate: new(0.02 + float64(i%33)*0.00125),
			DatedDate: messages.Date(start), Maturity: messages.Date(start.AddMonths(12 * (1 + i*37%30))),
		})
	}
	if priced := len(book.Instruments()); priced != swaps {
		b.Fatalf("%d are priced", priced)
	}
	for move := 1; b.Loop(); move++ {
		send(book, sofrCurve(move))
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N)/swaps, "ns/bond")
}
