// Package sandbox makes changes to a private copy of a book, to see what they would do.
package sandbox

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// Book is a copy that nothing else uses.
type Book struct {
	*state.Book
	from   *Extract
	trades int
}

// Open returns a fresh copy. It takes under half of the cores, or one, so that the ticks have the others.
func Open(ctx context.Context, e *Extract) *Book {
	b := &Book{from: e, Book: e.Book(state.Options{Workers: max((runtime.GOMAXPROCS(0)-1)/2, 1), Cancel: ctx.Done()})}
	if b.Date() == 0 { // nothing has come, so there is no date to work on but today's
		b.Apply(messages.Step{Time: time.Now()})
	}
	return b
}

// Own returns an id that no event can have given, since it is over the limit of their length.
func Own(name string) string { return fmt.Sprintf("%-*s", messages.MaxIDBytes+1, name) }

// Do applies events as one step that leaves the sequence number and the time as they are.
// It returns the first refusal.
func (b *Book) Do(events ...messages.Event) error {
	head := b.Header("")
	step := messages.Step{Seq: head.Seq, Time: head.Time}
	for _, e := range events {
		step.Items = append(step.Items, messages.Item{Kind: e.Kind(), Event: e})
	}
	for _, d := range b.Apply(step) {
		if d.Code == messages.CodeInvalidEvent {
			return errors.New(d.Message)
		}
	}
	return nil
}

// Trade changes a portfolio's holdings by some faces.
func (b *Book) Trade(portfolio string, changes []messages.Holding) error {
	var events []messages.Event
	for _, c := range changes {
		b.trades++
		events = append(events, &messages.Trade{ID: fmt.Sprint(b.trades), Portfolio: portfolio, Instrument: c.Instrument, Face: c.Face})
	}
	return b.Do(events...)
}

// Hold makes a portfolio of its own with just these holdings, and returns its risk with them.
// An empty currency is that of the settings.
func (b *Book) Hold(id, currency string, holdings []messages.Holding) (messages.PortfolioRisk, error) {
	if err := b.Do(&messages.Portfolio{ID: id, Currency: currency, Holdings: append([]messages.Holding{}, holdings...)}); err != nil {
		return messages.PortfolioRisk{}, err
	}
	return b.Holdings(id)
}

// Units returns the risk of 100 face of each instrument, in a currency. Any that would not count
// in a portfolio is an error, as a trade in it would seem to have no risk.
func (b *Book) Units(currency string, ids []string) (map[string]messages.HoldingRisk, error) {
	var holdings []messages.Holding
	for _, id := range slices.Compact(slices.Sorted(slices.Values(ids))) {
		holdings = append(holdings, messages.Holding{Instrument: id, Face: 100})
	}
	risk, err := b.Hold(Own("units"), currency, holdings)
	if err != nil {
		return nil, err
	}
	units := map[string]messages.HoldingRisk{}
	for _, h := range risk.Holdings {
		switch {
		case h.Type == "":
			return nil, fmt.Errorf("instrument %q is %w; check the id or send its instrument event", h.Instrument, state.ErrNotFound)
		case slices.Contains(h.Flags, messages.CodeMatured):
			return nil, coded.Infeasible.Errorf("%q has matured", h.Instrument)
		case slices.Contains(h.Flags, messages.CodeFXMissing):
			return nil, coded.Infeasible.Errorf("%q is in %s, which has no rate into %s; send an fx event", h.Instrument, h.Currency, risk.Currency)
		case h.MV.IsNull():
			return nil, coded.Infeasible.Errorf("%q is unpriced (%v), so its risk is not known; send what it lacks", h.Instrument, h.Flags)
		}
		units[h.Instrument] = h
	}
	return units, nil
}

// KeyRates returns the names of the book's key rates.
func (b *Book) KeyRates() ([]string, error) {
	empty, err := b.Hold(Own("empty"), "", nil)
	var names []string
	for _, rung := range empty.KR01 {
		names = append(names, rung.Key)
	}
	return names, err
}

// FindKeyRate returns the index in keyRates of a tenor, however it is spelt.
func FindKeyRate(keyRates []string, name string) (int, error) {
	tenor, err := messages.ParseTenor(name)
	k := slices.Index(keyRates, tenor.String())
	if err != nil || k < 0 {
		return 0, fmt.Errorf("%q is not one of the key rates, %s", name, strings.Join(keyRates, ", "))
	}
	return k, nil
}

// DiscountCurves returns, in order, the curves that the holdings in the sums are discounted on.
// A rollup's by_curve also has those that only project coupons.
func (b *Book) DiscountCurves(holdings []messages.HoldingRisk) []string {
	curves := map[string]bool{}
	for i := range holdings {
		if h := &holdings[i]; !h.MV.IsNull() {
			curves[b.CurveOf(h.Instrument)] = true
		}
	}
	return slices.Sorted(maps.Keys(curves))
}

// Doubts returns a note for each condition of a portfolio that makes an answer about it less sure.
func Doubts(risk *messages.Rollup) (notes []string) {
	for _, c := range []struct {
		code messages.Code
		note string
	}{
		{messages.CodeStalePrice, "positions with a stale price"},
		{messages.CodeStaleCurve, "positions on a stale curve"},
		{messages.CodeApproximated, "positions that are approximated by their stated durations"},
		{messages.CodeNoRisk, "positions whose risk is not known"},
		{messages.CodeCurveJump, "positions on a curve that has just jumped"},
		{messages.CodeCurveFailed, "positions on a curve whose latest quotes gave none, so that it is the last good one"},
		{messages.CodePriceJump, "positions whose price has just jumped"},
		{messages.CodeCurveMissing, "positions without their curve, measured on a flat one at their yield"},
	} {
		if n := risk.Flags[c.code]; n > 0 {
			notes = append(notes, fmt.Sprintf("%s: %d", c.note, n))
		}
	}
	return notes
}
