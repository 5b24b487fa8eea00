package state

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// Shock is a hypothetical change of the market. Every bond keeps its spread through it, even
// one that is marked by price, and one without its curve moves on a flat curve at its yield.
type Shock struct {
	Curves  []CurveShift
	Spreads []SpreadShift
	FX      map[string]float64 // the share by which a currency rises against all others
	Days    int                // they pass first, with the curves the same by tenor
	// AtNodes moves a curve at its own nodes and those of the shifts, and lets its interpolation
	// fill in between, as a new curve event would.
	AtNodes bool
}

// CurveShift moves zero rates as engine.Curve.Shifted does. A floater's forward curve moves with
// the curve that it is discounted on, unless some shift of the same Shock names it.
type CurveShift struct {
	Curve string // empty for every curve
	Moves []engine.Node
	// Quotes moves the curve's own nodes, par or zero, each by the move at its date, and builds the curve again.
	Quotes bool
}

// SpreadShift widens the spread of an instrument, or of the credit bonds in a group.
type SpreadShift struct {
	By         float64
	Instrument string
	Group      map[string]string // empty for the whole portfolio
	All        bool              // the group's other bonds move too
}

func (s *SpreadShift) covers(in *instrument, date messages.Date) bool {
	named := s.Instrument == in.id || s.Instrument == "" && (s.All || in.terms.credit)
	return named && in.isIn(s.Group, date)
}

// curvePair is the ids of the curves that a bond is discounted and projected on.
type curvePair struct{ discount, forward string }

// scenario is the market that a shock leaves, for the positions of one portfolio.
type scenario struct {
	*Shock
	index  int
	date   engine.Date
	market *engine.Market
	pairs  []shiftedPair // as in stressPortfolio.pairs
	fx     []float64     // the change in the worth of each of stressPortfolio.currencies
	used   []bool        // by spread shift
	missed []string      // the moves of quotes that reach no quote
}

type shiftedPair struct {
	discount, forward    [][]engine.Node
	onFlat               *shiftedPair                // for a bond without its curve, which has no quotes, so that every move is of its zero rates
	on                   engine.Curves               // nil where the book has none
	keyMoves, basisMoves [engine.MaxKeyRates]float64 // the discount curve's move, and the forward's beyond it
}

func (b *Book) buildScenario(x *stressPortfolio, s *Shock, index int) (*scenario, error) {
	date := engine.Date(b.clock.date) + engine.Date(s.Days)
	sc := &scenario{Shock: s, index: index, date: date, market: b.market, used: make([]bool, len(s.Spreads))}
	var err error
	if s.Days != 0 {
		sc.market, err = b.market.On(date)
		if err != nil {
			return nil, err
		}
	}
	zeros, err := curveOfZeros(sc.market, date)
	if err != nil {
		return nil, err
	}
	for _, r := range x.pairs {
		discount, forward := s.shiftsOf(r)
		to := shiftedPair{discount: movesOf(discount, false), forward: movesOf(forward, false)}
		discountQuotes, forwardQuotes := movesOf(discount, true), movesOf(forward, true)
		to.onFlat = &shiftedPair{discount: slices.Concat(to.discount, discountQuotes), forward: slices.Concat(to.forward, forwardQuotes)}
		built := engine.Curves{Discount: b.builtCurve(r.discount), Forward: b.builtCurve(r.forward)}
		inZeros := &to
		if built.Discount == nil || built.Forward == nil {
			inZeros = to.onFlat
		}
		moves, err := inZeros.shift(engine.Curves{Discount: zeros, Forward: zeros}, nil)
		if err != nil {
			return nil, err
		}
		requoted := built
		if inZeros == &to {
			var forwardErr error
			requoted.Discount, err = b.requote(sc, b.curves[r.discount], discountQuotes)
			requoted.Forward, forwardErr = b.requote(sc, b.curves[r.forward], forwardQuotes)
			if err := cmp.Or(err, forwardErr); err != nil {
				return nil, err
			}
		}
		for k, key := range b.settings.keyRates {
			day := engine.Tenor(key).From(date)
			to.keyMoves[k] = moves.Discount.Zero(day, 0) + zeroMove(built.Discount, requoted.Discount, b.keyDate(k))
			to.basisMoves[k] = moves.Forward.Zero(day, 0) + zeroMove(built.Forward, requoted.Forward, b.keyDate(k)) - to.keyMoves[k]
		}
		to.on, err = sc.move(&to, requoted)
		if err == nil && s.AtNodes {
			var forwardErr error
			to.on.Discount, err = sc.refit(to.on.Discount, b.curves[r.discount].spec, to.discount)
			to.on.Forward, forwardErr = sc.refit(to.on.Forward, b.curves[r.forward].spec, to.forward)
			err = cmp.Or(err, forwardErr)
		}
		if err != nil {
			return nil, fmt.Errorf("curve %q cannot be built for %s: %w", r.discount, date, err)
		}
		sc.pairs = append(sc.pairs, to)
	}
	for _, currency := range x.currencies {
		sc.fx = append(sc.fx, (1+s.FX[currency])/(1+s.FX[x.currency])-1)
	}
	return sc, nil
}

