package engine

import (
	"math"
	"slices"

	"github.com/keyrate/keyrate/internal/base/measure"
)

// MaxKeyRates is the most key rates that a Market may have.
const MaxKeyRates = measure.MaxKeyRates

const basisPoint = measure.BasisPoint

// Market is a valuation date with its key rates. It is immutable. Bonds and curves
// may be priced together only if they come from the same one.
type Market struct {
	date           Date
	tenors         []Tenor
	keys           []keyRate // by time
	bumpBP         float64
	options        OptionModel
	mortgageSpread float64
	pool           *pool
}

type keyRate struct {
	time    float64
	perSpan float64 // 1/(time − the previous key's); 0 for the first key, or one that shares its date
	index   int     // in a ladder, which is in the order that the tenors were given
}

// NewMarket takes 1 to MaxKeyRates tenors in ascending order. With a bump of 1 bp, curve
// risk is the exact derivative; with any other, a central difference.
func NewMarket(date Date, keyRates []Tenor, bumpBP float64) (*Market, error) {
	switch {
	case !date.inRange():
		return nil, outOfRange("date")
	case len(keyRates) == 0 || len(keyRates) > MaxKeyRates:
		return nil, wrong("key_rates", "there are %d, not 1 to %d", len(keyRates), MaxKeyRates)
	case !(bumpBP > 0 && bumpBP < 1/basisPoint):
		return nil, wrong("bump_bp", "%g is not above 0 and under 10,000", bumpBP)
	}
	m := &Market{date: date, tenors: slices.Clone(keyRates), bumpBP: bumpBP, options: DefaultOptionModel(), mortgageSpread: DefaultMortgageSpread, pool: newPool()}
	for i, tenor := range keyRates {
		if err := tenor.validate("key_rates"); err != nil {
			return nil, err
		}
		// Order is judged without the date, so that key rates that are valid today stay so.
		if i > 0 && tenor.meanDays() <= keyRates[i-1].meanDays() {
			return nil, wrong("key_rates", "number %d is not longer than the one before it", i+1)
		}
		// In February 1M comes before 30D.
		key, at := keyRate{time: m.years(tenor.From(date)), index: i}, i
		for at > 0 && m.keys[at-1].time > key.time {
			at--
		}
		m.keys = slices.Insert(m.keys, at, key)
	}
	for k := 1; k < len(m.keys); k++ {
		if span := m.keys[k].time - m.keys[k-1].time; span > 0 {
			m.keys[k].perSpan = 1 / span
		}
	}
	return m, nil
}

// years is curve time: ACT/365F from the valuation date.
func (m *Market) years(d Date) float64 { return float64(d-m.date) / 365 }

// day is the inverse of years.
func (m *Market) day(years float64) Date { return m.date + Date(math.Round(years*365)) }

// On returns the same market on another date.
func (m *Market) On(date Date) (*Market, error) {
	later, err := NewMarket(date, m.tenors, m.bumpBP)
	if err == nil {
		later.options, later.mortgageSpread = m.options, m.mortgageSpread
	}
	return later, err
}
