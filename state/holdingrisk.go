package state

import (
	"cmp"
	"math"
	"slices"

	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/messages"
)

// Holdings returns a portfolio's risk with its holdings, in order of id. The rest of its detail is null.
func (b *Book) Holdings(id string) (messages.PortfolioRisk, error) {
	risk, err := b.Portfolio(id)
	if err != nil {
		return risk, err
	}
	sums := newDetailSums(detailRequest{Book: b})
	sums.unpriced = true
	risk.PortfolioDetail = &messages.PortfolioDetail{Detail: sums.detail(risk.DV01, risk.DurationEffective, risk.KRD)}
	p := b.portfolios[id]
	weight := sumOf(b.subtotals(p, p.sleeves), measureNamed("duration_modified"), 0).Weight
	for _, h := range p.open() {
		risk.Holdings = append(risk.Holdings, b.holdingRisk(h, &risk.Rollup, weight))
	}
	return risk, nil
}

// open returns the holdings that are not closed, in order of id.
func (p *portfolio) open() []*holding {
	var open []*holding
	for _, h := range p.holdings {
		if h.face() != 0 {
			open = append(open, h)
		}
	}
	slices.SortFunc(open, func(x, y *holding) int { return byID(x.in, y.in) })
	return open
}

// scale turns a figure per 100 face into the holding's, in the portfolio's currency. It is NaN for one that is not in the sums.
func (h *holding) scale() float64 {
	if !h.in.priced {
		return math.NaN()
	}
	return h.face() / 100 * h.portfolio.rates[h.in.terms.currency]
}

func (h *holding) isCounted() bool { return !math.IsNaN(h.scale()) }

// holdingRisk takes the portfolio's rollup, and the value that its modified duration is over.
func (b *Book) holdingRisk(h *holding, whole *messages.Rollup, weight float64) messages.HoldingRisk {
	in, scale := h.in, messages.Number(h.scale())
	each, mv := b.instrumentRisk(in), scale*messages.Number(in.unit.Value)
	risk := messages.HoldingRisk{
		Instrument: in.id, Face: messages.Number(h.face()), CleanPrice: each.CleanPrice, YTM: each.YTM, ZSpread: each.ZSpread,
		MV: mv, DV01: scale * messages.Number(in.unit.DV01), CS01: scale * messages.Number(in.unit.CS01), Convexity: each.Convexity, Flags: each.Flags,
		DurationModified: each.DurationModified, DurationEffective: each.DurationEffective, SpreadDuration: each.SpreadDuration,
		DurationContribution: messages.Null(), CtrDuration: messages.Null(),
		YTW: *cmp.Or(each.YTW, &each.YTM), OAS: *cmp.Or(each.OAS, &each.ZSpread), PriceTime: each.PriceTime, MarkSource: each.MarkSource,
		DollarConvexity: scale * messages.Number(in.unit.DollarConvexity),
	}
	risk.CtrDV01 = measure.ShareOfDV01(risk.DV01, whole.DV01, whole.GrossMV)
	risk.KR01 = ladder(b.settings.keyNames, func(k int) messages.Number { return scale * messages.Number(in.unit.KR01[k]) })
	if !whole.DurationModified.IsNull() {
		risk.DurationContribution = scale * messages.Number(in.unit.Modified01/(weight*basisPoint))
		if math.Abs(float64(whole.DurationModified)) > measure.Vanishing {
			risk.CtrDuration = risk.DurationContribution / whole.DurationModified
		}
	}
	if t := in.terms; t != nil {
		risk.Name = t.name
		risk.Type, risk.Currency, risk.Maturity, risk.Meta = string(t.Type), t.currency, messages.Date(t.Maturity), t.meta
		if !t.credit && !mv.IsNull() {
			risk.CS01 = 0 // as in the rollup
		}
		if slices.Contains(h.portfolio.missingRates, in.countedCurrency()) {
			risk.Flags = append(risk.Flags, messages.CodeFXMissing)
		}
	}
	return risk
}
