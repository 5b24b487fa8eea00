package state

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/keyrate/keyrate/messages"
)

// On a flat curve at r, with a hazard rate h, each payment is discounted at r + h, and
// the recovery R on a face that is outstanding from s to t is worth R h/(r+h) (e^-(r+h)s − e^-(r+h)t).
func TestHazardRatesMatchTheClosedForm(t *testing.T) {
	r, now := rand.New(rand.NewPCG(1, 13)), time.Date(2025, 3, 3, 9, 0, 0, 0, time.UTC)
	for n := range 200 {
		rate, hazard, coupon := 0.06*r.Float64(), pick(r, 0.02, 0.3)*r.Float64(), 0.04+0.05*r.Float64()
		years, recovery, sinks := 2+r.IntN(28), pick(r, 0.4, 0, 0.3*r.Float64()), r.IntN(3) == 0
		anniversary := func(k int) messages.Date { return messages.DateOf(now.AddDate(k, 0, 0)) }
		bond := &messages.Instrument{
			ID: "B", Maturity: anniversary(years), CouponRate: &coupon, CouponFreq: 1, DayCount: "30/360", Meta: map[string]string{"issuer": "X"},
		}
		if recovery != 0.4 {
			bond.Recovery = &recovery
		}
		if sinks {
			bond.Sinks = []messages.Sink{{Date: anniversary(1), Amount: 30}}
		}
		price, face, reached := 0.0, 100.0, 1.0
		for k := 1; k <= years; k++ {
			next := math.Exp(-(rate + hazard) * float64(anniversary(k)-anniversary(0)) / 365)
			price += recovery*face*hazard/(rate+hazard)*(reached-next) + coupon*face*next
			if k == 1 && sinks {
				price, face = price+30*next, face-30
			}
			reached = next
		}
		price += face * reached

		b := New(Options{Workers: 1})
		for _, e := range []messages.Event{
			&messages.Settings{GroupBy: [][]string{{"issuer"}}},
			&messages.Curve{ID: "USD", Compounding: "continuous", Nodes: []messages.CurveNode{{Tenor: messages.Tenor{Months: 480}, Zero: rate}}},
			bond, &messages.Price{Instrument: "B", Value: price},
			&messages.Instrument{ID: "T", Convention: "UST", Maturity: anniversary(5), CouponRate: new(0.04)}, &messages.Price{Instrument: "T", Value: 99},
			&messages.Portfolio{ID: "long", Parent: new("desk"), Holdings: []messages.Holding{{Instrument: "B", Face: 3e6}, {Instrument: "T", Face: 1e6}}},
			&messages.Portfolio{ID: "desk", Holdings: []messages.Holding{{Instrument: "B", Face: -1e6}}},
		} {
			apply(b, timedEvent{now, e})
		}
		at, jump := fmt.Sprint("case ", n, ": "), messages.Number(100*recovery-price)
		loss := -jump * messages.Number(1-math.Exp(-hazard))
		one, _ := b.InstrumentDetail("B", messages.Horizon{})
		wantWithin(t, at+"hazard_rate", *one.HazardRate, messages.Number(hazard), 1e-10)
		wantWithin(t, at+"jump_to_default", *one.JumpToDefault, jump, 1e-10)
		wantWithin(t, at+"expected_loss", *one.ExpectedLoss, loss, 1e-8)

		desk, _ := b.PortfolioDetail("desk", messages.Horizon{})
		for _, sum := range []messages.DefaultRisk{desk.DefaultRisk, desk.Groups[1].DefaultRisk} {
			wantWithin(t, at+"the desk's jump_to_default", *sum.JumpToDefault, 2e4*jump, 1e-6)
			wantWithin(t, at+"the desk's expected_loss", *sum.ExpectedLoss, 2e4*loss, 1e-4)
		}
		if treasury, _ := b.InstrumentDetail("T", messages.Horizon{}); treasury.HazardRate != nil || desk.Groups[0].JumpToDefault != nil {
			t.Fatal("a Treasury has default risk")
		}
	}
}

// With no recovery, a default only adds to the discounting, so on a continuous curve the hazard rate is the spread.
func TestWithoutRecoveryTheHazardRateIsTheSpread(t *testing.T) {
	now := time.Date(2025, 3, 3, 9, 0, 0, 0, time.UTC)
	today, b := messages.DateOf(now), New(Options{Workers: 1})
	apply(b, timedEvent{now, &messages.Settings{Recovery: new(0.0)}}, timedEvent{now, &messages.Curve{ID: "USD", Compounding: "continuous", Nodes: []messages.CurveNode{
		{Tenor: messages.Tenor{Months: 6}, Zero: 0.045}, {Tenor: messages.Tenor{Months: 60}, Zero: 0.035}, {Tenor: messages.Tenor{Months: 360}, Zero: 0.05}}}})
	calls := []messages.Exercise{{Date: today + 500, Price: 100}}
	for id, e := range map[string]*messages.Instrument{
		"bullet":           {CouponRate: new(0.05)},
		"callable":         {CouponRate: new(0.09), Calls: calls},
		"floater":          {Type: "floater", QuotedMargin: 0.01, CurrentRate: new(0.05)},
		"callable floater": {Type: "floater", QuotedMargin: 0.04, CurrentRate: new(0.08), Calls: calls},
		"pool":             {Type: "mbs", CouponRate: new(0.05), Credit: new(true)},
	} {
		for _, spread := range []float64{0.02, -0.001} {
			e.ID, e.Maturity = id, today+3000
			if id != "pool" {
				e.Convention = "US corp"
			}
			apply(b, timedEvent{now, e}, timedEvent{now, &messages.Price{Instrument: id, Quote: messages.QuoteOAS, Value: spread}})
			risk, err := b.InstrumentDetail(id, messages.Horizon{})
			if err != nil {
				t.Fatal(err)
			}
			wantWithin(t, id+"'s hazard rate", *risk.HazardRate, messages.Number(spread), 1e-10)
			if spread < 0 && *risk.ExpectedLoss != 0 {
				t.Errorf("%s is dearer than the curve, and has an expected loss of %v", id, *risk.ExpectedLoss)
			}
		}
	}
}

func TestAHazardRateThatCannotBeFoundIsNull(t *testing.T) {
	now := time.Date(2025, 3, 3, 9, 0, 0, 0, time.UTC)
	b := New(Options{Workers: 1})
	send := func(e messages.Event) { apply(b, timedEvent{now, e}) }
	send(&messages.Curve{ID: "USD", Nodes: []messages.CurveNode{{Tenor: messages.Tenor{Months: 360}, Zero: 0.04}}})
	for id, e := range map[string]*messages.Instrument{"under its recovery": {}, "without a curve": {Curve: "other"}, "in default": {Features: messages.Features{TradesFlat: new(true)}}} {
		e.ID, e.Convention, e.CouponRate, e.Maturity = id, "US corp", new(0.05), messages.DateOf(now)+2000
		send(e)
		send(&messages.Price{Instrument: id, Quote: messages.QuoteDirty, Value: map[bool]float64{true: 90, false: 30}[e.Curve != ""]})
		send(&messages.Position{Portfolio: "P", Instrument: id, Face: 100})
	}
	risk, _ := b.PortfolioDetail("P", messages.Horizon{})
	if !risk.ExpectedLoss.IsNull() || risk.DetailMissing["expected_loss"] != 3 {
		t.Errorf("the expected loss is %v, and leaves out %v", *risk.ExpectedLoss, risk.DetailMissing)
	}
	wantWithin(t, "jump_to_default", *risk.JumpToDefault, 3*40-30-30-90, 1e-12)
}
