package hedge

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/keyrate/keyrate/internal/analysis/sandbox"
	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/messages"
)

func noRisk(keys []string) Risk {
	r := Risk{}
	for _, key := range keys {
		r.KR01 = append(r.KR01, messages.Rung{Key: key})
	}
	return r
}

// plus adds a multiple of another risk on the same key rates. A measure that either lacks is null.
func (r Risk) plus(other Risk, times float64) Risk {
	n := messages.Number(times)
	if times == 0 {
		return r
	}
	sum := Risk{MV: r.MV + n*other.MV, DV01: r.DV01 + n*other.DV01, DollarConvexity: r.DollarConvexity + n*other.DollarConvexity}
	if r.KR01 != nil && other.KR01 != nil {
		for k, rung := range r.KR01 {
			sum.KR01 = append(sum.KR01, messages.Rung{Key: rung.Key, Value: rung.Value + n*other.KR01[k].Value})
		}
	}
	return sum
}

func riskOf(h *messages.HoldingRisk) Risk {
	return Risk{MV: h.MV, DV01: h.DV01, DollarConvexity: h.DollarConvexity, KR01: h.KR01}
}

// total adds up holdings as a rollup does. It also returns the risks of those that lack any figure.
func total(holdings []messages.HoldingRisk, keys []string) (whole Risk, lacking map[string]Risk) {
	whole, lacking = noRisk(keys), map[string]Risk{}
	sums := make([]measure.Sum, len(whole.figures()))
	for i := range holdings {
		h := &holdings[i]
		if slices.Contains(h.Flags, messages.CodeMatured) {
			continue
		}
		risk := riskOf(h)
		figures := risk.figures()
		for n := range sums {
			if n < len(figures) && !figures[n].IsNull() {
				sums[n].Add(float64(*figures[n]), 0, 0, 1)
			} else {
				sums[n].LeftOut++
				lacking[h.Instrument] = risk
			}
		}
	}
	for n, figure := range whole.figures() {
		*figure = messages.Number(sums[n].Total())
	}
	if whole.KR01[0].Value.IsNull() {
		whole.KR01 = nil
	}
	return whole, lacking
}

// figures returns the three that every risk has, and then its ladder's, if that is not null.
func (r *Risk) figures() []*messages.Number {
	all := []*messages.Number{&r.MV, &r.DV01, &r.DollarConvexity}
	for k := range r.KR01 {
		all = append(all, &r.KR01[k].Value)
	}
	return all
}

// risk returns given figures on some key rates, with a value for the measures that are not given.
func (f *Figures) risk(keys []string, absent messages.Number) (Risk, error) {
	figure := func(x *float64) messages.Number { return messages.Number(*cmp.Or(x, new(float64(absent)))) }
	r := Risk{MV: figure(f.MV), DV01: figure(f.DV01), DollarConvexity: figure(f.DollarConvexity)}
	if f.KR01 != nil || !absent.IsNull() {
		r.KR01 = noRisk(keys).KR01
	}
	for _, name := range slices.Sorted(maps.Keys(f.KR01)) {
		k, err := sandbox.FindKeyRate(keys, name)
		if err != nil {
			return r, fmt.Errorf("kr01: %w", err)
		}
		r.KR01[k].Value += messages.Number(f.KR01[name])
	}
	return r, nil
}

func (f *Figures) given() bool {
	return f.MV != nil || f.DV01 != nil || f.DollarConvexity != nil || f.KR01 != nil
}

// equation matches one measure of risk.
type equation struct {
	name string
	of   func(Risk) messages.Number
}

func (r *Request) measures(keys []string) (rows []equation) {
	if r.Method == KeyRates {
		for k, key := range keys {
			rows = append(rows, equation{key + " kr01", func(r Risk) messages.Number {
				if r.KR01 == nil {
					return messages.Null()
				}
				return r.KR01[k].Value
			}})
		}
		return rows
	}
	rows = append(rows, equation{"dv01", func(r Risk) messages.Number { return r.DV01 }})
	if r.Method == Immunize {
		rows = append(rows, equation{"dollar_convexity", func(r Risk) messages.Number { return r.DollarConvexity }})
	}
	if r.Target.MV != nil {
		rows = append(rows, equation{"mv", func(r Risk) messages.Number { return r.MV }})
	}
	return rows
}
