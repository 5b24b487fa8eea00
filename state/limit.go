package state

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/messages"
)

// limitTerms is a limit event.
type limitTerms struct {
	ID, Portfolio, Measure string
	Key                    messages.Tenor
	Group                  map[string]string
	Min, Max               float64 // infinite where there is no bound
	Active                 bool
}

type limit struct {
	limitTerms
	totals    []runningTotal // one for each part of its reading
	breached  bool
	unmatched bool // no instrument has some value of its group, or it lacks a benchmark
	leftOut   int  // the fewest positions that the measure has left out during the breach
}

// measureOf returns the row of the table that a limit is summed from, and the index of its key rate or 0.
// The row is nil for a count of positions, and for a key rate that the settings do not have.
func (b *Book) measureOf(l *limitTerms) (m *measure.Measure, key int) {
	m = cmp.Or(partsOfWhole[l.Measure], measureNamed(l.Measure))
	if m != nil && m.ByKeyRate {
		key = slices.Index(b.settings.keyRates, l.Key)
	}
	if key < 0 {
		return nil, 0
	}
	return m, key
}

func (b *Book) applyLimit(e *messages.Limit) *messages.Invalid {
	t := limitTerms{e.ID, e.Portfolio, e.Measure, e.Key, e.Group, math.Inf(-1), math.Inf(1), e.Active}
	setIfGiven(&t.Min, e.Min)
	setIfGiven(&t.Max, e.Max)
	old, removes := b.monitor.byID[e.ID], e.Min == nil && e.Max == nil
	moves := old == nil || old.Portfolio != t.Portfolio
	m, _ := b.measureOf(&t)
	switch {
	case removes:
	case t.Key != messages.Tenor{} && m == nil:
		return refuse("key", "%s is not one of the key rates, %s", t.Key, strings.Join(b.settings.keyNames, ", "))
	case old == nil && len(b.monitor.byID) >= b.capacity.limits:
		return overCapacity("id", "limits", b.capacity.limits)
	case moves && len(b.monitor.byPortfolio[t.Portfolio]) >= maxPortfolioLimits:
		return overCapacity("portfolio", "limits for one portfolio", maxPortfolioLimits)
	}

	l := &limit{limitTerms: t}
	if old != nil {
		b.setLimits(old.Portfolio, slices.DeleteFunc(b.monitor.byPortfolio[old.Portfolio], func(x *limit) bool { return x == old }))
		delete(b.monitor.byID, old.ID)
		// New bounds on the same figure carry on its breach, until they are judged at the end of the step.
		if !removes && !moves && old.Measure == t.Measure && old.Key == t.Key && old.Active == t.Active && maps.Equal(old.Group, t.Group) {
			l.breached, l.leftOut = old.breached, old.leftOut
		} else if old.breached {
			old.breached = false
			d := old.diagnostic(messages.Null())
			d.Message = fmt.Sprintf("limit %q no longer applies to %s", old.ID, old.subject())
			b.step.add(d)
		}
		b.unwatchGroup(old)
		if !removes && !moves && maps.Equal(old.Group, t.Group) {
			l.unmatched = old.unmatched
		} else if old.unmatched {
			old.unmatched = false
			b.step.add(b.unmatchedDiagnostic(old))
		}
	}
	if !removes {
		b.addLimit(l)
		b.watchGroup(l)
		b.startRunningTotals(l)
	}
	b.noteWorkoutUse()
	return nil
}

func byLimitID(x, y *limit) int { return cmp.Compare(x.ID, y.ID) }

func (b *Book) addLimit(l *limit) {
	b.monitor.byID[l.ID] = l
	list := b.monitor.byPortfolio[l.Portfolio]
	i, _ := slices.BinarySearchFunc(list, l, byLimitID)
	b.setLimits(l.Portfolio, slices.Insert(list, i, l))
}

// setLimits gives a portfolio its limits. They wait for one that has not come.
func (b *Book) setLimits(portfolioID string, list []*limit) {
	b.monitor.byPortfolio[portfolioID] = list
	b.monitor.forgetWatches()
	if len(list) == 0 {
		delete(b.monitor.byPortfolio, portfolioID)
	}
	if p := b.portfolios[portfolioID]; p != nil {
		p.limits = list
		b.touchPortfolio(p)
	}
}

