package hedge

import (
	"encoding/json"
	"fmt"
	"hash/fnv"
	"math"
	"slices"
	"strings"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/analysis/sandbox"
	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/messages"
)

// parSwap returns the terms of a candidate such as SOFR:5Y, at its par rate, or nil for any other name.
func (a *answer) parSwap(name string) (*messages.Instrument, error) {
	convention, term, _ := strings.Cut(strings.ToUpper(name), ":")
	tenor, badTenor := messages.ParseTenor(term)
	terms, isSwap := engine.SpotSwap(convention, engine.Date(a.Date), engine.Tenor(tenor))
	switch {
	case !isSwap || a.book.CurveOf(name) != "":
		return nil, nil
	case badTenor != nil:
		return nil, fmt.Errorf("%q: %w", name, badTenor)
	}
	swap := &messages.Instrument{
		ID: sandbox.Own(name), Type: "swap", Convention: convention, CouponRate: new(0.0),
		DatedDate: messages.Date(terms.DatedDate), Maturity: messages.Date(terms.Maturity),
	}
	if err := a.book.Do(swap); err != nil {
		return nil, fmt.Errorf("%q: %w", name, err)
	}
	trial, err := a.book.InstrumentDetail(swap.ID, messages.Horizon{})
	if err != nil {
		return nil, err
	}
	if trial.ParRate.IsNull() {
		return nil, coded.Infeasible.Errorf("%q has no par rate (%v); send the %s curve, and any that it is discounted on", name, trial.Flags, convention)
	}
	// Rounding drops the solver's noise, so that a tenor that the curve quotes gets exactly its quote.
	rate := math.Round(1e13*float64(*trial.ParRate)) / 1e13
	// The id follows from the terms, so one that is already in the book is the same swap.
	hash := fnv.New32a()
	fmt.Fprint(hash, rate)
	swap.ID, swap.CouponRate = fmt.Sprintf("%s-%s-%s-%08x", convention, tenor, swap.DatedDate, hash.Sum32()), &rate
	swap.Name = fmt.Sprintf("%s %s at %.4f%%", convention, tenor, 100*rate)
	return swap, a.book.Do(swap)
}

// addParSwaps puts the candidates that are par swaps into the book, and notes each candidate's id there.
func (a *answer) addParSwaps() error {
	for _, c := range a.asked.Candidates {
		var swap *messages.Instrument
		var err error
		if !c.given() {
			swap, err = a.parSwap(c.Instrument)
		}
		if err != nil {
			return fmt.Errorf("candidates: %w", err)
		}
		id := c.Instrument
		if swap != nil {
			id = swap.ID
		}
		if slices.Contains(a.ids, id) {
			return fmt.Errorf("candidates: %q is given twice", c.Instrument)
		}
		a.ids, a.swaps = append(a.ids, id), append(a.swaps, swap)
	}
	return nil
}

// Events returns what books the hedge: the terms of its new swaps, and then its trades.
func (r *Reply) Events() []json.RawMessage {
	events := slices.Clone(r.Instruments)
	for _, trade := range r.Trades {
		text, _ := json.Marshal(trade) // its face is finite
		events = append(events, text)
	}
	return events
}
