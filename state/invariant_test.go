package state

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

type timedEvent struct {
	at    time.Time
	event messages.Event
}

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

// randomLog makes a log with every kind of event, in any order, some of them late or absurd.
func randomLog(seed uint64, bonds, events int) []timedEvent {
	r := rand.New(rand.NewPCG(seed, 0))
	now := time.Date(2025, 3, 3, 9, 0, 0, 0, time.UTC)
	bond := func() string { return fmt.Sprint("B", r.IntN(bonds)) }
	desk := func() string { return fmt.Sprint("P", r.IntN(1+r.IntN(40))) }
	face := func() float64 { return pick(r, 0, 1e6, -2.5e5, r.Float64()*1e7, r.NormFloat64()*1e3) }
	stamp := func() messages.Stamp {
		return pick(r, messages.Stamp{}, messages.Stamp{Time: now}, messages.Stamp{Time: now.Add(-time.Duration(r.IntN(90)) * time.Minute)})
	}
	recently := func() messages.Date { return pick(r, 0, 0, messages.DateOf(now)-messages.Date(r.IntN(4))) }
	patch := func(id string) messages.Event {
		e := pick(r,
			&messages.Instrument{Name: pick(r, "one", "other"), Meta: map[string]string{"sector": pick(r, "a", "b", "c", "")}},
			&messages.Instrument{CouponRate: new(pick(r, 0.04, 0.04125, 0.0413, 0.041)), Assumed: pick(r, nil, []string{"type"})},
			&messages.Instrument{Features: messages.Features{Factor: r.Float64(), StatedDuration: pick(r, nil, new(r.Float64()*8))}},
			&messages.Instrument{Convention: pick(r, "UST", "gilt"), Calls: pick(r, nil, []messages.Exercise{})})
		e.ID, e.Patch, e.AsOf = id, true, recently()
		return e
	}
	instrument := func(id string) messages.Event {
		e := &messages.Instrument{
			ID: id, Maturity: messages.DateOf(now) + messages.Date(1+r.IntN(pick(r, 30, 4000, 14000))),
			CouponRate: new(float64(r.IntN(9)) / 100), CouponFreq: pick(r, 1, 2, 4), DayCount: pick(r, "ACT/ACT", "30/360", "ACT/360"),
			Convention: pick(r, "", "", "", "", "UST", "US corp", "gilt", "Bund"), Mark: pick(r, "", "", "price"),
			Meta: map[string]string{"sector": pick(r, "a", "b")}, SpreadCurve: pick(r, "", "", "sector"),
		}
		switch today := messages.DateOf(now); r.IntN(12) {
		case 0:
			e.Type, e.CouponRate, e.Maturity = "bill", nil, min(e.Maturity, today+360)
		case 1, 2:
			e.Type, e.CouponRate, e.QuotedMargin, e.CurrentRate = "floater", nil, 0.005, pick(r, nil, new(0.04), new(0.03))
			e.Index, e.ForwardCurve, e.Reset = pick(r, "", "rate"), pick(r, "", "EUR"), pick(r, "", "overnight")
		case 3:
			e.Type, e.Index, e.BaseIndex, e.IndexRatio = "linker", "cpi", 250, pick(r, 0, 1.2)
		case 4:
			e.Maturity = min(e.Maturity, today+2000)
			right := []messages.Exercise{{Date: today + (e.Maturity-today)/pick[messages.Date](r, 2, 300), Until: pick(r, 0, e.Maturity), Price: 100}}
			e.Calls, e.Puts = pick(r, right, right, nil), pick(r, nil, right)
		case 5, 6, 7:
			addRandomFeatures(r, e, today)
		}
		return e
	}
	price := func(id string) messages.Event {
		p := &messages.Price{Stamp: stamp(), Instrument: id, Value: 97 + 6*r.Float64()}
		switch r.IntN(20) {
		case 0:
			p.Quote, p.Value = pick(r, messages.QuoteYield, messages.QuoteYieldToWorst, messages.QuoteZSpread, messages.QuoteOAS, messages.QuoteDiscountRate, messages.QuoteDiscountMargin), r.Float64()/20
		case 1:
			p.Quote, p.Value = messages.QuoteDirty, pick(r, 1e-6, 100, 1e5)
		case 2:
			p.Settlement, p.Accrued = messages.DateOf(now)+3, new(0.5)
		case 3, 4:
			p.Close = true
		case 5, 6:
			p.AsOf, p.Close = recently(), r.IntN(2) == 0
		}
		return p
	}
	var log []timedEvent
	for i := range bonds * 9 / 10 {
		id := fmt.Sprint("B", i)
		log = append(log, timedEvent{now, instrument(id)}, timedEvent{now, price(id)},
			timedEvent{now, &messages.Position{Portfolio: "all", Instrument: id, Face: face()}})
	}
	for range events {
		var e messages.Event
		switch n := r.IntN(100); {
		case n < 2:
			e = &messages.Fixing{Stamp: stamp(), Index: "rate", Date: messages.DateOf(now) - messages.Date(r.IntN(30)), Value: r.Float64() / 20}
		case n < 4:
			month := time.Date(now.Year(), now.Month()-time.Month(2+r.IntN(2)), 1, 0, 0, 0, 0, time.UTC)
			e = &messages.Fixing{Index: "cpi", Date: messages.DateOf(month), Value: 300 + r.Float64()}
		case n < 6:
			e = &messages.Curve{Stamp: stamp(), ID: pick(r, "USD", "USD-real", "sector"), Type: "par", Interp: pick(r, "", "linear_par"), Patch: r.IntN(4) == 0, Nodes: []messages.CurveNode{
				{Tenor: messages.Tenor{Months: 3}, Par: new(r.Float64() / 20)}, {Tenor: messages.Tenor{Months: 60}, Par: new(r.Float64() / 20)},
				{Tenor: messages.Tenor{Months: 360}, Par: new(r.Float64() / 10)}}}
		case n < 9:
			e = randomLimit(r, pick(r, "all", "P0", "P1"))
		case n < 35:
			e = price(bond())
		case n < 42:
			e = pick(r, instrument, instrument, patch)(bond())
		case n < 62:
			e = &messages.Position{Stamp: stamp(), Portfolio: pick(r, "all", desk()), Instrument: bond(), Face: face(), AsOf: recently()}
		case n < 80:
			trade := &messages.Trade{Stamp: stamp(), ID: fmt.Sprint(r.IntN(50)), Portfolio: desk(), Instrument: bond(), Face: face(), Price: pick(r, 0, 99, 101.5),
				Side: pick(r, "", "sell"), TradeDate: recently()}
			if r.IntN(3) == 0 { // so that some are amended in place
				trade.ID, trade.Portfolio, trade.Instrument = fmt.Sprint("a", r.IntN(4)), "P0", "B1"
			}
			e = trade
		case n < 86:
			e = &messages.Curve{Stamp: stamp(), ID: pick(r, "USD", "USD", "EUR", "GBP"), Interp: pick(r, "", "linear_zero"), Patch: r.IntN(4) == 0, AsOf: recently(),
				Nodes: []messages.CurveNode{
					{Tenor: messages.Tenor{Months: 6}, Zero: r.Float64() / 20},
					{Date: messages.DateOf(now) + 9, Zero: r.Float64() / 20},
					{Tenor: messages.Tenor{Months: pick(r, 120, 360)}, Zero: r.Float64() / 20},
				}}
		case n < 89:
			e = &messages.FX{Stamp: stamp(), Base: pick(r, "EUR", "GBP"), Quote: "USD", Rate: 1 + r.Float64()}
		case n < 92:
			e = &messages.Portfolio{Stamp: stamp(), ID: desk(), Currency: pick(r, "", "EUR"), AsOf: recently(),
				Holdings: pick(r, nil, []messages.Holding{}, []messages.Holding{{Instrument: bond(), Face: face()}})}
		case n < 94:
			e = pick(r, &messages.Clock{Zone: "Asia/Tokyo", Calendar: pick(r, "", "US")}, &messages.Clock{}, &messages.Clock{},
				&messages.Clock{Date: messages.DateOf(now) + messages.Date(r.IntN(40)-10), History: r.IntN(3) == 0, RestartPnL: r.IntN(4) == 0},
				&messages.Clock{Date: messages.DateOf(now) - 1})
		case n < 96:
			e = pick(r,
				&messages.Settings{GroupBy: pick(r, [][]string{}, [][]string{{"sector"}}, [][]string{{"currency", "maturity_bucket"}, {"sector"}})},
				&messages.Settings{KeyRates: []messages.Tenor{{Months: 12}, {Months: 60}, {Months: 240}}[r.IntN(3):], BumpBP: pick(r, 1., 25)},
				&messages.Settings{StalePriceAfter: new(pick(r, 0, time.Hour)), StaleCurveAfter: new(pick(r, 0, time.Hour))},
				&messages.Settings{RateVol: new(pick(r, 0, 0.01, 0.02)), MeanReversion: new(pick(r, 0, 0.1)), OptionBumpBP: pick(r, 25., 10)},
				&messages.Settings{QuoteWindow: new(pick(r, 0, time.Hour)), CurveJumpBP: new(pick(r, 0., 75, 300)), SpreadJumpBP: new(pick(r, 0., 100)), OffMarket: new(0.01)},
				&messages.Settings{MortgageSpread: new(r.Float64() / 40)},
				&messages.Settings{EnforcePositiveYield: new(r.IntN(2) == 0), Mark: pick(r, "price", "spread"), Currency: pick(r, "USD", "GBP")})
		default:
			now = now.Add(pick(r, time.Minute, 40*time.Minute, 30*time.Hour))
			e = &messages.Pulse{}
		}
		log = append(log, timedEvent{now, e})
	}
	return log
}

