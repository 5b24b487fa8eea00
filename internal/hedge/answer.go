package hedge

import (
	"cmp"
	"errors"
	"fmt"
	"hash/fnv"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/keyrate/keyrate/internal/trial"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

const (
	maxCandidates     = 1000
	maxLiabilities    = 10_000
	maxLiabilityYears = 150
	maxFigure         = 1e30 // keeps every square finite
	usualLot          = 1000

	// A hedge of the key rates is refused if more than this share of the risk is where no candidate
	// has any, or if it leaves more than mostLeft of it.
	mostUnreached = 0.05
	mostLeft      = 0.9
	// Legs whose risks are this many times what they hedge are mostly hedging each other.
	leverage = 10
)

// Check reads what needs no book.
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
		if seen[c.Instrument] = true; err != nil {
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

// Needs returns the portfolio and the instruments that the answer is worked out from.
func (r *Request) Needs() (portfolio string, instruments []string) {
	for _, c := range r.Candidates {
		if !c.given() {
			instruments = append(instruments, c.Instrument)
		}
	}
	return r.Portfolio, instruments
}

// answer is a reply in the making.
type answer struct {
	Reply
	asked *Request
	book  *trial.Book
	keys  []string
	rows  []measure
	units []Risk // of one face of each candidate
}

// Answer works on a copy of what a checked request needs.
func (r *Request) Answer(book *trial.Book) (*Reply, error) {
	a := &answer{asked: r, book: book, Reply: Reply{
		Header: book.Header("hedge"), Portfolio: r.Portfolio, Method: r.Method, Trades: []Trade{}, Notes: []string{},
	}}
	var err error
	if a.keys, err = book.KeyRates(); err != nil {
		return nil, err
	}
	a.rows = r.measures(a.keys)
	for _, step := range []func() error{a.measureUnhedged, a.measureCandidates, a.fit, a.trade} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	return &a.Reply, nil
}

func (a *answer) measureUnhedged() error {
	r := a.asked
	a.Unhedged = noRisk(a.keys)
	if r.Portfolio != "" {
		if err := a.measurePortfolio(); err != nil {
			return err
		}
	} else if _, bonds := r.Needs(); len(bonds)+len(r.Liabilities) > 0 {
		empty, err := a.book.Hold(trial.Own("empty"), "", nil)
		if a.Currency = empty.Currency; err != nil {
			return err
		}
	}
	if len(r.Liabilities) == 0 {
		return nil
	}
	owed, err := r.liabilities(a.book, a.Currency, a.keys)
	a.Liabilities, a.Unhedged = &owed, a.Unhedged.plus(owed, -1)
	return err
}

func (a *answer) measurePortfolio() error {
	r := a.asked
	held, err := a.book.Holdings(r.Portfolio)
	if err != nil {
		return err
	}
	a.Currency, a.Notes = held.Currency, append(a.Notes, trial.Doubts(&held.Rollup)...)
	curves := slices.Sorted(maps.Keys(held.ByCurve))
	if r.Curve != "" {
		if _, on := held.ByCurve[r.Curve]; !on && len(r.Liabilities) == 0 {
			return fmt.Errorf("curve %q is %w among those of the portfolio, %q", r.Curve, state.ErrNotFound, curves)
		}
		held.Holdings = slices.DeleteFunc(held.Holdings, func(h messages.HoldingRisk) bool {
			return h.Type != "" && a.book.CurveOf(h.Instrument) != r.Curve
		})
	}
	var lacking map[string]Risk
	a.Unhedged, lacking = total(held.Holdings, a.keys)
	maps.DeleteFunc(lacking, func(_ string, risk Risk) bool { return a.lacks(risk) == "" })
	if ids := slices.Sorted(maps.Keys(lacking)); len(ids) > 0 {
		text := fmt.Sprintf("%d of the positions have no risk figures, among them %q", len(ids), ids[:min(len(ids), 10)])
		if a.lacks(a.Unhedged) != "" {
			return trial.Infeasible("%s, so there is no known risk to hedge; price them", text)
		}
		a.Notes = append(a.Notes, text+", and are not hedged")
	}
	if _, bonds := r.Needs(); r.Curve == "" && len(bonds) > 0 {
		for _, curve := range curves {
			if !slices.ContainsFunc(bonds, func(id string) bool { return a.book.CurveOf(id) == curve }) {
				a.Notes = append(a.Notes, fmt.Sprintf("no candidate is on curve %q, so its risk is hedged only while the curves move together; give curve to hedge one alone", curve))
			}
		}
	}
	return nil
}

// lacks names a measure of the method that a risk does not have.
func (a *answer) lacks(risk Risk) string {
	for _, row := range a.rows {
		if row.of(risk).IsNull() {
			return row.name
		}
	}
	return ""
}

func (a *answer) measureCandidates() error {
	var units map[string]messages.HoldingRisk
	if _, bonds := a.asked.Needs(); bonds != nil {
		var err error
		if units, err = a.book.Units(a.Currency, bonds); err != nil {
			return fmt.Errorf("candidates: %w", err)
		}
	}
	for i, c := range a.asked.Candidates {
		unit, err := c.risk(a.keys, messages.Null())
		if err != nil {
			return fmt.Errorf("candidates[%d].%w", i, err)
		}
		if hundred, isBond := units[c.Instrument]; isBond {
			if on := a.book.CurveOf(c.Instrument); a.asked.Curve != "" && on != a.asked.Curve {
				return trial.Infeasible("candidates: %q is on curve %q, and cannot hedge the risk on %q", c.Instrument, on, a.asked.Curve)
			}
			unit = noRisk(a.keys).plus(riskOf(&hundred), 0.01)
		}
		if measure := a.lacks(unit); measure != "" {
			return trial.Infeasible("candidates: %q has no %s, which method %s needs", c.Instrument, measure, a.Method)
		}
		a.units = append(a.units, unit)
	}
	return nil
}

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
			return nil, trial.Infeasible("candidates: %q has none of the risk that method %s matches", a.asked.Candidates[j].Instrument, a.Method)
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
		if s.heldAt = float64(target.DV01 - a.Unhedged.DV01); !(floats.Norm(s.held, 2) >= 1/maxFigure) || math.IsNaN(s.heldAt) {
			return nil, trial.Infeasible("target: a dv01 can be met only if every candidate gives one, and not all are 0")
		}
	}
	return s, nil
}

