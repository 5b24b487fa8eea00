package state

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/keyrate/keyrate/messages"
)

// quietFirm is a market of small moves in three currencies, in which every bond has a price and every rate is known.
type quietFirm struct {
	r      *rand.Rand
	now    time.Time
	rates  map[string]float64 // into dollars
	prices []float64
	trades int
}

var firmPortfolios = []string{"firm", "rates", "credit", "A", "B", "C", "D", "index"}

func newQuietFirm(seed uint64) *quietFirm {
	return &quietFirm{r: rand.New(rand.NewPCG(seed, 12)), now: time.Date(2025, 3, 3, 9, 0, 0, 0, time.UTC), rates: map[string]float64{"USD": 1, "EUR": 1.1, "GBP": 1.3}}
}

func (f *quietFirm) curve(id string) *messages.Curve {
	return &messages.Curve{ID: id, Nodes: []messages.CurveNode{
		{Tenor: messages.Tenor{Months: 6}, Zero: 0.03 + f.r.Float64()/2000}, {Tenor: messages.Tenor{Months: 360}, Zero: 0.04 + f.r.Float64()/2000}}}
}

func (f *quietFirm) opening() []messages.Event {
	r := f.r
	events := []messages.Event{
		&messages.Settings{GroupBy: [][]string{{"sector"}}}, f.curve("USD"), f.curve("EUR"), f.curve("GBP"),
		&messages.FX{Base: "EUR", Quote: "USD", Rate: f.rates["EUR"]}, &messages.FX{Base: "GBP", Quote: "USD", Rate: f.rates["GBP"]},
	}
	for i := range 20 {
		bond := &messages.Instrument{
			ID: fmt.Sprint("B", i), Maturity: messages.DateOf(f.now) + messages.Date(400+r.IntN(6000)), CouponRate: new(0.03 + r.Float64()/50), Convention: pick(r, "UST", "US corp"),
			Currency: pick(r, "USD", "USD", "EUR", "GBP"), Meta: map[string]string{"sector": pick(r, "a", "b", "c"), "rating": pick(r, "A", "BBB")},
		}
		if i < 2 {
			bond.Calls = []messages.Exercise{{Date: messages.DateOf(f.now) + 200, Price: 100}}
		}
		f.prices = append(f.prices, 99.9+r.Float64()/5)
		events = append(events, bond, &messages.Price{Instrument: bond.ID, Value: f.prices[i]})
		for _, id := range firmPortfolios[2:] {
			if r.IntN(2) == 0 {
				events = append(events, &messages.Position{Portfolio: id, Instrument: bond.ID, Face: math.Round(1e6 + 7e5*r.NormFloat64())})
			}
		}
	}
	for i, parent := range []string{"", "firm", "firm", "rates", "rates", "credit", "credit"} {
		events = append(events, &messages.Portfolio{ID: firmPortfolios[i], Parent: &parent, Benchmark: new("index"), Currency: pick(r, "USD", "EUR", "GBP")})
	}
	return events
}

func (f *quietFirm) next() messages.Event {
	r := f.r
	i := r.IntN(len(f.prices))
	bond := fmt.Sprint("B", i)
	switch n := r.IntN(100); {
	case n < 2:
		f.now = f.now.AddDate(0, 0, 1)
		return &messages.Pulse{}
	case n < 5:
		return &messages.Portfolio{ID: pick(r, firmPortfolios[1:7]...), Parent: new(pick(r, append([]string{""}, firmPortfolios[:5]...)...))}
	case n < 7:
		currency := pick(r, "EUR", "GBP")
		f.rates[currency] *= 1 + r.NormFloat64()/1000
		return &messages.FX{Base: currency, Quote: "USD", Rate: f.rates[currency]}
	case n < 12:
		return f.curve(pick(r, "USD", "EUR", "GBP"))
	case n < 35:
		f.trades++
		return &messages.Trade{ID: fmt.Sprint(f.trades), Portfolio: pick(r, firmPortfolios...), Instrument: bond, Face: math.Round(1e4 * r.NormFloat64()), Price: f.prices[i]}
	case n < 36:
		return &messages.Position{Portfolio: pick(r, firmPortfolios...), Instrument: bond}
	}
	f.prices[i] += r.NormFloat64() / 10
	return &messages.Price{Instrument: bond, Value: f.prices[i]}
}