func addRandomFeatures(r *rand.Rand, e *messages.Instrument, today messages.Date) {
	coupon := func(yearsBefore int) messages.Date {
		return messages.Date(engine.Date(e.Maturity).AddMonths(-12 * yearsBefore))
	}
	soon := today + messages.Date(r.IntN(20))
	switch r.IntN(10) {
	case 0:
		e.Maturity = messages.Date(engine.Date(soon).AddMonths(60))
		e.Sinks, e.CouponSteps = []messages.Sink{{Date: coupon(5), Amount: 20}, {Date: coupon(2), Amount: 30}}, []messages.CouponStep{{Date: coupon(3), Rate: 0.06}}
		e.Calls = pick(r, nil, []messages.Exercise{{Date: coupon(4), Price: 101}})
	case 1:
		e.Maturity = messages.Date(engine.Date(soon).AddMonths(48))
		e.FloatFrom, e.QuotedMargin, e.Index, e.ForwardCurve = coupon(pick(r, 1, 4)), 0.01, pick(r, "", "rate"), pick(r, "", "EUR")
		e.Calls = pick(r, nil, []messages.Exercise{{Date: coupon(1), Until: pick(r, 0, e.Maturity), Price: 100}})
	case 2:
		e.Maturity, e.Perpetual, e.DatedDate, e.CouponRate = 0, new(true), today-100, new(0.05)
	case 3:
		e.TradesFlat = new(true)
	case 4:
		e.Type, e.Factor, e.PSA = "mbs", pick(r, 0, 0.6), pick(r, nil, nil, new(150.0))
	case 5:
		e.Type, e.CouponRate, e.Maturity = "cash", nil, 0
	case 6:
		e.Type, e.CouponRate, e.StatedDuration = "other", pick(r, nil, new(0.05)), pick(r, nil, new(0.02), new(3.0))
	case 7:
		e.Convention, e.CouponFreq, e.DayCount = pick(r, "BTP", "JGB", "Canada"), 0, ""
	case 8:
		e.Type, e.CouponRate, e.Index, e.CurrentRate, e.Reset = "floater", nil, "rate", new(0.04), "overnight"
		e.CouponFloor, e.AccrualRoll, e.Averaging = new(0.02), "modified_following", pick(r, "", "simple")
		*pick(r, &e.LookbackDays, &e.ObservationShiftDays) = new(2)
	default:
		e.StatedDuration = new(pick(r, 0.03, 2, 9))
	}
}

