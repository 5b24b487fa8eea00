package state

import (
	"math"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/messages"
)

// defaultRisk is a credit bond's, per 100 outstanding.
type defaultRisk struct{ recovery, hazard, expectedLoss, jump float64 }

// defaultRiskOf needs a bond that is priced. It returns nil for one without credit risk.
func (b *Book) defaultRiskOf(in *instrument, v engine.Valuation) *defaultRisk {
	if !in.terms.credit {
		return nil
	}
	d := &defaultRisk{recovery: b.settings.recovery}
	setIfGiven(&d.recovery, in.terms.recovery)
	d.hazard = b.pricers[0].HazardRate(v, d.recovery)
	d.jump = (100*d.recovery*in.bond.Scale() - in.unit.Value) / in.bond.Factor()
	years := 1.0
	if in.terms.Maturity != engine.NoDate {
		years = min(years, float64(in.terms.Maturity-in.bond.Settlement())/365)
	}
	// A bond that is dearer than its curve has a negative hazard rate, but no chance of default is under 0.
	d.expectedLoss = math.Expm1(-max(d.hazard, 0)*years)*d.jump + 0
	return d
}

// times returns a position's default risk.
func (d *defaultRisk) times(scale float64) messages.DefaultRisk {
	return messages.DefaultRisk{ExpectedLoss: new(messages.Number(d.expectedLoss * scale)), JumpToDefault: new(messages.Number(d.jump * scale))}
}

// sumDefaultRisk adds up some holdings. Like a rollup, it leaves out one whose figure is null.
func sumDefaultRisk(holdings []*messages.HoldingRisk) messages.DefaultRisk {
	var loss, jump measure.Sum
	for _, h := range holdings {
		if h.JumpToDefault != nil {
			loss.Add(float64(*h.ExpectedLoss), 0, 0, 1)
			jump.Add(float64(*h.JumpToDefault), 0, 0, 1)
		}
	}
	if jump.Counted+jump.LeftOut == 0 {
		return messages.DefaultRisk{}
	}
	return messages.DefaultRisk{ExpectedLoss: new(messages.Number(loss.Total())), JumpToDefault: new(messages.Number(jump.Total()))}
}

// groupDefaultRisk gives each of a portfolio's groups the sums of its holdings, which are in the order of the positions.
func (b *Book) groupDefaultRisk(risk *messages.PortfolioRisk, positions []openPosition) {
	holdings, values := make([]*messages.HoldingRisk, len(positions)), make(map[*messages.HoldingRisk][]string, len(positions))
	for i, held := range positions {
		holdings[i] = &risk.Holdings[i]
		values[holdings[i]] = unpack(held.in.sleeveKey.profile.Value().groups)
	}
	rest := risk.Groups // the same positions gave these, so they come in the same order
	for _, members := range groups(b.settings.groupBy, holdings, func(h *messages.HoldingRisk) []string { return values[h] }) {
		rest[0].DefaultRisk, rest = sumDefaultRisk(members), rest[1:]
	}
}
