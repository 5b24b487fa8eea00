package state

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/keyrate/keyrate/messages"
)

// accounts keeps a desk's P&L the plain way: the change in value, plus cash received, less what
// trades cost and what transfers were worth. It knows nothing of the effects.
type accounts struct {
	book    *Book
	terms   map[string]*messages.Instrument
	faces   map[string]float64
	opening float64
	cash    map[string]float64 // by currency, converted at the end of the day
	euro    float64
}

func (a *accounts) rate(currency string) float64 {
	if currency == "EUR" {
		return a.euro
	}
	return 1
}

func (a *accounts) priced() map[string]messages.InstrumentRisk {
	all := map[string]messages.InstrumentRisk{}
	for _, in := range a.book.Instruments() {
		all[in.Instrument] = in
	}
	return all
}

func (a *accounts) value() (sum float64) {
	for id, in := range a.priced() {
		sum += a.faces[id] / 100 * float64(in.DirtyPrice) * a.rate(a.terms[id].Currency)
	}
	return sum
}

func (a *accounts) gain() float64 {
	return a.value() - a.opening + a.cash["USD"] + a.cash["EUR"]*a.euro
}

// receive pays the coupons and redemptions dated after one settlement and up to the next.
func (a *accounts) receive(from, to messages.Date) {
	for id, t := range a.terms {
		lag, payment := messages.Date(*t.SettlementDays), 100+100**t.CouponRate/float64(t.CouponFreq)
		for k := 0; ; k++ {
			day := messages.DateOf(t.Maturity.Time().AddDate(0, -k*12/t.CouponFreq, 0))
			if day <= from+lag {
				break
			}
			if day <= to+lag {
				a.cash[t.Currency] += a.faces[id] / 100 * payment
			}
			payment = 100 * *t.CouponRate / float64(t.CouponFreq)
		}
	}
}