func randomLimit(r *rand.Rand, portfolio string) *messages.Limit {
	sizes := map[string]float64{"mv": 1e7, "gross_mv": 2e7, "dv01": 5e3, "cs01": 5e3, "duration_modified": 10, "ytm": 0.1, "z_spread": 0.05,
		"kr01": 2e3, "krd": 5, "ctr_dv01": 1, "positions": 8, "unpriced": 3, "duration_effective": 10, "spread_duration": 10, "convexity": 200}
	l := &messages.Limit{ID: fmt.Sprint("L", r.IntN(12)), Portfolio: portfolio, Measure: pick(r, slices.Sorted(maps.Keys(sizes))...),
		Group: pick(r, nil, map[string]string{"sector": pick(r, "a", "a", "c")}, map[string]string{"maturity_bucket": "0-1Y"})}
	if l.Measure[0] == 'k' {
		l.Key = messages.Tenor{Months: 240}
	}
	l.Min, l.Max = pick(r, nil, new(sizes[l.Measure]*(r.Float64()-0.7))), pick(r, nil, new(sizes[l.Measure]*(r.Float64()+0.3)))
	return l
}

func apply(b *Book, batch ...timedEvent) []messages.Diagnostic {
	step := messages.Step{Seq: b.seq + 1, Time: batch[0].at}
	for _, e := range batch {
		step.Items = append(step.Items, messages.Item{Kind: e.event.Kind(), Event: e.event})
	}
	foreseen := b.DateAfter(step)
	said := b.Apply(step)
	if b.Date() != foreseen {
		panic(fmt.Sprint("DateAfter gave ", foreseen, " but the date is ", b.Date()))
	}
	return said
}

