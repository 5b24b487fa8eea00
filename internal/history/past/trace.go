package past

import (
	"cmp"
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
	whole    bool // it goes back to the start of the date, or of the log's history
	interval time.Duration
	lines    map[string]line
	points   int
	longest  int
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

func newTrace(date messages.Date, whole bool) trace {
	return trace{date: date, whole: whole, interval: finestInterval, lines: map[string]line{}}
}

func startTrace(book *state.Book, whole bool) trace {
	t := newTrace(book.Date(), whole)
	t.add(book.Portfolios())
	return t
}

func (t *trace) slot(unixMilli int64) int64 { return unixMilli / t.interval.Milliseconds() }

func (t *trace) add(portfolios []messages.PortfolioRisk) {
	for i := range portfolios {
		p := &portfolios[i]
		l := t.lines[p.Portfolio]
		if l.currency != p.Currency {
			t.points -= len(l.points)
			l = line{currency: p.Currency}
		}
		if n := len(l.points); n == 0 || cmp.Compare(l.points[n-1].dv01, p.DV01) != 0 { // unlike !=, it finds two nulls equal
			l.points = append(l.points, point{p.Time.UnixMilli(), p.DV01})
			t.points++
		}
		t.lines[p.Portfolio] = l
		t.longest = max(t.longest, len(l.points))
	}
	// Points that share an interval go first. Room is left, so that thinning is rare.
	if t.isCrowded(1, 1) {
		t.thin(t.interval)
		if t.isCrowded(3, 4) {
			t.thin(2 * t.interval)
		}
	}
}

// isCrowded reports whether more than a fraction of either bound is in use, besides the ends that each line keeps.
func (t *trace) isCrowded(numerator, denominator int) bool {
	return t.longest > maxPoints*numerator/denominator || t.points-2*len(t.lines) > maxTotalPoints*numerator/denominator
}

func (t *trace) thin(interval time.Duration) {
	t.interval = interval
	t.points, t.longest = 0, 0
	for id, l := range t.lines {
		var kept []point
		for i, p := range l.points {
			if i == 0 || i == len(l.points)-1 || t.slot(p.unixMilli) != t.slot(l.points[i+1].unixMilli) {
				kept = append(kept, p)
			}
		}
		t.lines[id] = line{l.currency, kept}
		t.points += len(kept)
		t.longest = max(t.longest, len(kept))
	}
}

// prepend makes the trace whole with an earlier one of the same date.
func (t *trace) prepend(before trace) {
	for id, l := range t.lines {
		if earlier := before.lines[id]; earlier.currency == l.currency {
			t.lines[id] = line{l.currency, part{points: earlier.points}.then(part{points: l.points}).points}
		}
	}
	t.whole = true
	t.thin(max(t.interval, before.interval))
}

// part is a stretch of one portfolio's day.
type part struct {
	points   []point
	interval time.Duration
	whole    bool
}

func (t *trace) part(p *messages.PortfolioRisk) part {
	found := part{interval: t.interval, whole: t.whole}
	if l := t.lines[p.Portfolio]; l.currency == p.Currency {
		found.points = slices.Clip(l.points)
	}
	return found
}

// then goes on with a later part, which has at least one point and prevails from there on.
func (p part) then(later part) part {
	n, _ := slices.BinarySearchFunc(p.points, later.points[0].unixMilli, func(x point, at int64) int { return cmp.Compare(x.unixMilli, at) })
	return part{slices.Concat(p.points[:n], later.points), max(p.interval, later.interval), p.whole}
}

func (t trace) clone() trace {
	t.lines = maps.Clone(t.lines)
	for id, l := range t.lines {
		t.lines[id] = line{l.currency, slices.Clip(l.points)}
	}
	return t
}
