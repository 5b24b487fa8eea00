package whatif

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/trial"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

const (
	maxDatedCurves = 30_000
	maxRates       = 500_000
	maxMoveNodes   = 4_000_000
	maxCurveIDs    = 32
	maxConfidences = 20
	// usualGapDays spans a weekend with the holidays around it.
	usualGapDays = 7
)

type datedSpec struct {
	date messages.Date
	engine.CurveSpec
}

// read returns each curve's days in order of date.
func (h *History) read() (map[string][]datedSpec, error) {
	switch {
	case h.MaxGapDays < 0:
		return nil, errors.New("max_gap_days: it cannot be negative")
	case len(h.Confidence) > maxConfidences:
		return nil, fmt.Errorf("confidence: there are over %d", maxConfidences)
	}
	for _, c := range h.Confidence {
		if !(c >= 0.5 && c < 1) {
			return nil, fmt.Errorf("confidence: %g is not from 0.5 to under 1; 99%% is 0.99", c)
		}
	}
	curves, count, rates := map[string][]datedSpec{}, 0, 0
	for i, s := range h.Curves {
		if count, rates = count+len(s.Days), rates+len(s.Days)*len(s.Tenors); count > maxDatedCurves || rates > maxRates {
			return nil, fmt.Errorf("curves: they are over the limit of %d days or %d rates in all", maxDatedCurves, maxRates)
		}
		days, err := s.read()
		if err != nil {
			return nil, fmt.Errorf("curves[%d].%w", i, err)
		}
		if curves[s.ID] = append(curves[s.ID], days...); len(curves) > maxCurveIDs {
			return nil, fmt.Errorf("curves: they are over the limit of %d ids", maxCurveIDs)
		}
	}
	for _, id := range slices.Sorted(maps.Keys(curves)) {
		days := curves[id]
		slices.SortStableFunc(days, func(a, b datedSpec) int { return cmp.Compare(a.date, b.date) })
		for i := 1; i < len(days); i++ {
			if days[i].date == days[i-1].date {
				return nil, fmt.Errorf("curves: %q is given twice for %s", id, days[i].date)
			}
		}
	}
	return curves, nil
}

// shape reads all but the rates as a curve event, so that the same spellings serve.
func (s *Series) shape() (*messages.Curve, error) {
	type node struct {
		Tenor string   `json:"tenor"`
		Zero  *float64 `json:"zero,omitempty"`
		Par   *float64 `json:"par,omitempty"`
	}
	var nodes []node
	for i, tenor := range s.Tenors {
		if _, err := messages.ParseTenor(tenor); err != nil {
			return nil, fmt.Errorf("tenors[%d]: %w", i, err)
		}
		if nodes = append(nodes, node{Tenor: tenor, Zero: new(0.0)}); s.Type == "par" {
			nodes[i].Zero, nodes[i].Par = nil, new(0.0)
		}
	}
	switch {
	case nodes == nil:
		return nil, errors.New("tenors: give at least one")
	case s.Type != "" && s.Type != "par" && s.Type != "zero":
		return nil, fmt.Errorf("type: %q is not zero or par", s.Type)
	}
	text, _ := json.Marshal(struct { // strings and zeros cannot fail
		ID          string `json:"id"`
		Compounding string `json:"compounding,omitempty"`
		Interp      string `json:"interp,omitempty"`
		CouponFreq  int    `json:"coupon_freq,omitempty"`
		Nodes       []node `json:"nodes"`
	}{s.ID, s.Compounding, s.Interp, s.CouponFreq, nodes})
	item := messages.Decode(messages.KindCurve, text).Items[0]
	if item.Invalid != nil {
		return nil, item.Invalid
	}
	return item.Event.(*messages.Curve), nil
}

func (s *Series) read() (days []datedSpec, err error) {
	shape, err := s.shape()
	if err != nil {
		return nil, err
	}
	for i, day := range s.Days {
		date, err := time.Parse(time.DateOnly, day.Date)
		switch {
		case err != nil:
			return nil, fmt.Errorf("days[%d].date: %q is not YYYY-MM-DD", i, day.Date)
		case len(day.Rates) != len(s.Tenors):
			return nil, fmt.Errorf("days[%d].rates: there are %d for %d tenors; give null for one that is missing", i, len(day.Rates), len(s.Tenors))
		}
		spec := engine.CurveSpec{Interp: engine.Interp(shape.Interp), Compounding: engine.Compounding(shape.Compounding)}
		if s.Type == "par" {
			spec.ParFreq = cmp.Or(shape.CouponFreq, 2)
		}
		for k, rate := range day.Rates {
			if !rate.IsNull() {
				spec.Nodes = append(spec.Nodes, engine.Node{Tenor: engine.Tenor(shape.Nodes[k].Tenor), Rate: float64(rate)})
			}
		}
		if spec.Nodes != nil { // a holiday has none
			days = append(days, datedSpec{messages.DateOf(date), spec})
		}
	}
	return days, nil
}

// replay is the past's moves as shocks of today.
type replay struct {
	moves  []Move
	shocks []state.Shock
	notes  []string
}

// liveCurve is the book's curve that a move is for.
type liveCurve struct {
	freq  int // of its compounding; 0 is continuous
	nodes []engine.Date
}

