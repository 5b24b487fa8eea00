package state

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// applyLatePrice takes a quote of an earlier valuation date: a correction of the last close, or a row of an old sheet.
// It is the mark only if the bond has had no quote since.
func (b *Book) applyLatePrice(in *instrument, e *messages.Price, q quote) *messages.Invalid {
	date := cmp.Or(e.AsOf, b.day.from, b.clock.date-1)
	corrects := e.Close && date == b.day.from && in.terms != nil
	if o := in.opening; o != nil && date == b.day.from && in.quoteDate == date {
		// Yesterday's price is nothing new if the close has it, and must not come back once it has been corrected.
		if q.Quote == (engine.Quote{Kind: engine.CleanPrice, Value: o.Clean}) || o.Corrected && !e.Close {
			return nil
		}
	}
	if corrects {
		if invalid := b.correctClose(in, &q); invalid != nil {
			return invalid
		}
	} else if e.Close && date < b.day.from {
		b.notice(messages.CodeOutOfOrder, "as_of", fmt.Sprintf("the close of %s was not corrected, as only the last, of %s, can be", date, b.day.from))
	}
	if date < in.quoteDate {
		if !corrects {
			b.reportSuperseded("price", date, in.quoteDate)
		}
		return nil
	}
	hash := q.hash()
	if date == in.quoteDate && hash == in.quoteHash && !corrects { // it has followed the curves since it first came
		return nil
	}
	q.received = b.receivedAt(date, in.received)
	implied := b.bringForward(in, &q, date)
	if used := b.takeQuote(in, &q, date, !e.Close); used {
		in.implied, in.quoteHash = implied, hash
	}
	b.noteQuote(in, e.Time, date)
	return nil
}

// bringForward makes a quote of an earlier date one for today, and reports whether it has followed a curve to get here.
func (b *Book) bringForward(in *instrument, q *quote, date messages.Date) (implied bool) {
	defer func() { q.overrides = engine.Overrides{} }() // they lapse with their date
	if in.terms == nil {
		return false
	}
	curveHasMoved := slices.ContainsFunc(in.inputs.curves, func(c *curve) bool { return c.date > date })
	if date == b.day.from && curveHasMoved && b.holdsSpread(in) && !slices.Contains(b.curvesOf[in], in.discountCurve()) {
		if _, unit, err := b.priceAtClose(in, q); err == nil && !math.IsNaN(unit.OAS) {
			q.Quote = engine.Quote{Kind: engine.OAS, Value: unit.OAS}
			return true
		}
	}
	if q.Kind == engine.DirtyPrice {
		if then := b.resolveOn(date, in, q.overrides); then != nil {
			q.Quote = engine.Quote{Kind: engine.CleanPrice, Value: q.Value - then.Accrued()}
		}
	}
	return false
}

// resolveOn returns a bond as it was on an earlier date, or nil if it cannot be priced then.
func (b *Book) resolveOn(date messages.Date, in *instrument, overrides engine.Overrides) *engine.Bond {
	market, err := b.market.On(engine.Date(date))
	if err != nil {
		return nil
	}
	bond, _ := market.ResolveWith(in.terms.Terms, overrides, in.fixings())
	return bond
}
