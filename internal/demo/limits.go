package demo

import (
	"fmt"
	"math"
	"slices"

	"github.com/keyrate/keyrate/messages"
)

// limits are set from each desk's size, so that most have room and one is nearly used up.
func (m *Market) limits() (batch Batch) {
	for i, d := range m.desks {
		var risk, long float64 // a rough DV01, and the part of it beyond 15 years
		for _, l := range d.lines {
			rough := math.Abs(l.face) * roughDV01(l.bond.years)
			risk += rough
			if l.bond.years > 15 {
				long += rough
			}
		}
		bound := func(x float64) *float64 { return new(math.Ceil(x/1e3) * 1e3) }
		limit := func(name, measure string, size float64) *messages.Limit {
			return &messages.Limit{ID: fmt.Sprint(d.id, "-", name), Portfolio: d.id, Measure: measure, Min: new(-*bound(size)), Max: bound(size)}
		}
		if d.hedged {
			risk /= 6
		}
		batch = append(batch, limit("dv01", "dv01", risk*(1.3+0.15*float64(i%4))))
		if long > 0 && !d.hedged {
			l := limit("30y", "kr01", long*0.7)
			l.Key = messages.Tenor{Months: 360}
			batch = append(batch, l)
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
