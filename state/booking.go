package state

import (
	"cmp"
	"slices"

	"github.com/keyrate/keyrate/messages"
)

// leg is a trade or its reversal, as it is booked.
type leg struct {
	*trade
	change    amount
	happened  instant
	heldSince messages.Date // from when it earns interest; 0 for today
}

// replaceTrade books a trade, and first reverses any earlier form. Date is the event's trade_date. Without one, the change belongs to today.
func (b *Book) replaceTrade(old, next *trade, date messages.Date) {
	if in := b.instruments[next.instrument]; in != nil {
		next.price = cmp.Or(next.price, b.cleanNow(in))
	}
	booking := leg{trade: next, change: next.face, happened: next.at}
	if next.dated {
		booking.heldSince = next.date
	}
	if old == nil {
		next.counted = b.bookLegs(date, nil, booking)
		return
	}

	reversal := leg{trade: old, change: old.face.negated()}
	if next.at != 0 { // a reversal happens when the amendment does, and never before what it reverses
		reversal.happened = max(next.at, old.at)
	}
	var reversedOn messages.Date
	if date != 0 {
		reversedOn = cmp.Or(old.date, date)
	}
	if date != 0 || old.dated {
		reversal.heldSince = cmp.Or(old.date, date)
	}
	if next.isInHoldingOf(old) && (reversedOn == date || max(date, reversedOn) <= b.viewHolding(next.portfolio, next.instrument).statement.date) {
		next.counted = b.bookLegs(date, old, reversal, booking) // a statement has both forms or neither, and shows only their difference
		return
	}
	b.bookLegs(reversedOn, old, reversal)
	next.counted = b.bookLegs(date, old, booking)
}

// bookLegs changes one holding and its P&L, as far as they lack some legs of a date, which is 0 for today.
// It reports whether the last leg that has any face is in the P&L.
func (b *Book) bookLegs(date messages.Date, amended *trade, legs ...leg) (counted bool) {
	legs = slices.DeleteFunc(legs, func(l leg) bool { return l.change == amount{} })
	if len(legs) == 0 {
		return false
	}
	var net amount
	for _, l := range legs {
		net = net.plus(l.change)
	}
	portfolio, instrument, where := legs[0].portfolio, legs[0].instrument, onTop
	if date != 0 {
		where = b.place(b.viewHolding(portfolio, instrument), instrument, net, date, amended)
	}
	if where == beforeTheBook {
		return false
	}
	h := b.holdingOf(portfolio, instrument)
	for _, l := range legs {
		counted = where != onTop || h.addTrade(l.change, l.happened, cmp.Or(date, b.clock.date), b.clock.days)
		if counted {
			b.addDatedDeal(h, l.change.float(), b.dealtAt(h.in, l.price, l.day), l.heldSince)
		}
	}
	switch where {
	case inStatement:
		b.explain(h, net, date)
	case inDoubt:
		b.doubt(h, net, date)
	}
	if where != onTop && net != (amount{}) {
		b.noteLateTrade(holdingKey{portfolio, instrument}, date)
	}
	b.reconcile(h)
	b.recordHolding(h)
	return counted
}

// dealtAt returns the price at which to book or undo a trade or a transfer, given its own price and the clock's
// count of days when it came. One of an earlier day that had no price is undone at the mark.
func (b *Book) dealtAt(in *instrument, price float64, day int32) float64 {
	if price == 0 && day != b.clock.days {
		return b.cleanNow(in)
	}
	return price
}

// correctTradePrice puts the correction of a trade's price into the day's P&L.
func (b *Book) correctTradePrice(t *trade, price float64) {
	if !t.counted {
		return
	}
	h := b.holdingOf(t.portfolio, t.instrument)
	b.addDeal(h, -t.face.float(), b.dealtAt(h.in, t.price, t.day))
	b.addDeal(h, t.face.float(), price)
	b.recordHolding(h)
}
