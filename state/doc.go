// Package state holds the book: it takes the log one step at a time and keeps every
// instrument, curve and portfolio current. It reads no clock, socket or file, so
// the same log always gives the same figures and diagnostics, bit for bit,
// whenever they are read and however many workers share the pricing.
//
// [Book.Apply] does at once whatever a diagnostic could depend on. The rest waits until someone reads
// a figure, as [Book.Changes] does. So a thousand ticks between two reads cost one sum, and a hundred
// curve moves one repricing. deferral.go says what may wait, and catchup.go does it later.
//
// # A tick
//
//  1. Apply moves the stream's time, which may roll the valuation date (clock.go), and hands the
//     event to applyPrice (mark.go).
//  2. The quote becomes the instrument's mark. The engine prices it into a measure.Unit: the value
//     of 100 face, its yields and spreads, and its risk as money. The book never asks what type of
//     bond it is. A quote that cannot be priced yet waits for its terms, fixing or curve. That of
//     a bond with calls is only noted, if it is clearly no jump and no limit counts it.
//  3. The instrument is touched, which puts it on two lists: one to review at the end of this step,
//     and one of those repriced since the last read.
//  4. review (review.go) raises or clears its diagnostics, and passes the change to the running
//     total of each limit that it counts in (limitmonitor.go). Apply returns the diagnostics.
//  5. Later, Changes calls invalidateSums (invalidate.go). A portfolio keeps like positions together in a
//     sleeve, and a sleeve in blocks of a few dozen (sleeve.go). In each portfolio that holds the
//     instrument, the one block that has it is marked stale.
//  6. The stale blocks are summed afresh, and the sleeves are converted into the portfolio's currency.
//     rollUp (rollup.go) turns their sums into the measures that [messages.Rollup] lists, for the whole
//     portfolio and for each group.
//
// # A curve move
//
//  1. applyCurve (curve.go) builds the curve. Each instrument has declared its inputs (inputs.go),
//     so the curve knows which depend on it.
//  2. In moveCurve (curvemove.go), a bond's mark becomes the spread that it had on the old curve,
//     so its price follows the move. It keeps its price instead if the quote is newer than the curve,
//     or the settings say so.
//  3. Most bonds are then left behind, and each limit only checks that the move cannot have reached it
//     (leeway.go). The others, such as swaps, are priced now, on all the workers (reprice.go). Those that
//     are priced from other instruments go last.
//  4. A read catches up the bonds that it needs (catchup.go). From there it is steps 3 to 6 of a tick.
//
// A tick of a bond that a curve is built from is both: refit (bondcurve.go) finds the curve's new zero
// rates, and moves it. A future is repriced after its deliverables (basket.go).
//
// # The rest
//
// Positions and trades change a holding (position.go, trade.go), and recordHolding (holders.go) puts
// its face into a sleeve. A holding's journal lets dated positions and trades come in any order (statement.go, breaks.go).
// A new date closes the old one (day.go), from which P&L is attributed (opening.go, pnl.go). Data of an earlier
// date gives way to newer (asof.go), or corrects that close (restate.go). A snapshot, and a query's copy, are made of the records in record.go.
package state
