package engine

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/keyrate/keyrate/internal/base/kernel"
)

func flatSpec(rate float64) CurveSpec {
	return CurveSpec{Nodes: []Node{{Tenor: Tenor{Months: 600}, Rate: rate}}, Compounding: Continuous}
}

func TestEveryParBondRepricesTo100(t *testing.T) {
	p := NewPricer(Solver{})
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 4))
		m := must(NewMarket(day("2023-01-01")+Date(r.IntN(1500)), standardKeys, 1))
		spec := CurveSpec{ParFreq: pick(r, 1, 2, 4), Compounding: pick(r, Annual, Semiannual, Continuous)}
		level := 0.07*r.Float64() - 0.01
		for _, months := range []int{1, 3, 6, 9, 12, 18, 24, 60, 120, 360} {
			if r.IntN(3) > 0 || months == 120 {
				spec.Nodes = append(spec.Nodes, Node{Tenor: Tenor{Months: months}, Rate: level + 0.004*r.Float64()})
			}
		}
		c := must(m.Curve(spec))
		for n, node := range spec.Nodes {
			terms := Terms{Maturity: node.Tenor.From(m.date), DatedDate: m.date, CouponRate: node.Rate, CouponFreq: spec.ParFreq}
			if node.Tenor.Months <= 12/spec.ParFreq {
				terms.CouponRate, terms.Redemption = 0, 100+100*node.Rate*m.years(terms.Maturity)
			}
			b := must(m.Resolve(terms, Overrides{}))
			out := priced(t, p, b, c, Quote{ZSpread, 0})
			near(t, fmt.Sprint("seed ", seed, ", node ", n), out.Clean, 100, 1e-10)
			// Its risk is then all at its own node.
			for k, risk := range p.Detail(Valuation{Terms: terms, Bond: b, On: Curves{c, c}, Measures: &out}, Benchmarks{}).ParKR01 {
				if (k == n) != (math.Abs(risk.KR01) > 1e-12) {
					t.Errorf("seed %d: the bond of node %d has %g at node %d", seed, n, risk.KR01, k)
				}
			}
		}
	}
}

func TestFloaterHasTheRateRiskOfItsResetAndTheSpreadRiskOfItsLife(t *testing.T) {
	m := marketOn("2025-01-15")
	terms := Terms{Type: Floater, Maturity: day("2028-03-15"), CouponFreq: 4, DayCount: Act360, QuotedMargin: 0.005, CurrentRate: 0.035, CurrentRateDate: m.date}
	for _, c := range []*Curve{must(m.Curve(flatSpec(0.03))), nil} {
		out := priced(t, NewPricer(Solver{}), must(m.Resolve(terms, Overrides{})), c, Quote{CleanPrice, 100})
		near(t, "effective duration", out.Effective, 59.0/365, 0.005)
		near(t, "modified duration", out.Modified, 59.0/365, 0.005)
		near(t, "spread duration", out.SpreadDuration, -math.Expm1(-0.035*3.16)/0.035, 0.02)
		near(t, "discount margin", out.DiscountMargin, 0.005, 1e-5)
	}
}

func callableTerms(maturity string, calls ...Exercise) Terms {
	return Terms{Maturity: day(maturity), CouponRate: 0.06, CouponFreq: 2, DayCount: Thirty360, Options: &Options{Calls: calls}}
}

func TestCallableNearItsCallHasNegativeConvexity(t *testing.T) {
	m := marketOn("2025-01-15")
	b := must(m.Resolve(callableTerms("2035-07-15", Exercise{Date: day("2025-07-15"), Price: 100}), Overrides{}))
	out := priced(t, NewPricer(Solver{}), b, must(m.Curve(flatSpec(0.05))), Quote{OAS, 0.008})
	if out.Convexity > -100 || out.Effective > 5 || out.OAS >= out.ZSpread {
		t.Errorf("%+v", out)
	}
}

