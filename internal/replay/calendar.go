package replay

import (
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// calendar tells a step's valuation date before the step is applied, so that a
// day's closing risk can be printed first. It is a book that is fed the clock
// alone, so the rules of the date stay in one place.
type calendar struct {
	book *state.Book
	date messages.Date
}

func newCalendar() *calendar {
	return &calendar{book: state.New(state.Options{Workers: 1})}
}

// witness opens an empty portfolio, whose header carries the date.
var witness = messages.Item{Kind: messages.KindPortfolio, Event: &messages.Portfolio{ID: "date", Currency: "USD"}}

func (c *calendar) advance(step messages.Step) messages.Date {
	var clocks []messages.Item
	for i := range step.Items {
		if step.Items[i].Kind == messages.KindClock {
			clocks = append(clocks, step.Items[i])
		}
	}
	due, follows := c.book.Due()
	if c.date == 0 || clocks != nil || follows && !step.Time.Before(due) {
		c.book.Apply(messages.Step{Seq: step.Seq, Time: step.Time, Items: append(clocks, witness)})
		c.date = c.book.Portfolios()[0].Date
	}
	return c.date
}
