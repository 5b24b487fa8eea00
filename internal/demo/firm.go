package demo

import (
	"github.com/keyrate/keyrate/messages"
)

const firmID, indexID = "firm", "credit-index"

// divisions put the desks under the firm.
var divisions = []struct {
	id    string
	desks []string
}{
	{"macro", []string{"rates", "euro", "inflation", "cash", "futures-hedged"}},
	{"spread", []string{"credit", "high-yield", "structured", "hedged", "swaps-hedged"}},
}

// firm returns the tree, and the benchmark of the credit desk, which is no part of it.
func (m *Market) firm() Batch {
	index := &messages.Portfolio{ID: indexID, Holdings: holdingsOf(m.index)}
	batch := Batch{index, &messages.Portfolio{ID: "credit", Benchmark: new(indexID)}, &messages.Portfolio{ID: firmID, Currency: "USD"}}
	for _, division := range divisions {
		batch = append(batch, &messages.Portfolio{ID: division.id, Parent: new(firmID)})
		for _, id := range division.desks {
			batch = append(batch, &messages.Portfolio{ID: id, Parent: &division.id})
		}
	}
	return batch
}
