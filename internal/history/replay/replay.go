// Package replay applies a log from its start and reports the risk along the way.
package replay

import (
	"errors"
	"io"

	"github.com/keyrate/keyrate/internal/render/report"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// Source gives a log's steps in order, then io.EOF.
type Source interface {
	Next() (messages.Step, error)
}

// foresight is a Source that can show the events that come next, so that the book can prepare for them.
type foresight interface {
	Coming([]messages.Item) []messages.Item
}

// Options choose what is printed. Steps before From are applied but not shown.
// Both bounds are inclusive.
type Options struct {
	Instruments bool
	Detail      *messages.Horizon // nil for none
	Every       Every
	From, Until Bound
	Epoch       string // of a stream's log
}

// Result counts what a replay met.
type Result struct {
	Shown    int // steps between the bounds
	Printed  int // portfolios and instruments
	Rejected int // invalid_event diagnostics, shown or not
}

type run struct {
	Options
	book    *state.Book
	out     report.Writer
	last    logPoint
	showing bool // the last step was between the bounds
	result  Result
}

// Run applies source to book and reports into out. If the source fails, no closing
// risk is printed, since it would pass for that of the whole log.
func Run(book *state.Book, source Source, out report.Writer, options Options) (Result, error) {
	r := run{Options: options, out: out, book: book}
	_, err := walk(book, source, options.From, options.Until, r.apply)
	// A log may have been trimmed right up to its last snapshot, and then that is the whole history.
	if head := book.Header(""); r.last.seq == 0 && head.Seq > 0 {
		at := logPoint{seq: head.Seq, time: head.Time, date: head.Date}
		if at.isBetween(options.From, options.Until) {
			r.showing, r.result.Shown = true, 1
		}
	}
	if err == nil {
		err = r.print()
	}
	return r.result, err
}

// stepsAhead is as many as Book.Expect takes at once.
const stepsAhead = 16

// walk visits each step up to until, and tells visit where it lies and whether that is between the bounds.
// Dates are right only if visit applies the steps to book. It returns where the first step past until lies, if there is one.
func walk(book *state.Book, source Source, from, until Bound, visit func(messages.Step, logPoint, bool) error) (logPoint, error) {
	ahead, _ := source.(foresight)
	coming := make([]messages.Item, 0, stepsAhead)
	for begun, n := book.Seq() > 0, 0; ; n++ {
		if ahead != nil && n%stepsAhead == 0 {
			book.Expect(ahead.Coming(coming))
		}
		step, err := source.Next()
		if errors.Is(err, io.EOF) {
			return logPoint{}, nil
		} else if err != nil {
			return logPoint{}, err
		}
		at := logPoint{seq: step.Seq, time: step.Time, date: book.DateAfter(step)}
		late := until.locate(at) > 0
		// Until its first clock event a file of past days is valued today, so a late
		// date ends the replay only once an earlier one has been seen.
		if late && (begun || until.at.date == 0) {
			return at, nil
		}
		begun = !late
		if err := visit(step, at, !late && from.locate(at) >= 0); err != nil {
			return logPoint{}, err
		}
	}
}

func (r *run) apply(step messages.Step, at logPoint, show bool) error {
	if r.Every.endsBetween(r.last, at) {
		if err := r.print(); err != nil {
			return err
		}
	}
	diagnostics := r.book.Apply(step)
	r.last, r.showing = at, show
	for i := range diagnostics {
		diagnostics[i].Epoch = r.Epoch
		if diagnostics[i].Code == messages.CodeInvalidEvent {
			r.result.Rejected++
		}
	}
	if !show {
		return nil
	}
	r.result.Shown++
	if len(diagnostics) > 0 {
		if err := r.out.Diagnostics(diagnostics); err != nil {
			return err
		}
	}
	if r.Every.event {
		return r.print()
	}
	return nil
}

func (r *run) addDetail(risk state.Changes) (err error) {
	for i := 0; r.Detail != nil && err == nil && i < len(risk.Portfolios); i++ {
		risk.Portfolios[i], err = r.book.PortfolioDetail(risk.Portfolios[i].Portfolio, *r.Detail)
	}
	for i := 0; r.Detail != nil && err == nil && i < len(risk.Instruments); i++ {
		risk.Instruments[i], err = r.book.InstrumentDetail(risk.Instruments[i].Instrument, *r.Detail)
	}
	return err
}

func (r *run) print() error {
	var risk state.Changes
	switch {
	case !r.showing:
		return nil
	case r.Every != Every{}:
		risk = r.book.Changes()
	case r.Instruments:
		risk = state.Changes{Portfolios: r.book.Portfolios(), Instruments: r.book.Instruments()}
	default:
		risk.Portfolios = r.book.Portfolios()
	}
	if err := r.addDetail(risk); err != nil {
		return err
	}
	for i := range risk.Portfolios {
		risk.Portfolios[i].Epoch = r.Epoch
	}
	for i := range risk.Instruments {
		risk.Instruments[i].Epoch = r.Epoch
	}
	r.result.Printed += len(risk.Portfolios) + len(risk.Instruments)
	return r.out.Risk(risk.Portfolios, risk.Instruments)
}
