package intake

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/internal/files/sheet"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// Trial is what a file does to a copy of the book. Events that have come since the copy was taken are not in it.
type Trial struct {
	DateBefore  messages.Date         `json:"date_before"` // null for an empty book
	Date        messages.Date         `json:"date"`
	Pinned      bool                  `json:"pinned"`
	Portfolios  []Change              `json:"portfolios"`  // the first few that it names
	Raised      map[messages.Code]int `json:"raised"`      // the notices, and the conditions that it leaves standing
	Diagnostics []messages.Diagnostic `json:"diagnostics"` // the first few of each of those codes
}

// Change is a portfolio before a file and after it.
type Change struct {
	Portfolio string  `json:"portfolio"`
	Before    *Totals `json:"before"` // null if it is new
	After     *Totals `json:"after"`
}

// Totals are enough of a rollup to see that a file has done what was meant.
type Totals struct {
	Currency         string          `json:"currency"`
	Positions        int             `json:"positions"`
	Unpriced         int             `json:"unpriced"`
	MV               messages.Number `json:"mv"`
	DV01             messages.Number `json:"dv01"`
	DurationModified messages.Number `json:"duration_modified"`
}

const maxChanges, maxOfACode = 50, 5

func totalsOf(book *state.Book, id string) *Totals {
	risk, err := book.Portfolio(id)
	if err != nil {
		return nil
	}
	return &Totals{risk.Currency, risk.Positions, risk.Unpriced, risk.MV, risk.DV01, risk.DurationModified}
}

// knownTo lets a sheet leave out the terms that a book has.
func knownTo(book *state.Book) sheet.Known {
	return func(ids []string) sheet.Book {
		known := sheet.Book{Types: map[string]string{}, CurveBonds: book.CurveBonds()}
		for _, id := range ids {
			if kind := book.TypeOf(id); kind != "" {
				known.Types[id] = kind
			}
		}
		return known
	}
}

// steps decodes a batch as the processor will, and gives each event its place in the file.
func (b *batch) steps(yield func(messages.Step) bool) {
	for _, m := range b.messages {
		step := messages.Decode(m.Kind, m.Payload)
		for i := range min(len(step.Items), len(m.Step.Items)) {
			step.Items[i].File, step.Items[i].Line = m.Step.Items[i].File, m.Step.Items[i].Line
		}
		if !yield(step) {
			return
		}
	}
}

func portfolioOf(e messages.Event) string {
	switch e := e.(type) {
	case *messages.Portfolio:
		return e.ID
	case *messages.Position:
		return e.Portfolio
	case *messages.Trade:
		return e.Portfolio
	}
	return ""
}

// run applies a batch to a book that nothing else uses, and returns the rows that the book refuses.
func (t *Trial) run(ctx context.Context, book *state.Book, b *batch) (rejected []coded.Row, err error) {
	t.DateBefore, t.Portfolios = book.Date(), []Change{}
	named := map[string]bool{"": true}
	for step := range b.steps {
		for i := 0; i < len(step.Items) && len(t.Portfolios) < maxChanges; i++ {
			if id := portfolioOf(step.Items[i].Event); !named[id] {
				named[id], t.Portfolios = true, append(t.Portfolios, Change{Portfolio: id, Before: totalsOf(book, id)})
			}
		}
	}
	var raised []messages.Diagnostic
	standing := map[condition]int{} // places in raised
	for step := range b.steps {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		step.Seq, step.Time = book.Seq()+1, time.Now()
		for _, d := range book.Apply(step) {
			switch about := conditionOf(&d); {
			case d.Code == messages.CodeInvalidEvent:
				rejected = append(rejected, coded.Row{Line: d.Line, Field: d.Field, Reason: d.Message})
			case d.Status == messages.StatusRaised:
				standing[about], raised = len(raised), append(raised, d)
			default:
				if i, ours := standing[about]; ours {
					raised[i].Status = messages.StatusCleared
				}
			}
		}
	}
	t.Date, t.Pinned = book.Date(), book.Pinned()
	for i := range t.Portfolios {
		t.Portfolios[i].After = totalsOf(book, t.Portfolios[i].Portfolio)
	}
	t.sumUp(slices.DeleteFunc(raised, func(d messages.Diagnostic) bool { return d.Status == messages.StatusCleared }))
	return rejected, nil
}

// condition is what the raising and the clearing of a diagnostic have in common.
type condition struct {
	code                              messages.Code
	about, portfolio, currency, limit string
}

func conditionOf(d *messages.Diagnostic) condition {
	return condition{d.Code, cmp.Or(d.Instrument, d.Curve), d.Portfolio, d.Currency, d.Limit}
}

func (t *Trial) sumUp(raised []messages.Diagnostic) {
	t.Raised, t.Diagnostics = map[messages.Code]int{}, []messages.Diagnostic{}
	for _, d := range raised {
		t.Raised[d.Code]++
		if t.Raised[d.Code] <= maxOfACode {
			t.Diagnostics = append(t.Diagnostics, d)
		}
	}
}
