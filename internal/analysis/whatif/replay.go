package whatif

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

// liveCurve is the book's curve that a move is for.
type liveCurve struct {
	freq  int // of its compounding; 0 is continuous
	nodes []engine.Date
}

func liveCurveOf(curves []messages.CurveRates, id string, today engine.Date) liveCurve {
	i := slices.IndexFunc(curves, func(c messages.CurveRates) bool { return c.Curve == id })
	if i < 0 {
		return liveCurve{freq: 2} // without the curve, bonds' own yields stand in for it, and most are semiannual
	}
	live := liveCurve{freq: map[string]int{"annual": 1, "semiannual": 2, "continuous": 0}[curves[i].Compounding]}
	for _, node := range curves[i].Nodes {
		if day, err := time.Parse(time.DateOnly, node.Key); err == nil {
			live.nodes = append(live.nodes, max(engine.Date(messages.DateOf(day)), today+1))
		} else if tenor, err := messages.ParseTenor(node.Key); err == nil {
			live.nodes = append(live.nodes, engine.Tenor(tenor).From(today))
		}
	}
	return live
}

// replay lists the past's moves in the reply, and returns each as a shock of today.
func (a *answer) replay() (shocks []state.Shock, err error) {
	curves, today := a.asked.curves, engine.Date(a.Date)
	market, err := engine.NewMarket(today, []engine.Tenor{{Months: 12}}, 1)
	if err != nil {
		return nil, err
	}
	inBook := a.book.Curves()
	since, shifts := map[messages.Date]messages.Date{}, map[messages.Date][]state.CurveShift{}
	gap, size := messages.Date(min(cmp.Or(a.asked.History.MaxGapDays, usualGapDays), math.MaxInt32)), 0
	cut := false
	for _, id := range slices.Sorted(maps.Keys(curves)) {
		live, skipped, ahead := liveCurveOf(inBook, id, today), 0, 0
		for i := 1; i < len(curves[id]); i++ {
			from, to := curves[id][i-1], curves[id][i]
			if to.date > a.Date && !a.asked.History.LookAhead {
				ahead++
				continue
			}
			if to.date-from.date > gap {
				skipped++
				continue
			}
			nodes, err := zeroMove(market, today, from.CurveSpec, to.CurveSpec, live)
			if err != nil {
				return nil, fmt.Errorf("history: curve %q from %s to %s: %w", id, from.date, to.date, err)
			}
			size += len(nodes)
			if size > maxMoveNodes {
				return nil, fmt.Errorf("history: its moves take over the limit of %d points to describe; give fewer days", maxMoveNodes)
			}
			shifts[to.date] = append(shifts[to.date], state.CurveShift{Curve: id, Moves: nodes})
			since[to.date] = max(since[to.date], from.date)
		}
		if ahead > 0 {
			cut = true
			a.Notes = append(a.Notes, fmt.Sprintf("history: moves of curve %q after the valuation date, which are left out unless look_ahead asks: %d", id, ahead))
		}
		if skipped > 0 {
			a.Notes = append(a.Notes, fmt.Sprintf("history: gaps of over %d days in curve %q, which give no move: %d", gap, id, skipped))
		}
	}
	if len(shifts) == 0 && cut {
		return nil, coded.Infeasible.Errorf("history: it has no move up to the valuation date, %s; give earlier dates, or look_ahead (--look-ahead) to use later ones", a.Date)
	}
	if len(shifts) == 0 {
		return nil, coded.Infeasible.Errorf("history: no curve has two dates within %d days of each other, so there is no move; give more dates, or a larger max_gap_days", gap)
	}
	for _, date := range slices.Sorted(maps.Keys(shifts)) {
		// A curve whose market was closed stays, and does not follow another.
		for id := range curves {
			if !slices.ContainsFunc(shifts[date], func(s state.CurveShift) bool { return s.Curve == id }) {
				shifts[date] = append(shifts[date], state.CurveShift{Curve: id, Moves: []engine.Node{{Tenor: engine.Tenor{Days: 1}}}})
			}
		}
		a.History = append(a.History, Move{From: since[date], Date: date})
		shocks = append(shocks, state.Shock{Curves: shifts[date], AtNodes: true})
	}
	// A forward curve without a history of its own moves with the discount curve, so it is not left out.
	risk, err := a.book.Holdings(a.Portfolio)
	if err != nil {
		return nil, err
	}
	held, covered := a.book.DiscountCurves(risk.Holdings), false
	for _, id := range held {
		covered = covered || curves[id] != nil
		if curves[id] == nil {
			a.Notes = append(a.Notes, fmt.Sprintf("history: it has no curve %q, so the risk on that is not in the VaR", id))
		}
	}
	if len(held) > 0 && !covered {
		return nil, coded.Infeasible.Errorf("history: it has the curves %q, and the portfolio is on %q; give it the same ids", slices.Sorted(maps.Keys(curves)), held)
	}
	return shocks, nil
}

// zeroMove returns how zero rates moved by tenor, at the nodes of all three curves. Both days'
// are built on today's date, so that the same quotes are no move at all.
func zeroMove(market *engine.Market, today engine.Date, from, to engine.CurveSpec, live liveCurve) ([]engine.Node, error) {
	from.Nodes, to.Nodes = alike(from.Nodes, to.Nodes)
	before, err := market.Curve(from)
	if err != nil {
		return nil, err
	}
	after, err := market.Curve(to)
	if err != nil {
		return nil, err
	}
	dates := slices.Clone(live.nodes)
	for _, node := range slices.Concat(from.Nodes, to.Nodes) {
		dates = append(dates, node.Tenor.From(today))
	}
	slices.Sort(dates)
	var moves []engine.Node
	for _, day := range slices.Compact(dates) {
		moves = append(moves, engine.Node{Date: day, Rate: after.Zero(day, live.freq) - before.Zero(day, live.freq)})
	}
	return moves, nil
}

// alike drops the tenors that only one day quotes, whose coming or going would pass for a move.
// Days that share few of them, as with dated nodes, are left whole.
func alike(a, b []engine.Node) (_, _ []engine.Node) {
	shared := func(these, those []engine.Node) []engine.Node {
		return slices.DeleteFunc(slices.Clone(these), func(n engine.Node) bool {
			return !slices.ContainsFunc(those, func(m engine.Node) bool { return m.Tenor == n.Tenor })
		})
	}
	if kept := shared(a, b); 2*len(kept) > min(len(a), len(b)) {
		return kept, shared(b, a)
	}
	return a, b
}
