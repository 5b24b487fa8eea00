package state

import (
	"maps"
	"time"

	"github.com/keyrate/keyrate/messages"
)

// curveUpdate is what an event says of a curve besides its rates.
type curveUpdate struct {
	time  time.Time
	asOf  messages.Date
	patch bool // it may have fewer nodes than before
}

// quotedBy returns the time from which a quote already has a curve's move in it, or zero.
// A quote and the curve of the same move are stamped a moment apart, in either order.
func (b *Book) quotedBy(u curveUpdate) time.Time {
	if u.time.IsZero() {
		return u.time
	}
	return u.time.Add(-b.settings.quoteWindow)
}

// moveCurve passes on the move of a curve that has just replaced old, to the curves that are built on it and to all that
// they price. An ordinary move leaves most bonds to be priced when a figure is read; any other prices them all now.
func (b *Book) moveCurve(c, old *curve, u curveUpdate) {
	update := b.checkCurveJump(c, old, u.patch)
	b.day.marketSeq = b.seq
	b.touchCurve(c)
	quotedBy, isPast := b.quotedBy(u), b.isPast(u.asOf)
	keepsPrice := func(in *instrument) bool {
		inThePrice := old.built == nil || notAfter(quotedBy, in.markTime.time()) || isPast && in.quoteDate >= u.asOf ||
			c.bonds != nil && b.keepsPriceInRefit(in, c)
		return in.keepsPriceThrough(update) || inThePrice
	}
	deferring, builtOn := isOrdinaryMove(c, old, update) && !b.deferred.never, b.builtOn(c)
	moved, lagging, urgent := c.dependents, dependents{}, []*instrument(nil)

	// Whatever is behind catches up on the curves as they were.
	built := c.built
	c.built = old.built
	if !deferring || len(builtOn) > 0 {
		b.catchUpAll()
	}
	for set := range c.dependents {
		if deferring && set.mayLag() {
			lagging[set], urgent = struct{}{}, append(urgent, b.leaveBehind(set, u, keepsPrice)...)
		}
	}
	c.built, c.plain = built, built

	for _, next := range append([]*curve{c}, builtOn...) {
		if next != c {
			next.built, next.buildErr = b.buildCurve(next, next.spec)
			next.plain, moved = next.built, maps.Clone(moved)
			maps.Copy(moved, next.dependents)
		}
		if next != c || !deferring {
			next.tabulate()
		}
		b.ageCurve(next)
		b.queueRefitsOn(next)
	}
	if len(lagging) > 0 {
		c.behind, c.unread, b.deferred.behind, b.deferred.unread = true, true, true, true
		b.checkLeeways(c, old.plain)
	}
	b.repriceAllBut(moved, lagging, urgent, func(in *instrument) {
		if keepsPrice(in) {
			in.holdPrice()
		} else {
			b.holdSpreadOrPrice(in)
		}
	})
}