func liveCurveOf(curves []messages.CurveRates, id string, today engine.Date) liveCurve {
	i := slices.IndexFunc(curves, func(c messages.CurveRates) bool { return c.Curve == id })
	if i < 0 {
		return liveCurve{freq: 2} // as most bonds' yields, which stand in for it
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

func (h *History) replay(curves map[string][]datedSpec, book *trial.Book, portfolio *messages.PortfolioRisk) (r replay, err error) {
	today := engine.Date(book.Date())
	market, err := engine.NewMarket(today, []engine.Tenor{{Months: 12}}, 1)
	if err != nil {
		return r, err
	}
	inBook := book.Curves()
	moves, shocks := map[messages.Date]Move{}, map[messages.Date][]state.CurveShift{}
	gap, size := messages.Date(min(cmp.Or(h.MaxGapDays, usualGapDays), math.MaxInt32)), 0
	for _, id := range slices.Sorted(maps.Keys(curves)) {
		live, skipped := liveCurveOf(inBook, id, today), 0
		for i := 1; i < len(curves[id]); i++ {
			from, to := curves[id][i-1], curves[id][i]
			if to.date-from.date > gap {
				skipped++
				continue
			}
			nodes, err := zeroMove(market, today, from.CurveSpec, to.CurveSpec, live)
			if err != nil {
				return r, fmt.Errorf("history: curve %q from %s to %s: %w", id, from.date, to.date, err)
			}
			if size += len(nodes); size > maxMoveNodes {
				return r, fmt.Errorf("history: its moves take over the limit of %d points to describe; give fewer days", maxMoveNodes)
			}
			shocks[to.date] = append(shocks[to.date], state.CurveShift{Curve: id, Moves: nodes})
			moves[to.date] = Move{From: max(moves[to.date].From, from.date), Date: to.date}
		}
		if skipped > 0 {
			r.notes = append(r.notes, fmt.Sprintf("history: gaps of over %d days in curve %q, which give no move: %d", gap, id, skipped))
		}
	}
	if len(moves) == 0 {
		return r, trial.Infeasible("history: no curve has two dates within %d days of each other, so there is no move; give more dates, or a larger max_gap_days", gap)
	}
	for _, date := range slices.Sorted(maps.Keys(moves)) {
		// A curve whose market was closed stays, and does not follow another.
		for id := range curves {
			if !slices.ContainsFunc(shocks[date], func(s state.CurveShift) bool { return s.Curve == id }) {
				shocks[date] = append(shocks[date], state.CurveShift{Curve: id, Moves: []engine.Node{{Tenor: engine.Tenor{Days: 1}}}})
			}
		}
		r.moves, r.shocks = append(r.moves, moves[date]), append(r.shocks, state.Shock{Curves: shocks[date], AtNodes: true})
	}
	held, covered := slices.Sorted(maps.Keys(portfolio.ByCurve)), false
	for _, id := range held {
		if covered = covered || curves[id] != nil; curves[id] == nil {
			r.notes = append(r.notes, fmt.Sprintf("history: it has no curve %q, so the risk on that is not in the VaR", id))
		}
	}
	if len(held) > 0 && !covered {
		return r, trial.Infeasible("history: it has the curves %q, and the portfolio is on %q; give it the same ids", slices.Sorted(maps.Keys(curves)), held)
	}
	return r, nil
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

// tail returns the loss that a share 1 − confidence of the days reach, and their mean loss, in
// which the day on the border counts in part. With too few days to say, both are null.
func tail(pnl []float64, confidence float64) (valueAtRisk, shortfall messages.Number) {
	const rounding = 1e-9 // 100 × (1 − 0.95) is a hair over 5
	size := float64(len(pnl)) * (1 - confidence)
	if size < 1-rounding || slices.ContainsFunc(pnl, math.IsNaN) {
		return messages.Null(), messages.Null()
	}
	worst := slices.Sorted(slices.Values(pnl))[:int(math.Ceil(size-rounding))]
	sum := 0.0
	for i, x := range worst {
		sum += x * min(size-float64(i), 1)
	}
	return messages.Number(0 - worst[len(worst)-1]), messages.Number(0 - sum/size)
}

// HistoryOf puts dated curve events into tables. A dated node becomes its days from the curve's date.
func HistoryOf(curves []struct {
	Date  messages.Date
	Curve *messages.Curve
}) (history History) {
	latest := map[string]int{}
	for _, c := range curves {
		e := c.Curve
		s, day := Series{ID: e.ID, Type: e.Type, Compounding: e.Compounding, Interp: e.Interp, CouponFreq: e.CouponFreq}, Day{Date: c.Date.String()}
		for _, node := range e.Nodes {
			tenor, rate := node.Tenor, node.Zero
			if node.Date != 0 {
				tenor = messages.Tenor{Days: int(node.Date - c.Date)}
			}
			if node.Par != nil {
				rate = *node.Par
			}
			if tenor.Days > 0 || tenor.Months > 0 {
				s.Tenors, day.Rates = append(s.Tenors, tenor.String()), append(day.Rates, messages.Number(rate))
			}
		}
		if s.Tenors == nil {
			continue
		}
		i, met := latest[e.ID]
		if !met || !history.Curves[i].isLike(&s) {
			i, latest[e.ID], history.Curves = len(history.Curves), len(history.Curves), append(history.Curves, s)
		}
		history.Curves[i].Days = append(history.Curves[i].Days, day)
	}
	return history
}

func (s *Series) isLike(t *Series) bool {
	return s.Type == t.Type && s.Compounding == t.Compounding && s.Interp == t.Interp && s.CouponFreq == t.CouponFreq && slices.Equal(s.Tenors, t.Tenors)
}
