package engine

import (
	"cmp"
	"slices"
)

// Lapse is a call or put whose last day falls between today and a later date. A bond that is valued on the
// later date without asking whether the right was used would simply lose the option's value.
type Lapse struct {
	Receipts []Receipt // all that the bond has paid, if it ends there

	market *Market // of that day
	kept   *Bond   // the bond if it goes on
	price  float64
	call   bool
}

// Lapses lists, in order of date, the rights that the earlier bond has and the later, which is
// of this market, has not. Both are of these terms; later is nil once the bond has matured.
func (m *Market) Lapses(t Terms, earlier, later *Bond) []Lapse {
	options := t.Options
	if options == nil || earlier.payments == 0 || earlier.Has(Approximated) {
		return nil
	}
	start, end, notice := earlier.settlement, t.End(earlier.settlement), Date(options.NoticeDays)
	if later != nil {
		end = later.settlement
	}
	var all []Lapse
	for i, e := range slices.Concat(options.Calls, options.Puts) {
		day := e.last()
		// Notice brings the decision forward.
		if day <= start || day < earlier.market.date+notice || day > max(end, m.date+notice-1) {
			continue
		}
		// A right that runs to maturity is used, if at all, as soon as it can be.
		if later == nil {
			day = max(e.Date, start+1)
		}
		then, err := m.On(day)
		if err != nil {
			continue
		}
		if kept, err := then.resolve(t, Overrides{Settlement: day}, nil, earlier); err == nil {
			receipts := append(Receipts(t, nil, earlier, kept), Receipt{day, kept.accrued * kept.factor, e.Price * kept.factor, kept.factor})
			all = append(all, Lapse{receipts, then, kept, e.Price, i < len(options.Calls)})
		}
	}
	slices.SortStableFunc(all, func(x, y Lapse) int { return cmp.Compare(x.market.date, y.market.date) })
	return all
}

// Exercised returns the first of the rights that is in the money, at that spread, on the curves
// that a market of its day has; or nil.
func (p *Pricer) Exercised(lapses []Lapse, curves func(*Market) Curves, spread float64) *Lapse {
	for i := range lapses {
		l := &lapses[i]
		if clean := p.ValueAt(l.kept, curves(l.market), spread)/l.kept.factor - l.kept.accrued; l.call && clean > l.price || !l.call && clean < l.price {
			return l
		}
	}
	return nil
}
