package messages

import (
	"time"

	"github.com/keyrate/keyrate/internal/base/wire"
)

// Horizon says how far to look ahead for carry and total return.
type Horizon struct {
	Tenor   Tenor   // the default is three months
	ShiftBP float64 // a parallel move of the curves by then, which counts in the total return
	// ReinvestRate is what coupons earn until then. The default is each bond's yield.
	ReinvestRate *float64
}

// Detail is the measures that are worked out on request, for an instrument per 100 face
// and for a portfolio in its currency.
type Detail struct {
	NominalSpread      Number         `json:"nominal_spread"`
	GSpread            Number         `json:"g_spread"`
	ISpread            Number         `json:"i_spread"`
	ASW                Number         `json:"asw"`
	ConvexityEffective Number         `json:"convexity_effective"`
	DollarDuration     Number         `json:"dollar_duration"`
	KRDResidual        Number         `json:"krd_residual"`
	ParKR01            Ladder         `json:"par_kr01"` // by node of the par curves
	Forward01          Ladder         `json:"forward01"`
	Horizon            *HorizonReturn `json:"horizon"`
	CashFlows          []CashFlow     `json:"cashflows"`

	// Each of these is nil unless the bond, or one in the portfolio, is of a type that has it.
	DM01          *Number `json:"dm01"`
	BEI01         *Number `json:"bei01"`
	InflationDV01 *Number `json:"inflation_dv01"`
	OptionValue   *Number `json:"option_value"`
	Vega          *Number `json:"vega"`
}

// InstrumentDetail is what an instrument message has besides, on request.
type InstrumentDetail struct {
	Detail
	Type     string            `json:"type"`
	Currency string            `json:"currency"`
	Curve    string            `json:"curve"`
	Maturity Date              `json:"maturity"`
	Meta     map[string]string `json:"meta"`
	YV01     Number            `json:"yv01"`

	// Each of these is nil or zero unless the type of bond has it.
	BreakevenInflation *Number `json:"breakeven_inflation"`
	OptionCost         *Number `json:"option_cost"`
	DurationUp         *Number `json:"duration_up"`
	DurationDown       *Number `json:"duration_down"`
	WorkoutDate        Date    `json:"workout_date"` // that of the yield to worst
}

// PortfolioDetail is what a portfolio message has besides, on request.
type PortfolioDetail struct {
	Detail
	// DetailMissing counts, by field, the priced positions that a sum leaves out.
	DetailMissing map[string]int `json:"detail_missing"`
	Holdings      []HoldingRisk  `json:"holdings"`
}

// CashFlow is what is paid on one date.
type CashFlow struct {
	Date                 Date   `json:"date"`
	Amount               Number `json:"amount"`
	Value                Number `json:"value"`                 // its part of the present value
	DurationContribution Number `json:"duration_contribution"` // in years
	DV01                 Number `json:"dv01"`
}

// HorizonReturn is what holding to a date earns.
type HorizonReturn struct {
	Date         Date   `json:"date"`
	AccrualCarry Number `json:"accrual_carry"`
	Funding      Number `json:"funding"` // a cost
	RollDown     Number `json:"roll_down"`
	Carry        Number `json:"carry"`        // AccrualCarry − Funding + RollDown
	TotalReturn  Number `json:"total_return"` // a share of today's value, not annualised
	BreakevenBP  Number `json:"breakeven_bp"`
}

// HoldingRisk is one position, with values and 01s in its portfolio's currency.
type HoldingRisk struct {
	Instrument           string            `json:"instrument"`
	Face                 Number            `json:"face"`
	Type                 string            `json:"type"` // this and the next are empty until the terms come
	Currency             string            `json:"currency"`
	Maturity             Date              `json:"maturity"`
	Meta                 map[string]string `json:"meta"`
	CleanPrice           Number            `json:"clean_price"`
	YTM                  Number            `json:"ytm"`
	ZSpread              Number            `json:"z_spread"`
	MV                   Number            `json:"mv"`
	DV01                 Number            `json:"dv01"`
	CS01                 Number            `json:"cs01"`
	DurationModified     Number            `json:"duration_modified"`
	DurationEffective    Number            `json:"duration_effective"`
	SpreadDuration       Number            `json:"spread_duration"`
	Convexity            Number            `json:"convexity"`
	KR01                 Ladder            `json:"kr01"`
	CtrDV01              Number            `json:"ctr_dv01"`              // share of the portfolio's DV01
	CtrDuration          Number            `json:"ctr_duration"`          // share of its modified duration
	DurationContribution Number            `json:"duration_contribution"` // the same in years
	Flags                []Code            `json:"flags"`
}

