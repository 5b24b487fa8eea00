package state

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

func (in *instrument) valuation() engine.Valuation {
	view := in.bond.Measures(&in.unit)
	return engine.Valuation{Terms: in.terms.Terms, Fixings: in.fixings(), Bond: in.bond, On: in.curves(), Measures: &view}
}

// NominalSpread returns that one measure of an instrument's detail, at little cost.
func (b *Book) NominalSpread(id string) messages.Number {
	if in := b.instruments[id]; in != nil && in.priced {
		b.catchUp(in)
		return messages.Number(new(in.valuation()).NominalSpread())
	}
	return messages.Null()
}

// analysis is the detail of one bond, per 100 outstanding.
type analysis struct {
	engine.Detail
	horizon    engine.Horizon
	hasHorizon bool
	credit     *defaultRisk // nil without credit risk
}

// detailRequest works out detail for one horizon.
type detailRequest struct {
	*Book
	outlook *engine.Outlook
	date    messages.Date
}

func (b *Book) newDetailRequest(h messages.Horizon) (detailRequest, error) {
	date := engine.Tenor(cmp.Or(h.Tenor, messages.Tenor{Months: 3})).From(engine.Date(b.clock.date))
	switch {
	case date <= engine.Date(b.clock.date):
		return detailRequest{}, errors.New("the horizon must be after the valuation date")
	case !(math.Abs(h.ShiftBP) < 1/basisPoint):
		return detailRequest{}, fmt.Errorf("a shift of %g bp is not within ±10,000", h.ShiftBP)
	case h.ReinvestRate != nil && !(math.Abs(*h.ReinvestRate) < 1):
		return detailRequest{}, fmt.Errorf("a reinvestment rate of %g is not within ±100%%; rates are decimals", *h.ReinvestRate)
	}
	outlook, err := b.market.Outlook(date)
	outlook.Shift, outlook.Funding, outlook.Reinvest = h.ShiftBP*basisPoint, b.settings.fundingRate, h.ReinvestRate
	return detailRequest{b, outlook, messages.Date(date)}, err
}

func (b *Book) builtCurve(id string) *engine.Curve {
	if c := b.curves[id]; c != nil {
		return c.built
	}
	return nil
}

// usualSwapCurves are tried in turn for a currency that the setting swap_curve leaves out.
var usualSwapCurves = map[string][]string{"USD": {"SOFR"}, "GBP": {"SONIA"}, "EUR": {"EURIBOR6M", "EURIBOR3M", "ESTR"}}

func (b *Book) swapCurve(currency string) *engine.Curve {
	if id, named := b.settings.swapCurve[currency]; named {
		return b.builtCurve(id)
	}
	for _, id := range usualSwapCurves[currency] {
		if c := b.curves[id]; c != nil && c.spec.Swaps != "" {
			return c.built
		}
	}
	return nil
}

func (a detailRequest) analyse(in *instrument) (result analysis) {
	currency, valuation := in.terms.currency, in.valuation()
	result.Detail = a.pricers[0].Detail(valuation, engine.Benchmarks{
		Govt: a.builtCurve(a.settings.govtCurve[currency]), Swap: a.swapCurve(currency), Nominal: a.builtCurve(currency),
	})
	result.horizon, result.hasHorizon = a.pricers[0].Horizon(valuation, a.outlook)
	result.credit = a.defaultRiskOf(in, valuation)
	return result
}

