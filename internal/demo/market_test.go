package demo

import (
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

func history(seed uint64, today time.Time, beats int) []Batch {
	market := NewMarket(seed, today)
	batches := market.Open()
	for range beats {
		batches = append(batches, market.Beat()...)
	}
	return batches
}

func TestMarketIsBelievableOnAnyDay(t *testing.T) {
	for seed, day := range []string{"2026-01-31", "2028-02-29", "2027-12-25", "2041-07-15"} {
		today, _ := time.Parse(time.DateOnly, day)
		batches := history(uint64(seed), today, 300)
		if !reflect.DeepEqual(batches, history(uint64(seed), today, 300)) {
			t.Fatal("one seed gave two markets")
		}
		book, raised := state.New(state.Options{}), map[messages.Code]int{}
		for i, batch := range batches {
			step := messages.Decode(batch[0].Kind(), messages.MessagePack.AppendEvents(nil, batch...))
			step.Seq, step.Time = uint64(i+1), today
			for _, d := range book.Apply(step) {
				if d.Status == messages.StatusRaised && d.Code != messages.CodeLimitBreached {
					raised[d.Code]++
				}
			}
		}
		// The 40-year bond and the perpetual outlast their curve. The slipped digit jumps once, and its correction jumps back.
		if want := (map[messages.Code]int{"curve_extrapolated": 2, "invalid_event": 1, "price_jump": 2}); !reflect.DeepEqual(raised, want) {
			t.Errorf("%s: raised %v, want %v", day, raised, want)
		}
		bonds := book.Instruments()
		if len(bonds) < 300 || len(bonds) != len(batches[5])+len(batches[9]) {
			t.Errorf("%s: %d bonds are priced, of %d", day, len(bonds), len(batches[5])+len(batches[9]))
		}
		for _, b := range bonds {
			if b.KR01 != nil {
				checkDerivative(t, book, &b)
				continue
			}
			if believable := b.CleanPrice > 80 && b.CleanPrice < 120 && b.YTM > 0.01 && b.YTM < 0.11; !believable && !strings.HasSuffix(b.Instrument, "FLAT") && b.Instrument != "USD cash" {
				t.Errorf("%s: %s is at %v and yields %v", day, b.Instrument, b.CleanPrice, b.YTM)
			}
		}
		for _, p := range book.Portfolios() {
			a, err := book.Attribution(p.Portfolio)
			if err != nil || !(a.BPS.Total > -300 && a.BPS.Total < 300) || p.Portfolio != indexID && !(p.Limits[0].Used < 1) {
				t.Errorf("%s: %s has limits %v and made %v bp: %v", day, p.Portfolio, p.Limits, a.BPS.Total, err)
			}
			if strings.HasSuffix(p.Portfolio, "-hedged") && !(math.Abs(float64(p.DurationModified)) < 0.7) {
				t.Errorf("%s: %s has a duration of %v", day, p.Portfolio, p.DurationModified)
			}
			if p.Unpriced > 0 || measure.Unreliable(p.MV, p.GrossMV) != (p.Portfolio == "hedged") {
				t.Errorf("%s: %s has %d unpriced, and is worth %v of %v gross", day, p.Portfolio, p.Unpriced, p.MV, p.GrossMV)
			}
		}
	}
}

func checkDerivative(t *testing.T, book *state.Book, in *messages.InstrumentRisk) {
	detail, _ := book.InstrumentDetail(in.Instrument, messages.Horizon{})
	if basis := detail.Basket[in.Cheapest].NetBasis; math.Abs(float64(basis)) > 0.6 || in.Value != nil && math.Abs(float64(*in.Value)) > 5 {
		t.Errorf("%s: %s is at %v, with a net basis of %v", in.Date, in.Instrument, in.CleanPrice, basis)
	}
}