// CurveRates is a curve as it stands.
type CurveRates struct {
	Curve       string    `json:"curve"`
	Type        string    `json:"type"` // "zero" or "par"
	Compounding string    `json:"compounding"`
	Received    time.Time `json:"received"`
	Stale       bool      `json:"stale"`
	Nodes       Ladder    `json:"nodes"`        // as they were sent
	Zero        Ladder    `json:"zero"`         // at the key rates
	OpeningZero Ladder    `json:"opening_zero"` // the same at the last close
}

func (d *Detail) writeShared(w *wire.Writer) {
	d.NominalSpread.write(w, "nominal_spread")
	d.GSpread.write(w, "g_spread")
	d.ISpread.write(w, "i_spread")
	d.ASW.write(w, "asw")
	d.ConvexityEffective.write(w, "convexity_effective")
	d.DollarDuration.write(w, "dollar_duration")
	d.KRDResidual.write(w, "krd_residual")
	d.DM01.writeIfSet(w, "dm01")
	d.BEI01.writeIfSet(w, "bei01")
	d.InflationDV01.writeIfSet(w, "inflation_dv01")
	d.OptionValue.writeIfSet(w, "option_value")
	d.Vega.writeIfSet(w, "vega")
	d.ParKR01.write(w.Key("par_kr01"))
	d.Forward01.write(w.Key("forward01"))
	d.Horizon.write(w.Key("horizon"))
	if w.Key("cashflows"); d.CashFlows == nil {
		w.Null()
	} else {
		writeEach(w, d.CashFlows, (*CashFlow).write)
	}
}

func (d *InstrumentDetail) writeDetail(w *wire.Writer) {
	w.Key("type").String(d.Type)
	w.Key("currency").String(d.Currency)
	w.Key("curve").String(d.Curve)
	writeDate(w.Key("maturity"), d.Maturity)
	writeTexts(w.Key("meta"), d.Meta)
	d.YV01.write(w, "yv01")
	d.BreakevenInflation.writeIfSet(w, "breakeven_inflation")
	d.OptionCost.writeIfSet(w, "option_cost")
	d.DurationUp.writeIfSet(w, "duration_up")
	d.DurationDown.writeIfSet(w, "duration_down")
	if d.WorkoutDate != 0 {
		writeDate(w.Key("workout_date"), d.WorkoutDate)
	}
	d.writeShared(w)
}

func (d *PortfolioDetail) writeDetail(w *wire.Writer) {
	d.writeShared(w)
	writeSorted(w.Key("detail_missing"), d.DetailMissing, func(w *wire.Writer, n int) { w.Int(int64(n)) })
	writeEach(w.Key("holdings"), d.Holdings, (*HoldingRisk).write)
}

func (c *CashFlow) write(w *wire.Writer) {
	writeDate(w.Key("date"), c.Date)
	c.Amount.write(w, "amount")
	c.Value.write(w, "value")
	c.DurationContribution.write(w, "duration_contribution")
	c.DV01.write(w, "dv01")
}

func (h *HorizonReturn) write(w *wire.Writer) {
	if h == nil {
		w.Null()
		return
	}
	w.Map()
	writeDate(w.Key("date"), h.Date)
	h.AccrualCarry.write(w, "accrual_carry")
	h.Funding.write(w, "funding")
	h.RollDown.write(w, "roll_down")
	h.Carry.write(w, "carry")
	h.TotalReturn.write(w, "total_return")
	h.BreakevenBP.write(w, "breakeven_bp")
	w.End()
}

func (h *HoldingRisk) write(w *wire.Writer) {
	w.Key("instrument").String(h.Instrument)
	h.Face.write(w, "face")
	w.Key("type").String(h.Type)
	w.Key("currency").String(h.Currency)
	writeDate(w.Key("maturity"), h.Maturity)
	writeTexts(w.Key("meta"), h.Meta)
	h.CleanPrice.write(w, "clean_price")
	h.YTM.write(w, "ytm")
	h.ZSpread.write(w, "z_spread")
	h.MV.write(w, "mv")
	h.DV01.write(w, "dv01")
	h.CS01.write(w, "cs01")
	h.DurationModified.write(w, "duration_modified")
	h.DurationEffective.write(w, "duration_effective")
	h.SpreadDuration.write(w, "spread_duration")
	h.Convexity.write(w, "convexity")
	h.KR01.write(w.Key("kr01"))
	h.CtrDV01.write(w, "ctr_dv01")
	h.CtrDuration.write(w, "ctr_duration")
	h.DurationContribution.write(w, "duration_contribution")
	writeCodes(w.Key("flags"), h.Flags)
}
