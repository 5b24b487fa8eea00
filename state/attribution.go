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
	tallyOpening = iota
	tallyGross
	tallyCash
	tallyIncome
	tallyRoll
	tallyCurve
	tallySpread
	tallySelection
	tallyKeys // from here on, the gain for each unit that a key rate falls, at the open
)

type effects [tallyKeys + engine.MaxKeyRates]float64

// opening is a bond's day. What follows its facts is worked out when it is needed, and kept
// while the bond, the curves and the value that it came from stay.
type opening struct {
	figures []float64 // per 100 face
	value   float64
	bond    *engine.Bond
	checked uint64 // the step at which the rest were last found to be the same
	on      engine.Curves
	sector  *engine.Curve
	open    float64 // today's bond at the old curves and spread
	moved   float64 // at today's curves
	widened float64 // and the sector's move; NaN if it has no sector
	openingFacts
}

var noCurve curve

// figuresOf returns what 100 face held since the close has made, or nil if the bond has lost its price.
func (b *Book) figuresOf(in *instrument) []float64 {
	o, now := in.opening, in.measures.Value
	switch {
	case in.matured() && o.Rolled == 0:
		now = 0
	case in.matured():
		now = (in.terms.redemption() + o.CallAccrued) * o.Scale
	case !in.priced:
		return nil
	}
	if o.checked > b.day.marketSeq && o.bond == in.bond && o.value == now && o.figures != nil {
		return o.figures
	}
	o.checked = b.seq
	on, sector := in.curves(), &noCurve
	if id := in.terms.spreadCurve; id != "" {
		sector = cmp.Or(b.curves[id], sector)
	}
	stale := o.figures == nil || o.bond != in.bond
	if stale {
		b.measureOpening(in)
	}
	if stale = stale || o.on != on || o.sector != sector.built; stale {
		b.measureMoves(in, sector)
	} else if o.value == now {
		return o.figures
	}
	o.bond, o.on, o.sector, o.value = in.bond, on, sector.built, now

	f := o.figures
	f[tallyOpening], f[tallyGross], f[tallyCash] = o.Value, o.Value, o.Cash
	f[tallyIncome], f[tallyRoll] = o.Income, o.Rolled+o.Cash-o.Value-o.Income
	f[tallyCurve], f[tallySpread], f[tallySelection] = 0, 0, 0
	// Since the roll, a fixing may have moved the index, or the terms may have changed.
	restated := 0.0
	switch {
	case in.bond == nil:
		f[tallyCash], restated = o.Cash+now, now-o.Rolled
	case math.IsNaN(o.moved): // without a curve, nothing says why the price moved
		restated = o.Rolled * (in.bond.Scale()/o.Scale - 1)
		f[tallySelection] = now - o.Rolled - restated
	default:
		restated, f[tallyCurve], f[tallySpread] = o.open-o.Rolled, o.moved-o.open, now-o.moved
		if !math.IsNaN(o.widened) {
			f[tallySpread], f[tallySelection] = o.widened-o.moved, now-o.widened
		}
	}
	if o.Amended {
		f[tallySelection] += restated
	} else {
		f[tallyIncome] += restated
	}
	return f
}

func (b *Book) measureOpening(in *instrument) {
	o, keys := in.opening, len(b.settings.keyNames)
	o.figures, o.open = make([]float64, tallyKeys+keys), math.NaN()
	var m engine.Measures
	if in.bond == nil || b.pricers[0].PriceOn(in.bond, engine.Curves{Discount: in.curve.opened, Forward: in.forward.opened},
		engine.Quote{Kind: engine.OAS, Value: o.Spread}, &m) != nil {
		return
	}
	if o.open = m.Value; m.SpreadErr == nil {
		for k := range keys {
			o.figures[tallyKeys+k] = m.Value * m.KRD[k]
		}
	}
}