// figures holds each output's bytes without its seq and time, so equal means equal in every bit.
type figures map[string]string

func (f figures) add(changes Changes) figures {
	for _, p := range changes.Portfolios {
		p.Seq, p.Time = 0, time.Time{}
		for i := range p.Limits { // a breach also depends on the steps before
			p.Limits[i].Breached = false
		}
		if p.Positions == 0 { // an empty portfolio is not published again
			p.Date, p.KR01, p.Active = 0, nil, nil
		}
		f["portfolio "+p.Portfolio] = string(messages.JSON.AppendOutput(nil, &p))
	}
	for _, in := range changes.Instruments {
		in.Seq, in.Time = 0, time.Time{}
		f[in.Instrument] = string(messages.JSON.AppendOutput(nil, &in))
		if in.CleanPrice.IsNull() {
			delete(f, in.Instrument)
		}
	}
	return f
}

func figuresOf(b *Book) figures { return figures{}.add(Changes{b.Portfolios(), b.Instruments()}) }

func wantSame(t *testing.T, what string, got, want figures) {
	t.Helper()
	for _, id := range slices.Sorted(maps.Keys(want)) {
		if got[id] != want[id] {
			t.Fatalf("%s: %s\n got %s\nwant %s", what, id, got[id], want[id])
		}
	}
	if len(got) != len(want) {
		t.Fatalf("%s: %d outputs, want %d", what, len(got), len(want))
	}
}

