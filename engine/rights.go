package engine

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/keyrate/keyrate/internal/base/hullwhite"
)

// rights is what fixed and floating bonds with options share: the lattice, and the calls that a yield may run to.
type rights struct {
	layout   []hullwhite.Slot
	halved   []bool // by slot: only the fine lattice has this exercise day
	lattices []weightedLattice
	workouts []workout
}

func newRights() rights {
	return rights{layout: []hullwhite.Slot{{Right: hullwhite.Ignored}}, halved: []bool{false}} // for settlement
}

func (m *rights) addSlot(market *Market, paid Date, c exerciseDay) {
	m.layout = append(m.layout, hullwhite.Slot{Right: c.right, Paid: market.years(paid), Decided: market.years(c.day), Undercut: c.undercut})
	m.halved = append(m.halved, c.halved)
}

// onLattices returns what the slots are worth today. Unless share is 0, it adds share times each
// slot's chance of being paid to p.weights, and leaves the chances on the last lattice in p.lastWeights.
func (m *rights) onLattices(p *Pricer, pv []float64, share float64) (value float64) {
	own := p.lastWeights[:len(pv)]
	for _, l := range m.lattices {
		value += l.weight * l.Value(&p.lattice, p.kernels, pv)
		if share == 0 {
			continue
		}
		clear(own)
		l.AddWeights(&p.lattice, p.kernels, 1, own)
		for i, weight := range own {
			p.weights[i] += float64(share * l.weight * weight)
		}
	}
	return value
}

// optionDetail fills in the measures of the options themselves. The model straight prices the bond without them.
// The function dirtyAt prices it with them, on the lattices that it is given and after a parallel move of the curves.
func (m *rights) optionDetail(p *Pricer, v *Valuation, straight model, d *Detail, dirtyAt func(on rights, move float64) float64) {
	b, out, options := v.Bond, v.Measures, v.Bond.market.options
	h := options.BumpBP * basisPoint
	if !math.IsNaN(out.YTW) {
		d.Workout = cmp.Or(out.WorstCall, v.Terms.Maturity)
	}
	d.OptionValue, d.OptionCost = new(straight.dirtyAt(p, b, v.On, out.OAS)-out.Dirty), new(out.ZSpread-out.OAS)
	d.DurationUp = new((out.Dirty - dirtyAt(*m, h)) / (out.Dirty * h))
	d.DurationDown = new((dirtyAt(*m, -h) - out.Dirty) / (out.Dirty * h))
	at := func(vol float64) float64 {
		other := *m
		other.lattices = m.buildLattices(OptionModel{Vol: vol, Reversion: options.Reversion})
		if other.lattices == nil {
			return math.NaN()
		}
		return dirtyAt(other, 0)
	}
	low, high := max(options.Vol-basisPoint, 0), options.Vol+basisPoint
	d.Vega = new((at(high) - at(low)) / (high - low) * basisPoint)
}

type weightedLattice struct {
	*hullwhite.Lattice
	weight float64
}

var errTooVolatile = errors.New("rate_vol is too high, or mean_reversion too low, for options on so long a bond")

// buildLattices returns nil if the volatility is too high.
func (m *rights) buildLattices(model OptionModel) []weightedLattice {
	return m.extrapolate(func(layout []hullwhite.Slot) *hullwhite.Lattice {
		return hullwhite.New(model.Vol, model.Reversion, layout)
	})
}

// extrapolate allows exercise on only some days of a period. The error of that is in proportion to the step
// between them, so it takes twice the value at half the step, less the value at the whole (Richardson's extrapolation).
func (m *rights) extrapolate(build func([]hullwhite.Slot) *hullwhite.Lattice) []weightedLattice {
	fine := build(m.layout)
	if fine == nil {
		return nil
	}
	if !slices.Contains(m.halved, true) {
		return []weightedLattice{{fine, 1}}
	}
	layout := slices.Clone(m.layout)
	for i, halved := range m.halved {
		if halved {
			layout[i].Right = hullwhite.Ignored
		}
	}
	return []weightedLattice{{fine, 2}, {build(layout), -1}}
}