func (b *Book) measureMoves(in *instrument, sector *curve) {
	o, pricer := in.opening, b.pricers[0]
	o.moved, o.widened = math.NaN(), math.NaN()
	if math.IsNaN(o.open) {
		return
	}
	o.moved = pricer.ValueAt(in.bond, in.curves(), o.Spread)
	if sector.built != nil && sector.opened != nil {
		o.widened = pricer.ValueAt(in.bond, in.curves(), o.Spread+sector.moveAt(in.terms.Maturity))
	}
}

// moveAt returns how far a zero rate has risen since the open.
func (c *curve) moveAt(date engine.Date) float64 {
	return c.built.Zero(date, c.opened.Freq()) - c.opened.Zero(date, c.opened.Freq())
}

// keyMoves returns nil for a curve that is missing now or was at the open.
func (b *Book) keyMoves(c *curve) []float64 {
	if c == nil || c.built == nil || c.opened == nil {
		return nil
	}
	if c.movesOf != c.built {
		c.movesOf, c.moves = c.built, make([]float64, len(b.settings.keyRates))
		for k := range c.moves {
			c.moves[k] = c.moveAt(b.keyDate(k))
		}
	}
	return c.moves
}

// tally is the P&L of a portfolio's positions of one profile.
type tally struct {
	figures           effects
	dealing           float64
	counted, unpriced int
	groups            []string
	moves             []float64 // of its curve's key rates
	openRate, rate    float64
}

