package hedge

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/keyrate/keyrate/messages"
)

const (
	maxCandidates     = 1000
	maxLiabilities    = 10_000
	maxLiabilityYears = 150
	maxFigure         = 1e30 // keeps every square finite
)

// Check refuses what can be seen to be wrong without a book, and fills in the default method.
func (r Request) Check() (*Request, error) {
	r.Method = cmp.Or(r.Method, DV01)
	byKeys := r.Method == KeyRates
	switch {
	case r.Method != DV01 && r.Method != Immunize && !byKeys:
		return nil, fmt.Errorf("method: %q is not dv01, immunize or key_rates", r.Method)
	case len(r.Candidates) == 0 || len(r.Candidates) > maxCandidates:
		return nil, fmt.Errorf("candidates: give 1 to %d instruments to hedge with", maxCandidates)
	case r.Portfolio == "" && len(r.Liabilities) == 0 && !r.Target.given():
		return nil, errors.New("there is nothing to hedge; give a portfolio, liabilities or a target")
	case len(r.Liabilities) > maxLiabilities:
		return nil, fmt.Errorf("liabilities: there are %d, over the limit of %d", len(r.Liabilities), maxLiabilities)
	case r.LiabilityYield != nil && !(math.Abs(*r.LiabilityYield) < 1):
		return nil, fmt.Errorf("liability_yield: %g is not within ±100%%; rates are decimals", *r.LiabilityYield)
	case !slices.Contains([]int{0, 1, 2, 4, 12}, r.LiabilityFreq):
		return nil, fmt.Errorf("liability_freq: %d is not 1, 2, 4 or 12", r.LiabilityFreq)
	case byKeys && r.Target.MV != nil, !byKeys && r.Target.KR01 != nil, r.Method != Immunize && r.Target.DollarConvexity != nil:
		return nil, fmt.Errorf("target: it gives a measure that method %s does not match", r.Method)
	case r.Target.isVast():
		return nil, fmt.Errorf("target: a figure is over the limit of %g", maxFigure)
	}
	if err := checkLot(r.Lot); err != nil {
		return nil, err
	}
	for i, l := range r.Liabilities {
		if l.Amount == 0 || !(math.Abs(l.Amount) <= messages.MaxFace) {
			return nil, fmt.Errorf("liabilities[%d].amount: give one that is not 0, and within ±%g", i, messages.MaxFace)
		}
	}
	seen := map[string]bool{}
	for i, c := range r.Candidates {
		err := checkLot(c.Lot)
		switch {
		case c.Instrument == "" || len(c.Instrument) > messages.MaxIDBytes:
			err = fmt.Errorf("instrument: give an id of up to %d bytes", messages.MaxIDBytes)
		case seen[c.Instrument]:
			err = fmt.Errorf("instrument: %q is given twice", c.Instrument)
		case c.isVast():
			err = fmt.Errorf("instrument: a figure of %q is over the limit of %g", c.Instrument, maxFigure)
		}
		seen[c.Instrument] = true
		if err != nil {
			return nil, fmt.Errorf("candidates[%d].%w", i, err)
		}
	}
	return &r, nil
}

func checkLot(lot *float64) error {
	if lot != nil && *lot != 0 && !(*lot >= 1e-6 && *lot <= messages.MaxFace) {
		return fmt.Errorf("lot: %g is not 0, or from 1e-06 to %g", *lot, messages.MaxFace)
	}
	return nil
}

func (f *Figures) isVast() bool {
	vast := func(x float64) bool { return !(math.Abs(x) <= maxFigure) }
	return slices.ContainsFunc([]*float64{f.MV, f.DV01, f.DollarConvexity}, func(x *float64) bool { return x != nil && vast(*x) }) ||
		slices.ContainsFunc(slices.Collect(maps.Values(f.KR01)), vast)
}