// Limits returns how every limit stands, by portfolio and then by id. One whose portfolio has not come has a null value.
func (b *Book) Limits() []messages.LimitUse {
	b.readySums()
	all := []messages.LimitUse{}
	for _, id := range slices.Sorted(maps.Keys(b.monitor.byPortfolio)) {
		for _, l := range b.monitor.byPortfolio[id] {
			value := messages.Null()
			if p := b.portfolios[id]; p != nil {
				value = b.readLimit(p, l).value
			}
			use := l.use(value)
			use.Portfolio = id
			all = append(all, use)
		}
	}
	return all
}

func (l *limit) isOutside(value float64) bool { return value < l.Min || value > l.Max }

// judgeLimit raises or clears a breach. One does not clear while more positions are left out than during it.
func (b *Book) judgeLimit(l *limit, r limitReading) {
	was := l.breached
	switch {
	case l.isOutside(float64(r.value)) && !was:
		l.breached, l.leftOut = true, r.LeftOut
	case l.isOutside(float64(r.value)):
		l.leftOut = min(l.leftOut, r.LeftOut)
	case r.LeftOut <= l.leftOut && (!r.value.IsNull() || r.Counted == 0):
		l.breached, l.leftOut = false, 0
	}
	if l.breached != was {
		b.step.add(l.diagnostic(r.value))
	}
}

func (l *limit) subject() string {
	what := l.Measure
	if l.Key != (messages.Tenor{}) {
		what = l.Key.String() + " " + what
	}
	if l.Active {
		what = "active " + what
	}
	what = fmt.Sprintf("the %s of portfolio %q", what, l.Portfolio)
	for i, name := range slices.Sorted(maps.Keys(l.Group)) {
		what += fmt.Sprintf(" %s %q is %q", [...]string{"where", "and"}[min(i, 1)], name, l.Group[name])
	}
	return what
}

func (l *limit) diagnostic(value messages.Number) messages.Diagnostic {
	d := newDiagnostic(messages.CodeLimitBreached, l.breached)
	d.Portfolio, d.Limit = l.Portfolio, l.ID
	switch x := float64(value); {
	case !l.breached && value.IsNull():
		d.Message = fmt.Sprintf("limit %q is no longer breached: %s has no positions behind it", l.ID, l.subject())
	case !l.breached:
		d.Message = fmt.Sprintf("limit %q is no longer breached: %s is %s", l.ID, l.subject(), formatFigure(x))
	case x > l.Max:
		d.Message = fmt.Sprintf("limit %q is breached: %s is %s, above %s; reduce it or change the limit",
			l.ID, l.subject(), formatFigure(x), formatFigure(l.Max))
	case x < l.Min:
		d.Message = fmt.Sprintf("limit %q is breached: %s is %s, below %s; raise it or change the limit",
			l.ID, l.subject(), formatFigure(x), formatFigure(l.Min))
	default:
		d.Message = fmt.Sprintf("limit %q stays breached while %s leaves positions out; price them", l.ID, l.subject())
	}
	return d
}

// formatFigure writes a number to eight digits, without an exponent for any that a desk meets.
func formatFigure(x float64) string {
	if math.Abs(x) >= 1e7 && math.Abs(x) < 1e21 {
		return fmt.Sprintf("%.0f", x)
	}
	return fmt.Sprintf("%.8g", x)
}

func (l *limit) use(value messages.Number) messages.LimitUse {
	bound := func(x float64) messages.Number {
		if math.IsInf(x, 0) {
			return messages.Null()
		}
		return messages.Number(x)
	}
	u := messages.LimitUse{
		Limit: l.ID, Measure: l.Measure, Group: l.Group, Min: bound(l.Min), Max: bound(l.Max), Value: value, Breached: l.breached, Unmatched: l.unmatched,
		Active: l.Active,
		Used:   bound(max(utilisation(float64(value), l.Max), utilisation(-float64(value), -l.Min))),
	}
	if l.Key != (messages.Tenor{}) {
		u.Key = l.Key.String()
	}
	return u
}

// utilisation is how much of an upper bound a value uses: 1 at the bound, and more beyond it. A bound of zero
// or less is approached from below, so -10 uses half of a bound of -5, and 0 is infinitely beyond it.
func utilisation(value, bound float64) float64 {
	switch {
	case bound > 0:
		return max(value/bound, 0)
	case value < 0:
		return bound/value + 0
	case value == bound:
		return 1
	}
	return math.Inf(1)
}
