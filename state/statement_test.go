package state

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/keyrate/keyrate/messages"
)

// backOffice trades one zero-coupon bond, and tells the book late and out of order.
type backOffice struct {
	book   *Book
	r      *rand.Rand
	today  messages.Date
	price  float64
	trades []*bookedTrade
	closed float64 // the P&L of the days that have closed
	diary  []string
}

type bookedTrade struct {
	messages.Trade
	known      float64 // its face as the book has been told, by the trade or within a statement
	unsent     bool
	onlyInSums bool // a statement has a form of it that has not been sent
}

const openingFace = 1e7

func (o *backOffice) send(e messages.Event) {
	said := send(o.book, e)
	o.diary = append(o.diary, fmt.Sprint(string(messages.JSON.AppendEvents(nil, e)), len(said)))
	for _, closed := range o.book.Closes() {
		o.closed += float64(closed.Amount.Total)
	}
}

func (o *backOffice) sendStatement() {
	face := openingFace
	for _, t := range o.trades {
		if t.TradeDate < o.today {
			face, t.known, t.onlyInSums = face+t.Face, t.Face, t.unsent
		}
	}
	o.send(&messages.Portfolio{ID: "P", AsOf: o.today - 1, Holdings: []messages.Holding{{Instrument: "A", Face: face}}})
}

func (o *backOffice) sendTrades() {
	for _, i := range o.r.Perm(len(o.trades)) {
		if t := o.trades[i]; t.unsent || o.r.IntN(4) == 0 {
			t.known, t.unsent, t.onlyInSums = t.Face, false, false
			o.send(new(t.Trade))
		}
	}
}

func (o *backOffice) act() {
	face := math.Round(o.r.NormFloat64() * 1e6)
	switch n := o.r.IntN(10); {
	case n < 2:
		o.sendStatement()
	case n < 3:
		o.sendTrades()
	case n < 5:
		o.price += o.r.NormFloat64() / 5
		o.send(&messages.Price{Instrument: "A", Value: o.price})
	case n < 8 || len(o.trades) == 0:
		o.trades = append(o.trades, &bookedTrade{unsent: true, Trade: messages.Trade{
			ID: fmt.Sprint(len(o.trades)), Portfolio: "P", Instrument: "A", Face: face, Price: o.price + o.r.NormFloat64()/5, TradeDate: o.today}})
	default:
		if t := pick(o.r, o.trades...); !t.onlyInSums && t.Face != 0 {
			t.Face, t.Price, t.unsent = pick(o.r, 0, face, t.Face), t.Price+0.1, true
		}
	}
}

// Whatever the order of statements, late trades and amendments, the face is what the book has been told,
// and once it has been told everything the P&L is that of the trades.
func TestStatementsAndTradesComeInAnyOrder(t *testing.T) {
	for _, seed := range seeds(600) {
		o := &backOffice{book: New(Options{Closes: true, Workers: 1}), r: rand.New(rand.NewPCG(seed, 4)), today: messages.DateOf(noon), price: 80}
		o.send(&messages.Instrument{ID: "A", Maturity: o.today + 2000, CouponRate: new(0.0), CouponFreq: 1, DayCount: "ACT/365F"})
		o.send(&messages.Price{Instrument: "A", Value: o.price})
		o.send(&messages.Portfolio{ID: "P", AsOf: o.today, Holdings: []messages.Holding{{Instrument: "A", Face: openingFace}}})
		for range 6 {
			o.today++
			o.send(&messages.Clock{Date: o.today})
			for range 8 {
				o.act()
				face, gain := openingFace, openingFace/100*(o.price-80)
				for _, trade := range o.trades {
					face, gain = face+trade.known, gain+trade.Face/100*(o.price-trade.Price)
				}
				open, _ := o.book.Attribution("P")
				allSent := !slices.ContainsFunc(o.trades, func(t *bookedTrade) bool { return t.unsent })
				if got := o.book.findHolding("P", "A").face(); got != face || allSent && math.Abs(o.closed+float64(open.Amount.Total)-gain) > 1e-4 {
					t.Fatalf("seed %d: face %v and P&L %v, want %v and %v\n%s", seed, got, o.closed+float64(open.Amount.Total), face, gain, strings.Join(o.diary, "\n"))
				}
			}
		}
	}
}
