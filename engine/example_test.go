package engine_test

import (
	"fmt"
	"log"

	"github.com/keyrate/keyrate/engine"
)

func Example() {
	market, err := engine.NewMarket(engine.NewDate(2025, 1, 15), []engine.Tenor{{Months: 24}, {Months: 60}}, 1)
	if err != nil {
		log.Fatal(err)
	}
	terms := engine.Terms{Maturity: engine.NewDate(2030, 1, 15), CouponRate: 0.04, CouponFreq: 2}
	bond, err := market.Resolve(terms, engine.Overrides{})
	if err != nil {
		log.Fatal(err)
	}
	var m engine.Measures
	quote := engine.Quote{Kind: engine.CleanPrice, Value: 100}
	if err := engine.NewPricer(engine.Solver{}).Price(bond, nil, quote, &m); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("yield %.4f, modified duration %.4f\n", m.YTM, m.Modified)
	// Output: yield 0.0400, modified duration 4.4913
}