func TestEffectsAddUpToValuePlusCash(t *testing.T) {
	for seed := range uint64(20) {
		r := rand.New(rand.NewPCG(seed, 3))
		now, options := time.Date(2025, 3, 3, 9, 0, 0, 0, time.UTC), Options{Closes: true}
		a := &accounts{book: New(options), terms: map[string]*messages.Instrument{}, faces: map[string]float64{}, cash: map[string]float64{}, euro: 1.1}
		send := func(e messages.Event) { apply(a.book, timedEvent{now, e}) }
		curve := func(id string) {
			send(&messages.Curve{ID: id, Nodes: []messages.CurveNode{
				{Tenor: messages.Tenor{Months: 6}, Zero: 0.03 + r.Float64()/200}, {Tenor: messages.Tenor{Months: 120}, Zero: 0.04 + r.Float64()/200}}})
		}
		curve("USD")
		curve("sector")
		send(&messages.FX{Base: "EUR", Quote: "USD", Rate: a.euro})
		for i := range 12 {
			id, maturity := fmt.Sprint("B", i), time.Date(2025, time.Month(4+r.IntN(pick(r, 4, 100))), 1+r.IntN(27), 0, 0, 0, 0, time.UTC)
			bond := &messages.Instrument{
				ID: id, Maturity: messages.DateOf(maturity), CouponRate: new(float64(r.IntN(8)) / 100), CouponFreq: pick(r, 2, 4, 12), DayCount: pick(r, "30/360", "ACT/ACT"),
				SettlementDays: new(r.IntN(3)), Currency: pick(r, "USD", "USD", "EUR"), Mark: pick(r, "", "", "price"), SpreadCurve: pick(r, "", "sector"),
			}
			if i == 0 {
				bond.Calls = []messages.Exercise{{Date: bond.Maturity - 20, Price: 102}}
			}
			a.terms[id], a.faces[id] = bond, math.Round(r.NormFloat64()*1e6)
			send(bond)
			send(&messages.Price{Instrument: id, Value: 99 + r.Float64()})
			send(&messages.Position{Portfolio: "P", Instrument: id, Face: a.faces[id]})
		}

		check := func(what string, got messages.Attribution, want float64) {
			e := got.Amount
			if sum := e.Income + e.Roll + e.Curve + e.Spread + e.FX + e.Selection; !(math.Abs(float64(sum)-want) < 1e-6) || sum != e.Total ||
				!(math.Abs(float64(got.OpeningMV)-a.opening) < 1e-6) {
				t.Fatalf("seed %d, seq %d: %s is %+v\nwant a total of %v on %v", seed, a.book.seq, what, got, want, a.opening)
			}
		}
		for step := range 300 {
			id := fmt.Sprint("B", r.IntN(12))
			mark, alive := a.priced()[id]
			switch n := r.IntN(20); {
			case n < 2 || step == 0:
				gain, before, value := a.gain(), a.book.Date(), a.value()
				now = now.AddDate(0, 0, pick(r, 1, 1, 3, 20))
				send(&messages.Pulse{})
				if closes := a.book.Closes(); step > 0 {
					check("the close", closes[0], gain)
				}
				a.opening, a.cash = value, map[string]float64{}
				a.receive(before, a.book.Date())
			case n < 5:
				curve(pick(r, "USD", "EUR", "sector"))
			case n < 7:
				a.euro = 1 + r.Float64()/5
				send(&messages.FX{Base: "EUR", Quote: "USD", Rate: a.euro})
			case n < 8:
				restored, err := Restore(encoded(t, a.book.Snapshot()), options)
				a.book = restored
				if err != nil {
					t.Fatal(err)
				}
			case !alive:
			case n < 14:
				send(&messages.Price{Instrument: id, Value: float64(mark.CleanPrice) + r.NormFloat64()/50})
			case n < 18:
				face, price := pick(r, -a.faces[id], math.Round(r.NormFloat64()*1e6)), pick(r, 0, 98+3*r.Float64())
				send(&messages.Trade{ID: fmt.Sprint(step), Portfolio: "P", Instrument: id, Face: face, Price: price})
				if price == 0 {
					price = float64(mark.CleanPrice)
				}
				a.faces[id] += face
				a.cash[a.terms[id].Currency] -= face / 100 * (price + float64(mark.Accrued))
			default:
				face := pick(r, 0, math.Round(r.NormFloat64()*1e6))
				send(&messages.Position{Portfolio: "P", Instrument: id, Face: face})
				a.cash[a.terms[id].Currency] -= (face - a.faces[id]) / 100 * float64(mark.DirtyPrice)
				a.faces[id] = face
			}
			live, err := a.book.Attribution("P")
			if err != nil {
				t.Fatal(err)
			}
			check("the day so far", live, a.gain())
		}
	}
}

// A subscriber that keeps the latest of each round must end with what a fresh look gives.
func TestAttributionsLeaveNothingStale(t *testing.T) {
	t.Parallel()
	for _, seed := range seeds(5) {
		b, latest := New(Options{}), map[string]messages.Attribution{}
		for i, e := range randomDesk(seed, 10, 400) {
			apply(b, e)
			if i%3 != 0 {
				continue
			}
			takeAttributions(b, latest)
			for id, got := range latest {
				if id != "all" && id != "P0" && id != "firm" && i%30 != 0 && b.isDayOpen() {
					continue
				}
				want, err := b.Extract(id).Book(Options{Workers: 1}).Attribution(id)
				got.Seq, got.Time = want.Seq, want.Time
				if err != nil && !got.Amount.Total.IsNull() {
					t.Fatalf("seed %d, seq %d: %+v stands, though %v", seed, b.seq, got, err)
				} else if err == nil {
					wantSame(t, fmt.Sprint("seed ", seed, ", seq ", b.seq), inOrder([]messages.Attribution{got}), inOrder([]messages.Attribution{want}))
				}
			}
		}
	}
}

// takeAttributions puts each attribution that has changed in place of its portfolio's last.
func takeAttributions(b *Book, latest map[string]messages.Attribution) {
	for more := true; more; {
		var some []messages.Attribution
		some, more = b.Attributions()
		for _, a := range some {
			latest[a.Portfolio] = a
		}
	}
}
