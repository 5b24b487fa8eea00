package past

import (
	"maps"
	"slices"
	"time"

	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

const (
	finestInterval = time.Second
	// Past either bound, the interval between points doubles.
	maxPoints      = 720 // for a portfolio
	maxTotalPoints = 1 << 20
	pointBytes     = 16
)

// trace is each portfolio's DV01 through one valuation date: the last value of each
// interval of stream time in which it changed.
type trace struct {
	date     messages.Date
	interval time.Duration
	lines    map[string]line
	points   int
}

// line is only ever appended to, so that copies of a trace can share its points.
type line struct {
	currency string
	points   []point
}

type point struct {
	unixMilli int64
	dv01      messages.Number
}

func startTrace(book *state.Book) trace {
	t := trace{date: book.Date(), interval: finestInterval, lines: map[string]line{}}
	t.add(book.Portfolios())
	return t
}

func (t *trace) slot(unixMilli int64) int64 { return unixMilli / t.interval.Milliseconds() }

func (t *trace) add(portfolios []messages.PortfolioRisk) {
	longest := 0
	for i := range portfolios {
		p := &portfolios[i]
		l := t.lines[p.Portfolio]
		if l.currency != p.Currency {
			t.points -= len(l.points)
			l = line{currency: p.Currency}
		}
		if n := len(l.points); n == 0 || l.points[n-1].dv01 != p.DV01 {
			l.points = append(l.points, point{p.Time.UnixMilli(), p.DV01})
			t.points++
		}
		t.lines[p.Portfolio], longest = l, max(longest, len(l.points))
	}
	// A line always keeps its first and last points.
	if longest > maxPoints || t.points > maxTotalPoints+2*len(t.lines) {
		t.thin()
	}
}

func (t *trace) thin() {
	t.interval, t.points = 2*t.interval, 0
	for id, l := range t.lines {
		var kept []point
		for i, p := range l.points {
			if i == 0 || i == len(l.points)-1 || t.slot(p.unixMilli) != t.slot(l.points[i+1].unixMilli) {
				kept = append(kept, p)
			}
		}
		t.lines[id], t.points = line{l.currency, kept}, t.points+len(kept)
	}
}

func (t trace) clone() trace {
	t.lines = maps.Clone(t.lines)
	for id, l := range t.lines {
		t.lines[id] = line{l.currency, slices.Clip(l.points)}
	}
	return t
}
