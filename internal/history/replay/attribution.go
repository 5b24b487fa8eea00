package replay

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"github.com/keyrate/keyrate/internal/render/report"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// Horizon adds up days of attribution into periods.
type Horizon struct {
	Every      string                            // "day", "week" or "month"
	Portfolios []string                          // none for all
	days       map[string][]messages.Attribution // by portfolio, in order of date
}

// Explain applies a log to a book that has Options.Closes, and adds each day between the bounds,
// the last as far as it has got. It passes the diagnostics on.
func (h *Horizon) Explain(book *state.Book, source Source, from, until Bound, onDiagnostics func([]messages.Diagnostic)) error {
	add := func(a messages.Attribution) {
		if at := (logPoint{seq: a.Seq, time: a.Time, date: a.Date}); at.isBetween(from, until) {
			h.Add(a)
		}
	}
	// A date's close may be restated until the next date has closed, so the log is read that far.
	stop, lastDate := until, until.at.date
	if lastDate != 0 {
		stop = Bound{}
	}
	next, err := walk(book, source, Bound{}, stop, func(step messages.Step, at logPoint, _ bool) error {
		said := book.Apply(step)
		if until.locate(at) <= 0 {
			onDiagnostics(said)
		}
		for _, closed := range book.Closes() {
			if lastDate != 0 && closed.From >= lastDate {
				return errPastTheEnd
			}
			add(closed)
		}
		return nil
	})
	if errors.Is(err, errPastTheEnd) {
		return nil
	}
	for _, a := range book.AllAttributions() {
		if !a.Final {
			a.Final = next.date > a.Date // the step that would close it is just past the bound
			add(a)
		}
	}
	return err
}

var errPastTheEnd = errors.New("a date after the last that is wanted has closed")

// Add takes a portfolio's next day. One that is restated, or that starts history again, replaces the days from its date on.
func (h *Horizon) Add(day messages.Attribution) {
	if len(h.Portfolios) > 0 && !slices.Contains(h.Portfolios, day.Portfolio) {
		return
	}
	if h.days == nil {
		h.days = map[string][]messages.Attribution{}
	}
	days := h.days[day.Portfolio]
	for len(days) > 0 && days[len(days)-1].Date >= day.Date {
		days = days[:len(days)-1]
	}
	h.days[day.Portfolio] = append(days, day)
}

// period numbers a date's period. A week runs from Saturday to Friday.
func (h *Horizon) period(date messages.Date) int {
	switch t := date.Time(); h.Every {
	case "week":
		return int(date) - (int(t.Weekday())+1)%7
	case "month":
		return t.Year()*12 + int(t.Month())
	}
	return int(date)
}

// Periods returns each portfolio's periods and then their sum, in order of id.
func (h *Horizon) Periods() (all []report.Period) {
	for _, id := range slices.Sorted(maps.Keys(h.days)) {
		var periods []report.Period
		for _, day := range h.days[id] {
			if n := len(periods) - 1; n >= 0 && h.period(periods[n].Date) == h.period(day.Date) {
				day, periods = extend(periods[n].Attribution, day), periods[:n]
			}
			periods = append(periods, report.Period{Attribution: day})
		}
		total := periods[0].Attribution
		for _, p := range periods[1:] {
			total = extend(total, p.Attribution)
		}
		all = append(append(all, periods...), report.Period{Attribution: total, Horizon: true, TrackingError: report.TrackingError(h.days[id])})
	}
	return all
}

// extend returns the attribution of two spans, one after the other. Amounts in
// different currencies are not added, so a change of currency makes them null.
func extend(first, then messages.Attribution) messages.Attribution {
	money := messages.Number(1)
	if first.Currency != then.Currency {
		money = messages.Null()
	}
	sum := then
	sum.From, sum.Restated = first.From, first.Restated || then.Restated
	sum.Explained = extendExplained(first.Explained, then.Explained, money)
	if first.ActiveBPS != nil && then.ActiveBPS != nil {
		sum.ActiveBPS = new(addEffects(*first.ActiveBPS, *then.ActiveBPS, 1))
	}
	sum.ActiveBPS, sum.Benchmark = cmp.Or(sum.ActiveBPS, first.ActiveBPS), cmp.Or(then.Benchmark, first.Benchmark)
	sum.BenchmarkUnpriced = max(first.BenchmarkUnpriced, then.BenchmarkUnpriced)
	sum.Groups = nil
	later := slices.Clone(then.Groups)
	for _, g := range first.Groups {
		var next messages.Explained
		if i := slices.IndexFunc(later, func(x messages.ExplainedGroup) bool { return maps.Equal(x.Key, g.Key) }); i >= 0 {
			next = later[i].Explained
			later = slices.Delete(later, i, i+1)
		}
		sum.Groups = append(sum.Groups, messages.ExplainedGroup{Key: g.Key, Explained: extendExplained(g.Explained, next, money)})
	}
	sum.Groups = append(sum.Groups, later...)
	return sum
}

// plus leaves out a null, as a rollup does. Unpriced shows that something was.
func plus(x, y messages.Number) messages.Number {
	switch {
	case x.IsNull():
		return y
	case y.IsNull():
		return x
	}
	return x + y
}

func addEffects(x, y messages.Effects, scale messages.Number) messages.Effects {
	return messages.Effects{
		Income: plus(x.Income, y.Income) * scale, Roll: plus(x.Roll, y.Roll) * scale, Curve: plus(x.Curve, y.Curve) * scale,
		Spread: plus(x.Spread, y.Spread) * scale, FX: plus(x.FX, y.FX) * scale, Selection: plus(x.Selection, y.Selection) * scale,
		Total: plus(x.Total, y.Total) * scale,
	}
}

func extendExplained(first, then messages.Explained, money messages.Number) messages.Explained {
	sum := messages.Explained{
		OpeningMV: first.OpeningMV * money, OpeningGrossMV: first.OpeningGrossMV * money, DV01: then.DV01, SDV01: then.SDV01,
		Amount: addEffects(first.Amount, then.Amount, money), BPS: addEffects(first.BPS, then.BPS, 1),
		Cash: plus(first.Cash, then.Cash) * money, CurveConvexity: plus(first.CurveConvexity, then.CurveConvexity) * money,
		Unpriced: max(first.Unpriced, then.Unpriced),
	}
	if first.DV01Change != nil {
		later := cmp.Or(then.DV01Change, &messages.DV01Change{}) // a group that is no longer held has none
		change := messages.DV01Change{Time: plus(first.DV01Change.Time, later.Time) * money, Market: plus(first.DV01Change.Market, later.Market) * money}
		sum.OpeningDV01 = new(*first.OpeningDV01 * money)
		// The rest takes in a child that has moved, whose DV01 was in one day's close and not in the next day's opening.
		change.Trades = sum.DV01 - *sum.OpeningDV01 - change.Time - change.Market
		sum.DV01Change = &change
	}
	for _, rung := range slices.Concat(first.CurveByKeyRate, then.CurveByKeyRate) {
		rung.Value *= money
		if i := slices.IndexFunc(sum.CurveByKeyRate, func(r messages.Rung) bool { return r.Key == rung.Key }); i >= 0 {
			sum.CurveByKeyRate[i].Value += rung.Value
		} else {
			sum.CurveByKeyRate = append(sum.CurveByKeyRate, rung)
		}
	}
	return sum
}
