package engine

import (
	"cmp"
	"math"
	"slices"
)

// Linker is an inflation-linked bond, indexed as TIPS are. Its prices and yields are real.
const Linker Type = "linker"

func init() {
	instrumentTypes[Linker] = &instrumentType{
		takes:       slices.Concat(bondFields, []string{"coupon_rate", "coupon_steps", "base_index", "index_ratio"}),
		curveSuffix: "-real", validate: validateLinker, resolve: resolveLinker,
	}
}

func validateLinker(t Terms) error {
	switch {
	case !(t.BaseIndex >= 0 && t.BaseIndex <= 1e9):
		return wrong("base_index", "%g is not above 0 and up to 1e9", t.BaseIndex)
	case !(t.IndexRatio >= 0 && t.IndexRatio <= 1e9):
		return wrong("index_ratio", "%g is not above 0 and up to 1e9", t.IndexRatio)
	}
	return nil
}

type linker struct {
	bullet
	base, given float64 // the base index, or the ratio itself
}

func resolveLinker(r resolver) (*Bond, error) {
	m := &linker{base: r.BaseIndex, given: r.IndexRatio}
	if m.base == 0 && r.DatedDate != NoDate {
		m.base, _ = r.fixings.referenceIndex(r.DatedDate)
	}
	ratio, err := m.ratio(r.settlement, r.fixings)
	if err != nil {
		if r.earlier == nil {
			return nil, err
		}
		ratio = r.earlier.ratio
	}
	b := r.fixedPayments()
	b.model, b.extras = m, HasIndexRatio
	b.ratio = ratio
	return b, nil
}

func (m *linker) ratio(day Date, fixings Fixings) (float64, error) {
	switch {
	case m.given != 0:
		return m.given, nil
	case m.base == 0:
		return 0, missingFixing("it has no index_ratio, and no base_index or fixings for its dated_date")
	}
	reference, err := fixings.referenceIndex(day)
	ratio := fivePlaces(reference / m.base)
	if err == nil && !(ratio > 0 && ratio <= 1e9) {
		err = missingFixing("the index of %g over the base of %g is no usable ratio", reference, m.base)
	}
	return ratio, err
}

// referenceIndex is the index of three months before, moving day by day to that of two months before.
func (f Fixings) referenceIndex(day Date) (float64, error) {
	month, dayOfMonth := day.split()
	var values [2]float64
	for i := range min(dayOfMonth, 2) {
		first := monthStart(month - 3 + i)
		fixing, ok := f.latest(first, first)
		switch {
		case !ok:
			return 0, missingFixing("the index for %v needs the monthly fixing dated %v", day, first)
		case fixing.Value <= 0:
			return 0, missingFixing("the fixing of %g on %v is no index level", fixing.Value, first)
		}
		values[i] = fixing.Value
	}
	share := float64(dayOfMonth-1) / float64(monthStart(month+1)-monthStart(month))
	return fivePlaces(values[0] + share*(values[1]-values[0])), nil
}

// fivePlaces rounds half up. The allowance is for a decimal half that binary puts just under.
func fivePlaces(x float64) float64 { return math.Floor(x*1e5*(1+1e-14)+0.5) / 1e5 }

func (m *linker) scaleOn(day Date, fixings Fixings) float64 {
	if ratio, err := m.ratio(day, fixings); err == nil {
		return ratio
	}
	return 0
}

func (m *linker) detail(p *Pricer, v *Valuation, against Benchmarks, d *Detail) {
	b, yield := v.Bond, v.Measures.YTM
	m.bullet.detail(p, v, against, d)
	// A real yield has no spread to a nominal curve.
	d.GSpread, d.ISpread, d.ASW = math.NaN(), math.NaN(), math.NaN()
	growth := (1 + cmp.Or(against.Govt, against.Nominal).quotedAt(v.Terms.Maturity, b.freq)) / (1 + yield)
	d.Breakeven, d.BEI01 = new(growth-1), new(v.Measures.DV01*(1+yield)/growth)

	// A payment t years away grows with (1 + breakeven)^t.
	m.dirtyAt(p, b, v.On, v.Measures.OAS)
	sum := 0.0
	for i, amount := range b.amount {
		sum += amount * p.flows.Factor[i] * (b.time[i] - b.time[0])
	}
	d.InflationDV01 = new(sum / p.flows.Factor[0] * b.ratio * basisPoint / growth)
}
