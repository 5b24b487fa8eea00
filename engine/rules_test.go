package engine

import (
	"errors"
	"math"
	"testing"
)

func marketOn(date string) *Market { return must(NewMarket(day(date), tenors("30D", "1M", "5Y"), 1)) }

func fivePercent(maturity string) Terms {
	return Terms{Maturity: day(maturity), CouponRate: 0.05, CouponFreq: 2}
}

func TestWrongTermsNameTheField(t *testing.T) {
	for field, spoil := range map[string]func(*Terms){
		"maturity":         func(b *Terms) { b.Maturity = day("2400-01-01") },
		"coupon_rate":      func(b *Terms) { b.CouponRate = math.NaN() },
		"coupon_freq":      func(b *Terms) { b.CouponFreq = 3 },
		"redemption":       func(b *Terms) { b.Redemption = -1 },
		"settlement_days":  func(b *Terms) { b.SettlementDays = math.MaxInt },
		"ex_dividend_days": func(b *Terms) { b.ExDividendDays = -1 },
		"day_count":        func(b *Terms) { b.DayCount = "BUS/252" },
		"calendar":         func(b *Terms) { b.Calendar = "Mars" },
		"yield_convention": func(b *Terms) { b.YieldConvention = "true" },
		"dated_date":       func(b *Terms) { b.FirstCoupon = day("2025-06-15") },
		"first_coupon":     func(b *Terms) { b.DatedDate, b.FirstCoupon = day("2025-01-02"), day("2025-06-16") },
		"last_coupon":      func(b *Terms) { b.LastCoupon = b.Maturity },
	} {
		terms := fivePercent("2030-06-15")
		spoil(&terms)
		_, err := marketOn("2025-01-15").Resolve(terms, Overrides{})
		if e, ok := errors.AsType[*FieldError](err); !ok || e.Field != field {
			t.Errorf("wrong %s: %v", field, err)
		}
	}
}

func TestAccruedAtMonthEnds(t *testing.T) {
	for _, c := range []struct {
		count            DayCount
		maturity, settle string
		days             float64
	}{
		{Thirty360, "2030-08-31", "2025-03-31", 30},
		{Thirty360, "2030-08-31", "2025-02-28", 0},
		{Thirty360, "2030-08-28", "2025-03-31", 33},
		{Thirty360, "2030-08-31", "2025-02-27", 177},
		{ThirtyE360, "2030-08-31", "2025-03-31", 32},
	} {
		terms := fivePercent(c.maturity)
		terms.DayCount = c.count
		near(t, c.maturity+" on "+c.settle, must(marketOn(c.settle).Resolve(terms, Overrides{})).accrued, 5*c.days/360, 1e-13)
	}
}

func TestOverridesAndMaturity(t *testing.T) {
	m, p, accrued := marketOn("2025-06-17"), NewPricer(Solver{}), 2.0
	c := must(m.Curve(CurveSpec{Nodes: []Node{{Tenor: Tenor{Months: 12}, Rate: 0.04}}}))
	b := must(m.Resolve(fivePercent("2025-12-17"), Overrides{Settlement: day("2025-06-13"), Accrued: &accrued}))
	got := priced(t, p, b, c, Quote{ZSpread, 0.01})
	near(t, "clean", got.Clean, 2.5*math.Pow(1.05, -4.0/365)+102.5*math.Pow(1.05, -187.0/365)-2, 1e-12)
	if _, err := m.Resolve(fivePercent("2025-06-17"), Overrides{}); !errors.Is(err, ErrMatured) {
		t.Errorf("settling at maturity: %v", err)
	}
}

func TestNoDayCountTimeLeft(t *testing.T) {
	terms := fivePercent("2025-03-31")
	terms.DayCount = Thirty360
	got := priced(t, NewPricer(Solver{}), must(marketOn("2025-03-30").Resolve(terms, Overrides{})), nil, Quote{CleanPrice, 99})
	if !math.IsNaN(got.YTM) || got.Dirty != 101.5 || got.Macaulay != 0 || got.DV01 != 0 || got.Convexity != 0 {
		t.Errorf("%+v", got)
	}
}