func (f *quietFirm) send(b *Book, events ...messages.Event) (said []messages.Diagnostic) {
	for _, e := range events {
		said = append(said, apply(b, timedEvent{f.now, e})...)
	}
	return said
}

func wantWithin(t *testing.T, what string, got, want messages.Number, tolerance float64) {
	t.Helper()
	if !(math.Abs(float64(got-want)) <= tolerance) {
		t.Fatalf("%s is %v, want %v", what, got, want)
	}
}

// The flat book hears of no parent, so it has each portfolio's own figures. The tree's come from three shards, which restart.
func TestAParentIsTheSumOfItsFamily(t *testing.T) {
	for _, seed := range seeds(6) {
		f, flat := newQuietFirm(seed), New(Options{})
		options := func(shard int) Options {
			return Options{Workers: 1 + shard, Reports: func(id string) bool { return slices.Index(firmPortfolios, id)%3 == shard }}
		}
		shards, parents := []*Book{New(options(0)), New(options(1)), New(options(2))}, map[string]string{}
		published, explained := map[string]messages.PortfolioRisk{}, map[string]messages.Attribution{}
		send := func(e messages.Event) {
			var said []messages.Diagnostic
			for _, shard := range shards {
				said = f.send(shard, e)
			}
			if p, is := e.(*messages.Portfolio); is {
				if !slices.ContainsFunc(said, func(d messages.Diagnostic) bool { return d.Code == messages.CodeInvalidEvent }) {
					parents[p.ID] = *p.Parent
				}
				e = &messages.Portfolio{ID: p.ID, Currency: p.Currency}
			}
			f.send(flat, e)
		}
		for _, e := range f.opening() {
			send(e)
		}
		for step := range 400 {
			send(f.next())
			if i := f.r.IntN(60); i < len(shards) {
				restored, err := Restore(encoded(t, shards[i].Snapshot()), options(i))
				shards[i] = restored
				if err != nil {
					t.Fatal(err)
				}
			}
			if f.r.IntN(12) != 0 {
				continue
			}
			for _, shard := range shards {
				for _, p := range shard.Changes().Portfolios {
					published[p.Portfolio] = p
				}
				takeAttributions(shard, explained)
			}
			for id, got := range published {
				var want struct{ positions, mv, gross, dv01, kr01, pnl, dealt messages.Number }
				for _, own := range flat.Portfolios() {
					for above := own.Portfolio; above != ""; above = parents[above] {
						if above != id {
							continue
						}
						rate := messages.Number(f.rates[own.Currency] / f.rates[got.Currency])
						want.positions += messages.Number(own.Positions)
						want.mv, want.gross, want.dv01 = want.mv+own.MV*rate, want.gross+own.GrossMV*rate, want.dv01+own.DV01*rate
						want.kr01 += own.KR01[7].Value * rate
						// P&L takes in the moves of exchange rates, so it is explained again in the parent's currency.
						copied := flat.Extract(own.Portfolio).Book(Options{Workers: 1})
						f.send(copied, &messages.Portfolio{ID: own.Portfolio, Currency: got.Currency})
						if a, err := copied.Attribution(own.Portfolio); err == nil {
							want.pnl, want.dealt = want.pnl+a.Amount.Total, want.dealt+a.DV01Change.Trades
						}
					}
				}
				at := fmt.Sprintf("seed %d, step %d: %s's ", seed, step, id)
				wantWithin(t, at+"positions", messages.Number(got.Positions), want.positions, 0)
				wantWithin(t, at+"mv", got.MV, want.mv, 1e-6)
				wantWithin(t, at+"gross_mv", got.GrossMV, want.gross, 1e-6)
				wantWithin(t, at+"dv01", got.DV01, want.dv01, 1e-8)
				wantWithin(t, at+"kr01", got.KR01[7].Value, want.kr01, 1e-8)
				if a, open := explained[id]; open {
					wantWithin(t, at+"P&L", a.Amount.Total, want.pnl, 1e-6)
					wantWithin(t, at+"DV01 of trades", a.DV01Change.Trades, want.dealt, 1e-8)
				}
				if got.Parent != parents[id] || slices.ContainsFunc(got.Children, func(child string) bool { return parents[child] != id }) {
					t.Fatalf("%sparent is %q and its children are %q, in %v", at, got.Parent, got.Children, parents)
				}
			}
		}
	}
}