func (b *Book) tallies(p *portfolio) []*tally {
	var all []*tally
	var last *tally
	var lastProfile unique.Handle[profile]
	byProfile, own := map[unique.Handle[profile]]*tally{}, b.currencyOf(p)
	of := func(in *instrument) *tally {
		if in.profile != lastProfile {
			if last, lastProfile = byProfile[in.profile], in.profile; last == nil {
				profile := in.profile.Value()
				last = &tally{groups: profile.groupValues(), moves: b.keyMoves(b.curves[profile.curve])}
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
		t, f := of(line.in), b.figuresOf(line.in)
		if f == nil || math.IsNaN(t.rate) {
			t.unpriced, left[line.in] = t.unpriced+1, true
			continue
		}
		hundreds, gross := line.face/100, t.figures[tallyGross]
		for i, x := range f {
			t.figures[i] += float64(hundreds * x)
		}
		t.figures[tallyGross] = gross + math.Abs(hundreds*f[tallyGross])
		t.counted++
	}
	for _, d := range p.deals {
		switch in, t := d.in, of(d.in); {
		case in.priced && !math.IsNaN(t.rate):
			clean := in.measures.Clean
			t.dealing += float64((float64(d.face*clean) - d.cost + float64(d.blind*(clean-cmp.Or(in.firstClean, clean)))) / 100 * in.bond.Scale())
			t.counted++
		case in.matured() && !math.IsNaN(t.rate):
			scale := 1.0
			if in.opening != nil {
				scale = in.opening.Scale
			}
			t.dealing += float64((float64(d.face*in.terms.redemption()) - d.cost) / 100 * scale)
			t.counted++
		case !left[in] && (d.face != 0 || d.cost != 0 || d.blind != 0):
			t.unpriced++
		}
	}
	return all
}

// explained adds up tallies in the portfolio's currency. The effects are at the opening
// exchange rates, and what the rates' moves add to the closing value and the cash is fx.
func (b *Book) explained(tallies []*tally, risk *messages.Rollup) messages.Explained {
	var sum effects
	var fx, dealing, cash float64
	e, counted := messages.Explained{DV01: risk.DV01, SDV01: risk.CS01}, 0
	for _, t := range tallies {
		if e.Unpriced, counted = e.Unpriced+t.unpriced, counted+t.counted; t.counted == 0 {
			continue
		}
		f := &t.figures
		for i, x := range f[:tallyKeys] {
			sum[i] += float64(x * t.openRate)
		}
		for k, move := range t.moves {
			sum[tallyKeys+k] -= float64(f[tallyKeys+k] * move * t.openRate)
		}
		fx += float64((f[tallyOpening] + f[tallyIncome] + f[tallyRoll] + f[tallyCurve] + f[tallySpread] + f[tallySelection]) * (t.rate - t.openRate))
		dealing, cash = dealing+float64(t.dealing*t.rate), cash+float64(f[tallyCash]*t.rate)
	}
	known := 1.0
	if counted == 0 && e.Unpriced > 0 {
		known = math.NaN()
	}
	number := func(x float64) messages.Number { return messages.Number(x*known + 0) }
	scaled := func(scale float64) messages.Effects {
		x := messages.Effects{
			Income: number(sum[tallyIncome] * scale), Roll: number(sum[tallyRoll] * scale), Curve: number(sum[tallyCurve] * scale),
			Spread: number(sum[tallySpread] * scale), FX: number(fx * scale), Selection: number((sum[tallySelection] + dealing) * scale),
		}
		x.Total = x.Income + x.Roll + x.Curve + x.Spread + x.FX + x.Selection
		return x
	}
	e.OpeningMV, e.OpeningGrossMV, e.Cash = number(sum[tallyOpening]), number(sum[tallyGross]), number(cash)
	if e.Amount, e.BPS = scaled(1), scaled(math.NaN()); sum[tallyGross] > 0 {
		e.BPS = scaled(1 / (basisPoint * sum[tallyGross]))
	}
	e.CurveByKeyRate, e.CurveConvexity = ladder(b.settings.keyNames, func(k int) messages.Number { return number(sum[tallyKeys+k]) }), e.Amount.Curve
	for _, rung := range e.CurveByKeyRate {
		e.CurveConvexity -= rung.Value
	}
	return e
}

// explain needs the sums to be settled.
func (b *Book) explain(p *portfolio) messages.Attribution {
	risk, tallies := b.portfolioRisk(p), b.tallies(p)
	a := messages.Attribution{
		Header: b.Header(messages.KindAttribution), Portfolio: p.id, Currency: risk.Currency, From: b.day.from,
		Explained: b.explained(tallies, &risk.Rollup),
	}
	// The risk's groups come in the same order, less those that are no longer held.
	held := risk.Groups
	for key, members := range groups(b.settings.groupBy, tallies, func(t *tally) []string { return t.groups }) {
		var rollup messages.Rollup
		if i := slices.IndexFunc(held, func(g messages.Group) bool { return maps.Equal(g.Key, key) }); i >= 0 {
			rollup, held = held[i].Rollup, held[i+1:]
		}
		a.Groups = append(a.Groups, messages.ExplainedGroup{Key: key, Explained: b.explained(members, &rollup)})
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
	b.settle()
	return b.explain(p), nil
}

// attributionGrain is about how many positions one call of Attributions takes.
const attributionGrain = 2048

// Attributions returns a few of the attributions that may have changed since it last returned
// them, in order of id, and whether the round has more. Steps may come between the calls.
func (b *Book) Attributions() (some []messages.Attribution, more bool) {
	if b.day.from == 0 {
		return b.retractions(), false
	}
	if b.settle(); len(b.day.next) == 0 {
		b.day.next = b.reported()
	}
	for work := 0; len(b.day.next) > 0 && work < attributionGrain; work++ {
		p := b.day.next[0]
		b.day.next = b.day.next[1:]
		// Neither a sector nor a bond that was sold tells the portfolio when it moves.
		moved := p.explainedAt < b.day.marketSeq || len(p.deals) > 0 && p.explainedAt < b.seq
		if !p.explained || moved {
			some, work = append(some, b.explain(p)), work+len(p.opening)+len(p.deals)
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
			a.Explained = b.explained([]*tally{{unpriced: 1}}, &messages.Rollup{DV01: messages.Null(), CS01: messages.Null()})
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
	b.settle()
	for _, p := range b.reported() {
		if p.closed != nil {
			all = append(all, *p.closed)
		}
		if b.day.from != 0 {
			all = append(all, b.explain(p))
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
