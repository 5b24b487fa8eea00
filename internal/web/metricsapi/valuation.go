package metricsapi

import (
	"context"
	"strings"

	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// lotsPerStep is small enough that a request which has run out of time stops soon, even if all are callable.
const lotsPerStep = 32

// valuation is the book that a request's events give on one date.
type valuation struct {
	*request
	date  messages.Date
	book  *state.Book
	notes *notes
}

func (r *request) value(ctx context.Context, date messages.Date, notes *notes) (*valuation, error) {
	// A book spreads only curve moves over its workers, and here the curves come first.
	v := &valuation{request: r, date: date, book: state.New(state.Options{Workers: 1}), notes: notes}
	inputs := append([]input{
		{event: &messages.Clock{Date: date}}, {event: &r.settings}, {event: &messages.Portfolio{ID: portfolioID}},
	}, r.market...)
	items := make([]messages.Item, 0, max(len(inputs), 3*lotsPerStep))
	for _, in := range inputs {
		items = append(items, item(in.event))
	}
	for _, d := range v.apply(items) {
		if d.Code == messages.CodeInvalidEvent && d.Index != nil {
			return nil, invalid(strings.Trim(inputs[*d.Index].path+"."+d.Field, "."), "%s", reasonOf(d))
		}
	}
	for first := 0; first < len(r.lots); first += lotsPerStep {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		items = items[:0]
		for i := first; i < min(first+lotsPerStep, len(r.lots)); i++ {
			items = v.appendEvents(items, &r.lots[i])
		}
		if refusal := v.review(v.apply(items)); refusal != nil {
			return nil, refusal
		}
	}
	return v, nil
}

func item(event messages.Event) messages.Item { return messages.Item{Kind: event.Kind(), Event: event} }

func (v *valuation) apply(items []messages.Item) []messages.Diagnostic {
	return v.book.Apply(messages.Step{Seq: v.book.Seq() + 1, Time: v.date.Time(), Items: items, Array: true})
}

func (l *lot) hasMatured(date messages.Date) bool {
	t := &l.terms
	return t.Maturity != 0 && t.Maturity <= date && t.Type != "other" && (t.TradesFlat == nil || !*t.TradesFlat)
}

func (v *valuation) appendEvents(items []messages.Item, l *lot) []messages.Item {
	if v.series && l.hasMatured(v.date) {
		return items
	}
	items = append(items, messages.Item{Kind: messages.KindInstrument, Event: &l.terms, Unknown: l.unknown})
	if q := l.quoteOn(v.date); q != nil {
		price := q.Price
		price.Instrument = l.terms.ID
		if (v.series || q.date != 0) && q.date != v.date {
			price.Settlement, price.Accrued = 0, nil
		}
		// Most requests state the settlement that the bond has anyway, which would resolve it twice.
		if t := &l.terms; price.Settlement == v.date && t.Convention == "" && t.SettlementDays == nil && t.DatedDate <= v.date && t.Type != "bill" && t.IssueDate <= v.date {
			price.Settlement = 0
		}
		if !v.accrue && price.Quote == messages.QuoteClean && price.Accrued == nil {
			price.Accrued = new(0.0)
		}
		items = append(items, item(&price))
	}
	return append(items, item(&messages.Position{Portfolio: portfolioID, Instrument: l.terms.ID, Face: l.face}))
}

// review notes a step's diagnostics, and returns a refusal if an event was invalid.
func (v *valuation) review(diagnostics []messages.Diagnostic) *coded.Error {
	for _, d := range diagnostics {
		i, known := v.lotOf[d.Instrument]
		if !known {
			continue
		}
		l := &v.lots[i]
		usesCurve := v.measures.needCurve() || len(l.terms.Calls)+len(l.terms.Puts) > 0 ||
			l.terms.Type == "floater" || l.terms.Type == "mbs" || l.terms.FloatFrom != 0
		switch {
		case d.Code == messages.CodeInvalidEvent && d.Field == "settlement":
			return l.refuse(infeasible(d.Field, "%s", reasonOf(d)))
		case d.Code == messages.CodeInvalidEvent:
			return l.refuse(invalid(d.Field, "%s", reasonOf(d)))
		case d.Code == messages.CodeUnknownField: // the parser has noted each
		case d.Code != messages.CodeCurveMissing || usesCurve:
			v.notes.add(note{code: d.Code, instrument: l.id, message: d.Message})
		}
	}
	return nil
}

// reasonOf drops from a rejection its place in a log, which a client never sees.
func reasonOf(d messages.Diagnostic) string {
	_, reason, _ := strings.Cut(d.Message, ": ")
	return strings.TrimPrefix(reason, d.Field+": ")
}

// risks returns each lot's figures, in the request's order, or a refusal for the first that has none.
func (v *valuation) risks() ([]*messages.InstrumentRisk, *coded.Error) {
	priced, risks := v.book.Instruments(), make([]*messages.InstrumentRisk, len(v.lots))
	for i := range priced {
		risks[v.lotOf[priced[i].Instrument]] = &priced[i]
	}
	for i, risk := range risks {
		if risk == nil {
			return nil, v.whyUnpriced(&v.lots[i])
		}
	}
	return risks, nil
}

func (v *valuation) whyUnpriced(l *lot) *coded.Error {
	causes := map[messages.Code]string{}
	for _, d := range v.book.Standing() {
		if d.Instrument == l.terms.ID {
			causes[d.Code] = d.Message
		}
	}
	q := l.quoteOn(v.date)
	switch {
	case causes[messages.CodeMatured] != "":
		return l.refuse(infeasible("maturity", "%s is not after settlement, so nothing is left to pay", l.terms.Maturity))
	case q == nil:
		return l.refuse(infeasible("prices", "none is on or before %s, and there is no price", v.date))
	case causes[messages.CodeFixingMissing] != "" && l.terms.Type == "linker":
		return l.refuse(infeasible("index_ratio", "give it, or index, base_index and fixings: %s", causes[messages.CodeFixingMissing]))
	case causes[messages.CodeFixingMissing] != "":
		return l.refuse(infeasible("coupon_rate", "give the running coupon, or index and fixings: %s", causes[messages.CodeFixingMissing]))
	case causes[messages.CodeSolverFailed] != "":
		return l.refuse(infeasible(q.field, "%s: %s", messages.CodeSolverFailed, causes[messages.CodeSolverFailed]))
	}
	return l.refuse(infeasible(q.field, "gives no price without the bond's curve; give the curve"))
}
