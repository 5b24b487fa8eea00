// Package screen shows live risk: as a table that fills a terminal, or as plain lines.
package screen

import (
	"maps"
	"slices"
	"sync"

	"github.com/keyrate/keyrate/messages"
)

const maxDiagnostics = 1000

// Board holds what there is to show. It is safe for concurrent use.
type Board struct {
	mu          sync.Mutex
	portfolios  map[string]*messages.PortfolioRisk
	diagnostics []*messages.Diagnostic
	noted       int
	trouble     string
}

// view is a board at one moment.
type view struct {
	portfolios  []*messages.PortfolioRisk // by id
	diagnostics []*messages.Diagnostic    // the latest, oldest first
	noted       int                       // how many diagnostics there have been
	trouble     string
}

const connecting = "connecting"

// NewBoard returns an empty board that is not yet live.
func NewBoard() *Board {
	return &Board{portfolios: map[string]*messages.PortfolioRisk{}, trouble: connecting}
}

// Put adds an output, which must not change afterwards.
func (b *Board) Put(output messages.Output) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch o := output.(type) {
	case *messages.PortfolioRisk:
		b.portfolios[o.Portfolio] = o
	case *messages.Diagnostic:
		b.noted++
		b.diagnostics = append(b.diagnostics[max(0, len(b.diagnostics)+1-maxDiagnostics):], o)
	}
}

// Clear forgets the portfolios, as when their log has been replaced.
func (b *Board) Clear() {
	b.mu.Lock()
	defer b.mu.Unlock()
	clear(b.portfolios)
}

// SetTrouble says why the figures are not live. Empty means that they are.
func (b *Board) SetTrouble(trouble string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.trouble = trouble
}

func (b *Board) view() view {
	b.mu.Lock()
	defer b.mu.Unlock()
	v := view{diagnostics: b.diagnostics, noted: b.noted, trouble: b.trouble}
	for _, id := range slices.Sorted(maps.Keys(b.portfolios)) {
		v.portfolios = append(v.portfolios, b.portfolios[id])
	}
	return v
}

// missing returns the wanted portfolios that have no figures.
func (v view) missing(wanted []string) []string {
	return slices.DeleteFunc(slices.Clone(wanted), func(id string) bool {
		return slices.ContainsFunc(v.portfolios, func(p *messages.PortfolioRisk) bool { return p.Portfolio == id })
	})
}