// recomputed copies only a book's facts (terms, marks, curves, faces and rates)
// into a new one, in map order, and works everything else out from nothing.
func recomputed(old *Book) *Book {
	b := New(Options{Workers: 1})
	b.settings, b.clock, b.now, b.rates = old.settings, old.clock, old.now, old.rates
	b.makePricers()
	for id, c := range old.curves {
		b.curves[id] = &curve{id: id, spec: c.spec, stale: c.stale, jump: c.jump, failure: c.failure, dependents: dependents{}}
		b.setCurveBonds(b.curves[id], c.bondIDs())
	}
	for id, x := range old.indexes {
		b.indexNamed(id).fixings = x.fixings
	}
	for id, was := range old.instruments {
		in := b.instrumentNamed(id)
		in.terms, in.mark, in.marked, in.overrides, in.waiting = was.terms, was.mark, was.marked, was.overrides, was.waiting
		in.implied, in.quoteErr, in.jumped, in.age = was.implied, was.quoteErr, was.jumped, was.age
		in.markTime, in.received, in.unit.Clean = was.markTime, was.received, was.unit.Clean
		if in.terms != nil {
			needs, _ := in.terms.declare()
			b.link(in, &needs)
		}
	}
	b.rebuildMarket()
	for id, p := range old.portfolios {
		fresh := b.portfolioNamed(id)
		fresh.currency = p.currency
		b.setParent(fresh, p.parent.id)
		b.setBenchmark(fresh, p.benchmark.id)
		for in, h := range p.holdings {
			b.setPosition(b.holdingOf(id, in.id), position{face: h.face()})
		}
	}
	for _, l := range old.monitor.byID {
		fresh := &limit{limitTerms: l.limitTerms}
		b.addLimit(fresh)
		b.watchGroup(fresh)
	}
	b.noteWorkoutUse()
	for _, in := range b.instruments {
		b.classify(in)
	}
	b.restartRunningTotals()
	b.review()
	return b
}

// seeds returns the first n, or with -short at most two, since the race detector makes each ten times as slow.
// Seed 15 has a book that is large enough to be shared among the workers.
func seeds(n uint64) (all []uint64) {
	for seed := range n {
		if seed == 0 || seed == 15 || !testing.Short() {
			all = append(all, seed)
		}
	}
	return all
}

func TestIncrementalEqualsFullRecompute(t *testing.T) {
	t.Parallel()
	for _, seed := range seeds(24) {
		bonds := []int{6, 6, 6, 40, 40, 40, 200, 900}[seed%8]
		r := rand.New(rand.NewPCG(seed, 1))
		log := randomDesk(seed, bonds, 500)
		single := New(Options{Workers: 1, Instruments: true})
		busy := New(Options{Workers: 2 + r.IntN(6), Instruments: true})
		batched := New(Options{Workers: 3})
		published, standing := figures{}, map[string]bool{}
		for len(log) > 0 {
			n := 1
			for n < len(log) && log[n].at.Equal(log[0].at) && r.IntN(30) != 0 {
				n++
			}
			apply(batched, log[:n]...)
			for _, e := range log[:n] {
				said := apply(single, e)
				if other := apply(busy, e); !reflect.DeepEqual(said, other) {
					t.Fatalf("seed %d, seq %d: diagnostics differ:\n%v\n%v", seed, single.seq, said, other)
				}
				track(t, standing, said)
				checkBreaches(t, single)
				if r.IntN(5) == 0 {
					busy.Due()
					published.add(busy.Changes())
				}
			}
			log = log[n:]
			if len(log) > 3*500 || len(log) > 0 && r.IntN(4) != 0 {
				continue
			}
			at := fmt.Sprintf("seed %d, seq %d, ", seed, single.seq)
			want := figuresOf(recomputed(single))
			wantSame(t, at+"incremental", figuresOf(single), want)
			wantSame(t, at+"batched", figuresOf(batched), want)
			wantSame(t, at+"published by many workers", published.add(busy.Changes()), want)
			if got := track(t, map[string]bool{}, single.Standing()); !maps.Equal(got, standing) {
				t.Fatalf("%sstanding %v, but the diagnostics left %v", at, got, standing)
			}
			checkSums(t, at, single)
			checkLedgers(t, at, single)
		}
	}
}

var notices = []messages.Code{
	messages.CodeInvalidEvent, messages.CodeOutOfOrder, messages.CodeSuperseded, messages.CodeCouponRounded, messages.CodeCloseRestated, messages.CodeDateMoved,
	messages.CodeOffMarketTrade, messages.CodeTradesOverwritten, messages.CodeTradeReplaced, messages.CodeTradeUnknown, messages.CodeTradeInPosition,
}

