package sandbox

import (
	"fmt"

	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// maxAncestorPositions bounds what is copied only so that trades can be held against an ancestor's limits.
const maxAncestorPositions = 250_000

// Needs is what an answer is worked out from.
type Needs struct {
	Portfolio   string
	Instruments []string
	Trades      bool // the answer tries trades, which count in the limits of the portfolio's ancestors too
}

// Extract is a copy of what an answer needs.
type Extract struct {
	*state.Extract
	limited   []string // the ancestors that have limits and were copied
	unchecked []string // those that are too large to copy
}

// Copy takes what an answer needs from a book. It must be quick, since the book waits.
func Copy(book *state.Book, needs Needs) *Extract {
	e, top := &Extract{}, needs.Portfolio
	for id := needs.Portfolio; needs.Trades && id != ""; {
		risk, err := book.Portfolio(id)
		switch {
		case err != nil || id == needs.Portfolio || len(risk.Limits) == 0:
		case risk.Positions > maxAncestorPositions:
			e.unchecked = append(e.unchecked, id)
		default:
			e.limited, top = append(e.limited, id), id
		}
		id = risk.Parent
	}
	e.Extract = book.Extract(top, needs.Instruments...)
	return e
}

// LimitsAbove returns how the limits of the ancestors stand, each with its portfolio.
func (b *Book) LimitsAbove() (all []messages.LimitUse) {
	for _, id := range b.from.limited {
		risk, _ := b.Portfolio(id) // it was copied
		for _, l := range risk.Limits {
			l.Portfolio = id
			all = append(all, l)
		}
	}
	return all
}

// UncheckedAbove returns a note for each ancestor whose limits LimitsAbove leaves out.
func (b *Book) UncheckedAbove() (notes []string) {
	for _, id := range b.from.unchecked {
		notes = append(notes, fmt.Sprintf("the trades are not held against the limits of %q, which has over %d positions; ask about it by itself", id, maxAncestorPositions))
	}
	return notes
}
