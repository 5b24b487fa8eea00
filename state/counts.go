package state

import "github.com/keyrate/keyrate/messages"

// Counts is the work that a book has done since it was made or restored.
type Counts struct {
	Events           map[messages.Kind]uint64 // by kind; "unknown" for any that is not one
	Rejected         map[messages.Kind]uint64 // those of them that were invalid
	Reprices         uint64
	SolverIterations uint64
	SolverFailures   uint64 // reprices that left solver_failed standing
	Extrapolations   uint64 // reprices past the end of a curve
}

var countedKinds = [...]messages.Kind{
	messages.KindPrice, messages.KindTrade, messages.KindPosition, messages.KindCurve, messages.KindFX,
	messages.KindInstrument, messages.KindPortfolio, messages.KindClock, messages.KindPulse, messages.KindSettings,
	messages.KindFixing, messages.KindLimit, "unknown",
}

type counters struct {
	events, rejected [len(countedKinds)]uint64
	iterations       uint64 // of pricers that have been replaced
}

func (c *counters) event(kind messages.Kind, rejected bool) {
	i := 0
	for i < len(countedKinds)-1 && countedKinds[i] != kind {
		i++
	}
	c.events[i]++
	if rejected {
		c.rejected[i]++
	}
}

type repricings struct{ reprices, solverFailures, extrapolations uint64 }

func (c *repricings) count(in *instrument) {
	if in.bond == nil || !in.marked && in.quoteErr == nil && in.isQuoted() {
		return
	}
	c.reprices++
	if in.failure() != nil {
		c.solverFailures++
	}
	if in.priced && in.unit.Extrapolated {
		c.extrapolations++
	}
}

// Counts returns the book's work so far.
func (b *Book) Counts() Counts {
	c := &b.counters
	counts := Counts{
		Events: map[messages.Kind]uint64{}, Rejected: map[messages.Kind]uint64{},
		SolverIterations: b.iterations(),
	}
	for _, notes := range b.notes {
		counts.Reprices += notes.reprices
		counts.SolverFailures += notes.solverFailures
		counts.Extrapolations += notes.extrapolations
	}
	for i, kind := range countedKinds {
		counts.Events[kind], counts.Rejected[kind] = c.events[i], c.rejected[i]
	}
	return counts
}

func (b *Book) iterations() uint64 {
	sum := b.counters.iterations
	for _, p := range b.pricers {
		sum += p.Iterations()
	}
	return sum
}
