package whatif

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/analysis/sandbox"
	"github.com/keyrate/keyrate/messages"
	"github.com/keyrate/keyrate/state"
)

const (
	basisPoint = 1e-4
	maxParts   = 1000 // curves, spreads or currencies of one shock
)

// resolve turns a shock into the book's terms, on its key rates and date.
func (s *Shock) resolve(keyRates []string, today messages.Date) (state.Shock, error) {
	out := state.Shock{Days: s.Days}
	switch {
	case max(len(s.Curves), len(s.Spreads), len(s.FX)) > maxParts:
		return out, fmt.Errorf("curves, spreads and fx: each may have up to %d", maxParts)
	case len(s.Name) > messages.MaxIDBytes:
		return out, fmt.Errorf("name: it is over the limit of %d bytes", messages.MaxIDBytes)
	}
	for i, rates := range append([]Rates{s.Rates}, s.Curves...) {
		shifts, err := rates.shifts(keyRates, engine.Date(today))
		if err != nil && i > 0 {
			err = fmt.Errorf("curves[%d].%w", i-1, err)
		}
		if err != nil {
			return out, err
		}
		for _, moves := range shifts {
			out.Curves = append(out.Curves, state.CurveShift{Curve: rates.Curve, Moves: moves, Quotes: s.Quotes || rates.Quotes})
		}
	}
	for _, spread := range s.Spreads {
		out.Spreads = append(out.Spreads, state.SpreadShift{By: spread.BP * basisPoint, Instrument: spread.Instrument, Group: spread.Group, All: spread.All})
	}
	out.FX = map[string]float64{}
	for currency, by := range s.FX {
		if _, twice := out.FX[strings.ToUpper(currency)]; twice || len(currency) != 3 {
			return out, errors.New(`fx: give each currency once, by its three letters, as in {"EUR":-0.05}`)
		}
		out.FX[strings.ToUpper(currency)] = by
	}
	return out, out.Validate()
}

// shifts returns the lines that add up to the move.
func (r *Rates) shifts(keyRates []string, today engine.Date) (shifts [][]engine.Node, err error) {
	for i, bp := range [...]float64{r.ParallelBP, r.SteepenerBP, r.FlattenerBP, r.ButterflyBP} {
		if err := checkSize([...]string{"parallel_bp", "steepener_bp", "flattener_bp", "butterfly_bp"}[i], bp); err != nil {
			return nil, err
		}
	}
	var pivots [3]engine.Tenor
	for i, given := range [...]string{cmp.Or(r.Short, "2Y"), cmp.Or(r.Belly, "5Y"), cmp.Or(r.Long, "10Y")} {
		tenor, err := messages.ParseTenor(given)
		pivots[i] = engine.Tenor(tenor)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", [...]string{"short", "belly", "long"}[i], err)
		}
	}
	short, belly, long := pivots[0], pivots[1], pivots[2]
	if twist := (r.SteepenerBP - r.FlattenerBP) * basisPoint / 2; twist != 0 {
		if short.From(today) >= long.From(today) {
			return nil, errors.New("short: it must come before long")
		}
		shifts = append(shifts, []engine.Node{{Tenor: short, Rate: -twist}, {Tenor: long, Rate: twist}})
	}
	if bend := r.ButterflyBP * basisPoint / 2; bend != 0 {
		if short.From(today) >= belly.From(today) || belly.From(today) >= long.From(today) {
			return nil, errors.New("belly: it must come between short and long")
		}
		shifts = append(shifts, []engine.Node{{Tenor: short, Rate: -bend}, {Tenor: belly, Rate: bend}, {Tenor: long, Rate: -bend}})
	}
	if len(r.KeyRatesBP) > 0 {
		moves, err := keyMoves(r.KeyRatesBP, keyRates)
		shifts = append(shifts, moves)
		if err != nil {
			return nil, fmt.Errorf("key_rates_bp: %w", err)
		}
	}
	// A curve that is named with no move is held still while the one that it would follow moves.
	if shifts == nil && (r.ParallelBP != 0 || r.Curve != "") {
		shifts = [][]engine.Node{{{Tenor: short}}}
	}
	if shifts != nil {
		for i := range shifts[0] {
			shifts[0][i].Rate += r.ParallelBP * basisPoint
			if err := checkSize("parallel_bp with the other moves", shifts[0][i].Rate/basisPoint); err != nil {
				return nil, err
			}
		}
	}
	return shifts, nil
}

func checkSize(field string, bp float64) error {
	if !(math.Abs(bp) < 1/basisPoint) {
		return fmt.Errorf("%s: %g bp is not within ±10,000", field, bp)
	}
	return nil
}

// keyMoves has a node at every key rate, which makes each move the triangle that its KRD measures.
func keyMoves(given map[string]float64, keyRates []string) ([]engine.Node, error) {
	moves, seen := make([]engine.Node, len(keyRates)), map[int]bool{}
	for k, name := range keyRates {
		tenor, _ := messages.ParseTenor(name) // the book wrote it
		moves[k].Tenor = engine.Tenor(tenor)
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		k, err := sandbox.FindKeyRate(keyRates, name)
		switch {
		case err != nil:
			return nil, err
		case seen[k]:
			return nil, fmt.Errorf("%s is given twice", keyRates[k])
		}
		if err := checkSize(name, given[name]); err != nil {
			return nil, err
		}
		moves[k].Rate, seen[k] = given[name]*basisPoint, true
	}
	return moves, nil
}
