package hullwhite

import "slices"

// design is how fine a lattice's grids are, and how far they go.
type design struct {
	fineness     float64 // times the fewest nodes that resolve each move
	reachAbove   float64 // in standard deviations of z; what lies under a grid's middle is mostly skipped
	stencilReach float64 // in standard deviations of a move
}

// fullDesign is finer for a longer bond, whose error is larger. That goes with the fourth power of the spacing.
func (m model) fullDesign() design { return design{min(1.25+m.last/30, 2.25), reach, 5.5} }

// NewInFull lays out the grids with none of New's shortcuts.
func NewInFull(vol, reversion float64, slots []Slot) *Lattice {
	m := model{vol, reversion, slots[len(slots)-1].Paid}
	return m.layOut(slots, m.fullDesign())
}

const (
	shortWindow = 0.55  // years from the first right to the last payment
	farOff      = 0.125 // years to the first right
)

// New lays out the grids. It returns nil if the volatility is too high for so long a bond.
// Which shortcuts it takes depends on the dates alone, so that no move of the market can cause a jump.
func New(vol, reversion float64, slots []Slot) *Lattice {
	m := model{vol, reversion, slots[len(slots)-1].Paid}
	d, rights := m.fullDesign(), slices.DeleteFunc(slices.Clone(slots), func(s Slot) bool { return !isRight(s) })
	if len(rights) == 0 {
		return m.layOut(slots, d)
	}
	isFarOff := rights[0].Decided > farOff
	isShort := isFarOff && m.last-rights[0].Paid <= shortWindow
	switch {
	case isShort: // the rights are worth little, however long the bond
		d.fineness = 1
	case slices.ContainsFunc(rights, func(s Slot) bool { return s.Undercut }):
		// The step of a day after such a call would need very fine grids on every earlier date.
		slots, d.fineness = withoutUndercutCalls(slots), 1.1*d.fineness
	}
	hasPuts := slices.ContainsFunc(rights, func(s Slot) bool { return s.Right == Put }) // which are used far above the middle
	if isFarOff && (isShort || len(rights) > 3) && !hasPuts {
		d.reachAbove, d.stencilReach = 4.1, 4.1
	}
	return m.layOut(slots, d)
}

func withoutUndercutCalls(slots []Slot) []Slot {
	kept := slices.Clone(slots)
	for i := range kept {
		if kept[i].Undercut {
			kept[i].Right = Ignored
		}
	}
	return kept
}