// track follows standing conditions as a subscriber would: raising and clearing must alternate.
func track(t *testing.T, standing map[string]bool, said []messages.Diagnostic) map[string]bool {
	t.Helper()
	for _, d := range said {
		key := fmt.Sprint(d.Code, " ", d.Instrument, d.Portfolio, d.Currency, d.Limit)
		if d.Instrument == "" {
			key += d.Curve
		}
		switch raised := d.Status == messages.StatusRaised; {
		case slices.Contains(notices, d.Code):
		case raised == standing[key] && (!raised || d.Code != messages.CodePriceJump && d.Code != messages.CodeCurveJump):
			t.Fatalf("seq %d: %s was %s twice", d.Seq, key, d.Status)
		case raised:
			standing[key] = true
		default:
			delete(standing, key)
		}
	}
	return standing
}

// checkBreaches judges every limit by its exact figure, which the running totals must never have put off.
func checkBreaches(t *testing.T, b *Book) {
	t.Helper()
	b.invalidateSums()
	for _, p := range b.portfolios {
		for _, l := range p.limits {
			r := b.readLimit(p, l)
			if outside := l.isOutside(float64(r.value)); outside != l.breached && (outside || r.LeftOut == 0 && !r.value.IsNull()) {
				t.Fatalf("seq %d: %+v is at %v", b.seq, *l, r.value)
			}
		}
	}
}

// checkSums compares rollups with a plain loop over the instruments' outputs.
func checkSums(t *testing.T, at string, b *Book) {
	t.Helper()
	risk := map[string]messages.InstrumentRisk{}
	for _, in := range b.Instruments() {
		risk[in.Instrument] = in
	}
	for _, p := range b.Portfolios() {
		var mv, dv01, kr01, size float64
		positions := 0
		for _, h := range b.portfolios[p.Portfolio].openPositions() {
			in := h.in
			positions++
			r, priced := risk[in.id]
			if !priced || math.IsNaN(b.rates.rate(in.terms.currency, p.Currency)) {
				continue
			}
			units := h.face / 100 * b.rates.rate(in.terms.currency, p.Currency)
			if r.Factor != nil {
				units *= float64(*r.Factor)
			}
			if r.IndexRatio != nil {
				r.DirtyPrice *= *r.IndexRatio
			}
			if r.Value != nil {
				r.DirtyPrice = *r.Value
			}
			if r.Cheapest != "" {
				units, r.DirtyPrice = units*map[string]float64{"ZN": 1e5, "ZT": 2e5}[in.terms.Features.Future.Contract], 0
			}
			if r.KR01 != nil {
				kr01 += units * float64(r.KR01[0].Value)
			}
			if r.DV01.IsNull() {
				r.DV01 = 0
			}
			mv += units * float64(r.DirtyPrice)
			dv01 += units * float64(r.DV01)
			size += math.Abs(units) * (math.Abs(float64(r.DirtyPrice)) + math.Abs(float64(r.DV01)))
			if r.KRD != nil {
				kr01 += units * float64(r.DirtyPrice*r.KRD[0].Value) / 1e4
				size += math.Abs(units * float64(r.DirtyPrice*r.KRD[0].Value))
			}
		}
		near := func(got messages.Number, want float64) bool {
			return got.IsNull() && want == 0 || math.Abs(float64(got)-want) <= 1e-12*size
		}
		for k, rung := range p.KR01 {
			byCurve, spread := 0.0, 0.0
			for _, c := range p.ByCurve {
				if c.KR01 != nil {
					byCurve += float64(c.KR01[k].Value)
					spread += math.Abs(float64(c.KR01[k].Value))
				}
			}
			if math.Abs(byCurve-float64(rung.Value)) > 1e-12*(size+spread) {
				t.Fatalf("%s%+v\nby_curve adds up to %v at %s", at, p, byCurve, rung.Key)
			}
		}
		if p.Positions != positions || !near(p.MV, mv) || !near(p.DV01, dv01) || p.KR01 != nil && !near(p.KR01[0].Value, kr01) {
			t.Fatalf("%s%+v\nwant %d positions, mv %v, dv01 %v, first kr01 %v", at, p, positions, mv, dv01, kr01)
		}
	}
}
