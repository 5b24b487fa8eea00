package engine

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/keyrate/keyrate/internal/base/hullwhite"
	"github.com/keyrate/keyrate/internal/base/kernel"
	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/internal/base/product"
)

// callCase is a random callable, with a curve and a spread that put its calls anywhere from far out of the money to deep in it.
type callCase struct {
	terms  Terms
	market *Market
	curve  *Curve
	oas    float64
}

func randomCallCase(seed uint64) callCase {
	r := rand.New(rand.NewPCG(seed, 19))
	today := day("2025-01-01") + Date(r.IntN(700))
	model := OptionModel{Vol: pick(r, 0.01, 0.01, 0.003+0.017*r.Float64(), 0.003*r.Float64()), Reversion: pick(r, 0.03, 0, 0.15*r.Float64()), BumpBP: 25}
	market := must(must(NewMarket(today, tenors("6M", "2Y", "5Y", "10Y", "20Y", "30Y"), 1)).WithOptionModel(model))
	level, slope := 0.005+0.055*r.Float64(), 0.03*r.Float64()-0.01
	var spec CurveSpec
	for i, tenor := range tenors("3M", "1Y", "2Y", "5Y", "10Y", "20Y", "30Y") {
		spec.Nodes = append(spec.Nodes, Node{Tenor: tenor, Rate: level + slope*float64(i)/6 + 0.003*r.Float64()})
	}
	maturity := today + Date(pick(r, 100+r.IntN(1500), 1000+r.IntN(3000), 3000+r.IntN(8000)))
	t := Terms{Maturity: maturity, CouponRate: max(level+slope/2+0.05*r.Float64()-0.01, 0.0025), CouponFreq: pick(r, 2, 2, 1, 4),
		DayCount: pick(r, Thirty360, ActAct), Calendar: pick(r, "US", Calendar("")), SettlementDays: r.IntN(3), Options: &Options{NoticeDays: pick(r, 0, 30, 30)}}
	years := int(maturity-today) / 365
	before := func(years int) Date { return maturity.AddMonths(-12 * years) }
	switch last := maturity - Date(r.IntN(2)); r.IntN(3) {
	case 0:
		t.Options.Calls = []Exercise{{maturity.AddMonths(-pick(r, 1, 2, 3, 6, 7)), last, 100}}
	case 1:
		start := 3 + r.IntN(3)
		t.Options.Calls = []Exercise{{before(start), before(start-1) - 1, 100 + 50*t.CouponRate}, {before(start - 1), before(start-2) - 1, 100 + 25*t.CouponRate}, {before(start - 2), last, 100}}
	default:
		t.Options.Calls = []Exercise{{before(1+r.IntN(years+1)) - Date(pick(r, 0, r.IntN(180))), last, pick(r, 100, 101.5)}}
	}
	return callCase{t, market, must(market.Curve(spec)), 0.03 * r.Float64()}
}

// inFull returns the same bond on lattices that take no shortcut.
func inFull(b *Bond) *Bond {
	m, usual, model := *b.model.(*callable), *b, b.market.options
	m.lattices = m.extrapolate(func(layout []hullwhite.Slot) *hullwhite.Lattice {
		return hullwhite.NewInFull(model.Vol, model.Reversion, layout)
	})
	usual.model = &m
	return &usual
}

// Each shortcut starts or ends on some date, so this also bounds the jump on that day.
func TestTheShortcutsAgreeWithTheFullLattice(t *testing.T) {
	const cases, tolerance = 1500, 0.005
	const keyRateTolerance = 0.01 // a derivative has more of a grid's noise than a difference over the bump has
	p, differing := NewPricer(Solver{}), 0
	var worst [3]float64
	for seed := range uint64(cases) {
		c := randomCallCase(seed)
		b := must(c.market.Resolve(c.terms, Overrides{}))
		got, want := priced(t, p, b, c.curve, Quote{OAS, c.oas}), priced(t, p, inFull(b), c.curve, Quote{OAS, c.oas})
		gaps := [3]float64{math.Abs(got.Dirty - want.Dirty), math.Abs(got.Effective - want.Effective)}
		for k := range want.KRD {
			gaps[2] = max(gaps[2], math.Abs(got.KRD[k]-want.KRD[k]))
		}
		if !(max(gaps[0], gaps[1]) <= tolerance && gaps[2] <= keyRateTolerance) {
			t.Errorf("seed %d: the price, the duration and the KRDs are out by %.4f", seed, gaps)
		}
		for i := range worst {
			worst[i] = max(worst[i], gaps[i])
		}
		if got != want {
			differing++
		}
	}
	t.Logf("the largest gaps are %.4f", worst)
	if differing < cases*2/3 {
		t.Errorf("only %d of %d bonds took a shortcut", differing, cases)
	}
}

