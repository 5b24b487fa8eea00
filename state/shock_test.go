package state_test

import (
	"fmt"
	"time"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// A rise of 100 bp takes 1 − exp(−0.1) of the value of a ten-year zero-coupon bond.
func ExampleBook_Stress() {
	book := state.New(state.Options{})
	for _, e := range [][2]string{
		{"curve", `{"id":"USD","compounding":"continuous","nodes":[{"tenor":"30Y","zero":0}]}`},
		{"instrument", `{"id":"Z","coupon_rate":0,"coupon_freq":1,"day_count":"ACT/365F","maturity":"2036-03-21"}`},
		{"price", `{"instrument":"Z","price":100}`},
		{"position", `{"portfolio":"P","instrument":"Z","face":1000000}`},
	} {
		step := messages.Decode(messages.Kind(e[0]), []byte(e[1]))
		step.Time = time.Date(2026, 3, 24, 12, 0, 0, 0, time.UTC)
		book.Apply(step)
	}
	rise := state.Shock{Curves: []state.CurveShift{{Moves: []engine.Node{{Tenor: engine.Tenor{Months: 12}, Rate: 0.01}}}}}
	outcomes, _, err := book.Stress("P", []state.Shock{rise})
	fmt.Printf("P&L %.0f, by duration %.0f, %v\n", outcomes[0].PnL, outcomes[0].Duration, err)
	after, _, err := book.Shocked("P", rise)
	fmt.Printf("value %.0f, %v\n", after.MV, err)
	// Output:
	// P&L -95163, by duration -100000, <nil>
	// value 904837, <nil>
}
