package engine

import (
	"testing"

	"github.com/keyrate/keyrate/internal/base/kernel"
	"github.com/keyrate/keyrate/internal/base/measure"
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

// creditTerms are those of the credit book of docs/performance.md, by the sort of bond.
func creditTerms(sort string, i int) Terms {
	month := func(n int) Date { return NewDate(2025, 9, 15).AddMonths(n) }
	call := func(first, end int, price float64) Exercise { return Exercise{month(first), month(end) - 1, price} }
	end, coupon := 18+i*37%342, 0.035+float64(i%23)*0.00125
	var calls []Exercise
	switch sort {
	case "par-call":
		months := 6
		if end < 60 {
			months = 1
		} else if end < 130 {
			months = 3
		}
		calls = []Exercise{call(end-months, end, 100)}
	case "high-yield":
		end, coupon = 62+i*7%34, coupon+0.025
		calls = []Exercise{call(end-60, end-48, 100+50*coupon), call(end-48, end-36, 100+25*coupon), call(end-36, end, 100)}
	case "municipal":
		end = 132 + i*37%228
		calls = []Exercise{call(end-12*(end/12-2-i%9), end, 100)}
	}
	return Terms{Maturity: month(end), CouponRate: coupon, CouponFreq: 2, DayCount: Thirty360, Calendar: "US", SettlementDays: 1, YieldConvention: Street,
		Options: &Options{Calls: calls, NoticeDays: 30}}
}

// BenchmarkCallables prices one bond an operation, from a price and from its OAS.
func BenchmarkCallables(b *testing.B) {
	market, spec := standardMarket()
	for _, sort := range []string{"par-call", "high-yield", "municipal"} {
		var bonds []*Bond
		for i := range 200 {
			bonds = append(bonds, must(market.Resolve(creditTerms(sort, i), Overrides{})))
		}
		curve, p := must(market.Curve(spec)).Tabulated(), NewPricer(Solver{})
		quotes := map[string][]Quote{}
		for i, bond := range bonds {
			tick := Quote{CleanPrice, float64(93 + i%9)}
			quotes["tick"], quotes["move"] = append(quotes["tick"], tick), append(quotes["move"], Quote{OAS, priced(b, p, bond, curve, tick).OAS})
		}
		for _, work := range []string{"tick", "move"} {
			b.Run(sort+"/"+work, func(b *testing.B) {
				var unit measure.Unit
				for i, quotes := 0, quotes[work]; b.Loop(); i++ {
					if err := p.PriceUnit(bonds[i%len(bonds)], Curves{curve, curve}, quotes[i%len(bonds)], &unit); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
