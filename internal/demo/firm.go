package demo

import (
	"math"
	"slices"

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
	index := &messages.Portfolio{ID: indexID}
	for _, l := range m.index {
		index.Holdings = append(index.Holdings, messages.Holding{Instrument: l.bond.terms.ID, Face: l.face})
	}
	batch := Batch{index, &messages.Portfolio{ID: "credit", Benchmark: new(indexID)}, &messages.Portfolio{ID: firmID, Currency: "USD"}}
	for _, division := range divisions {
		batch = append(batch, &messages.Portfolio{ID: division.id, Parent: new(firmID)})
		for _, id := range division.desks {
			batch = append(batch, &messages.Portfolio{ID: id, Parent: &division.id})
		}
	}
	return batch
}

func (m *Market) firmLimits() Batch {
	limit := func(id string, risk float64) *messages.Limit {
		return &messages.Limit{ID: id + "-dv01", Portfolio: id, Measure: "dv01", Max: new(math.Ceil(1.25*risk/1e4) * 1e4)}
	}
	batch := Batch{&messages.Limit{ID: "credit-active", Portfolio: "credit", Measure: "duration_modified", Active: true, Min: new(-1.0), Max: new(1.0)}}
	var whole float64
	for _, division := range divisions {
		var risk float64
		for _, d := range m.desks {
			if !d.hedged && slices.Contains(division.desks, d.id) {
				risk += riskOf(d.lines)
			}
		}
		batch, whole = append(batch, limit(division.id, risk)), whole+risk
	}
	return append(batch, limit(firmID, whole))
}