func (a *answer) fit() error {
	s, err := a.equations()
	if err != nil {
		return err
	}
	exact := s.solve()
	if shortfall := a.shortfall(s, exact); shortfall != "" {
		if shortfall = "the candidates cannot span the risk: " + shortfall; !a.asked.Partial {
			return trial.Infeasible("%s, or take the best fit with partial (--best-fit)", shortfall)
		}
		a.Notes = append(a.Notes, shortfall)
	}
	lots, gross := make([]float64, len(exact)), 0.0
	for j, c := range a.asked.Candidates {
		if lots[j] = usualLot; c.given() {
			lots[j] = 1
		}
		lots[j], gross = *cmp.Or(c.Lot, a.asked.Lot, &lots[j]), gross+math.Abs(exact[j])*floats.Norm(mat.Col(nil, j, s.risks), 2)
		if !(math.Abs(exact[j]) <= messages.MaxFace) {
			return trial.Infeasible("the candidates cannot span the risk: it would take %.3g of %q, over the limit of %g", exact[j], c.Instrument, messages.MaxFace)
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

// shortfall says why the best fit is no hedge, and what to do.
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

// trade does the legs that are bonds on the copy, so that After is what the processor will publish.
func (a *answer) trade() error {
	if a.Portfolio == "" {
		return nil
	}
	var changes []messages.Holding
	for j, leg := range a.Legs {
		if leg.Face == 0 || a.asked.Candidates[j].given() {
			continue
		}
		// The id follows from the trade, so publishing a reply twice books it once.
		hash := fnv.New64a()
		fmt.Fprintf(hash, "%q %q %g", a.Portfolio, leg.Instrument, leg.Face)
		a.Trades = append(a.Trades, Trade{messages.KindTrade, fmt.Sprintf("hedge-%s-%d-%016x", a.Date, a.Seq, hash.Sum64()), a.Portfolio, leg.Instrument, leg.Face})
		changes = append(changes, messages.Holding{Instrument: leg.Instrument, Face: leg.Face})
	}
	before, err := a.book.Portfolio(a.Portfolio)
	if err = cmp.Or(err, a.book.Trade(a.Portfolio, changes)); err != nil {
		return trial.Infeasible("%v", err)
	}
	after, err := a.book.Portfolio(a.Portfolio)
	for i, l := range after.Limits {
		if l.Breached && !before.Limits[i].Breached {
			a.Notes = append(a.Notes, fmt.Sprintf("the trades would breach limit %q", l.Limit))
		}
	}
	a.After = &after
	return err
}
