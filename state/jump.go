package state

import (
	"cmp"
	"fmt"
	"math"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// A jump is a move that is more likely a mistake than the market. It is applied, and flagged.

// doubt says how far the curve that a quote was taken on is in question.
type doubt uint8

const (
	noDoubt     doubt = iota
	afterAJump        // the curve had jumped that day and not come back, though it had moved ordinarily since
	duringAJump       // its curve_jump stood
)

// curveJump is what a curve keeps of its jumps.
type curveJump struct {
	cause  string           // why its last update is flagged; empty if that was ordinary
	before engine.CurveSpec // as it was before it jumped away; no nodes once it is back
}

// jumpKind says what an update of a curve is.
type jumpKind uint8

const (
	ordinaryMove jumpKind = iota
	jumpAway
	jumpBack // to about where it was before it jumped away
)

// checkCurveJump judges the update that has just replaced old, and reports a jump.
func (b *Book) checkCurveJump(c, old *curve, patch bool) jumpKind {
	c.jump.cause = b.describeJump(old.built, c.built)
	if c.jump.cause == "" && b.settings.curveJumpBP > 0 && !patch && 2*len(c.spec.Nodes) < len(old.spec.Nodes) {
		c.jump.cause = fmt.Sprintf("it came whole with %d of its %d nodes, as a patch does that lacks \"patch\": true", len(c.spec.Nodes), len(old.spec.Nodes))
	}
	if c.jump.cause == "" {
		return ordinaryMove
	}
	if c.bonds == nil && b.notice(messages.CodeCurveJump, "", curveJumpMessage(c)) != nil { // a refit has no curve event, so review reports its jump
		c.reportedJump = true
	}
	if c.jump.before.Nodes == nil {
		c.jump.before = old.spec
		return jumpAway
	}
	before, err := b.buildCurve(c, c.jump.before)
	if err != nil || b.describeJump(before, c.built) != "" {
		return jumpAway
	}
	c.jump.before = engine.CurveSpec{}
	return jumpBack
}

// describeJump names the largest move of a zero rate at a key rate, if that is over the setting.
// A curve is nil before it comes, and while it waits for the one that discounts it.
func (b *Book) describeJump(before, after *engine.Curve) string {
	if before == nil || after == nil || b.settings.curveJumpBP == 0 {
		return ""
	}
	largest, cause := b.settings.curveJumpBP*(1+1e-9), "" // a move of exactly the setting does not count by rounding
	for k, name := range b.settings.keyNames {
		from, to := before.Zero(b.keyDate(k), after.Freq()), after.Zero(b.keyDate(k), after.Freq())
		if move := math.Abs(to-from) / basisPoint; move > largest {
			largest, cause = move, fmt.Sprintf("its %s zero rate went from %.4g%% to %.4g%%", name, 100*from, 100*to)
		}
	}
	return cause
}

func curveJumpMessage(c *curve) string {
	return fmt.Sprintf("curve %q jumped and was applied: %s; if that is wrong, send the right curve", c.id, c.jump.cause)
}

// doubtOfCurves returns the doubt about a quote that is taken now.
func (in *instrument) doubtOfCurves() (d doubt) {
	for _, c := range in.inputs.curves {
		if c.jump.cause != "" {
			return duringAJump
		}
		if c.jump.before.Nodes != nil {
			d = afterAJump
		}
	}
	return d
}

// absurdSpread is so far under a curve that the curve must have been wrong, even if it was the first and so no jump.
const absurdSpread = -0.05

// keepsPriceThrough says that a bond's spread was taken on a wrong curve, and must not be carried over to the next.
func (in *instrument) keepsPriceThrough(update jumpKind) bool {
	was := in.doubt
	switch {
	case update == ordinaryMove:
		in.doubt = min(was, in.doubtOfCurves())
		return false
	case update == jumpBack:
		in.doubt = noDoubt
		return was != noDoubt
	case in.unit.OAS < absurdSpread:
		return true
	}
	return was == duringAJump
}

// forgetJumps runs at the day's end. A jump that is no longer flagged by then was a real move, so the curve is not expected back.
func (b *Book) forgetJumps() {
	for _, c := range b.curves {
		if c.jump.cause == "" {
			c.jump.before = engine.CurveSpec{}
		}
	}
}

// clearCurveJumps clears every curve's jump, once the settings have turned the check off.
func (b *Book) clearCurveJumps() {
	for _, c := range b.curves {
		if c.jump.cause != "" {
			b.touchCurveAndDependents(c)
		}
		c.jump = curveJump{}
	}
}

// markBefore is what a tick is judged against.
type markBefore struct{ clean, oas, yield float64 }

// jumpingPriceShare is how far the price must move too, since a short bond's spread swings on a small one.
const jumpingPriceShare = 0.01

// leastJump returns a share of the price that a tick must move it by to be a jump.
func (s *settings) leastJump() float64 {
	least := cmp.Or(s.priceJump, 1)
	if s.spreadJumpBP > 0 {
		least = min(least, jumpingPriceShare)
	}
	return least
}

func (b *Book) checkPriceJump(in *instrument, before markBefore) {
	// The allowance keeps a move of exactly the setting, such as 100 to 110, from counting by rounding.
	const allowance = 1 + 1e-12
	after, s := in.unit.Clean, &b.settings
	move, size := math.Abs(after-before.clean), math.Abs(before.clean)*allowance
	jumped := s.priceJump > 0 && move > s.priceJump*size
	if !jumped && s.spreadJumpBP > 0 && move > jumpingPriceShare*size && !in.isDerivative() {
		widening := in.unit.OAS - before.oas
		if math.IsNaN(widening) { // without a curve, the yield is all that there is
			widening = in.unit.YTW - before.yield
		}
		jumped = math.Abs(widening) > s.spreadJumpBP*basisPoint*(1+1e-9)
	}
	if !jumped {
		return
	}
	in.jumped = true
	said := b.notice(messages.CodePriceJump, "", fmt.Sprintf(
		"the clean price of %q moved from %.6g to %.6g in one tick and was applied; if that is wrong, send the right price",
		in.id, before.clean, after))
	if said != nil {
		in.reported |= priceJump
	}
}

// offMarketDays is the age up to which a trade's price is still comparable with today's mark.
const offMarketDays = 7

func (b *Book) checkTradePrice(e *messages.Trade, date messages.Date) {
	in, share := b.instruments[e.Instrument], b.settings.offMarket
	if in == nil || !in.priced || share == 0 || e.Price == 0 || e.Face == 0 || date < b.clock.date-offMarketDays {
		return
	}
	if mark := b.cleanNow(in); math.Abs(e.Price-mark) > share*math.Abs(mark)*(1+1e-12) {
		b.notice(messages.CodeOffMarketTrade, "price", fmt.Sprintf(
			"trade %q was booked at %.6g, and the mark of %q is %.6g; if the price is wrong, send the trade again with the right one",
			e.ID, e.Price, in.id, mark))
	}
}