// InstrumentDetail returns an instrument's risk with its detail, which is null if it has no price.
func (b *Book) InstrumentDetail(id string, h messages.Horizon) (messages.InstrumentRisk, error) {
	in, err := b.findInstrument(id)
	if err != nil {
		return messages.InstrumentRisk{}, err
	}
	b.catchUp(in)
	a, err := b.newDetailRequest(h)
	if err != nil {
		return messages.InstrumentRisk{}, err
	}
	risk, t := b.instrumentRisk(in), in.terms
	if in.lacksPrice() && !slices.Contains(risk.Flags, messages.CodeNoPrice) {
		risk.Flags = append(risk.Flags, messages.CodeNoPrice)
	}
	d := &messages.InstrumentDetail{Name: t.name, Type: string(t.Type), Currency: t.currency, Curve: t.curve, Maturity: messages.Date(t.Maturity), Meta: t.meta}
	sums := newDetailSums(a)
	if in.priced {
		result := a.analyse(in)
		per100 := 1.0
		if in.hasBasket() { // its unit is 100 contracts
			per100, d.Basket = 1/in.bond.Scale(), map[string]messages.Basis{}
		}
		sums.add(&result, in.unit.Value/in.bond.Factor(), per100)
		for _, x := range result.Basket {
			d.Basket[x.Deliverable] = messages.Basis{
				ConversionFactor: messages.Number(x.ConversionFactor), GrossBasis: messages.Number(x.GrossBasis),
				NetBasis: messages.Number(x.NetBasis), ImpliedRepo: messages.Number(x.ImpliedRepo),
			}
		}
		d.BreakevenInflation, d.OptionCost = (*messages.Number)(result.Breakeven), (*messages.Number)(result.OptionCost)
		d.DurationUp, d.DurationDown = (*messages.Number)(result.DurationUp), (*messages.Number)(result.DurationDown)
		d.WorkoutDate = messages.Date(result.Workout)
		if c := result.credit; c != nil {
			d.HazardRate, d.Recovery = new(messages.Number(c.hazard)), new(messages.Number(c.recovery))
		}
	} else {
		sums.unpriced = true
	}
	d.Detail = sums.detail(risk.DV01, risk.DurationEffective, risk.KRD)
	// A 32nd is of the quoted price, which for a linker is real.
	d.YV01 = messages.Null()
	if risk.DV01 != 0 && in.priced {
		d.YV01 = messages.Number(in.bond.Scale() / 32 / in.unit.DV01)
	}
	risk.InstrumentDetail = d
	return risk, nil
}

// PortfolioDetail returns a portfolio's risk with its holdings and all its detail.
func (b *Book) PortfolioDetail(id string, h messages.Horizon) (messages.PortfolioRisk, error) {
	risk, positions, err := b.listHoldings(id, true)
	if err != nil {
		return risk, err
	}
	a, err := b.newDetailRequest(h)
	if err != nil {
		return messages.PortfolioRisk{}, err
	}
	sums := newDetailSums(a)
	sums.unpriced = risk.MV.IsNull()
	var result analysis
	for i, held := range positions {
		if err := b.cancelled(); err != nil {
			return messages.PortfolioRisk{}, err
		}
		if !held.isCounted() {
			continue
		}
		if i == 0 || held.in != positions[i-1].in { // several descendants may hold it
			result = a.analyse(held.in)
		}
		factor := held.in.bond.Factor()
		sums.add(&result, held.in.unit.Value/factor, held.scale*factor)
		if c := result.credit; c != nil {
			risk.Holdings[i].HazardRate, risk.Holdings[i].DefaultRisk = new(messages.Number(c.hazard)), c.times(held.scale*factor)
		}
	}
	b.groupDefaultRisk(&risk, positions)
	risk.Detail = sums.detail(risk.DV01, risk.DurationEffective, risk.KRD)
	sums.completeByCurve(risk.ByCurve)
	risk.DetailMissing = sums.missing()
	return risk, nil
}

// RiskByQuote returns a portfolio's risk with the par_kr01 of each curve, and no other detail.
func (b *Book) RiskByQuote(id string) (messages.PortfolioRisk, error) {
	risk, err := b.Portfolio(id)
	if err != nil {
		return risk, err
	}
	sums := newDetailSums(detailRequest{Book: b})
	for _, h := range b.portfolios[id].netPositions() {
		if err := b.cancelled(); err != nil {
			return messages.PortfolioRisk{}, err
		}
		if h.isCounted() {
			sums.addByQuote(b.pricers[0].ParRisk(h.in.valuation()), h.scale*h.in.bond.Factor())
		}
	}
	sums.completeByCurve(risk.ByCurve)
	return risk, nil
}
