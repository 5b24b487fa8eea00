//go:build linux

package main

import (
	"fmt"
	"time"

	"github.com/keyrate/keyrate/messages"
)

var valuationDate = messages.DateOf(time.Date(2025, 9, 2, 0, 0, 0, 0, time.UTC))

// book is the standard book at some size. Each portfolio holds `each` of the bonds.
type book struct{ bonds, portfolios, each int }

func bondID(i int) string { return fmt.Sprint("B", i) }

func curve(move int) *messages.Curve {
	c := &messages.Curve{ID: "USD"}
	zeros := []float64{.0420, .0405, .0385, .0365, .0362, .0375, .0398, .0432, .0480, .0512, .0518}
	for i, months := range []int{3, 6, 12, 24, 36, 60, 84, 120, 180, 240, 360} {
		c.Nodes = append(c.Nodes, messages.CurveNode{Tenor: messages.Tenor{Months: months}, Zero: zeros[i] + float64(move*(i+3)%17)*1e-5})
	}
	return c
}

func (k book) tick(t int) messages.Event {
	i := t * 7907 % k.bonds
	return &messages.Price{Instrument: bondID(i), Value: float64(94+i%11) + float64(t%61-30)/256}
}

// sink takes each message of a book.
type sink interface {
	send(events ...messages.Event)
}

// load sends the book, and returns its last seq.
func (k book) load(f *feed) uint64 {
	k.write(f)
	return f.flush()
}

func (k book) write(f sink) {
	f.send(&messages.Clock{Date: valuationDate})
	f.send(curve(0))
	for first := 0; first < k.bonds; first += 1000 {
		var terms, prices []messages.Event
		for i := first; i < first+1000; i++ {
			terms = append(terms, &messages.Instrument{
				ID: bondID(i), Maturity: messages.DateOf(time.Date(2025, time.Month(15+i*37%354), 15, 0, 0, 0, 0, time.UTC)),
				CouponFreq: 2, CouponRate: new(0.02 + float64(i%33)*0.00125), DayCount: []string{"ACT/ACT", "30/360"}[i%2],
			})
			prices = append(prices, &messages.Price{Instrument: bondID(i), Value: float64(94 + i%11)})
		}
		f.send(terms...)
		f.send(prices...)
	}
	for p := range k.portfolios {
		reload := &messages.Portfolio{ID: fmt.Sprint("P", p)}
		for j := range k.each {
			i := (p*7919 + j*101) % k.bonds
			if k.portfolios*k.each == k.bonds { // one holder each
				i = p*k.each + j
			}
			reload.Holdings = append(reload.Holdings, messages.Holding{Instrument: bondID(i), Face: float64(1+j%20) * 1e5})
		}
		f.send(reload)
	}
}

// payloads returns distinct messages of ticks, to be sent round and round.
func (k book) payloads(perMessage int) [][]byte {
	all := make([][]byte, 61*k.bonds/perMessage/10)
	for m := range all {
		ticks := make([]messages.Event, perMessage)
		for i := range ticks {
			ticks[i] = k.tick(m*perMessage + i)
		}
		all[m] = messages.MessagePack.AppendEvents(nil, ticks...)
	}
	return all
}
