package metricsapi

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/internal/base/wire"
	"github.com/keyrate/keyrate/messages"
)

// krdTolerance is the share of a duration, or of a year if that is more, by which KRDs may miss it.
const krdTolerance = 1e-3

// figures writes those of an object's figures that were asked for.
type figures struct {
	*wire.Writer
	measures measures
}

func (f figures) number(name string, n messages.Number) { f.Key(name).Float(float64(n)) }

func (f figures) measure(m measures, name string, n messages.Number) {
	if f.measures.has(m) {
		f.number(name, n)
	}
}

func (f figures) optional(name string, n *messages.Number) {
	if n != nil {
		f.number(name, *n)
	}
}

func (f figures) ladder(name string, ladder messages.Ladder) {
	f.Key(name)
	if ladder == nil {
		f.Null()
		return
	}
	f.Map()
	for _, rung := range ladder {
		f.number(rung.Key, rung.Value)
	}
	f.End()
}

func (r *request) writeRollups(w *wire.Writer, portfolio *messages.PortfolioRisk) {
	f := figures{w, r.measures}
	f.Key("portfolio").Map()
	f.rollup(&portfolio.Rollup, "mv_total", "dv01_total")
	if r.measures.has(krd) {
		f.krdCheck(&portfolio.Rollup)
	}
	f.End()
	f.Key("groups").Array()
	for i := range portfolio.Groups {
		g := &portfolio.Groups[i]
		f.Map()
		f.Key("key").Map()
		for _, key := range slices.Sorted(maps.Keys(g.Key)) {
			f.Key(strings.TrimPrefix(key, ownMeta)).String(g.Key[key])
		}
		f.End()
		f.rollup(&g.Rollup, "mv", "dv01")
		f.measure(dv01, "ctr_dv01", g.CtrDV01)
		f.End()
	}
	f.End()
}

func (f figures) rollup(r *messages.Rollup, valueName, dv01Name string) {
	f.Key("positions").Int(int64(r.Positions))
	f.Key("unpriced").Int(int64(r.Unpriced))
	f.number(valueName, r.MV)
	f.measure(dv01, dv01Name, r.DV01)
	f.measure(modified, "duration_modified", r.DurationModified)
	f.measure(modified, "dur_mod", r.DurationModified)
	f.measure(macaulay, "duration_macaulay", r.DurationMacaulay)
	f.measure(effective|krd, "duration_effective", r.DurationEffective)
	f.measure(convexity, "convexity", r.Convexity)
	f.measure(ytm, "ytm", r.YTM)
	f.measure(zSpread, "z_spread", r.ZSpread)
	if f.measures.has(krd) {
		f.ladder("krd", r.KRD)
		f.ladder("kr01", r.KR01)
	}
	f.Key("curve_extrapolated").Bool(r.Flags[messages.CodeCurveExtrapolated] > 0)
	f.Key("coverage").Map()
	f.number("modelled", r.Coverage.Modelled)
	f.number("approximated", r.Coverage.Approximated)
	f.number("no_risk", r.Coverage.NoRisk)
	f.End()
	f.Key("flags").Map()
	for _, code := range slices.Sorted(maps.Keys(r.Flags)) {
		f.Key(string(code)).Int(int64(r.Flags[code]))
	}
	f.End()
}

// addUp returns the sum of KRDs, and whether it is near enough to the duration of a parallel bump.
func addUp(ladder messages.Ladder, duration messages.Number) (sum messages.Number, tolerance float64, ok bool) {
	if ladder == nil {
		sum = messages.Null()
	}
	for _, rung := range ladder {
		sum += rung.Value
	}
	tolerance = krdTolerance * max(1, math.Abs(float64(duration)))
	return sum, tolerance, math.Abs(float64(sum-duration)) <= tolerance
}

func (f figures) krdCheck(r *messages.Rollup) {
	sum, tolerance, ok := addUp(r.KRD, r.DurationEffective)
	f.Key("krd_check")
	if sum.IsNull() {
		f.Null()
		return
	}
	f.Map()
	f.number("krd_sum", sum)
	f.number("duration_effective", r.DurationEffective)
	f.number("residual", sum-r.DurationEffective)
	f.Key("tolerance").Float(tolerance)
	f.Key("ok").Bool(ok)
	f.End()
}

func (r *request) writeInstrument(w *wire.Writer, l *lot, risk *messages.InstrumentRisk, spread messages.Number, whole *messages.Rollup) {
	f := figures{w, r.measures}
	scale := messages.Number(l.face / 100 * r.rates[l.terms.Currency])
	if risk.Factor != nil {
		scale *= *risk.Factor
	}
	value := risk.DirtyPrice * scale
	if risk.IndexRatio != nil {
		value *= *risk.IndexRatio
	}
	f.Map()
	f.Key("instrumentId").String(l.id)
	f.Key("settlement").String(risk.Settlement.String())
	f.number("clean_price", risk.CleanPrice)
	f.number("dirty_price", risk.DirtyPrice)
	f.number("accrued", risk.Accrued)
	f.number("mv", value)
	f.measure(ytm, "ytm", risk.YTM)
	if risk.YTW != nil {
		f.number("ytw", *risk.YTW)
	} else {
		f.measure(ytw, "ytw", risk.YTM)
	}
	f.measure(zSpread, "z_spread", risk.ZSpread)
	f.measure(nominalSpread, "nominal_spread", spread)
	f.measure(macaulay, "duration_macaulay", risk.DurationMacaulay)
	f.measure(modified, "duration_modified", risk.DurationModified)
	f.measure(effective|krd, "duration_effective", risk.DurationEffective)
	f.measure(dv01, "dv01", risk.DV01*scale)
	f.measure(dv01, "ctr_dv01", measure.ShareOfDV01(risk.DV01*scale, whole.DV01, whole.GrossMV))
	f.measure(convexity, "convexity", risk.Convexity)
	if f.measures.has(krd) {
		sum, _, _ := addUp(risk.KRD, risk.DurationEffective)
		f.ladder("krd", risk.KRD)
		f.number("krd_residual", sum-risk.DurationEffective)
	}
	f.optional("oas", risk.OAS)
	f.optional("discount_rate", risk.DiscountRate)
	f.optional("discount_margin", risk.DiscountMargin)
	f.optional("index_ratio", risk.IndexRatio)
	f.optional("factor", risk.Factor)
	f.optional("average_life", risk.AverageLife)
	writeIfSet(w, "measure_basis", risk.MeasureBasis)
	f.Key("curve_extrapolated").Bool(risk.CurveExtrapolated)
	f.Key("flags").Array()
	for _, code := range risk.Flags {
		f.String(string(code))
	}
	f.End()
	f.End()
}
