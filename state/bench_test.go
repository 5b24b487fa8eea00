package state

import (
	"fmt"
	"testing"
	"time"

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
	b := New(Options{Workers: workers})
	apply(b, timedEvent{standardOpen, standardCurve(0)})
	for i := range bonds {
		id := fmt.Sprint("B", i)
		maturity := time.Date(2025, time.Month(9+6+i*37%354), 15, 0, 0, 0, 0, time.UTC)
		apply(b,
			timedEvent{standardOpen, &messages.Instrument{ID: id, Maturity: messages.DateOf(maturity), CouponFreq: 2,
				CouponRate: new(0.02 + float64(i%33)*0.00125), DayCount: []string{"ACT/ACT", "30/360"}[i%2]}},
			timedEvent{standardOpen, &messages.Price{Instrument: id, Value: float64(94 + i%11)}},
			timedEvent{standardOpen, &messages.Position{Portfolio: "P", Instrument: id, Face: 1e6}})
	}
	b.Changes()
	return b
}

func stepOf(e messages.Event) messages.Step {
	return messages.Step{Time: standardOpen, Items: []messages.Item{{Kind: e.Kind(), Event: e}}}
}

func standardTicks() []messages.Step {
	ticks := make([]messages.Step, 4*standardBonds)
	for t := range ticks {
		i := t * 7907 % standardBonds
		ticks[t] = stepOf(&messages.Price{Instrument: fmt.Sprint("B", i), Value: float64(94+i%11) + float64(t%61-30)/256})
	}
	return ticks
}

func BenchmarkTick(b *testing.B) {
	book, ticks := standardBook(1, standardBonds), standardTicks()
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		book.Apply(ticks[i%len(ticks)])
	}
}

func BenchmarkTickAndRollup(b *testing.B) {
	book, ticks := standardBook(1, standardBonds), standardTicks()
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
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*bonds), "ns/bond")
}

func BenchmarkCurveMove(b *testing.B) { benchmarkCurveMove(b, 1, standardBonds) }

func BenchmarkLargeCurveMove(b *testing.B) {
	b.Run("one-core", func(b *testing.B) { benchmarkCurveMove(b, 1, 100_000) })
	b.Run("all-cores", func(b *testing.B) { benchmarkCurveMove(b, 0, 100_000) })
}