// Each limit is set just beside its figure, so that ticks and trades cross it often, and the running totals have to notice.
func TestLimitsOnEveryLevelAreJudgedAtTheEvent(t *testing.T) {
	crossings := 0
	for _, seed := range seeds(12) {
		f, b := newQuietFirm(seed), New(Options{})
		f.send(b, f.opening()...)
		f.send(b, &messages.Portfolio{ID: "index", Parent: new("indexes")}, &messages.Portfolio{ID: "indexes"}, &messages.Portfolio{ID: "rates", Benchmark: new("indexes")})
		for step := range 1500 {
			if step%100 == 0 {
				l := &messages.Limit{
					ID: fmt.Sprint(step % 400), Portfolio: pick(f.r, firmPortfolios[:4]...), Active: f.r.IntN(3) > 0, Max: new(1e300),
					Measure: pick(f.r, "dv01", "dv01", "cs01", "gross_mv", "duration_modified", "oas", "weight", "duration_contribution", "ctr_dv01"),
					Group:   pick(f.r, nil, map[string]string{"sector": "a"}, map[string]string{"rating": "A"}, map[string]string{"workout_bucket": "0-1Y"}),
				}
				f.send(b, l)
				b.invalidateSums()
				if now := float64(b.readLimit(b.portfolios[l.Portfolio], b.monitor.byID[l.ID]).value); !math.IsNaN(now) {
					l.Min, l.Max = new(now-math.Abs(now)*f.r.Float64()/500), new(now+math.Abs(now)*f.r.Float64()/500)
					f.send(b, l)
				}
			}
			for _, d := range f.send(b, f.next()) {
				if d.Code == messages.CodeLimitBreached {
					crossings++
				}
			}
			checkBreaches(t, b)
		}
	}
	if crossings < 10*len(seeds(12)) {
		t.Errorf("only %d limits were crossed", crossings)
	}
}

func TestAScaledCopyHasNoActiveRisk(t *testing.T) {
	for _, seed := range seeds(9) {
		f, b := newQuietFirm(seed), New(Options{})
		f.send(b, f.opening()...)
		fund, index, scale := &messages.Portfolio{ID: "fund", Benchmark: new("copy")}, &messages.Portfolio{ID: "copy", Currency: "EUR"}, 1e3*f.r.Float64()
		for i := range f.prices {
			face := math.Round(1e6 + 7e5*f.r.NormFloat64())
			fund.Holdings = append(fund.Holdings, messages.Holding{Instrument: fmt.Sprint("B", i), Face: face})
			index.Holdings = append(index.Holdings, messages.Holding{Instrument: fmt.Sprint("B", i), Face: face * scale})
		}
		f.send(b, fund, index)
		for range 300 {
			f.send(b, f.next())
			risk, _ := b.Portfolio("fund")
			x := risk.Active
			figures := []messages.Number{
				x.DV01 / risk.DV01, x.CS01 / risk.DV01, x.DurationMacaulay, x.DurationModified, x.DurationEffective, x.SpreadDuration, x.Convexity / 100, x.YTW, x.OAS, x.DTS / 100,
			}
			for k := range risk.KRD {
				figures = append(figures, x.KRD[k].Value, x.KR01[k].Value/risk.DV01)
			}
			for g := range risk.Groups {
				figures = append(figures, x.Groups[g].Weight, x.Groups[g].DurationContribution)
			}
			if a, err := b.Attribution("fund"); err == nil {
				figures = append(figures, a.ActiveBPS.Total/100, a.ActiveBPS.FX/100, a.ActiveBPS.Curve/100)
			}
			for i, figure := range figures {
				wantWithin(t, fmt.Sprint("seed ", seed, ": active figure ", i), figure, 0, 1e-12)
			}
		}
		after, _, err := b.Shocked("fund", Shock{Days: 30, Spreads: []SpreadShift{{By: 0.02}}})
		if err != nil {
			t.Fatal(err)
		}
		wantWithin(t, "the active duration after a shock", after.Active.DurationModified, 0, 1e-12)
	}
}

