package state

import (
	"cmp"
	"fmt"
	"math"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// atFixedRate is the price of a swap for which no money changes hands.
const atFixedRate = 100

// withSwapPrice returns a trade in a swap with the price that it is counted at, and any other trade as it is.
//
// A new swap is dealt at its fixed rate, so whatever it is worth is the day's P&L. One that has started, or that
// the portfolio is getting out of, changes hands at its value: it is left without a price, and so takes the mark.
func (b *Book) withSwapPrice(e *messages.Trade, old *trade) (*messages.Trade, *messages.Invalid) {
	in := b.instruments[e.Instrument]
	if in == nil || in.terms == nil || in.terms.Type != engine.Swap {
		return e, nil
	}
	// A blotter's price column often has the rate, as a decimal or in percent, and rounded.
	rate := in.terms.CouponRate
	isRate := e.Price != 0 && (math.Abs(e.Price-rate) < basisPoint/2 || math.Abs(e.Price/100-rate) < basisPoint/2)
	if e.Price != 0 && !isRate {
		if e.Price < atFixedRate/4 {
			return nil, refuse("price", "%g is not the fixed rate of %q, %.6g%%; a swap at another rate is another instrument, "+
				"and a price is 100 plus what the receiver pays up front per 100", e.Price, in.id, 100*rate)
		}
		return e, nil
	}
	priced := *e
	priced.Price = 0
	isAmendment := old != nil && old.portfolio == e.Portfolio && old.instrument == e.Instrument
	if !isAmendment && !b.changesHandsAtValue(e, in) {
		priced.Price = atFixedRate
	}
	return &priced, nil
}

func (b *Book) changesHandsAtValue(e *messages.Trade, in *instrument) bool {
	date := b.dateOf(e.TradeDate)
	if in.terms.DatedDate < engine.Date(date) {
		return true
	}
	p := b.portfolios[e.Portfolio]
	return p != nil && b.day.from != 0 && p.faceAtClose(in)*signedFace(e) < 0
}

// Fill returns the clean price that a trade in a priced instrument would be counted at, and what a point of that price is worth in a currency, for 100 face.
func (b *Book) Fill(e *messages.Trade, currency string) (price, point float64, err error) {
	in, err := b.findInstrument(e.Instrument)
	if err != nil || !in.priced {
		return 0, 0, cmp.Or(err, fmt.Errorf("%q is unpriced", e.Instrument))
	}
	e, invalid := b.withSwapPrice(e, nil)
	if invalid != nil {
		return 0, 0, invalid
	}
	return cmp.Or(e.Price, b.cleanNow(in)), in.bond.Scale() * b.rates.rate(in.terms.currency, currency), nil
}
