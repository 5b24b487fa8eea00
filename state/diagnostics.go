package state

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/keyrate/keyrate/messages"
)

// stepReport gathers the diagnostics of one step.
type stepReport struct {
	diagnostics []messages.Diagnostic
	array       bool
	item        *messages.Item // being applied
	index       int
	notices     int
	superseded  bool                         // the step has said so of some event
	withheld    []messages.Code              // of each notice past the limit
	lateTrades  map[holdingKey]messages.Date // the earliest date of those that a statement has
	priorSeq    uint64                       // of the step before, like priorTime
	priorTime   time.Time
}

func (r *stepReport) add(d messages.Diagnostic) { r.diagnostics = append(r.diagnostics, d) }

// hasRoomFor counts a diagnostic about an event, and reports whether it is to be listed.
func (r *stepReport) hasRoomFor(code messages.Code) bool {
	r.notices++
	if r.notices > maxEventNotices {
		r.withheld = append(r.withheld, code)
	}
	return r.notices <= maxEventNotices
}

func (r *stepReport) finish(header messages.Header) []messages.Diagnostic {
	for len(r.withheld) > 0 {
		d, before := newDiagnostic(r.withheld[0], true), len(r.withheld)
		r.withheld = slices.DeleteFunc(r.withheld, func(code messages.Code) bool { return code == d.Code })
		d.Message = fmt.Sprintf("%d more in seq %d are not listed, as one message gets at most %d; send smaller arrays to see each",
			before-len(r.withheld), header.Seq, maxEventNotices)
		r.add(d)
	}
	for i := range r.diagnostics {
		r.diagnostics[i].Header = header
	}
	return r.diagnostics
}

func newDiagnostic(code messages.Code, raised bool) messages.Diagnostic {
	d := messages.Diagnostic{Code: code, Severity: messages.SeverityWarning, Status: messages.StatusCleared}
	if raised {
		d.Status = messages.StatusRaised
	}
	switch code {
	case messages.CodeInvalidEvent, messages.CodeSolverFailed, messages.CodeUnknownInstrument,
		messages.CodeNoPrice, messages.CodeFXMissing, messages.CodeFixingMissing, messages.CodeLimitBreached, messages.CodeEventsLost,
		messages.CodeCurveFailed, messages.CodeDeliverableMissing, messages.CodeUnknownParent, messages.CodeUnknownBenchmark:
		d.Severity = messages.SeverityError
	case messages.CodeMatured, messages.CodeNoYield, messages.CodeSuperseded, messages.CodeCouponRounded:
		d.Severity = messages.SeverityInfo
	}
	return d
}

// notice reports something about the event being applied, and returns the
// diagnostic, or nil if the step has had too many.
func (b *Book) notice(code messages.Code, field, message string) *messages.Diagnostic {
	r := &b.step
	if !r.hasRoomFor(code) {
		return nil
	}
	d := newDiagnostic(code, true)
	d.Field, d.Message, d.File, d.Line = field, message, r.item.File, r.item.Line
	if r.array {
		d.Index = new(r.index)
	}
	switch e := r.item.Event.(type) {
	case *messages.Instrument:
		d.Instrument = e.ID
	case *messages.Price:
		d.Instrument = e.Instrument
	case *messages.Curve:
		d.Curve = e.ID
	case *messages.Position:
		d.Portfolio, d.Instrument = e.Portfolio, e.Instrument
	case *messages.Trade:
		d.Portfolio, d.Instrument = e.Portfolio, e.Instrument
	case *messages.Portfolio:
		d.Portfolio = e.ID
	case *messages.Limit:
		d.Portfolio, d.Limit = e.Portfolio, e.ID
	case nil:
		if about := r.item.Invalid; about != nil {
			d.Instrument, d.Portfolio, d.Curve = about.Instrument, about.Portfolio, about.Curve
		}
	}
	r.add(d)
	return &r.diagnostics[len(r.diagnostics)-1]
}

// report says something about the book as a whole, whether or not an event caused it.
func (b *Book) report(code messages.Code, message string) {
	if b.step.item != nil {
		b.notice(code, "", message)
		return
	}
	d := newDiagnostic(code, true)
	d.Message = message
	b.step.add(d)
}

func (b *Book) reject(invalid *messages.Invalid) {
	item := b.step.item
	where := fmt.Sprintf("seq %d", b.seq)
	if item.File != "" {
		where = fmt.Sprintf("%s:%d (%s)", item.File, item.Line, where)
	}
	if b.step.array {
		where += fmt.Sprintf(", index %d", b.step.index)
	}
	what := messages.Kind("event")
	if invalid.Field != "kind" { // a wrong kind is a publisher's own text, which the reason quotes
		what = cmp.Or(item.Kind, what)
	}
	b.notice(messages.CodeInvalidEvent, invalid.Field, fmt.Sprintf("%s dropped at %s: %v", what, where, invalid))
}

// reportLate says that the event is older than the one that it would replace.
func (b *Book) reportLate(what string, current time.Time) *messages.Diagnostic {
	return b.notice(messages.CodeOutOfOrder, "time", fmt.Sprintf(
		"the %s of %s came after one of %s and was dropped; publish in order of time",
		what, formatTime(b.step.item.Event.SourceTime()), formatTime(current)))
}

type unknownField struct {
	kind messages.Kind
	name string
}

func (b *Book) reportUnknownFields(item *messages.Item) {
	for _, field := range item.Unknown {
		key := unknownField{item.Kind, field.Name}
		if _, seen := b.unknown[key]; seen || len(b.unknown) >= maxUnknownFields {
			continue
		}
		message := fmt.Sprintf("%s events have no field %q, so it was ignored", item.Kind, field.Name)
		if field.Nearest != "" {
			message += fmt.Sprintf("; did you mean %q?", field.Nearest)
		}
		if said := b.notice(messages.CodeUnknownField, field.Name, message); said != nil {
			b.unknown[key] = struct{}{}
		}
	}
}
