package state

import (
	"math"
	"testing"

	"github.com/keyrate/keyrate/messages"
)

func wantNear(t *testing.T, what string, got messages.Number, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(float64(got)-want) <= tolerance) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

// The floater of these tests resets today and pays on each anniversary, for five years. The key rates are
// those days, and the curves are continuous with a node on each, so a KR01 is the derivative by one node.
var floaterDays = [5]float64{365, 730, 1095, 1461, 1826}

type zeroRates [5]float64

func (z zeroRates) factor(year int) float64 { return math.Exp(-z[year] * floaterDays[year] / 365) }

func (z zeroRates) event(id string) *messages.Curve {
	c := &messages.Curve{ID: id, Compounding: "continuous", Interp: "linear_zero"}
	for year, rate := range z {
		c.Nodes = append(c.Nodes, messages.CurveNode{Tenor: messages.Tenor{Months: 12 * (year + 1)}, Zero: rate})
	}
	return c
}

func (z zeroRates) moved(year int, by float64) zeroRates {
	z[year] += by
	return z
}

// floaterValue prices 10,000,000 face, with a first coupon of 5% and then the forward rate plus 0.5%.
func floaterValue(discount, forward zeroRates) float64 {
	value := 0.05*discount.factor(0) + discount.factor(4)
	for year := 1; year < 5; year++ {
		margin := 0.005 * (floaterDays[year] - floaterDays[year-1]) / 365
		value += (forward.factor(year-1)/forward.factor(year) - 1 + margin) * discount.factor(year)
	}
	return 1e7 * value
}

func TestAFloatersKeyRatesAreUnderTheCurveThatMovesThem(t *testing.T) {
	discount, forward := zeroRates{0.040, 0.038, 0.037, 0.039, 0.041}, zeroRates{0.045, 0.044, 0.042, 0.043, 0.047}
	b := New(Options{})
	send(b, &messages.Settings{
		KeyRates: []messages.Tenor{{Months: 12}, {Months: 24}, {Months: 36}, {Months: 48}, {Months: 60}}, GroupBy: [][]string{{"type"}},
	})
	send(b, discount.event("OIS"))
	send(b, forward.event("TERM"))
	send(b, &messages.Instrument{
		ID: "F", Type: "floater", Maturity: messages.DateOf(noon) + 1826, CouponFreq: 1, DayCount: "ACT/365F",
		QuotedMargin: 0.005, CurrentRate: new(0.05), Curve: "OIS", ForwardCurve: "TERM",
	})
	send(b, &messages.Price{Instrument: "F", Quote: messages.QuoteZSpread})
	send(b, &messages.Position{Portfolio: "P", Instrument: "F", Face: 1e7})
	// A short of a zero on the forward curve shares that curve's entry.
	send(b, twoYearZero("Z", "TERM"))
	send(b, &messages.Price{Instrument: "Z", Quote: messages.QuoteZSpread})
	send(b, &messages.Position{Portfolio: "P", Instrument: "Z", Face: -1e6})
	send(b, &messages.FX{Base: "USD", Quote: "EUR", Rate: 0.5})
	send(b, &messages.Portfolio{ID: "P", Currency: "EUR"})

	p := b.Portfolios()[0]
	floaters := p.Groups[1]
	wantNear(t, "the floater's value", floaters.MV, 0.5*floaterValue(discount, forward), 1e-6)
	const h = 1e-6
	for k := range 5 {
		ois := 0.5 * (floaterValue(discount.moved(k, -h), forward) - floaterValue(discount.moved(k, h), forward)) / (2 * h) * 1e-4
		term := 0.5 * (floaterValue(discount, forward.moved(k, -h)) - floaterValue(discount, forward.moved(k, h))) / (2 * h) * 1e-4
		wantNear(t, "the group's OIS kr01", floaters.ByCurve["OIS"].KR01[k].Value, ois, 1e-6)
		wantNear(t, "the group's TERM kr01", floaters.ByCurve["TERM"].KR01[k].Value, term, 1e-6)
		if k == 1 {
			term -= 0.5 * 1e6 * forward.factor(1) * 2 * 1e-4
		}
		wantNear(t, "the OIS kr01", p.ByCurve["OIS"].KR01[k].Value, ois, 1e-6)
		wantNear(t, "the TERM kr01", p.ByCurve["TERM"].KR01[k].Value, term, 1e-6)
		wantNear(t, "the kr01", p.KR01[k].Value, ois+term, 1e-6)
	}
	wantNear(t, "the dv01 under OIS", floaters.ByCurve["OIS"].DV01, float64(floaters.DV01), 0)
	wantNear(t, "the dv01 under TERM", floaters.ByCurve["TERM"].DV01, 0, 0)
}
