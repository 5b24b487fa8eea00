package state

import (
	"math"

	"github.com/keyrate/keyrate/messages"
)

const (
	basisPoint = 1e-4
	// vanishing is the share of the gross below which a net figure is rounding, and no divisor.
	vanishing = 1e-9
)

// subtotal is one cell's share of a portfolio, in the portfolio's currency.
type subtotal struct {
	sleeve  *sleeve
	curve   string
	credit  bool
	counted bool // it is in the sums
	noRate  bool
	sums    sums
}

// weighted adds up one measure over the parts that have it.
type weighted struct {
	sum, value, gross float64
	have, lack        bool // whether some position has the measure, and whether some lacks it
}

func (w *weighted) add(p *subtotal, measure int) {
	if !p.counted || math.IsNaN(p.sums[measure]) {
		w.lack = true
		return
	}
	w.sum += p.sums[measure]
	w.value += p.sums[sumValue]
	w.gross += p.sums[sumGross]
	w.have = true
}

// total is null only if every position that should be in it was left out.
func (w *weighted) total(scale float64) messages.Number {
	if w.lack && !w.have {
		return messages.Null()
	}
	return messages.Number(w.sum * scale)
}

func (w *weighted) mean() messages.Number {
	if w.value == 0 || math.Abs(w.value) < vanishing*w.gross {
		return messages.Null()
	}
	return messages.Number(w.sum/w.value + 0) // adding zero turns a short book's -0 into 0
}

// totals adds up every measure.
type totals [len(sums{})]weighted

func (t *totals) add(p *subtotal, keys int) {
	for measure := range sumKRD + keys {
		if p.feeds(measure) {
			t[measure].add(p, measure)
		}
	}
}

// feeds says whether the part belongs in a measure. Where the terms have not come,
// a position may yet turn out to be credit.
func (p *subtotal) feeds(measure int) bool { return p.credit || p.curve == "" || !isCredit(measure) }

func isCredit(measure int) bool {
	return measure == sumCS01 || measure == sumSpreadDuration || measure == sumDTS
}

func (t *totals) kr01(names []string) messages.Ladder {
	return ladder(names, func(k int) messages.Number { return t[sumKRD+k].total(basisPoint) })
}

// ladder returns a figure for each key rate. They are null together or not at all.
func ladder(names []string, figure func(k int) messages.Number) messages.Ladder {
	if figure(0).IsNull() {
		return nil
	}
	rungs := make(messages.Ladder, len(names))
	for k, name := range names {
		rungs[k] = messages.Rung{Key: name, Value: figure(k)}
	}
	return rungs
}

// rollUp sums parts that are in order of class, and so of curve.
func rollUp(parts []*subtotal, keyNames []string) messages.Rollup {
	r := messages.Rollup{ByCurve: map[string]messages.CurveRisk{}, Flags: map[messages.Code]int{}}
	var all, onCurve totals
	for i, p := range parts {
		count, conditions := p.sleeve.count, p.sleeve.key.conditions
		r.Positions += count
		for c := range conditions.each {
			r.Flags[c.code()] += count
		}
		if p.noRate {
			r.Flags[messages.CodeFXMissing] += count
		}
		if conditions&matured == 0 {
			all.add(p, len(keyNames))
			onCurve.add(p, len(keyNames))
			if !p.counted {
				r.Unpriced += count
			}
		}
		if i+1 == len(parts) || parts[i+1].curve != p.curve {
			if onCurve[sumValue].have {
				r.ByCurve[p.curve] = messages.CurveRisk{DV01: onCurve[sumDV01].total(1), KR01: onCurve.kr01(keyNames)}
			}
			onCurve = totals{}
		}
	}
	r.MV, r.GrossMV = all[sumValue].total(1), all[sumGross].total(1)
	r.DV01, r.CS01 = all[sumDV01].total(1), all[sumCS01].total(1)
	r.DurationMacaulay, r.DurationModified = all[sumMacaulay].mean(), all[sumModified].mean()
	r.DurationEffective, r.SpreadDuration = all[sumEffective].mean(), all[sumSpreadDuration].mean()
	r.Convexity, r.YTM = all[sumConvexity].mean(), all[sumYTM].mean()
	r.ZSpread, r.DTS = all[sumZSpread].mean(), all[sumDTS].mean()
	r.KRD = ladder(keyNames, func(k int) messages.Number { return all[sumKRD+k].mean() })
	r.KR01 = all.kr01(keyNames)
	return r
}

// subtotals sums cells of a portfolio in its currency.
func (b *Book) subtotals(p *portfolio, cells []*sleeve) []*subtotal {
	store, parts := make([]subtotal, len(cells)), make([]*subtotal, len(cells))
	for i, c := range cells {
		profile := c.key.profile.Value()
		rate := p.rates[profile.currency]
		pt := &store[i]
		c.rate = rate
		pt.sleeve, pt.curve, pt.credit = c, append(unpack(profile.curves), "")[0], profile.credit
		pt.noRate = math.IsNaN(rate) && c.key.conditions&matured == 0
		if pt.counted = c.key.priced && !pt.noRate; pt.counted {
			for k, x := range c.total(len(b.settings.keyNames)) {
				pt.sums[k] = x * rate
			}
		}
		parts[i] = pt
	}
	return parts
}

// portfolioRisk touches nothing but the portfolio, so workers may run it side by side.
func (b *Book) portfolioRisk(p *portfolio) messages.PortfolioRisk {
	keyNames, parts := b.settings.keyNames, b.subtotals(p, p.sleeves)
	risk := messages.PortfolioRisk{
		Header:    b.Header(messages.KindPortfolio),
		Portfolio: p.id,
		Currency:  b.currencyOf(p),
		Rollup:    rollUp(parts, keyNames),
	}
	for key, members := range groups(b.settings.groupBy, parts, func(p *subtotal) []string { return p.sleeve.groups }) {
		group := messages.Group{Key: key, Rollup: rollUp(members, keyNames)}
		group.CtrDV01 = shareOfDV01(group.DV01, &risk.Rollup)
		risk.Groups = append(risk.Groups, group)
	}
	for _, l := range p.limits {
		risk.Limits = append(risk.Limits, l.use(b.readLimit(p, l).value))
	}
	return risk
}

// shareOfDV01 returns a part of a portfolio's DV01, or null if that vanishes beside the
// DV01 that its gross value would have at a duration of one year.
func shareOfDV01(dv01 messages.Number, whole *messages.Rollup) messages.Number {
	if whole.DV01 == 0 || math.Abs(float64(whole.DV01)) < vanishing*basisPoint*float64(whole.GrossMV) {
		return messages.Null()
	}
	return dv01 / whole.DV01
}
