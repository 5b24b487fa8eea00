package state_test

import (
	"fmt"
	"time"

	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

func Example() {
	book := state.New(state.Options{})
	send := func(kind messages.Kind, payload string) {
		step := messages.Decode(kind, []byte(payload))
		step.Seq, step.Time = book.Seq()+1, time.Date(2025, 1, 15, 14, 0, 0, 0, time.UTC)
		for _, d := range book.Apply(step) {
			fmt.Println(d.Code, d.Status)
		}
	}
	send(messages.KindInstrument, `{"id":"5Y","coupon_rate":"4%","coupon_freq":2,"day_count":"ACT/ACT","maturity":"2030-01-15"}`)
	send(messages.KindPrice, `{"instrument":"5Y","price":100}`)
	send(messages.KindPosition, `{"portfolio":"rates","instrument":"5Y","face":1000000}`)

	for _, p := range book.Changes().Portfolios {
		fmt.Printf("%s: DV01 %.2f\n", p.Portfolio, p.DV01)
	}
	// Output:
	// curve_missing raised
	// rates: DV01 449.13
}