// curveOfZeros returns a curve whose rates are all 0 in the market of a date. Once it is shifted, its rates are the moves themselves.
func curveOfZeros(market *engine.Market, date engine.Date) (*engine.Curve, error) {
	return market.Curve(engine.CurveSpec{Nodes: []engine.Node{{Date: date + 1}}, Compounding: engine.Continuous})
}

// shiftsOf returns the shifts that reach each of a pair of curves.
func (s *Shock) shiftsOf(r curvePair) (discount, forward []CurveShift) {
	ownForward := slices.ContainsFunc(s.Curves, func(c CurveShift) bool { return c.Curve == r.forward })
	for _, c := range s.Curves {
		if c.Curve == "" || c.Curve == r.discount {
			discount = append(discount, c)
		}
		if c.Curve == "" || c.Curve == r.forward || c.Curve == r.discount && !ownForward {
			forward = append(forward, c)
		}
	}
	return discount, forward
}

// movesOf returns the moves of quotes, or those of zero rates.
func movesOf(shifts []CurveShift, ofQuotes bool) (moves [][]engine.Node) {
	for _, c := range shifts {
		if c.Quotes == ofQuotes {
			moves = append(moves, c.Moves)
		}
	}
	return moves
}

// refit returns a curve of the spec's kind through a shifted one's rates at all their nodes.
func (sc *scenario) refit(shifted *engine.Curve, spec engine.CurveSpec, shifts [][]engine.Node) (*engine.Curve, error) {
	if shifted == nil || shifts == nil {
		return shifted, nil
	}
	var nodes []engine.Node
	for i, node := range append(slices.Clip(spec.Nodes), slices.Concat(shifts...)...) {
		day := node.Tenor.From(sc.date)
		if node.Date != engine.NoDate {
			day = node.Date
			if i < len(spec.Nodes) {
				day += engine.Date(sc.Days) // the curve's own nodes have rolled with the date
			}
		}
		day = max(day, sc.date+1)
		nodes = append(nodes, engine.Node{Date: day, Rate: shifted.Zero(day, shifted.Freq())})
	}
	if spec.Interp == engine.LinearPar || spec.Swaps != "" { // these nodes are zero rates, and its own lie on other dates
		return shifted, nil
	}
	return sc.market.Curve(engine.CurveSpec{Nodes: nodes, Interp: spec.Interp, Compounding: spec.Compounding})
}

// move takes curves of today to the scenario's date, and shifts them.
func (sc *scenario) move(r *shiftedPair, on engine.Curves) (engine.Curves, error) {
	if sc.Days == 0 {
		return r.shift(on, nil)
	}
	return r.shift(on, sc.market)
}

func (r *shiftedPair) shift(on engine.Curves, later *engine.Market) (engine.Curves, error) {
	one := func(c *engine.Curve, shifts [][]engine.Node) (_ *engine.Curve, err error) {
		if later != nil {
			c, err = c.Rolled(later)
		}
		for i := 0; i < len(shifts) && err == nil; i++ {
			c, err = c.Shifted(shifts[i])
		}
		return c, err
	}
	discount, err := one(on.Discount, r.discount)
	forward, forwardErr := one(on.Forward, r.forward)
	return engine.Curves{Discount: discount, Forward: forward}, cmp.Or(err, forwardErr)
}

// maxShockDays is the longest that a bond may have left.
const maxShockDays = 366 * maxMaturityYears

// Validate checks the days, the currencies' moves and the spreads'.
func (s *Shock) Validate() error {
	if s.Days < 0 || s.Days > maxShockDays {
		return fmt.Errorf("days: %d is not from 0 to %d", s.Days, maxShockDays)
	}
	for _, currency := range slices.Sorted(maps.Keys(s.FX)) {
		if by := s.FX[currency]; !(by > -1 && by <= 1) {
			return fmt.Errorf("fx: %g for %q is not above -1 and up to 1; a fall of 5%% is -0.05", by, currency)
		}
	}
	for _, spread := range s.Spreads {
		if !(math.Abs(spread.By) < 1) {
			return fmt.Errorf("spreads: %g bp is not within ±10,000", spread.By/basisPoint)
		}
	}
	return nil
}

// unusedParts names the parts of a shock that reach no position.
func (sc *scenario) unusedParts(x *stressPortfolio) (parts []string) {
	for _, c := range sc.Curves {
		if c.Curve != "" && !slices.ContainsFunc(x.pairs, func(r curvePair) bool { return r.discount == c.Curve || r.forward == c.Curve }) {
			parts = append(parts, fmt.Sprintf("curve %q", c.Curve))
		}
	}
	parts = append(parts, sc.missed...)
	for i, used := range sc.used {
		if !used {
			parts = append(parts, fmt.Sprintf("spreads[%d]", i))
		}
	}
	foreign := slices.ContainsFunc(x.currencies, func(c string) bool { return c != x.currency })
	for _, currency := range slices.Sorted(maps.Keys(sc.FX)) {
		if !foreign || currency != x.currency && !slices.Contains(x.currencies, currency) {
			parts = append(parts, fmt.Sprintf("currency %q", currency))
		}
	}
	return slices.Compact(parts)
}
