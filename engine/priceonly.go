package engine

import (
	"cmp"
	"math"

	"github.com/keyrate/keyrate/internal/base/measure"
)

// The types that no curve prices.
const (
	Cash  Type = "cash"  // worth its face
	Other Type = "other" // has no model, so its risk is unknown unless it has a stated duration
)

func init() {
	instrumentTypes[Cash] = &instrumentType{
		freq: 1, undated: true, riskFree: true,
		resolve: func(r resolver) (*Bond, error) { return r.resolvePriceOnly(&priceOnly{par: true}), nil },
	}
	instrumentTypes[Other] = &instrumentType{
		takes: []string{"coupon_rate", "factor", "stated_duration", "trades_flat"}, usualFreq: 4, undated: true,
		resolve: func(r resolver) (*Bond, error) {
			b := r.resolvePriceOnly(&priceOnly{risk: math.NaN()})
			b.extras |= NoRisk
			return b, nil
		},
	}
}

// isPriceOnly says that the instrument's value is its price, whatever the curves and the date.
func (t *Terms) isPriceOnly() bool {
	f := t.features()
	return t.Type == Cash || f.TradesFlat || t.Type == Other && f.StatedDuration == nil
}

// priceOnly is the model of what has no payments to value: cash, a bond in default, or an instrument of another type.
type priceOnly struct {
	bullet
	par  bool
	risk float64 // 0, or NaN if it is not known
}

func (r *resolver) resolvePriceOnly(m *priceOnly) *Bond {
	b := r.market.newBond(r.settlement, 1, 0)
	b.model, b.ratio = m, cmp.Or(r.IndexRatio, 1)
	return b
}

func (m *priceOnly) price(_ *Pricer, b *Bond, _ Curves, q Quote, out *measure.Unit) error {
	dirty := q.Value
	switch {
	case m.par:
		dirty = 100
	case q.Kind == CleanPrice:
		dirty += b.accrued
	case q.Kind != DirtyPrice:
		return errQuoteKind
	}
	if !isPrice(dirty) {
		return ErrNoSolution
	}
	*out = measure.Unit{Clean: dirty - b.accrued, Dirty: dirty, Accrued: b.accrued}
	figures := out.Figures()
	for slot := range figures {
		figures[slot] = m.risk
		if slot < measure.ValueSlot {
			figures[slot] = math.NaN()
		}
	}
	out.Value, out.Base, out.Macaulay = dirty*b.ratio, dirty*b.ratio, m.risk
	return nil
}

func (*priceOnly) dirtyAt(*Pricer, *Bond, Curves, float64) float64 { return math.NaN() }

func (*priceOnly) withFallback(_ *Bond, on Curves, _ float64) Curves { return on }

func (*priceOnly) exposures(*Pricer, *Bond, Curves, float64) []exposure { return nil }

func (m *priceOnly) detail(_ *Pricer, v *Valuation, _ Benchmarks, d *Detail) {
	if m.risk == 0 {
		d.ConvexityEffective, d.Forward01 = 0, make([]float64, len(v.Bond.market.keys))
	}
	if m.par {
		d.CashFlows = []CashFlow{}
	}
}
