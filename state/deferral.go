package state

import (
	"math"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/base/product"
)

// A price at a held spread depends on the latest curve, and not on those between. So an ordinary curve move leaves
// most bonds behind, and they catch up when a figure is read (catchup.go).
// A tick of a bond with calls is likewise only noted.
//
// Work is put off only where bounds show that it would raise no diagnostic: the pricing cannot fail, the tick is no jump,
// and no limit can be reached (leeway.go). So nothing that the book says depends on when it was read.

// unsolved says what an instrument's unit lacks of its latest quote.
type unsolved uint8

const (
	solved         unsolved = iota
	unsolvedPrice           // the mark is a clean price that has not been priced
	unsolvedSpread          // the mark is to become the spread that its clean price has on the anchor
)

// deferred is what the book has put off.
type deferred struct {
	behind bool          // some curve may have bonds that are behind
	unread bool          // some curve has left bonds behind since the last read
	ticked []*instrument // those whose ticks were only noted since the last read
	never  bool          // nothing is put off; tests set it, to compare with a book that prices at once
}

// isBehind says that an instrument's unit is not that of its mark and its curve.
func (in *instrument) isBehind() bool {
	return in.unsolved != solved || in.inputs != nil && in.anchor != in.discountCurve().plain && in.inputs.mayLag()
}

// holdsCleanPrice says that the mark is the instrument's present clean price, and not one that waits to become a spread.
func (in *instrument) holdsCleanPrice() bool {
	return in.mark.Kind == engine.CleanPrice && in.unsolved != unsolvedSpread
}

// mayLag says that a curve move may leave instruments with these inputs behind: they are modelled bonds with one curve and a quote.
func (set *inputs) mayLag() bool {
	return len(set.curves) == 1 && set.key.quoted && !set.key.priceOnly && !set.key.derivative
}

// Within these spreads, a routine bond's pricing cannot fail.
const lowestRoutineSpread, highestRoutineSpread = -0.4, 0.5

// mayLag says that pricing an instrument on another routine curve would change nothing but its figures, and that no other is priced from it.
func (b *Book) mayLag(in *instrument, bounds *product.Bounds) bool {
	u, solver := &in.unit, &b.settings.solver
	if !in.priced || !in.marked || in.waiting != nil || in.mayNeedFit || !in.inputs.mayLag() || in.failure() != nil ||
		!(u.OAS > lowestRoutineSpread && u.OAS < highestRoutineSpread) || math.IsNaN(u.YTM+u.YTW) {
		return false
	}
	if solver.PositiveYield || solver.MaxIter != 0 && solver.MaxIter < leastRoutineIterations || b.deferred.never {
		return false
	}
	if len(b.curvesOf) > 0 && b.curvesOf[in] != nil || len(b.baskets) > 0 && b.baskets[in] != nil {
		return false
	}
	in.bond.Bounds(bounds)
	return bounds.Routine && (bounds.OptionYears == 0 || !b.followsWorkouts)
}

// leastRoutineIterations is the lowest max_iter at which pricing is still taken to be sure to succeed.
const leastRoutineIterations = 100

// reach bounds a bond's duration at a held spread. Times a small Distance between two curves, it bounds
// the share of its value that the bond gains or loses between them.
func (in *instrument) reach(bounds *product.Bounds) float64 {
	const margin = 1.1 // for rates under zero, and for the lattice's own error
	return margin * bounds.Years / (1 + min(in.unit.OAS, 0))
}

// revisit makes the next curve move look at an instrument, whose mark or terms are about to change.
func (in *instrument) revisit() {
	if in.follows {
		in.follows = false
		in.inputs.toVisit = append(in.inputs.toVisit, in)
	}
}

// deferTick reports whether a quote is sure to be no jump and, if so, whether pricing it can be put off.
func (b *Book) deferTick(in *instrument, q *quote) (ordinary, deferrable bool) {
	var bounds product.Bounds
	if q.Kind != engine.CleanPrice || q.overrides != in.overrides || !b.mayLag(in, &bounds) {
		return false, false
	}
	// A bond that is behind has no exact price to judge the tick against, so doubt bounds how far that is from before.
	distance := in.discountCurve().plain.Distance(in.anchor)
	before, doubt := in.unit.Clean, math.Expm1(in.reach(&bounds)*distance)
	if in.mark.Kind == engine.CleanPrice {
		before = in.mark.Value
	}
	doubt *= before + in.unit.Accrued
	if in.holdsCleanPrice() && !math.IsInf(distance, 1) {
		doubt = 0
	}
	if !(math.Abs(q.Value-before)+doubt < b.settings.leastJump()*(before-doubt)) {
		return false, false
	}
	return true, q.Value > bounds.Lowest && q.Value < bounds.Highest && !b.isWatched(in)
}

// noteUnsolved makes a quote the mark, and leaves its pricing for the next read.
func (b *Book) noteUnsolved(in *instrument, q *quote) {
	in.acceptQuote(q)
	in.unsolved = unsolvedPrice
	if !in.ticked {
		in.ticked = true
		b.deferred.ticked = append(b.deferred.ticked, in)
	}
}

// isOrdinaryMove says that a curve's update leaves every condition of a routine bond as it was.
func isOrdinaryMove(c, old *curve, update jumpKind) bool {
	return update == ordinaryMove && old.jump.cause == "" && !old.stale && !math.IsInf(c.built.Distance(old.plain), 1)
}

// leaveBehind readies the marks of some instruments for an ordinary move, while their curve is still the old one. It returns those that cannot wait.
// Most were left behind by the move before, and are not even looked at.
func (b *Book) leaveBehind(set *inputs, u curveUpdate, keepsPrice func(*instrument) bool) (urgent []*instrument) {
	list := set.toVisit
	if set.visitAll || u.asOf != 0 || notAfter(b.quotedBy(u), set.latestFollower.time()) {
		list, set.visitAll, set.latestFollower = set.instruments, false, 0
	}
	set.toVisit = set.toVisit[:0]
	var bounds product.Bounds
	for i, in := range list {
		prefetchAhead(list, i)
		b.saveInstrument(in)
		in.follows = false
		if b.mayLag(in, &bounds) {
			inThePrice := keepsPrice(in)
			b.holdWithoutPricing(in, !inThePrice && b.holdsSpread(in))
			in.follows = !inThePrice
		} else {
			b.catchUp(in)
			urgent = append(urgent, in)
		}
		if in.follows {
			set.latestFollower = max(set.latestFollower, in.markTime)
		} else {
			set.toVisit = append(set.toVisit, in)
		}
	}
	return urgent
}

// holdWithoutPricing does as holdSpreadOrPrice or holdPrice does, and prices the bond only if the mark cannot say what to hold.
func (b *Book) holdWithoutPricing(in *instrument, spread bool) {
	hasPrice := in.holdsCleanPrice()
	switch {
	case !spread && hasPrice:
	case !spread:
		b.catchUp(in)
		in.holdPrice()
		b.addLeeway(in)
	case in.unsolved == unsolvedSpread:
	case hasPrice && in.isBehind() && !b.isWatched(in):
		in.unsolved, in.anchor, in.implied = unsolvedSpread, in.discountCurve().plain, true
	default:
		if in.mark.Kind != engine.OAS {
			b.catchUp(in)
		}
		b.holdSpreadOrPrice(in)
	}
}