func TestMissingCurveIsFlatAtTheYield(t *testing.T) {
	b := must(marketOn("2025-01-15").Resolve(Terms{Maturity: day("2035-01-15"), CouponFreq: 2}, Overrides{}))
	got := priced(t, NewPricer(Solver{}), b, nil, Quote{Yield, 0.06})
	near(t, "effective duration", got.Effective, 3652.0/365/1.03, 1e-12)
	if !math.IsNaN(got.ZSpread) || !math.IsNaN(got.DTS) || got.SpreadErr != nil {
		t.Errorf("%+v", got)
	}
}

func TestRefusals(t *testing.T) {
	b := must(marketOn("2025-01-15").Resolve(fivePercent("2055-01-15"), Overrides{}))
	for _, c := range []struct {
		solver Solver
		quote  Quote
		want   error
	}{
		{Solver{}, Quote{ZSpread, 0.01}, ErrNoCurve},
		{Solver{}, Quote{DirtyPrice, -1}, ErrNoSolution},
		{Solver{}, Quote{Yield, -2}, ErrNotFinite},
		{Solver{}, Quote{Yield, 1e300}, ErrNotFinite},
		{Solver{MaxIter: 1}, Quote{CleanPrice, 5}, ErrMaxIter},
		{Solver{PositiveYield: true}, Quote{CleanPrice, 251}, ErrNegativeYield},
		{Solver{PositiveYield: true}, Quote{CleanPrice, 250}, nil},
	} {
		if err := NewPricer(c.solver).Price(b, nil, c.quote, new(Measures)); !errors.Is(err, c.want) {
			t.Errorf("%+v, %v: %v, want %v", c.solver, c.quote, err, c.want)
		}
	}
}

func TestDistressedSpreadsNearMaturity(t *testing.T) {
	m, p := marketOn("2021-05-20"), NewPricer(Solver{})
	c := must(m.Curve(CurveSpec{Nodes: []Node{{Tenor: Tenor{Months: 12}, Rate: 0.04}}}))
	b := must(m.Resolve(Terms{Maturity: day("2021-05-24"), CouponFreq: 2, YieldConvention: Street}, Overrides{}))
	for _, price := range []float64{1, 16.25, 90, 105, 115} {
		want := math.Pow(100/price, 365.0/4) - 1.04
		near(t, "spread", priced(t, p, b, c, Quote{CleanPrice, price}).ZSpread, want, 1e-9*math.Abs(want))
	}
	if got := priced(t, p, b, c, Quote{CleanPrice, 300}); got.SpreadErr == nil || !math.IsNaN(got.KRD[0]) || got.Clean != 300 {
		t.Errorf("a price that no spread gives: %+v", got)
	}
}

func TestNodesAndKeysThatMeet(t *testing.T) {
	for _, date := range []string{"2025-02-10", "2025-04-10", "2025-05-10"} { // 1M is 28, 30 and 31 days
		m := marketOn(date)
		year := day(date).AddMonths(12)
		c := must(m.Curve(CurveSpec{Compounding: Continuous, Nodes: []Node{
			{Tenor: Tenor{Months: 12}, Rate: 0.5}, {Date: year, Rate: 0.03}, {Date: day("2020-01-01"), Rate: 0.9},
		}}))
		b := must(m.Resolve(Terms{Maturity: day(date) + 30, CouponFreq: 1}, Overrides{}))
		got := priced(t, NewPricer(Solver{}), b, c, Quote{ZSpread, 0})
		near(t, date+" price", got.Dirty, 100*math.Exp(-0.03*30/365), 1e-12)
		near(t, date+" KRDs", got.KRD[0]+got.KRD[1], 30.0/365, 1e-15)
	}
}

func TestPricingDoesNotAllocate(t *testing.T) {
	m, spec := standardMarket()
	b, c, p := must(m.Resolve(standardTerms(7), Overrides{})), must(m.Curve(spec)), NewPricer(Solver{})
	if n := testing.AllocsPerRun(10, func() { priced(t, p, b, c, Quote{CleanPrice, 97}) }); n != 0 {
		t.Errorf("%g allocations", n)
	}
}
