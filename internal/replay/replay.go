// Package replay folds a log from its start and reports the risk along the way.
package replay

import (
	"errors"
	"io"

	"github.com/keyrate/keyrate/internal/report"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// Source gives a log's steps in order, then io.EOF.
type Source interface {
	Next() (messages.Step, error)
}

// Options choose what is printed. Steps before From are applied but not shown.
// Both bounds are inclusive.
type Options struct {
	Instruments bool
	Every       Every
	From, Until Bound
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
	last    place
	showing bool // the last step was between the bounds
	begun   bool // some step was not after Until
	result  Result
}

// Run replays source into out. If the source fails, no closing risk is printed,
// since it would pass for that of the whole log.
func Run(source Source, out report.Writer, options Options) (Result, error) {
	r := run{Options: options, out: out, book: state.New(state.Options{Instruments: options.Instruments})}
	dates := newCalendar()
	for {
		step, err := source.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return r.result, err
		}
		at := place{seq: step.Seq, time: step.Time, date: dates.advance(step)}
		late := r.Until.locate(at) > 0
		// Until its first clock event a file of past days is valued today, so a late
		// date ends the replay only once an earlier one has been seen.
		if late && (r.begun || r.Until.at.date == 0) {
			break
		}
		r.begun = !late
		if err := r.apply(step, at, !late && r.From.locate(at) >= 0); err != nil {
			return r.result, err
		}
	}
	err := r.print()
	return r.result, err
}

func (r *run) apply(step messages.Step, at place, show bool) error {
	if r.Every.parts(r.last, at) {
		if err := r.print(); err != nil {
			return err
		}
	}
	diagnostics := r.book.Apply(step)
	r.last, r.showing = at, show
	for i := range diagnostics {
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
	r.result.Printed += len(risk.Portfolios) + len(risk.Instruments)
	return r.out.Risk(risk.Portfolios, risk.Instruments)
}
