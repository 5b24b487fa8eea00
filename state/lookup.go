package state

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/keyrate/keyrate/messages"
)

// ErrNotFound is wrapped by the error for an id that the book does not know.
var ErrNotFound = errors.New("not found")

func (b *Book) findPortfolio(id string) (*portfolio, error) {
	if p := b.portfolios[id]; p != nil {
		return p, nil
	}
	return nil, fmt.Errorf("portfolio %q is %w; a position, trade or portfolio event starts one", id, ErrNotFound)
}

func (b *Book) findInstrument(id string) (*instrument, error) {
	if in := b.instruments[id]; in != nil && in.terms != nil {
		return in, nil
	}
	return nil, fmt.Errorf("instrument %q is %w; check the id or send its instrument event", id, ErrNotFound)
}

// TypeOf returns an instrument's type, or "" if its terms have not come.
func (b *Book) TypeOf(id string) string {
	if in := b.instruments[id]; in != nil && in.terms != nil {
		return string(in.terms.Type)
	}
	return ""
}

// CurveOf returns the id of the curve that an instrument is discounted on, or "" if its terms have not come.
func (b *Book) CurveOf(id string) string {
	if in := b.instruments[id]; in != nil && in.terms != nil {
		return in.terms.curve
	}
	return ""
}

// Terms returns an event that gives an instrument's terms as they stand, with its conventions spelt out.
func (b *Book) Terms(id string) (*messages.Instrument, error) {
	in, err := b.findInstrument(id)
	if err != nil {
		return nil, err
	}
	t, e := in.terms, in.terms.event()
	e.ID = id
	if !in.isDerivative() {
		e.CouponFreq, e.DayCount, e.Calendar, e.SettlementDays = t.CouponFreq, string(t.DayCount), string(t.Calendar), new(t.SettlementDays)
	}
	return e, nil
}

// Holders returns the open positions in an instrument, in order of portfolio.
func (b *Book) Holders(id string) (all []messages.Position) {
	if in := b.instruments[id]; in != nil {
		for _, held := range in.holders {
			all = append(all, messages.Position{Portfolio: held.sleeve.portfolio.id, Instrument: id, Face: held.face})
		}
	}
	slices.SortFunc(all, func(x, y messages.Position) int { return cmp.Compare(x.Portfolio, y.Portfolio) })
	return all
}

// Trades returns, in no order, the trades that were booked or amended on this valuation day in a portfolio and its descendants,
// or with no id in all. Each has its latest form, in which a sale is negative, a cancelled one has no face, and the time is when it came.
func (b *Book) Trades(id string) (all []messages.Trade, err error) {
	wanted := map[string]bool{}
	if id != "" {
		p, err := b.findPortfolio(id)
		if err != nil {
			return nil, err
		}
		for _, member := range p.family() {
			wanted[member.id] = true
		}
	}
	for _, tradeID := range b.daysTrades {
		if t := b.trades[tradeID]; id == "" || wanted[t.portfolio] {
			all = append(all, messages.Trade{
				Stamp: messages.Stamp{Time: t.received.time().UTC()}, ID: tradeID, Portfolio: t.portfolio, Instrument: t.instrument,
				Face: t.face.float(), Price: t.price, TradeDate: t.date,
			})
		}
	}
	return all, nil
}

// Search returns the ids of up to so many instruments that have every word of a text in their id, name or labels, whatever
// the case. Those whose id starts with the text come first, and the rest are in order of id. It also returns how many there are.
func (b *Book) Search(text string, most int) (ids []string, total int) {
	text = strings.ToLower(strings.TrimSpace(text))
	words := strings.Fields(text)
	type match struct {
		id      string
		byStart bool
	}
	better := func(x, y match) int { return cmp.Or(compareBool(y.byStart, x.byStart), cmp.Compare(x.id, y.id)) }
	var best []match
	for id, in := range b.instruments {
		if in.terms == nil || slices.ContainsFunc(words, func(word string) bool { return !in.mentions(word) }) {
			continue
		}
		total++
		m := match{id, strings.HasPrefix(strings.ToLower(id), text)}
		if i, _ := slices.BinarySearchFunc(best, m, better); i < most {
			best = slices.Insert(best[:min(len(best), most-1)], i, m)
		}
	}
	return convertAll(best, func(m match) string { return m.id }), total
}

func (in *instrument) mentions(word string) bool {
	has := func(text string) bool { return strings.Contains(strings.ToLower(text), word) }
	for _, value := range in.terms.meta {
		if has(value) {
			return true
		}
	}
	return has(in.id) || has(in.terms.name)
}
