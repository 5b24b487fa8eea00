package hedge

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/messages"
)

const (
	usualLot = 1000

	// A hedge of the key rates is refused if more than this share of the risk is where no candidate
	// has any, or if it leaves more than mostLeft of it.
	mostUnreached = 0.05
	mostLeft      = 0.9
	// Legs whose risks are this many times what they hedge are mostly hedging each other.
	leverage = 10
)

func (a *answer) equations() (*system, error) {
	target, err := a.asked.Target.risk(a.keys, 0)
	if err != nil {
		return nil, fmt.Errorf("target.%w", err)
	}
	s := &system{risks: mat.NewDense(len(a.rows), len(a.units), nil)}
	for i, row := range a.rows {
		s.gap = append(s.gap, float64(row.of(target)-row.of(a.Unhedged)))
		for j, unit := range a.units {
			s.risks.Set(i, j, float64(row.of(unit)))
		}
	}
	for j := range a.units {
		column := mat.Col(nil, j, s.risks)
		size := floats.Norm(column, 2)
		if size < 1/maxFigure {
			return nil, coded.Infeasible.Errorf("candidates: %q has none of the risk that method %s matches", a.asked.Candidates[j].Instrument, a.Method)
		}
		if a.Method != KeyRates && math.Abs(column[0]) >= 1/maxFigure {
			size = math.Abs(column[0])
		}
		s.sizes = append(s.sizes, size)
	}
	if a.Method != KeyRates {
		s.balance()
	} else if a.asked.Target.DV01 != nil {
		for _, unit := range a.units {
			s.held = append(s.held, float64(unit.DV01))
		}
		s.heldAt = float64(target.DV01 - a.Unhedged.DV01)
		if !(floats.Norm(s.held, 2) >= 1/maxFigure) || math.IsNaN(s.heldAt) {
			return nil, coded.Infeasible.Errorf("target: a dv01 can be met only if every candidate gives one, and not all are 0")
		}
	}
	return s, nil
}

// fit finds the legs. Adding 0 to a face, here and in round, turns −0 into 0.
func (a *answer) fit() error {
	s, err := a.equations()
	if err != nil {
		return err
	}
	exact := s.solve()
	if shortfall := a.shortfall(s, exact); shortfall != "" {
		shortfall = "the candidates cannot span the risk: " + shortfall
		if !a.asked.Partial {
			return coded.Infeasible.Errorf("%s, or take the best fit with partial (--best-fit)", shortfall)
		}
		a.Notes = append(a.Notes, shortfall)
	}
	lots, gross := make([]float64, len(exact)), 0.0
	for j, c := range a.asked.Candidates {
		lots[j] = a.lotOf(j)
		gross += math.Abs(exact[j]) * floats.Norm(mat.Col(nil, j, s.risks), 2)
		if !(math.Abs(exact[j]) <= messages.MaxFace) {
			return coded.Infeasible.Errorf("the candidates cannot span the risk: it would take %.3g of %q, over the limit of %g", exact[j], c.Instrument, messages.MaxFace)
		}
	}
	if times := gross / floats.Norm(s.gap, 2); times > leverage {
		a.Notes = append(a.Notes, fmt.Sprintf("the legs carry %.0f times the risk that they hedge, and mostly offset each other; use candidates that differ more", times))
	}
	a.Remaining = a.Unhedged
	for j, face := range s.round(exact, lots) {
		a.Legs = append(a.Legs, Leg{a.asked.Candidates[j].Instrument, face, exact[j] + 0, noRisk(a.keys).plus(a.units[j], face)})
		a.Remaining = a.Remaining.plus(a.units[j], face)
	}
	if a.Method == KeyRates && s.held == nil && a.asked.Target.KR01 == nil && math.Abs(float64(a.Remaining.DV01)) > mostUnreached*floats.Norm(s.gap, 1) {
		a.Notes = append(a.Notes, fmt.Sprintf("the fit leaves a DV01 of %.0f; to flatten that exactly, give a target dv01 of 0", a.Remaining.DV01))
	}
	return nil
}

func (a *answer) lotOf(candidate int) float64 {
	c, forAll := &a.asked.Candidates[candidate], a.asked.Lot
	switch {
	case c.given():
		return *cmp.Or(c.Lot, forAll, new(1.0))
	case a.book.TypeOf(a.ids[candidate]) == "future" && (forAll == nil || *forAll != 0): // the request's lot is in face, which does not suit contracts
		return *cmp.Or(c.Lot, new(1.0))
	}
	return *cmp.Or(c.Lot, forAll, new(float64(usualLot)))
}

// shortfall says why the best fit is no hedge, and what to do. It returns "" if the fit is good enough.
func (a *answer) shortfall(s *system, exact []float64) string {
	size, left := floats.Norm(s.gap, 2), floats.Norm(s.miss(exact), 2)
	if a.Method != KeyRates {
		if left <= 1e-6*size {
			return ""
		}
		var names []string
		for _, row := range a.rows {
			names = append(names, row.name)
		}
		return fmt.Sprintf("matching %s takes %d that differ in those measures; add one of another maturity", strings.Join(names, " and "), len(names))
	}
	var keys []string
	unreached := 0.0
	for k, key := range a.keys {
		reached := false
		for j, risk := range s.risks.RawRowView(k) {
			reached = reached || math.Abs(risk) > 1e-6*s.sizes[j]
		}
		if !reached && s.gap[k] != 0 {
			keys, unreached = append(keys, key), unreached+math.Abs(s.gap[k])
		}
	}
	switch share := unreached / floats.Norm(s.gap, 1); {
	case share > mostUnreached:
		return fmt.Sprintf("%.0f%% of it is at %s, where none of them has any; add bonds of those maturities", 100*share, strings.Join(keys, ", "))
	case left > mostLeft*size:
		return fmt.Sprintf("the best fit leaves %.0f%% of it; add bonds that mature where the portfolio's do", 100*left/size)
	}
	return ""
}
