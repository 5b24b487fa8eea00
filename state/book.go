package state

import (
	"context"
	"fmt"
	"runtime"
	"time"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// Options are the choices that cannot affect a figure.
type Options struct {
	// Workers is how many goroutines share the pricing and the sums. The default is one for each core.
	Workers int
	// Instruments makes Changes report instruments as well as portfolios.
	Instruments bool
	// Closes makes the book keep each day's final attributions for Closes.
	Closes bool
	// Reports, if set, limits the portfolios and instruments that the book adds up and returns to those whose id it accepts.
	Reports func(id string) bool
	// Cancel, once it is closed, makes PortfolioDetail, Stress and Shocked give up with context.Canceled.
	Cancel <-chan struct{}
}

func (b *Book) cancelled() error {
	select {
	case <-b.options.Cancel:
		return context.Canceled
	default:
		return nil
	}
}

// Book is the state after some part of a log. It is not safe for concurrent use.
type Book struct {
	options  Options
	capacity capacity
	settings settings
	seq      uint64
	now      time.Time // the stream's time, which never goes back
	clock    clock
	market   *engine.Market
	pricers  []*engine.Pricer // one for each worker
	notes    []workerNotes    // likewise
	rooms    []subtotalRoom   // likewise

	instruments  map[string]*instrument
	curves       map[string]*curve
	portfolios   map[string]*portfolio
	tree         tree
	trades       map[string]*trade
	daysTrades   []string // the ids of those that were booked or amended on this valuation day
	rates        fxRates
	indexes      map[string]*index
	inputs       map[inputsKey]*inputs
	derived      dependents                // the inputs that have other instruments among them
	baskets      map[*instrument][]*inputs // the same inputs, listed under each of those instruments
	curvesOf     map[*instrument][]*curve  // the curves of bonds, by each of their bonds
	foreign      map[*portfolio]struct{}   // those that need an exchange rate
	unknown      map[unknownField]struct{} // those already reported
	withoutTerms int                       // instruments that are named but have no terms
	holdings     int
	sweptOn      int32 // the clock's count of days when trades were last forgotten to make room
	ageing       ageing
	counters     counters
	day          day
	monitor      limitMonitor
	deferred     deferred
	reportsAll   bool // it has no Options.Reports of its own

	followsWorkouts bool // a grouping or a limit is by workout_bucket, which a tick can change

	copying    *Snapshot // the one under way, if any
	generation uint32    // counts snapshots; an instrument or portfolio with this number needs no copying

	// What the current step has touched, whose conditions are reviewed at its end.
	touchedInstruments []*instrument
	touchedPortfolios  []*portfolio
	touchedCurves      []*curve
	step               stepReport
	refits             refits

	// What has changed since the sums were last added up, and since Changes was last called.
	repriced           []*instrument
	changedInstruments []*instrument
	changedPortfolios  []*portfolio
	readings           uint64 // counts the times that the sums have been made ready to read
}

// New returns an empty book.
func New(options Options) *Book {
	if options.Workers <= 0 {
		options.Workers = runtime.GOMAXPROCS(0)
	}
	reportsAll := options.Reports == nil
	if reportsAll {
		options.Reports = func(string) bool { return true }
	}
	b := &Book{
		options:     options,
		reportsAll:  reportsAll,
		readings:    1,
		rooms:       make([]subtotalRoom, options.Workers),
		notes:       make([]workerNotes, options.Workers),
		capacity:    defaultCapacity,
		settings:    defaultSettings(),
		clock:       clock{zone: time.UTC},
		instruments: map[string]*instrument{},
		curves:      map[string]*curve{},
		portfolios:  map[string]*portfolio{},
		tree:        tree{children: map[string][]*portfolio{}, followers: map[string][]*portfolio{}},
		trades:      map[string]*trade{},
		rates:       fxRates{},
		indexes:     map[string]*index{},
		monitor:     newLimitMonitor(),
		inputs:      map[inputsKey]*inputs{},
		derived:     dependents{},
		baskets:     map[*instrument][]*inputs{},
		curvesOf:    map[*instrument][]*curve{},
		foreign:     map[*portfolio]struct{}{},
		unknown:     map[unknownField]struct{}{},
	}
	b.makePricers()
	return b
}

// Seq returns the sequence number of the last step applied.
func (b *Book) Seq() uint64 { return b.seq }

// Apply takes one step of the log and returns the diagnostics that it raised
// or cleared. An invalid event changes nothing and does not affect the others.
// Events must come from package messages' decoder, which checks their fields.
func (b *Book) Apply(step messages.Step) []messages.Diagnostic {
	b.step = stepReport{} // a literal with fields would be built apart and copied, which stalls the processor
	b.step.array, b.step.priorSeq, b.step.priorTime = step.Array, b.seq, b.now
	b.seq = step.Seq
	b.advance(step.Time)
	b.refitIfDue()
	for i := range step.Items {
		if i%expectedTicks == 0 && len(step.Items) > i+1 {
			b.Expect(step.Items[i:])
		}
		item := &step.Items[i]
		b.step.item, b.step.index = item, i
		invalid := item.Invalid
		if invalid == nil {
			invalid = b.applyEvent(item)
			b.refitIfDue()
		}
		b.counters.event(item.Kind, invalid != nil)
		if invalid != nil {
			b.reject(invalid)
			continue
		}
		b.reportUnknownFields(item)
	}
	b.step.item = nil
	b.markStale()
	b.review()
	if len(b.step.diagnostics)+len(b.step.withheld) == 0 {
		return nil
	}
	return b.step.finish(b.Header(messages.KindDiagnostic))
}

// maxAhead is how far an event's own time may lead the stream's.
const maxAhead = 5 * time.Minute

func tooFarAhead(at, now time.Time) bool { return !at.IsZero() && at.After(now.Add(maxAhead)) }

func (b *Book) applyEvent(item *messages.Item) *messages.Invalid {
	if item.Event == nil {
		return refuse("", "there is no event")
	}
	if at := item.Event.SourceTime(); tooFarAhead(at, b.now) {
		return refuse("time", "%s is more than 5 minutes ahead of the stream's time, %s; check the publisher's clock and zone",
			formatTime(at), formatTime(b.now))
	}
	switch e := item.Event.(type) {
	case *messages.Price:
		return b.applyPrice(e)
	case *messages.Instrument:
		return b.applyInstrument(e, item.Unknown)
	case *messages.Curve:
		return b.applyCurve(e)
	case *messages.Position:
		return b.applyPosition(e)
	case *messages.Portfolio:
		return b.applyPortfolio(e)
	case *messages.Trade:
		return b.applyTrade(e)
	case *messages.Clock:
		return b.applyClock(e)
	case *messages.Settings:
		b.stopDeferring()
		return b.applySettings(e)
	case *messages.FX:
		return b.applyFX(e)
	case *messages.Fixing:
		b.stopDeferring()
		return b.applyFixing(e)
	case *messages.Limit:
		b.stopDeferring()
		return b.applyLimit(e)
	case *messages.Pulse:
		if e.Lost != "" {
			b.report(messages.CodeEventsLost, "the log was damaged, and the book goes on without "+e.Lost+"; send those events again")
		}
		return nil
	}
	return refuse("kind", "%q events are not supported", item.Event.Kind())
}

// Header returns the book's place in the log, as it opens an output of that kind.
func (b *Book) Header(kind messages.Kind) messages.Header {
	return messages.Header{Kind: kind, Seq: b.seq, Time: b.now, Date: b.clock.date}
}

func refuse(field, format string, args ...any) *messages.Invalid {
	return &messages.Invalid{Field: field, Reason: fmt.Sprintf(format, args...)}
}

// older reports whether a is before b. The rule applies only if both are given.
func older(a, b time.Time) bool { return !a.IsZero() && !b.IsZero() && a.Before(b) }

// notAfter reports whether a is at or before b. The rule applies only if both are given.
func notAfter(a, b time.Time) bool { return !a.IsZero() && !b.IsZero() && !a.After(b) }

func formatTime(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) }
