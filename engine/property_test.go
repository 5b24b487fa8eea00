package engine

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/keyrate/keyrate/internal/base/kernel"
)

// scenario is a random bond and curve.
type scenario struct {
	*rand.Rand
	date  Date
	terms Terms
	spec  CurveSpec
}

func pick[T any](r *rand.Rand, options ...T) T { return options[r.IntN(len(options))] }

func (s *scenario) build(bumpBP float64) (*Bond, *Curve) {
	m := must(NewMarket(s.date, tenors("30D", "1M", "1Y", "5Y", "10Y", "30Y"), bumpBP))
	return must(m.Resolve(s.terms, Overrides{})), must(m.Curve(s.spec))
}

// forScenarios stops at the first seed that fails.
func forScenarios(t *testing.T, check func(s *scenario)) {
	for seed := range uint64(3000) {
		r := rand.New(rand.NewPCG(seed, 1))
		s := &scenario{Rand: r, date: day("2020-01-01") + Date(r.IntN(3000))}
		s.terms = Terms{
			Maturity:   s.date + 12 + Date(r.IntN(pick(r, 30, 400, 11000, 150*365))),
			CouponRate: pick(r, 0, 0.1, 0.1, 0.3) * r.Float64(), CouponFreq: pick(r, 1, 2, 4, 12),
			SettlementDays: r.IntN(4), ExDividendDays: pick(r, 0, 0, 7),
			DayCount:        pick(r, ActAct, ActActISDA, Thirty360, ThirtyE360, Act360, Act365F),
			Calendar:        pick(r, NoCalendar, Weekends, US, UK, TARGET),
			YieldConvention: pick(r, Compound, Street, Treasury),
			DatedDate:       pick(r, NoDate, s.date-Date(r.IntN(200))),
		}
		if last := s.terms.Maturity - 1 - Date(r.IntN(300)); r.IntN(4) == 0 && last > s.terms.DatedDate {
			s.terms.LastCoupon = last
		}
		s.spec = CurveSpec{Interp: pick(r, LogDF, LinearZero), Compounding: pick(r, Annual, Semiannual, Continuous)}
		for range 1 + r.IntN(12) {
			s.spec.Nodes = append(s.spec.Nodes, Node{Date: s.date - 100 + Date(r.IntN(12000)), Rate: 0.08*r.Float64() - 0.01})
		}
		check(s)
		if t.Failed() {
			t.Fatalf("seed %d: on %v, %+v, %+v", seed, s.date, s.terms, s.spec)
		}
	}
}

func TestQuotesRoundTrip(t *testing.T) {
	p := NewPricer(Solver{})
	forScenarios(t, func(s *scenario) {
		b, c := s.build(1)
		want := priced(t, p, b, c, Quote{Yield, pick(s.Rand, 0.1, 0.1, 2, -0.4) * s.Float64()})
		got := priced(t, p, b, c, Quote{DirtyPrice, want.Dirty})
		if got.SpreadErr != nil {
			t.Errorf("at a yield of %g: %v", want.YTM, got.SpreadErr)
			return
		}
		near(t, "yield", got.YTM, want.YTM, 1e-12)
		near(t, "Macaulay", got.Macaulay, want.Macaulay, 1e-11*want.Macaulay)
		near(t, "modified", got.Modified, want.Modified, 1e-11*want.Modified)
		near(t, "convexity", got.Convexity, want.Convexity, 1e-11*want.Convexity)
		near(t, "price by yield", priced(t, p, b, c, Quote{Yield, got.YTM}).Dirty, want.Dirty, 1e-12*want.Dirty)
		near(t, "price by spread", priced(t, p, b, c, Quote{ZSpread, got.ZSpread}).Dirty, want.Dirty, 1e-11*want.Dirty)
	})
}

func TestKeyRatesAddUpAndMatchBumps(t *testing.T) {
	p := NewPricer(Solver{})
	forScenarios(t, func(s *scenario) {
		q := Quote{ZSpread, 0.2*s.Float64() - 0.01}
		b, c := s.build(1)
		exact := priced(t, p, b, c, q)
		b, c = s.build(0.01)
		bumped, sum := priced(t, p, b, c, q), 0.0
		tolerance := 1e-7 * max(1, exact.Effective)
		for k, krd := range exact.KRD {
			near(t, "KRD", krd, bumped.KRD[k], tolerance)
			sum += krd
		}
		near(t, "effective duration", exact.Effective, bumped.Effective, tolerance)
		near(t, "sum of KRDs", sum, exact.Effective, 1e-12*max(1, exact.Effective))
	})
}

