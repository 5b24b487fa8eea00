package state

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/keyrate/keyrate/messages"
)

// withFirm mixes parents, benchmarks and their limits into a log. Some make cycles, or name portfolios that never come.
func withFirm(seed uint64, log []timedEvent) (all []timedEvent) {
	r := rand.New(rand.NewPCG(seed, 11))
	anyone := func() string { return pick(r, "all", "P0", "P0", "P1", "P2", "P3", "P4", "firm", "desk") }
	for _, e := range log {
		all = append(all, e)
		var extra messages.Event
		switch r.IntN(70) {
		case 0, 1, 2, 3:
			extra = &messages.Portfolio{ID: anyone(), Parent: new(pick(r, "", "firm", "desk", anyone(), anyone())), Currency: pick(r, "", "", "EUR")}
		case 4, 5:
			extra = &messages.Portfolio{ID: anyone(), Benchmark: new(pick(r, "", "all", anyone(), anyone()))}
		case 6, 7, 8:
			l := randomLimit(r, anyone())
			l.Active = r.IntN(2) == 0 && l.Measure != "positions" && l.Measure != "unpriced"
			if r.IntN(3) == 0 {
				l.Measure, l.Key, l.Min, l.Max = pick(r, "weight", "duration_contribution"), messages.Tenor{}, new(-r.Float64()), new(r.Float64())
				l.Group = pick(r, map[string]string{"sector": "a"}, map[string]string{"workout_bucket": pick(r, "0-1Y", "1-3Y")})
			}
			extra = l
		case 9:
			extra = pick(r, &messages.Settings{GroupBy: [][]string{{"workout_bucket"}, {"sector"}}}, &messages.Settings{Recovery: new(r.Float64())})
		default:
			continue
		}
		all = append(all, timedEvent{e.at, extra})
	}
	return all
}

// checkLedgers holds each attribution against the holdings: their P&L adds up to it, and the opening faces give the DV01 that is not of trades.
func checkLedgers(t *testing.T, at string, b *Book) {
	t.Helper()
	for _, id := range []string{"all", "P0", "firm", "desk"} {
		a, err := b.Attribution(id)
		if err != nil {
			continue
		}
		risk, _ := b.Holdings(id)
		var pnl, untraded, size float64
		for _, h := range append(risk.Holdings, risk.ClosedHoldings...) {
			pnl += orZero(float64(h.PnL))
			size += math.Abs(orZero(float64(h.PnL))) + math.Abs(orZero(float64(h.DV01))) + math.Abs(float64(a.Amount.Spread))
		}
		for _, p := range b.portfolios[id].family() {
			add := func(in *instrument, face float64) {
				if in.priced {
					dv01 := orZero(face / 100 * in.unit.DV01 * b.rates.rate(in.terms.currency, a.Currency))
					untraded, size = untraded+dv01, size+math.Abs(dv01)
				}
			}
			for _, held := range p.opening {
				add(held.in, held.face)
			}
			for _, d := range p.deals {
				add(d.in, d.heldUnpriced)
			}
		}
		change := a.DV01Change
		for what, gap := range map[string]messages.Number{
			"the holdings' P&L": a.Amount.Total - messages.Number(pnl),
			"the parts of DV01": *a.OpeningDV01 + change.Time + change.Market + change.Trades - a.DV01,
			"the opening faces": *a.OpeningDV01 + change.Time + change.Market - messages.Number(untraded),
		} {
			if math.Abs(float64(gap)) > 1e-9*(size+1) {
				t.Fatal(at, id, ": ", what, " miss by ", gap, fmt.Sprintf(" in %+v, %+v", a, *change))
			}
		}
	}
}
