//go:build linux

package main

import (
	"time"

	"github.com/keyrate/keyrate/messages"
)

// creditBook is a mix like a US credit and municipal desk's, as docs/performance.md describes. Each desk holds its own share of the bonds.
type creditBook struct {
	bonds int
	desks []string
	sorts func(i int) int // nil for the usual mix
}

// Of every 20 bonds, those from each of these numbers up to the next are of that sort.
const bullet, parCall, highYield, municipal, floater = 0, 5, 15, 17, 19

func (k creditBook) sortOf(i int) int {
	if k.sorts != nil {
		return k.sorts(i)
	}
	return i % 20
}

func (k creditBook) terms(i int) *messages.Instrument {
	month := func(n int) messages.Date {
		return messages.DateOf(time.Date(2025, time.Month(9+n), 15, 0, 0, 0, 0, time.UTC))
	}
	call := func(first, end int, price float64) messages.Exercise {
		return messages.Exercise{Date: month(first), Until: month(end) - 1, Price: price}
	}
	end, coupon := 18+i*37%342, 0.035+float64(i%23)*0.00125
	e := &messages.Instrument{ID: bondID(i), Convention: "US corp", CouponRate: &coupon, NoticeDays: 30}
	switch sort := k.sortOf(i); {
	case sort >= floater:
		end, e.CouponRate, e.NoticeDays = 12+i*7%48, nil, 0
		e.Type, e.CouponFreq, e.DayCount, e.QuotedMargin, e.CurrentRate = "floater", 4, "ACT/360", 0.009, new(0.051)
	case sort >= municipal:
		end = 132 + i*37%228
		e.Calls = []messages.Exercise{call(end-12*(end/12-2-i%9), end, 100)}
	case sort >= highYield:
		end, coupon = 62+i*7%34, coupon+0.025
		e.Calls = []messages.Exercise{call(end-60, end-48, 100+50*coupon), call(end-48, end-36, 100+25*coupon), call(end-36, end, 100)}
	case sort >= parCall:
		e.Calls = []messages.Exercise{call(end-parCallMonths(end), end, 100)}
	default:
		e.Convention, e.NoticeDays = "UST", 0
	}
	e.Maturity = month(end)
	return e
}

func parCallMonths(life int) int {
	switch {
	case life < 60:
		return 1
	case life < 130:
		return 3
	}
	return 6
}

func (k creditBook) price(i int) float64 {
	if k.sortOf(i) >= floater {
		return 98.5 + float64(i%5)/2
	}
	return float64(93 + i%9)
}

func (k creditBook) tick(t int) messages.Event {
	i := t * 7907 % k.bonds
	return &messages.Price{Instrument: bondID(i), Value: k.price(i) + float64(t%61-30)/256}
}

func (k creditBook) write(to sink) {
	to.send(&messages.Clock{Date: valuationDate})
	to.send(curve(0))
	for i := range k.bonds {
		to.send(k.terms(i))
		to.send(&messages.Price{Instrument: bondID(i), Value: k.price(i)})
		to.send(&messages.Position{Portfolio: k.desks[i*len(k.desks)/k.bonds], Instrument: bondID(i), Face: 1e5 * float64(1+i%50)})
	}
}
