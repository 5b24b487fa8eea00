package messages

import "github.com/keyrate/keyrate/internal/base/wire"

// Attribution is the output of kind "attribution": why a portfolio gained or lost
// from the close of From to now.
type Attribution struct {
	Header
	Portfolio string `json:"portfolio"`
	Currency  string `json:"currency"`
	From      Date   `json:"from"`
	Final     bool   `json:"final"` // the date has closed
	Explained
	Groups []ExplainedGroup `json:"groups"`
}

// Explained is the P&L of a set of positions, in the portfolio's currency.
type Explained struct {
	OpeningMV      Number  `json:"opening_mv"`
	OpeningGrossMV Number  `json:"opening_gross_mv"`
	Amount         Effects `json:"amount"`
	BPS            Effects `json:"bps"` // of OpeningGrossMV
	// CurveByKeyRate and CurveConvexity add up to Amount.Curve.
	CurveByKeyRate Ladder `json:"curve_by_key_rate"`
	CurveConvexity Number `json:"curve_convexity"`
	Cash           Number `json:"cash"` // coupons and redemptions received
	DV01           Number `json:"dv01"` // now, like SDV01
	SDV01          Number `json:"sdv01"`
	Unpriced       int    `json:"unpriced"` // positions that are left out
}

// Effects are the causes of a gain, and their sum.
type Effects struct {
	Income    Number `json:"income"`
	Roll      Number `json:"roll"`
	Curve     Number `json:"curve"`
	Spread    Number `json:"spread"`
	FX        Number `json:"fx"`
	Selection Number `json:"selection"`
	Total     Number `json:"total"`
}

// ExplainedGroup is the P&L of the positions that share the values in Key.
type ExplainedGroup struct {
	Key map[string]string `json:"key"`
	Explained
}

// MarshalJSON gives what JSON.AppendOutput does.
func (a Attribution) MarshalJSON() ([]byte, error) { return JSON.AppendOutput(nil, &a), nil }

func (a *Attribution) subject(s Subjects) string {
	if a.Final {
		return s.Close(a.Portfolio, a.Date)
	}
	return s.Attribution(a.Portfolio)
}

func (a *Attribution) write(w *wire.Writer) {
	a.writeAs(w, KindAttribution)
	w.Key("portfolio").String(a.Portfolio)
	w.Key("currency").String(a.Currency)
	writeDate(w.Key("from"), a.From)
	w.Key("final").Bool(a.Final)
	a.writeEffects(w)
	writeEach(w.Key("groups"), a.Groups, func(g *ExplainedGroup, w *wire.Writer) {
		writeTexts(w.Key("key"), g.Key)
		g.writeEffects(w)
	})
}

func (e *Explained) writeEffects(w *wire.Writer) {
	e.OpeningMV.write(w, "opening_mv")
	e.OpeningGrossMV.write(w, "opening_gross_mv")
	e.Amount.write(w.Key("amount"))
	e.BPS.write(w.Key("bps"))
	e.CurveByKeyRate.write(w.Key("curve_by_key_rate"))
	e.CurveConvexity.write(w, "curve_convexity")
	e.Cash.write(w, "cash")
	e.DV01.write(w, "dv01")
	e.SDV01.write(w, "sdv01")
	w.Key("unpriced").Int(int64(e.Unpriced))
}

func (e *Effects) write(w *wire.Writer) {
	w.Map()
	e.Income.write(w, "income")
	e.Roll.write(w, "roll")
	e.Curve.write(w, "curve")
	e.Spread.write(w, "spread")
	e.FX.write(w, "fx")
	e.Selection.write(w, "selection")
	e.Total.write(w, "total")
	w.End()
}
