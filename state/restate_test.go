package state_test

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

// A close that is corrected the next morning is the close that the right price would have given, in every effect and group.
func TestACorrectedCloseIsTheRightClose(t *testing.T) {
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 1))
		either := func(one, other string) string { return []string{one, other}[r.IntN(2)] }
		right, corrected := newDesk(t), newDesk(t)
		both := func(kind, format string, args ...any) {
			right.send(kind, fmt.Sprintf(format, args...))
			corrected.send(kind, fmt.Sprintf(format, args...))
		}
		moveMarket := func() {
			for _, id := range []string{"USD", "EUR", "banks"} {
				both("curve", `{"id":%q,"nodes":[{"tenor":"1Y","zero":%g},{"tenor":"30Y","zero":%g}]}`, id, 0.03+r.Float64()/500, 0.04+r.Float64()/500)
			}
			both("fx", `{"base":"EUR","quote":"USD","rate":%g}`, 1.1+r.Float64()/20)
		}
		trade := func(id string) {
			both("trade", `{"id":%q,"portfolio":%q,"instrument":"A","face":%s,"price":99}`, id, either("p", "q"), either("3e5", "-1e6"))
		}
		both("clock", `{"date":"2025-01-13"}`)
		both("settings", `{"group_by":["sector"],"price_jump":"off"}`)
		moveMarket()
		both("instrument", `{"id":"A","convention":"US corp","coupon_rate":0.05,"maturity":"2031-01-16","meta":{"sector":"a"}%s%s%s}`,
			either("", `,"currency":"EUR"`), either("", `,"spread_curve":"banks"`), either("", `,"calls":[{"date":"2028-01-16","price":100}]`))
		both("instrument", `{"id":"B","convention":"UST","coupon_rate":0.04,"maturity":"2035-02-15","meta":{"sector":"b"}}`)
		both("price", `[{"instrument":"A","price":99.5},{"instrument":"B","price":98}]`)
		both("portfolio", `{"id":"p","holdings":[{"instrument":"A","face":1e6},{"instrument":"B","face":2e6}]}`)
		both("position", `{"portfolio":"q","instrument":"B","face":1e6}`)

		both("clock", `{"date":"2025-01-14"}`)
		moveMarket()
		trade("first")
		right.send("price", `{"instrument":"A","price":99.25}`)
		corrected.send("price", `{"instrument":"A","price":92.95}`)

		both("clock", `{"date":"2025-01-15"}`)
		moveMarket()
		trade("second")
		if r.IntN(2) == 0 {
			both("price", `{"instrument":"A","price":99.75}`)
		}
		corrected.send("price", `{"instrument":"A","price":99.25,"close":true}`)

		got, want := corrected.book.AllAttributions(), right.book.AllAttributions()
		if len(got) != 4 || len(want) != 4 || !got[0].Restated {
			t.Fatalf("seed %d: got %+v", seed, got)
		}
		for i := range want {
			got[i].Header, got[i].Restated = want[i].Header, false
			if !alikeWithin(1e-6, wire(t, &got[i]), wire(t, &want[i])) {
				t.Fatalf("seed %d:\n got %+v\nwant %+v", seed, got[i], want[i])
			}
		}
	}
}
