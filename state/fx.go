package state

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/keyrate/keyrate/messages"
)

// currencyPair is two currencies in alphabetical order, so that a rate and its
// inverse replace each other.
type currencyPair [2]string

func pairOf(x, y string) currencyPair { return currencyPair{min(x, y), max(x, y)} }

func (p currencyPair) other(currency string) string {
	if p[0] == currency {
		return p[1]
	}
	return p[0]
}

type fxRates map[currencyPair]fxRate

type fxRate struct {
	base string
	rate float64
	time time.Time
	date messages.Date // the valuation date that it is of
}

// crossCurrencies are tried in order when two currencies have no rate of their own.
var crossCurrencies = [...]string{"USD", "EUR"}

func (b *Book) applyFX(e *messages.FX) *messages.Invalid {
	pair := pairOf(e.Base, e.Quote)
	old, known := b.rates[pair]
	if older(e.Time, old.time) {
		b.reportLate(e.Base+"/"+e.Quote+" rate", old.time)
		return nil
	}
	if b.isSuperseded(e.AsOf, old.date) {
		b.reportSuperseded(e.Base+"/"+e.Quote+" rate", e.AsOf, old.date)
		return nil
	}
	if !known && len(b.rates) >= b.capacity.rates {
		return overCapacity("base", "currency pairs", b.capacity.rates)
	}
	b.rates[pair] = fxRate{e.Base, e.Rate, e.Time, b.dateOf(e.AsOf)}
	b.day.marketSeq = b.seq
	b.monitor.forgetWatches()
	for p := range b.foreign {
		for currency, used := range p.rates {
			if cmp.Compare(used, b.rates.rate(currency, b.currencyOf(p))) != 0 {
				b.touchPortfolio(p)
			}
		}
	}
	return nil
}

// rate returns what one of from costs in to, or NaN.
func (r fxRates) rate(from, to string) float64 {
	rate := r.quoted(from, to)
	for _, via := range crossCurrencies {
		if math.IsNaN(rate) {
			rate = r.quoted(from, via) * r.quoted(via, to)
		}
	}
	return rate
}

func (r fxRates) quoted(from, to string) float64 {
	if from == to {
		return 1
	}
	quoted, known := r[pairOf(from, to)]
	switch {
	case !known:
		return math.NaN()
	case quoted.base == from:
		return quoted.rate
	}
	return 1 / quoted.rate
}

func (b *Book) currencyOf(p *portfolio) string { return cmp.Or(p.currency, b.settings.currency) }

// countCurrency keeps the number of open holdings in a currency, which says whether a portfolio and its ancestors need its rate.
func (b *Book) countCurrency(holder *portfolio, currency string, holdings int) {
	if currency == "" {
		return
	}
	for p := range holder.lineage {
		before := p.currencies[currency]
		p.currencies[currency] += holdings
		if before+holdings == 0 {
			delete(p.currencies, currency)
		}
		if before == 0 || before+holdings == 0 {
			b.touchPortfolio(p)
		}
	}
}

func (in *instrument) countedCurrency() string {
	if in.countedTerms == nil {
		return ""
	}
	return in.countedTerms.currency
}

// reviewCurrency tells an instrument's holders when the currency that it needs has changed.
func (b *Book) reviewCurrency(in *instrument) {
	if in.priced && in.countedTerms == in.terms {
		return
	}
	before := in.countedCurrency()
	in.countedTerms = in.terms
	if in.matured() {
		in.countedTerms = nil
	}
	if in.countedCurrency() == before {
		return
	}
	for _, held := range in.holders {
		p := held.sleeve.portfolio
		b.countCurrency(p, before, -1)
		b.countCurrency(p, in.countedCurrency(), 1)
		b.touchPortfolio(p)
	}
}

// reviewRates looks up the rates that a portfolio needs and reports the missing ones.
func (b *Book) reviewRates(p *portfolio) {
	own := b.currencyOf(p)
	var missing []string
	clear(p.rates)
	delete(b.foreign, p)
	for currency := range p.currencies {
		p.rates[currency] = b.rates.rate(currency, own)
		if currency != own {
			b.foreign[p] = struct{}{}
		}
		if math.IsNaN(p.rates[currency]) {
			missing = append(missing, currency)
		}
	}
	slices.Sort(missing)
	for _, currency := range p.missingRates {
		if !slices.Contains(missing, currency) {
			b.step.add(b.fxDiagnostic(p, currency, false))
		}
	}
	for _, currency := range missing {
		if !slices.Contains(p.missingRates, currency) {
			b.step.add(b.fxDiagnostic(p, currency, true))
		}
	}
	p.missingRates = missing
}

func (b *Book) fxDiagnostic(p *portfolio, currency string, raised bool) messages.Diagnostic {
	d := newDiagnostic(messages.CodeFXMissing, raised)
	d.Portfolio, d.Currency = p.id, currency
	d.Message = fmt.Sprintf("portfolio %q no longer lacks a rate for %s", p.id, currency)
	if raised {
		d.Message = fmt.Sprintf("portfolio %q reports in %s and has no rate for %s, so those positions are left out of the sums; send an fx event for %[3]s/%[2]s",
			p.id, b.currencyOf(p), currency)
	}
	return d
}
