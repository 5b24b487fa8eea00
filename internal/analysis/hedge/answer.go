package hedge

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"maps"
	"slices"

	"github.com/keyrate/keyrate/internal/analysis/sandbox"
	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// Needs returns the portfolio and the instruments that the answer is worked out from.
func (r *Request) Needs() sandbox.Needs {
	needs := sandbox.Needs{Portfolio: r.Portfolio, Trades: true}
	for _, c := range r.Candidates {
		if !c.given() {
			needs.Instruments = append(needs.Instruments, c.Instrument)
		}
	}
	return needs
}

// answer holds the reply and the working figures while the steps of Answer fill them in.
type answer struct {
	Reply
	asked *Request
	book  *sandbox.Book
	keys  []string
	rows  []equation
	units []Risk                 // of one face of each candidate
	ids   []string               // of each candidate in the book
	swaps []*messages.Instrument // by candidate; nil unless it is a par swap
}

// Answer works on a copy of what a checked request needs.
func (r *Request) Answer(book *sandbox.Book) (*Reply, error) {
	a := &answer{asked: r, book: book, Reply: Reply{
		Header: book.Header("hedge"), Portfolio: r.Portfolio, Method: r.Method, Trades: []Trade{}, Notes: []string{},
	}}
	var err error
	if a.keys, err = book.KeyRates(); err != nil {
		return nil, err
	}
	a.rows = r.measures(a.keys)
	for _, step := range []func() error{a.addParSwaps, a.measureUnhedged, a.measureCandidates, a.fit, a.trade} {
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
	} else if len(r.Needs().Instruments)+len(r.Liabilities) > 0 {
		empty, err := a.book.Hold(sandbox.Own("empty"), "", nil)
		a.Currency = empty.Currency
		if err != nil {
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
	a.Currency, a.Notes = held.Currency, append(a.Notes, sandbox.Doubts(&held.Rollup)...)
	curves := a.book.DiscountCurves(held.Holdings)
	if r.Curve != "" {
		if !slices.Contains(curves, r.Curve) && len(r.Liabilities) == 0 {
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
			return coded.Infeasible.Errorf("%s, so there is no known risk to hedge; price them", text)
		}
		a.Notes = append(a.Notes, text+", and are not hedged")
	}
	if bonds := a.inBook(); r.Curve == "" && len(bonds) > 0 {
		for _, curve := range curves {
			if !slices.ContainsFunc(bonds, func(id string) bool { return a.book.CurveOf(id) == curve }) {
				a.Notes = append(a.Notes, fmt.Sprintf("no candidate is on curve %q, so its risk is hedged only while the curves move together; give curve to hedge one alone", curve))
			}
		}
	}
	return nil
}

// inBook returns the ids of the candidates that are not given by their figures.
func (a *answer) inBook() (ids []string) {
	for i, c := range a.asked.Candidates {
		if !c.given() {
			ids = append(ids, a.ids[i])
		}
	}
	return ids
}

// lacks returns the first measure that the method matches and a risk does not have, or "".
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
	if bonds := a.inBook(); bonds != nil {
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
		if hundred, isBond := units[a.ids[i]]; isBond {
			if on := a.book.CurveOf(a.ids[i]); a.asked.Curve != "" && on != a.asked.Curve {
				return coded.Infeasible.Errorf("candidates: %q is on curve %q, and cannot hedge the risk on %q", c.Instrument, on, a.asked.Curve)
			}
			unit = noRisk(a.keys).plus(riskOf(&hundred), 0.01)
		}
		if measure := a.lacks(unit); measure != "" {
			return coded.Infeasible.Errorf("candidates: %q has no %s, which method %s needs", c.Instrument, measure, a.Method)
		}
		a.units = append(a.units, unit)
	}
	return nil
}

// trade does the legs that are in the book on the copy, so that After is what the processor will publish.
func (a *answer) trade() error {
	if a.Portfolio == "" {
		return nil
	}
	var changes []messages.Holding
	for j, leg := range a.Legs {
		if leg.Face == 0 || a.asked.Candidates[j].given() {
			continue
		}
		if swap := a.swaps[j]; swap != nil {
			a.Instruments = append(a.Instruments, messages.JSON.AppendEvents(nil, swap))
		}
		// The id follows from the trade, so publishing a reply twice books it once.
		hash := fnv.New64a()
		fmt.Fprintf(hash, "%q %q %g", a.Portfolio, a.ids[j], leg.Face)
		a.Trades = append(a.Trades, Trade{messages.KindTrade, fmt.Sprintf("hedge-%s-%d-%016x", a.Date, a.Seq, hash.Sum64()), a.Portfolio, a.ids[j], leg.Face})
		changes = append(changes, messages.Holding{Instrument: a.ids[j], Face: leg.Face})
	}
	before, err := a.book.Portfolio(a.Portfolio)
	limitsAbove := a.book.LimitsAbove()
	if err = cmp.Or(err, a.book.Trade(a.Portfolio, changes)); err != nil {
		return coded.Infeasible.Errorf("%v", err)
	}
	after, err := a.book.Portfolio(a.Portfolio)
	for i, l := range after.Limits {
		if l.Breached && !before.Limits[i].Breached {
			a.Notes = append(a.Notes, fmt.Sprintf("the trades would breach limit %q", l.Limit))
		}
	}
	for i, l := range a.book.LimitsAbove() {
		if l.Breached && !limitsAbove[i].Breached {
			a.Notes = append(a.Notes, fmt.Sprintf("the trades would breach limit %q of %q", l.Limit, l.Portfolio))
		}
	}
	a.After, a.Notes = &after, append(a.Notes, a.book.UncheckedAbove()...)
	return err
}
