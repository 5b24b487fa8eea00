package whatif

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/keyrate/keyrate/internal/analysis/sandbox"
	"github.com/keyrate/keyrate/messages"
)

// answer holds the reply while the steps of Answer fill it in.
type answer struct {
	asked *Question
	book  *sandbox.Book
	Reply
}

// tradesAlone is a portfolio of just the trades. P&L adds up, so taking its P&L from the whole
// gives the P&L before the trades without repricing the portfolio a second time.
var tradesAlone = sandbox.Own("trades")

// Answer works on a copy of what the question needs.
func (q *Question) Answer(book *sandbox.Book) (*Reply, error) {
	before, err := book.Portfolio(q.Portfolio)
	if err != nil {
		return nil, err
	}
	a := &answer{q, book, Reply{
		Header: book.Header("whatif"), Portfolio: q.Portfolio, Currency: before.Currency, Before: before,
		Trades: []Fill{}, Scenarios: []Outcome{}, VaR: []Tail{}, History: []Move{}, LeftOut: []LeftOut{}, Notes: []string{},
	}}
	if err := book.Do(q.terms...); err != nil {
		return nil, fmt.Errorf("instruments: %w", err)
	}
	limitsAbove := book.LimitsAbove()
	if err := a.trade(); err != nil {
		return nil, err
	}
	a.Notes = append(a.Notes, slices.Concat(sandbox.Doubts(&a.After.Rollup), book.UncheckedAbove())...)
	if len(limitsAbove) > 0 && q.Shock != nil {
		a.Notes = append(a.Notes, "the limits of its parents are judged after the trades, and without the shock")
	}
	if err := a.stress(); err != nil {
		return nil, err
	}
	a.Breaches = append(breaches(a.Before.Limits, a.After.Limits), breaches(limitsAbove, book.LimitsAbove())...)
	if more := len(a.Notes) - maxNotes; more > 0 {
		a.Notes = append(a.Notes[:maxNotes], fmt.Sprintf("and %d more", more))
	}
	return &a.Reply, nil
}

func (a *answer) trade() (err error) {
	a.After = a.Before
	if a.asked.trades == nil {
		return nil
	}
	id := a.Portfolio
	units, err := a.book.Units(a.Currency, a.asked.Needs().Instruments)
	if err != nil {
		return err
	}
	var changes []messages.Holding
	for _, t := range a.asked.trades {
		price, point, err := a.book.Fill(t, a.Currency)
		if err != nil {
			return fmt.Errorf("trades: %w", err)
		}
		unit, hundreds := units[t.Instrument], messages.Number(t.Face/100)
		fill := Fill{Instrument: t.Instrument, Face: messages.Number(t.Face), Price: messages.Number(price)}
		fill.PnL = hundreds*(unit.CleanPrice-fill.Price)*messages.Number(point) + 0
		if unit.Type != "future" { // which costs nothing, whatever its price
			fill.Cost = hundreds*unit.MV - fill.PnL
		}
		a.Trades, a.PnL = append(a.Trades, fill), a.PnL+fill.PnL
		changes = append(changes, messages.Holding{Instrument: t.Instrument, Face: t.Face})
	}
	if err := cmp.Or(a.book.Trade(id, changes), a.book.Do(&messages.Portfolio{ID: tradesAlone, Currency: a.Currency}), a.book.Trade(tradesAlone, changes)); err != nil {
		return err
	}
	a.After, err = a.book.Portfolio(id)
	return err
}

// breaches returns the limits that are broken afterwards. Both lists must have the same limits in the same order.
func breaches(before, after []messages.LimitUse) []Breach {
	broken := []Breach{}
	for i, l := range after {
		if was := &before[i]; l.Breached {
			broken = append(broken, Breach{l, was.Value, !was.Breached})
		}
	}
	return broken
}