// A call on a zero-coupon bond has the closed form of Jamshidian (1989).
func TestCallOnAZeroMatchesTheClosedForm(t *testing.T) {
	normal := func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }
	for _, model := range []OptionModel{{0.01, 0.03, 25}, {0.02, 0.2, 25}, {0.005, 1e-12, 25}, {1e-9, 0.03, 25}} {
		for _, days := range []Date{1, 40, 700, 5000} {
			for _, moneyness := range []float64{0.5, 0.97, 1, 1.05, 3} {
				m := must(marketOn("2025-01-15").WithOptionModel(model))
				expiry, life, a := float64(days)/365, 20.0, model.Reversion
				toExpiry, toMaturity := math.Exp(-0.04*expiry), math.Exp(-0.04*life)
				strike := moneyness * toMaturity / toExpiry
				deviation := model.Vol * -math.Expm1(-a*(life-expiry)) / a * math.Sqrt(-math.Expm1(-2*a*expiry)/(2*a))
				h := -math.Log(moneyness)/deviation + deviation/2
				want := 100 * (toMaturity*normal(-h) + strike*toExpiry*normal(h-deviation))
				b := must(m.Resolve(Terms{Maturity: m.date + 7300, CouponFreq: 1, Options: &Options{Calls: []Exercise{{Date: m.date + days, Price: 100 * strike}}}}, Overrides{}))
				c := must(m.Curve(flatSpec(0.04)))
				near(t, fmt.Sprint(model, days, moneyness), NewPricer(Solver{}).ValueAt(b, Curves{c, c}, 0), want, 2e-4)
			}
		}
	}
}

// Exercise on any day of a period is valued from a few of them. Listing every day gives the same.
func TestAPeriodIsWorthItsDays(t *testing.T) {
	m := marketOn("2025-01-15")
	for _, from := range []Date{m.date - 100, m.date + 200} {
		period := Exercise{Date: from, Until: day("2027-05-15"), Price: 100}
		var days []Exercise
		for d := from; d <= period.Until; d++ {
			days = append(days, Exercise{Date: d, Price: 100})
		}
		for _, rate := range []float64{0.04, 0.055, 0.06, 0.07} {
			c, p := must(m.Curve(flatSpec(rate))), NewPricer(Solver{})
			got := priced(t, p, must(m.Resolve(callableTerms("2032-03-15", period), Overrides{})), c, Quote{OAS, 0})
			want := priced(t, p, must(m.Resolve(callableTerms("2032-03-15", days...), Overrides{})), c, Quote{OAS, 0})
			near(t, fmt.Sprint("price at ", rate, " from ", from), got.Clean, want.Clean, 0.015)
			near(t, fmt.Sprint("duration at ", rate, " from ", from), got.Effective, want.Effective, 0.04)
		}
	}
}

// otherType turns a scenario's bond into one of the types with a model.
func (s *scenario) otherType() {
	t := &s.terms
	t.Maturity = min(t.Maturity, s.date+pick[Date](s.Rand, 400, 4000, 11000))
	if t.LastCoupon >= t.Maturity {
		t.LastCoupon = NoDate
	}
	switch s.IntN(4) {
	case 0:
		t.Type, t.CouponRate, t.LastCoupon, t.Maturity = Bill, 0, NoDate, min(t.Maturity, s.date+370)
	case 1:
		t.Type, t.QuotedMargin, t.CurrentRate, t.CurrentRateDate, t.CouponRate, t.Overnight = Floater, t.CouponRate/10, 0.04, s.date, 0, s.IntN(2) == 0
	case 2:
		t.Type, t.IndexRatio = Linker, 1.3
	default:
		first := s.date + Date(s.IntN(int(t.Maturity-s.date)))
		right := []Exercise{{Date: first, Until: pick(s.Rand, NoDate, t.Maturity), Price: pick(s.Rand, 100., 103)}}
		t.CouponRate, t.CouponFreq = min(t.CouponRate, 0.08), min(t.CouponFreq, 2)
		t.Options = pick(s.Rand, &Options{Calls: right}, &Options{Puts: right}, &Options{Calls: right, Puts: []Exercise{{Date: first, Price: 95}}})
	}
}

func forOtherTypes(t *testing.T, check func(s *scenario)) {
	count := 0
	forScenarios(t, func(s *scenario) {
		count++
		if count <= 600 {
			s.otherType()
			check(s)
		}
	})
}

