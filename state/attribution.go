package state

import (
	"cmp"
	"errors"
	"maps"
	"math"
	"slices"
	"unique"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

// ErrNoClose means that there is nothing to attribute from.
var ErrNoClose = errors.New("no valuation date has closed yet; attribution starts when the date first moves forward")

// The figures of a tally, in the instruments' own currency.
const (
	pnlOpeningValue = iota
	pnlOpeningGross
	pnlCash
	pnlIncome
	pnlRoll
	pnlCurve
	pnlSpread
	pnlSelection
	pnlOpeningKR01 // from here on, the gain for each unit that a key rate falls, at the open
)

type effects [pnlOpeningKR01 + engine.MaxKeyRates]float64

// pnlSubtotal is the P&L of a portfolio's positions of one profile.
type pnlSubtotal struct {
	figures           effects
	basis             [engine.MaxKeyRates]float64
	dealing           float64
	counted, unpriced int
	groups            []string
	moves             []float64 // of its curve's key rates
	openRate, rate    float64
}

func (b *Book) pnlSubtotals(p *portfolio) []*pnlSubtotal {
	var all []*pnlSubtotal
	var last *pnlSubtotal
	var lastProfile unique.Handle[profile]
	byProfile, own := map[unique.Handle[profile]]*pnlSubtotal{}, b.currencyOf(p)
	of := func(in *instrument) *pnlSubtotal {
		if in.profile != lastProfile {
			if last, lastProfile = byProfile[in.profile], in.profile; last == nil {
				profile := in.profile.Value()
				last = &pnlSubtotal{groups: unpack(profile.groups), moves: b.keyMoves(b.curves[append(unpack(profile.curves), "")[0]])}
				last.rate, last.openRate = b.rates.rate(profile.currency, own), b.day.rates.rate(profile.currency, own)
				if math.IsNaN(last.openRate) {
					last.openRate = last.rate
				}
				all, byProfile[in.profile] = append(all, last), last
			}
		}
		return last
	}
	left := map[*instrument]bool{}
	for _, line := range p.opening {
		t, f := of(line.in), b.unitPnL(line.in)
		if f == nil || math.IsNaN(t.rate) {
			t.unpriced, left[line.in] = t.unpriced+1, true
			continue
		}
		hundreds, gross := line.face/100, t.figures[pnlOpeningGross]
		for i, x := range f {
			t.figures[i] += float64(hundreds * x)
		}
		t.figures[pnlOpeningGross] = gross + math.Abs(hundreds*f[pnlOpeningGross])
		if basis := line.in.opening.basis; basis != nil {
			for k, x := range basis.effect {
				t.basis[k] += float64(hundreds * x)
			}
		}
		t.counted++
	}
	for _, d := range p.deals {
		switch in, t := d.in, of(d.in); {
		case in.priced && !math.IsNaN(t.rate):
			clean := in.measures.Clean
			t.dealing += float64((float64(d.face*clean) - d.cost + float64(d.unpricedFace*(clean-cmp.Or(in.firstClean, clean)))) / 100 * in.bond.Scale())
			t.counted++
		case in.matured() && !math.IsNaN(t.rate):
			scale := 1.0
			if in.opening != nil {
				scale = in.opening.Scale
			}
			t.dealing += float64((float64(d.face*in.terms.redemption()) - d.cost) / 100 * scale)
			t.counted++
		case !left[in] && (d.face != 0 || d.cost != 0 || d.unpricedFace != 0):
			t.unpriced++
		}
	}
	return all
}

// sumPnL adds up tallies in the portfolio's currency. The effects are at the opening
// exchange rates, and what the rates' moves add to the closing value and the cash is fx.
func (b *Book) sumPnL(tallies []*pnlSubtotal, risk *messages.Rollup) messages.Explained {
	var sum effects
	var fx, dealing, cash float64
	e, counted := messages.Explained{DV01: risk.DV01, SDV01: risk.CS01}, 0
	for _, t := range tallies {
		if e.Unpriced, counted = e.Unpriced+t.unpriced, counted+t.counted; t.counted == 0 {
			continue
		}
		f := &t.figures
		for i, x := range f[:pnlOpeningKR01] {
			sum[i] += float64(x * t.openRate)
		}
		for k, move := range t.moves {
			sum[pnlOpeningKR01+k] += float64((t.basis[k] - float64(f[pnlOpeningKR01+k]*move)) * t.openRate)
		}
		fx += float64((f[pnlOpeningValue] + f[pnlIncome] + f[pnlRoll] + f[pnlCurve] + f[pnlSpread] + f[pnlSelection]) * (t.rate - t.openRate))
		dealing, cash = dealing+float64(t.dealing*t.rate), cash+float64(f[pnlCash]*t.rate)
	}
	known := 1.0
	if counted == 0 && e.Unpriced > 0 {
		known = math.NaN()
	}
	number := func(x float64) messages.Number { return messages.Number(x*known + 0) }
	scaled := func(scale float64) messages.Effects {
		x := messages.Effects{
			Income: number(sum[pnlIncome] * scale), Roll: number(sum[pnlRoll] * scale), Curve: number(sum[pnlCurve] * scale),
			Spread: number(sum[pnlSpread] * scale), FX: number(fx * scale), Selection: number((sum[pnlSelection] + dealing) * scale),
		}
		x.Total = x.Income + x.Roll + x.Curve + x.Spread + x.FX + x.Selection
		return x
	}
	e.OpeningMV, e.OpeningGrossMV, e.Cash = number(sum[pnlOpeningValue]), number(sum[pnlOpeningGross]), number(cash)
	if e.Amount, e.BPS = scaled(1), scaled(math.NaN()); sum[pnlOpeningGross] > 0 {
		e.BPS = scaled(1 / (basisPoint * sum[pnlOpeningGross]))
	}
	e.CurveByKeyRate, e.CurveConvexity = ladder(b.settings.keyNames, func(k int) messages.Number { return number(sum[pnlOpeningKR01+k]) }), e.Amount.Curve
	for _, rung := range e.CurveByKeyRate {
		e.CurveConvexity -= rung.Value
	}
	return e
}

// attribute needs the sums to be settled.
func (b *Book) attribute(p *portfolio) messages.Attribution {
	risk, tallies := b.portfolioRisk(p), b.pnlSubtotals(p)
	a := messages.Attribution{
		Header: b.Header(messages.KindAttribution), Portfolio: p.id, Currency: risk.Currency, From: b.day.from,
		Explained: b.sumPnL(tallies, &risk.Rollup),
	}
	// The risk's groups come in the same order, less those that are no longer held.
	held := risk.Groups
	for key, members := range groups(b.settings.groupBy, tallies, func(t *pnlSubtotal) []string { return t.groups }) {
		var rollup messages.Rollup
		if i := slices.IndexFunc(held, func(g messages.Group) bool { return maps.Equal(g.Key, key) }); i >= 0 {
			rollup, held = held[i].Rollup, held[i+1:]
		}
		a.Groups = append(a.Groups, messages.ExplainedGroup{Key: key, Explained: b.sumPnL(members, &rollup)})
	}
	return a
}

// Attribution explains a portfolio's P&L since the last close.
func (b *Book) Attribution(id string) (messages.Attribution, error) {
	p, err := b.findPortfolio(id)
	if err == nil && b.day.from == 0 {
		err = ErrNoClose
	}
	if err != nil {
		return messages.Attribution{}, err
	}
	b.invalidateSums()
	return b.attribute(p), nil
}

// attributionGrain is about how many positions one call of Attributions takes.
const attributionGrain = 2048

// Attributions returns a few of the attributions that may have changed since it last returned
// them, in order of id, and whether the round has more. Steps may come between the calls.
func (b *Book) Attributions() (some []messages.Attribution, more bool) {
	if b.day.from == 0 {
		return b.retractions(), false
	}
	if b.invalidateSums(); len(b.day.next) == 0 {
		b.day.next = b.reported()
	}
	for work := 0; len(b.day.next) > 0 && work < attributionGrain; work++ {
		p := b.day.next[0]
		b.day.next = b.day.next[1:]
		// Neither a sector nor a bond that was sold tells the portfolio when it moves.
		moved := p.explainedAt < b.day.marketSeq || len(p.deals) > 0 && p.explainedAt < b.seq
		if !p.explained || moved {
			some, work = append(some, b.attribute(p)), work+len(p.opening)+len(p.deals)
			p.explained, p.explainedAt, b.day.shown = true, b.seq, true
		}
	}
	return some, len(b.day.next) > 0
}

// retractions replaces, once the date has gone back, the attributions that were given with nulls.
func (b *Book) retractions() (all []messages.Attribution) {
	if b.day.shown {
		for _, p := range b.reported() {
			a := messages.Attribution{Header: b.Header(messages.KindAttribution), Portfolio: p.id, Currency: b.currencyOf(p)}
			a.Explained = b.sumPnL([]*pnlSubtotal{{unpriced: 1}}, &messages.Rollup{DV01: messages.Null(), CS01: messages.Null()})
			a.Unpriced = 0
			all = append(all, a)
		}
	}
	b.day.next, b.day.shown = nil, false
	return all
}

// reported returns the portfolios that Options.Reports accepts, in order of id.
func (b *Book) reported() []*portfolio {
	return slices.DeleteFunc(slices.SortedFunc(maps.Values(b.portfolios), byPortfolioID), func(p *portfolio) bool {
		return b.options.Reports != nil && !b.options.Reports(p.id)
	})
}

// AllAttributions returns each portfolio's attribution, if a date has closed, and with
// Options.Closes its latest final one.
func (b *Book) AllAttributions() (all []messages.Attribution) {
	b.invalidateSums()
	for _, p := range b.reported() {
		if p.closed != nil {
			all = append(all, *p.closed)
		}
		if b.day.from != 0 {
			all = append(all, b.attribute(p))
			p.explained, p.explainedAt, b.day.shown = true, b.seq, true
		}
	}
	return all
}

// Closes returns the final attributions of the dates that have closed since it was last called,
// oldest first. It needs Options.Closes, and keeps the latest 100,000.
func (b *Book) Closes() []messages.Attribution {
	var all []messages.Attribution
	for _, a := range b.day.closes {
		all = append(all, *a)
	}
	b.day.closes = nil
	return all
}