// A jitter would show in the differences of a high order, where a smooth curve has almost nothing.
func TestAValueWithShortcutsIsSmoothInTheSpread(t *testing.T) {
	p := NewPricer(Solver{})
	for seed := range uint64(40) {
		c := randomCallCase(seed)
		b := must(c.market.Resolve(c.terms, Overrides{}))
		var v [4]float64
		for i := 0; i < 200 && b.model.(*callable).lattices[0].Trimmed && c.market.options.Vol >= 0.003; i++ {
			v = [4]float64{v[1], v[2], v[3], p.ValueAt(b, Curves{c.curve, c.curve}, c.oas+float64(i)*basisPoint/2)}
			if third := v[3] - 3*v[2] + 3*v[1] - v[0]; i >= 3 && !(math.Abs(third) < 1e-4) {
				t.Fatalf("seed %d: the third difference at step %d is %g", seed, i, third)
			}
		}
	}
}

func TestCallsGiveTheSameBitsOnEveryProcessor(t *testing.T) {
	used := NewPricer(Solver{})
	for seed := range uint64(60) {
		c := randomCallCase(seed)
		b := must(c.market.Resolve(c.terms, Overrides{}))
		want := priced(t, used, b, c.curve, Quote{OAS, c.oas})
		for kernels := range kernel.Best() {
			fresh := NewPricer(Solver{})
			fresh.kernels = kernels
			if got := priced(t, fresh, b, c.curve, Quote{OAS, c.oas}); got != want {
				t.Fatalf("seed %d: %v gives %+v, want %+v", seed, kernels, got, want)
			}
		}
	}
}

// A book puts off the pricing of what is within these bounds, and so would miss a failure.
func TestWhatIsWithinItsBoundsHasEveryMeasure(t *testing.T) {
	p, checked := NewPricer(Solver{}), 0
	for seed := range uint64(300) {
		c, r := randomCallCase(seed), rand.New(rand.NewPCG(seed, 20))
		b := must(c.market.Resolve(c.terms, Overrides{}))
		curve := must(c.market.Curve(CurveSpec{Nodes: []Node{{Tenor: Tenor{Months: 600}, Rate: pick(r, lowestZero, highestZero, 0.04)}}, Compounding: pick(r, Annual, Continuous)}))
		var bounds product.Bounds
		b.Bounds(&bounds)
		quotes := []Quote{{OAS, -0.4}, {OAS, 0.5}}
		if bounds.Lowest < bounds.Highest {
			quotes = append(quotes, Quote{CleanPrice, bounds.Lowest}, Quote{CleanPrice, bounds.Highest})
		}
		for _, q := range quotes {
			var unit measure.Unit
			checked++
			if err := p.PriceUnit(b, Curves{curve, curve}, q, &unit); !bounds.Routine || err != nil || unit.Nulls() != 0 {
				t.Errorf("seed %d, %v: %v, %v, with the nulls %b", seed, q, err, unit.SpreadErr, unit.Nulls())
			}
		}
	}
	if checked < 1000 {
		t.Errorf("only %d quotes were checked", checked)
	}
}

func TestDistanceBoundsTheGapBetweenZeroRates(t *testing.T) {
	market := marketOn("2025-01-15")
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 21))
		interp, compounding := pick(r, LogDF, LinearZero), pick(r, Annual, Semiannual, Continuous)
		random := func() *Curve {
			spec := CurveSpec{Interp: interp, Compounding: compounding}
			for _, months := range []int{1 + r.IntN(11), 24 + r.IntN(60), 120 + r.IntN(60), 360} {
				spec.Nodes = append(spec.Nodes, Node{Tenor: Tenor{Months: months}, Rate: 0.04 + 0.005*r.Float64()})
			}
			return must(market.Curve(spec))
		}
		x, y, largest := random(), random(), 0.0
		for date := market.date + 1; date < market.date+12000; date += 5 {
			largest = max(largest, math.Abs(x.Zero(date, x.Freq())-y.Zero(date, y.Freq())))
		}
		if distance := x.Distance(y); distance < largest*(1-1e-9) || distance > 1.1*largest {
			t.Errorf("seed %d: the distance is %g, and the largest gap %g", seed, distance, largest)
		}
	}
}