func TestOtherTypesRoundTripAndMatchBumps(t *testing.T) {
	p, plain := NewPricer(Solver{}), NewPricer(Solver{})
	plain.kernels = kernel.Plain
	forOtherTypes(t, func(s *scenario) {
		m := must(must(NewMarket(s.date, tenors("1Y", "5Y", "10Y"), 1)).WithOptionModel(OptionModel{0.01, 0.03, 0.001}))
		b, c := must(m.Resolve(s.terms, Overrides{})), must(m.Curve(s.spec))
		want := priced(t, p, b, c, Quote{OAS, 0.03 * s.Float64()})
		if other := priced(t, plain, b, c, Quote{OAS, want.OAS}); fmt.Sprint(other) != fmt.Sprint(want) {
			t.Errorf("the kernels differ:\n%v\n%v", other, want)
		}
		got := priced(t, p, b, c, Quote{CleanPrice, want.Clean})
		near(t, "value at the solved spread", p.ValueAt(b, Curves{c, c}, got.OAS), want.Value, 1e-9*want.Value)
		for k := range m.keys {
			at := func(h float64) float64 { return p.ValueAt(b, Curves{c, c}.shiftedBy(m.bump(k, h)...), want.OAS) }
			near(t, fmt.Sprint("key rate ", k), want.KRD[k], (at(-1e-7)-at(1e-7))/(2e-7*want.Value), 1e-5*max(1, want.SpreadDuration))
		}
		if want.Has&HasDiscountMargin != 0 && !math.IsNaN(want.YTM) {
			near(t, "price at the margin", priced(t, p, b, c, Quote{DiscountMargin, want.DiscountMargin}).Dirty, want.Dirty, 1e-9*want.Dirty)
			wide := must(NewMarket(s.date, tenors("1Y", "5Y", "10Y"), 2))
			bumped := priced(t, p, must(wide.Resolve(s.terms, Overrides{})), must(wide.Curve(s.spec)), Quote{OAS, want.OAS})
			near(t, "bumped duration", bumped.Effective, want.Effective, 1e-4)
			near(t, "bumped key rate", bumped.KRD[1], want.KRD[1], 1e-4)
			near(t, "bumped convexity", bumped.Convexity, want.Convexity, 1e-3)
		}

		var value, dv01, forward float64
		d := p.Detail(Valuation{Terms: s.terms, Bond: b, On: Curves{c, c}, Measures: &want}, Benchmarks{})
		for _, flow := range d.CashFlows {
			value, dv01 = value+flow.Value, dv01+flow.DV01
		}
		for _, x := range d.Forward01 {
			forward += x
		}
		near(t, "the cash flows' value", value, want.Value, 1e-9*want.Value)
		near(t, "the forward risks", forward, want.Value*want.Effective*basisPoint, 1e-6)
		if s.terms.Type == Floater {
			want.DV01 = forward
		}
		near(t, "the cash flows' DV01", dv01, want.DV01, 1e-9)
	})
}

func TestWildQuotesOfOtherTypesGiveAnErrorOrATrueAnswer(t *testing.T) {
	p := NewPricer(Solver{})
	forOtherTypes(t, func(s *scenario) {
		b, c := s.build(1)
		var out Measures
		on := pick(s.Rand, c, c, nil)
		if p.Price(b, on, Quote{DirtyPrice, pick(s.Rand, 1e-9, 1, 60, 99, 104, 150, 1e9)}, &out) != nil {
			return
		}
		if on != nil && out.SpreadErr == nil {
			near(t, "value", p.ValueAt(b, Curves{c, c}, out.OAS), out.Value, 1e-6*out.Value)
		}
		v := Valuation{Terms: s.terms, Bond: b, On: Curves{on, on}, Measures: &out}
		p.Detail(v, Benchmarks{Swap: c})
		if h, ok := p.Horizon(v, must(b.market.Outlook(s.date+90))); ok && math.IsNaN(h.Accrual+h.RollDown+h.Funding) {
			t.Errorf("%+v", h)
		}
	})
}

// A 6% bond on a 3% curve is called at its last chance, so holding it earns the coupon and the pull to 100.
func TestAHorizonDoesNotGiveALapsedCallAway(t *testing.T) {
	m, p := marketOn("2025-01-15"), NewPricer(Solver{})
	terms := callableTerms("2035-07-15", Exercise{Date: day("2025-02-15"), Price: 100})
	b, c := must(m.Resolve(terms, Overrides{})), must(m.Curve(flatSpec(0.03)))
	out := priced(t, p, b, c, Quote{OAS, 0})
	h, _ := p.Horizon(Valuation{Terms: terms, Bond: b, On: Curves{c, c}, Measures: &out}, must(m.Outlook(day("2025-04-15"))))
	near(t, "accrual", h.Accrual, 0.5, 1e-12)
	near(t, "roll-down", h.RollDown, 100-100.5*math.Exp(-0.03*31/365), 1e-4)
}
