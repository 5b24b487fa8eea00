package engine

import (
	"testing"

	"github.com/keyrate/keyrate/internal/base/kernel"
)

// The standard book: semiannual bonds of 6 months to 30 years, with 30 payments on average.

var standardKeys = tenors("3M", "6M", "1Y", "2Y", "3Y", "5Y", "7Y", "10Y", "15Y", "20Y", "30Y")

func standardMarket() (*Market, CurveSpec) {
	var spec CurveSpec
	for i, rate := range []float64{.0420, .0405, .0385, .0365, .0362, .0375, .0398, .0432, .0480, .0512, .0518} {
		spec.Nodes = append(spec.Nodes, Node{Tenor: standardKeys[i], Rate: rate})
	}
	return must(NewMarket(day("2025-09-02"), standardKeys, 1)), spec
}

func standardTerms(i int) Terms {
	return Terms{
		Maturity: NewDate(2025, 9, 15).AddMonths(6 + i*37%354), CouponRate: 0.02 + float64(i%33)*0.00125,
		CouponFreq: 2, DayCount: [2]DayCount{ActAct, Thirty360}[i%2],
	}
}

// benchmarkBook prices one bond an operation.
func benchmarkBook(b *testing.B, kind QuoteKind) {
	m, spec := standardMarket()
	curve, p := must(m.Curve(spec)), NewPricer(Solver{})
	var bonds [1000]*Bond
	var quotes [len(bonds)]Quote
	for i := range bonds {
		bonds[i], quotes[i] = must(m.Resolve(standardTerms(i), Overrides{})), Quote{CleanPrice, float64(94 + i%11)}
		if kind == ZSpread {
			quotes[i] = Quote{ZSpread, priced(b, p, bonds[i], curve, quotes[i]).ZSpread}
		}
	}
	for p.kernels = range kernel.Best() + 1 {
		b.Run(p.kernels.String(), func(b *testing.B) {
			b.ReportAllocs()
			var out Measures
			for i := 0; b.Loop(); i = (i + 1) % len(bonds) {
				if err := p.Price(bonds[i], curve, quotes[i], &out); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkTick(b *testing.B)      { benchmarkBook(b, CleanPrice) }
func BenchmarkCurveMove(b *testing.B) { benchmarkBook(b, ZSpread) }

func BenchmarkResolve(b *testing.B) {
	m, _ := standardMarket()
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		must(m.Resolve(standardTerms(i), Overrides{}))
	}
}

func BenchmarkBuildCurve(b *testing.B) {
	m, spec := standardMarket()
	b.ReportAllocs()
	for b.Loop() {
		must(m.Curve(spec))
	}
}