func TestDV01OpensWhereItClosed(t *testing.T) {
	for _, seed := range seeds(6) {
		f, b := newQuietFirm(seed), New(Options{Closes: true})
		f.send(b, f.opening()...)
		for range 300 {
			before, date := b.Portfolios(), b.Date()
			f.send(b, f.next())
			if b.Date() == date {
				continue
			}
			for _, closed := range before {
				a, _ := b.Attribution(closed.Portfolio)
				wantWithin(t, "the opening DV01", *a.OpeningDV01, closed.DV01, 1e-8)
				wantWithin(t, "the effect of time", a.DV01Change.Time, a.DV01-closed.DV01, 1e-8)
				wantWithin(t, "the market's, before it has moved", a.DV01Change.Market, 0, 0)
			}
		}
	}
}

// One book has the right closing price on the day, and the other gets it as a correction, after the tree has changed.
func TestACorrectionRestatesParentsAndActiveReturns(t *testing.T) {
	for _, seed := range seeds(9) {
		f, right, late := newQuietFirm(seed), New(Options{Closes: true}), New(Options{Closes: true})
		both := func(events ...messages.Event) { f.send(right, events...); f.send(late, events...) }
		both(f.opening()...)
		f.now = f.now.AddDate(0, 0, 1)
		for range 60 {
			both(f.next())
		}
		both(&messages.Price{Instrument: "B5", Value: 100})
		f.send(right, &messages.Price{Instrument: "B5", Value: 101})
		f.now = f.now.AddDate(0, 0, 1)
		both(&messages.Portfolio{ID: "A", Parent: new("credit"), Benchmark: new("")}, &messages.Portfolio{ID: "C", Parent: new("")})
		f.send(late, &messages.Price{Instrument: "B5", Value: 101, Close: true})
		want := right.AllAttributions()
		for i, got := range late.AllAttributions() {
			at, want := fmt.Sprintf("seed %d, %s on %s: ", seed, got.Portfolio, got.Date), want[i]
			wantWithin(t, at+"the opening DV01", *got.OpeningDV01, *want.OpeningDV01, 1e-8)
			wantWithin(t, at+"the DV01 of time", got.DV01Change.Time, want.DV01Change.Time, 1e-8)
			if !got.Final { // a late price is today's mark as it stands, where one that was on time has rolled
				continue
			}
			wantWithin(t, at+"the P&L", got.Amount.Total, want.Amount.Total, 1e-6)
			wantWithin(t, at+"the market's DV01", got.DV01Change.Market, want.DV01Change.Market, 1e-8)
			wantWithin(t, at+"the trades' DV01", got.DV01Change.Trades, want.DV01Change.Trades, 1e-8)
			if want.ActiveBPS != nil && !want.ActiveBPS.Total.IsNull() {
				wantWithin(t, at+"the active return", got.ActiveBPS.Total, want.ActiveBPS.Total, 1e-9)
			}
		}
	}
}
