package state

import (
	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/messages"
)

func (b *Book) instrumentRisks(instruments []*instrument) []messages.InstrumentRisk {
	risks := make([]messages.InstrumentRisk, 0, len(instruments))
	for _, in := range instruments {
		if b.options.Reports(in.id) {
			risks = append(risks, b.instrumentRisk(in))
		}
	}
	return risks
}

func (b *Book) instrumentRisk(in *instrument) messages.InstrumentRisk {
	var m engine.Measures
	if in.priced {
		m = in.bond.Measures(&in.unit)
	}
	figure := func(x float64) messages.Number {
		if !in.priced {
			return messages.Null()
		}
		return messages.Number(x)
	}
	risk := messages.InstrumentRisk{
		Header:            b.Header(messages.KindInstrument),
		Instrument:        in.id,
		CleanPrice:        figure(m.Clean),
		DirtyPrice:        figure(m.Dirty),
		Accrued:           figure(m.Accrued),
		YTM:               figure(m.YTM),
		ZSpread:           figure(m.ZSpread),
		DV01:              figure(m.DV01),
		CS01:              figure(m.CS01),
		DurationMacaulay:  figure(m.Macaulay),
		DurationModified:  figure(m.Modified),
		DurationEffective: figure(m.Effective),
		SpreadDuration:    figure(m.SpreadDuration),
		Convexity:         figure(m.Convexity),
		DTS:               figure(m.DTS),
		KRD:               ladder(b.settings.keyNames, func(k int) messages.Number { return figure(m.KRD[k]) }),
	}
	for c := range in.reported.each {
		risk.Flags = append(risk.Flags, c.code())
	}
	if in.terms != nil && in.terms.Type == engine.Swap {
		risk.Value, risk.ParRate = new(figure(m.Value)), new(messages.Null())
	}
	if !in.priced {
		return risk
	}
	if d := m.Derivative; d != nil {
		risk.Cheapest, risk.AssumedFixing = d.Cheapest, messages.Date(d.AssumedFixing)
		risk.KR01 = ladder(b.settings.keyNames, func(k int) messages.Number { return messages.Number(d.KR01[k]) })
		if risk.ParRate != nil {
			*risk.ParRate = messages.Number(d.ParRate)
		}
	}
	extra := func(has engine.Extras, x float64) *messages.Number {
		if m.Has&has == 0 {
			return nil
		}
		return new(messages.Number(x))
	}
	risk.YTW, risk.OAS = extra(engine.HasYTW, m.YTW), extra(engine.HasOAS, m.OAS)
	risk.DiscountRate = extra(engine.HasDiscountRate, m.DiscountRate)
	risk.DiscountMargin = extra(engine.HasDiscountMargin, m.DiscountMargin)
	risk.IndexRatio = extra(engine.HasIndexRatio, m.IndexRatio)
	risk.Factor, risk.AverageLife = extra(engine.HasFactor, m.Factor), extra(engine.HasFactor, m.AverageLife)
	if risk.IndexRatio != nil {
		risk.MeasureBasis = "real"
	}
	risk.Settlement, risk.CurveExtrapolated = messages.Date(in.bond.Settlement()), m.Extrapolated
	risk.PriceTime, risk.MarkSource = in.markTime.time().UTC(), "quoted"
	if in.markTime == 0 {
		risk.PriceTime = in.received
	}
	if in.implied {
		risk.MarkSource = "implied"
	}
	return risk
}
