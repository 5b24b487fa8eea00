package state

import (
	"cmp"
	"math"
	"slices"

	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/messages"
)

// Holdings returns a portfolio's risk with its holdings and its descendants', in order of id. The rest of its detail is null.
func (b *Book) Holdings(id string) (messages.PortfolioRisk, error) {
	risk, _, err := b.listHoldings(id, false)
	return risk, err
}

// listHoldings is Holdings, and also returns the position behind each row. ByEffect splits each row's P&L.
func (b *Book) listHoldings(id string, byEffect bool) (messages.PortfolioRisk, []openPosition, error) {
	risk, err := b.Portfolio(id)
	if err != nil {
		return risk, nil, err
	}
	sums := newDetailSums(detailRequest{Book: b})
	sums.unpriced = true
	risk.PortfolioDetail = &messages.PortfolioDetail{Detail: sums.detail(risk.DV01, risk.DurationEffective, risk.KRD)}
	p := b.portfolios[id]
	weight := sumOf(b.subtotals(p, b.sleevesOf(p)), durationMeasure, 0).Weight
	open, gains := p.openPositions(), b.pnlByHolding(p)
	row := func(held openPosition) messages.HoldingRisk {
		h := b.holdingRisk(p, held, &risk.Rollup, weight)
		key := holdingOwner{held.holder, held.in}
		if b.isDayOpen() {
			effects := gains[key]
			h.PnL = effects.Total
			if byEffect {
				h.PnLByEffect = &effects
			}
		}
		if held.face == 0 { // its conditions are no longer this portfolio's
			h.Flags = nil
		}
		delete(gains, key)
		return h
	}
	risk.Holdings = convertAll(open, row)
	var closed []openPosition
	for key := range gains {
		closed = append(closed, openPosition{key.holder, key.in, 0, p.scaleOf(key.in, 0)})
	}
	slices.SortFunc(closed, byInstrumentAndHolder)
	risk.ClosedHoldings = convertAll(closed, row)
	return risk, open, nil
}

type holdingOwner struct {
	holder *portfolio
	in     *instrument
}

// pnlByHolding explains each position that a portfolio or a descendant has had since the last close.
func (b *Book) pnlByHolding(p *portfolio) map[holdingOwner]messages.Effects {
	gains := map[holdingOwner]messages.Effects{}
	if !b.isDayOpen() {
		return gains
	}
	for _, holder := range p.family() {
		subtotals := map[*instrument]*pnlSubtotal{}
		b.addUpLedger(holder, func(in *instrument) *pnlSubtotal {
			if subtotals[in] == nil {
				subtotals[in] = b.newPnLSubtotal(in.profile, b.currencyOf(p))
			}
			return subtotals[in]
		})
		for in, t := range subtotals {
			if t.counted+t.unpriced > 0 {
				gains[holdingOwner{holder, in}] = b.sumPnL([]*pnlSubtotal{t}, &messages.Rollup{}).Amount
			}
		}
	}
	return gains
}

// holdingRisk returns one position's row. Whole is the portfolio's rollup, and weight the value that its modified duration is a mean over.
func (b *Book) holdingRisk(p *portfolio, held openPosition, whole *messages.Rollup, weight float64) messages.HoldingRisk {
	in, scale := held.in, messages.Number(held.scale)
	each, mv := b.instrumentRisk(in), scale*messages.Number(in.unit.Value)
	risk := messages.HoldingRisk{
		Instrument: in.id, Face: messages.Number(held.face), CleanPrice: each.CleanPrice, YTM: each.YTM, ZSpread: each.ZSpread,
		MV: mv, DV01: scale * messages.Number(in.unit.DV01), CS01: scale * messages.Number(in.unit.CS01), Convexity: each.Convexity, Flags: each.Flags,
		DurationModified: each.DurationModified, DurationEffective: each.DurationEffective, SpreadDuration: each.SpreadDuration,
		DurationContribution: messages.Null(), CtrDuration: messages.Null(),
		YTW: *cmp.Or(each.YTW, &each.YTM), OAS: *cmp.Or(each.OAS, &each.ZSpread), PriceTime: each.PriceTime, MarkSource: each.MarkSource,
		DollarConvexity: scale * messages.Number(in.unit.DollarConvexity), CouponRate: messages.Null(), PnL: messages.Null(),
	}
	if len(p.children) > 0 {
		risk.Portfolio = held.holder.id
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
		risk.Name, risk.Convention, risk.CouponRate = t.name, t.convention, t.fixedCoupon(b.clock.date)
		risk.MaturityBucket = t.maturityBucket(b.clock.date).String()
		risk.WorkoutBucket = t.groupValue(workoutBucket, b.clock.date, in.workoutBucket(b.clock.date))
		risk.Type, risk.Currency, risk.Maturity, risk.Meta = string(t.Type), t.currency, messages.Date(t.Maturity), t.meta
		if !t.credit && !mv.IsNull() {
			risk.CS01 = 0 // as in the rollup
		}
		if slices.Contains(p.missingRates, in.countedCurrency()) {
			risk.Flags = append(risk.Flags, messages.CodeFXMissing)
		}
	}
	return risk
}
