// Package screen shows live risk: as a table that fills a terminal, or as plain lines.
package screen

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/internal/render/display"
	"github.com/keyrate/keyrate/messages"
)

const maxDiagnostics = 1000

// Board holds what there is to show. It is safe for concurrent use.
type Board struct {
	// Processors, if it is set before the board is shown, gives the latest heartbeats.
	Processors func() []*messages.Heartbeat

	wanted  []string
	trouble func() string

	mu          sync.Mutex
	epoch       string
	portfolios  map[string]*messages.PortfolioRisk
	diagnostics []*messages.Diagnostic
	noted       int
}

// view is a board at one moment.
type view struct {
	portfolios  []display.Branch       // by id, each after its parent
	diagnostics []*messages.Diagnostic // the latest, oldest first
	noted       int                    // how many diagnostics there have been
	trouble     string                 // why the figures are not live
	pinned      string                 // the warning that the date is pinned and is not today
	waiting     string                 // what has not come yet, if the figures are live
}

// Connecting is the trouble of a board that does not yet know whether it is live. The plain-line output waits it out.
const Connecting = "connecting"

// NewBoard returns an empty board for the wanted portfolios, or for all. Trouble says why
// the figures are not live, or "" if they are. It is asked each time that they are shown.
func NewBoard(wanted []string, trouble func() string) *Board {
	return &Board{wanted: wanted, trouble: trouble, portfolios: map[string]*messages.PortfolioRisk{}}
}

// Receive adds a published message, or else a diagnostic that says why it cannot be read. It reports whether it was read.
func (b *Board) Receive(subject string, payload []byte) bool {
	output, err := messages.DecodeOutput(payload)
	if err != nil {
		output = &messages.Diagnostic{
			Header: messages.Header{Time: time.Now()}, Code: "unreadable_output", Severity: messages.SeverityError,
			Message: fmt.Sprintf("a message on %s was skipped: %v", subject, err),
		}
	}
	b.put(output)
	return err == nil
}

func (b *Board) put(output messages.Output) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch o := output.(type) {
	case *messages.PortfolioRisk:
		if o.Epoch != b.epoch { // the others are of a log that has been replaced
			b.epoch = o.Epoch
			clear(b.portfolios)
		}
		b.portfolios[o.Portfolio] = o
	case *messages.Diagnostic:
		if o.Portfolio == "" || len(b.wanted) == 0 || slices.Contains(b.wanted, o.Portfolio) {
			b.noted++
			b.diagnostics = append(b.diagnostics[max(0, len(b.diagnostics)+1-maxDiagnostics):], o)
		}
	}
}

// Keep forgets every portfolio that is no longer published.
func (b *Board) Keep(published func(portfolio string) bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	maps.DeleteFunc(b.portfolios, func(id string, _ *messages.PortfolioRisk) bool { return !published(id) })
}

func (b *Board) view() view {
	// The trouble is taken first, so that "live" never vouches for more than the view holds.
	trouble, pinned := b.trouble(), ""
	if b.Processors != nil {
		pinned = display.Pinned(time.Now(), b.Processors()...)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	v := view{diagnostics: b.diagnostics, noted: b.noted, trouble: trouble, pinned: pinned}
	v.portfolios = display.Tree(slices.SortedFunc(maps.Values(b.portfolios), func(x, y *messages.PortfolioRisk) int { return cmp.Compare(x.Portfolio, y.Portfolio) }))
	missing := slices.DeleteFunc(slices.Clone(b.wanted), func(id string) bool { return b.portfolios[id] != nil })
	switch {
	case trouble != "":
	case len(missing) > 0:
		v.waiting = "nothing published yet for " + safetext.Escape(strings.Join(missing, ", "))
	case len(v.portfolios) == 0:
		v.waiting = "no portfolio published yet"
	}
	return v
}