func TestYieldRiskMatchesBumps(t *testing.T) {
	p := NewPricer(Solver{})
	forScenarios(t, func(s *scenario) {
		const h = 1e-6
		b, _ := s.build(1)
		y := 0.2*s.Float64() - 0.02
		at := func(y float64) Measures { return priced(t, p, b, nil, Quote{Yield, y}) }
		mid, down, up := at(y), at(y-h), at(y+h)
		near(t, "modified", mid.Modified, (down.Dirty-up.Dirty)/(2*h*mid.Dirty), 1e-7*max(1, mid.Modified))
		near(t, "convexity", mid.Convexity, (down.DV01-up.DV01)/basisPoint/(2*h*mid.Dirty), 1e-7*max(1, mid.Convexity))
	})
}

// A fresh plain pricer also shows that nothing carries over from earlier calls.
func TestVectorAndPlainGiveTheSameBits(t *testing.T) {
	vector := NewPricer(Solver{})
	forScenarios(t, func(s *scenario) {
		plain := NewPricer(Solver{})
		plain.kernels, vector.kernels = kernel.Plain, kernel.Best()-kernel.Set(s.IntN(max(int(kernel.Best()), 1)))
		b, c := s.build(pick(s.Rand, 1.0, 1, 25))
		q := pick(s.Rand, Quote{DirtyPrice, 60 + 50*s.Float64()}, Quote{Yield, s.Float64()}, Quote{ZSpread, s.Float64()})
		c = pick(s.Rand, c, c, c, nil)
		var got, want Measures
		errGot, errWant := vector.Price(b, c, q, &got), plain.Price(b, c, q, &want)
		if a, b := fmt.Sprint(got, errGot), fmt.Sprint(want, errWant); a != b {
			t.Errorf("%v:\nvector %s\nplain  %s", q, a, b)
		}
	})
}

func TestATabulatedCurveGivesTheSameBits(t *testing.T) {
	p, count := NewPricer(Solver{}), 0
	forScenarios(t, func(s *scenario) {
		count++
		if count > 300 {
			return
		}
		b, c := s.build(1)
		if got, want := priced(t, p, b, c.Tabulated(), Quote{ZSpread, 0.01}), priced(t, p, b, c, Quote{ZSpread, 0.01}); fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("got %v\nwant %v", got, want)
		}
	})
}

func TestWildQuotesGiveAnErrorOrATrueAnswer(t *testing.T) {
	p := NewPricer(Solver{})
	forScenarios(t, func(s *scenario) {
		b, c := s.build(pick(s.Rand, 1.0, 1, 1, 5000))
		q := Quote{QuoteKind(s.IntN(4)), pick(s.Rand, 1.0, 1, -1) * math.Pow(10, pick(s.Rand, 2.0, 4, 20, 308)*(2*s.Float64()-1))}
		var out Measures
		if err := p.Price(b, c, q, &out); err != nil {
			if out != (Measures{}) {
				t.Errorf("%v: %v, but the measures changed", q, err)
			}
			return
		}
		sound := isFinite(out.Clean + out.YTM + out.Macaulay + out.Modified + out.Convexity + out.DV01)
		for _, v := range append(out.KRD[:6:6], out.Effective, out.CS01, out.DTS) {
			sound = sound && !math.IsInf(v, 0) && math.IsNaN(v) == (out.SpreadErr != nil)
		}
		if !sound || [...]float64{out.Clean, out.Dirty, out.YTM, out.ZSpread}[q.Kind] != q.Value {
			t.Errorf("%v gave %+v", q, out)
		}
		var back Measures
		if err := p.Price(b, c, Quote{Yield, out.YTM}, &back); err != nil {
			t.Errorf("%v gave a yield of %g: %v", q, out.YTM, err)
		}
		// Near −100%, the yield's last bit alone moves the price by modified duration times that bit.
		lastBit := math.Abs(out.Modified*out.YTM) * 0x1p-51
		near(t, fmt.Sprint(q, " price by yield"), back.Dirty, out.Dirty, (1e-10+lastBit)*out.Dirty)
		if out.SpreadErr == nil {
			near(t, fmt.Sprint(q, " price by spread"), priced(t, p, b, c, Quote{ZSpread, out.ZSpread}).Dirty, out.Dirty, 1e-8*out.Dirty)
		}
	})
}
