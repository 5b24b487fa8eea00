package metricsapi

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/internal/base/wire"
	"github.com/keyrate/keyrate/messages"
)

// krdTolerance is the share of a duration, or of a year if that is more, by which KRDs may miss it.
const krdTolerance = 1e-3

// scratch holds buffers for the JSON of a chunk of lots.
var scratch = sync.Pool{New: func() any { return new(make([]byte, 0, chunkLots<<10)) }}

func (r *request) begin() *wire.Writer {
	w := wire.NewWriter(make([]byte, 0, 4096), true)
	w.Map()
	writeIfSet(w, "portfolio_number", r.number)
	w.Key("currency").String(r.settings.Currency)
	return w
}

func (r *request) snapshot(ctx context.Context) ([]byte, error) {
	v, err := r.value(ctx, r.dates[0], &r.notes)
	if err != nil {
		return nil, err
	}
	risks, refusal := v.risks()
	if refusal != nil {
		return nil, refusal
	}
	portfolio := &v.book.Portfolios()[0]
	spreads := make([]messages.Number, len(risks))
	for i, risk := range risks {
		if r.measures.has(nominalSpread) {
			spreads[i] = v.book.NominalSpread(risk.Instrument)
		}
		if sum, _, ok := addUp(risk.KRD, risk.DurationEffective); r.measures.has(krd) && !ok && !sum.IsNull() {
			r.notes.add(note{code: codeKRDSum, instrument: r.lots[i].id, message: fmt.Sprintf(
				"the KRDs add up to %.6g and a parallel bump gives %.6g; use a smaller bump_bp", sum, risk.DurationEffective)})
		}
	}
	w := r.begin()
	w.Key("as_of").String(v.date.String())
	r.writeRollups(w, portfolio)
	r.notes.write(w)
	head := append(w.Finish(), `,"instruments":[`...)
	parts := inChunks(len(risks), func(lo, hi int) *[]byte {
		part := scratch.Get().(*[]byte)
		out := (*part)[:0]
		for i := lo; i < hi; i++ {
			if i > 0 {
				out = append(out, ',')
			}
			w := wire.NewWriter(out, true)
			r.writeInstrument(w, &r.lots[i], risks[i], spreads[i], &portfolio.Rollup)
			out = w.Finish()
		}
		*part = out
		return part
	})
	pieces := [][]byte{head}
	for _, part := range parts {
		pieces = append(pieces, *part)
		defer scratch.Put(part)
	}
	return bytes.Join(append(pieces, []byte("]}")), nil), nil
}

func (r *request) timeseries(ctx context.Context) ([]byte, error) {
	w := r.begin()
	r.notes.write(w)
	out := append(w.Finish(), `,"series":[`...)
	for i, date := range r.dates {
		var dated notes
		v, err := r.value(ctx, date, &dated)
		if err != nil {
			return nil, err
		}
		portfolio := &v.book.Portfolios()[0]
		if refusal := v.checkPriced(portfolio); refusal != nil {
			refusal.Message = fmt.Sprintf("on %s, %s", date, refusal.Message)
			return nil, refusal
		}
		if i > 0 {
			out = append(out, ',')
		}
		w := wire.NewWriter(out, true)
		w.Map()
		w.Key("date").String(date.String())
		r.writeRollups(w, portfolio)
		// The flags count these two, which would otherwise be repeated for each bond on each date.
		dated.kept = slices.DeleteFunc(dated.kept, func(n note) bool {
			return n.code == messages.CodeCurveExtrapolated || n.code == messages.CodeCurveMissing
		})
		dated.write(w)
		w.End()
		if out = w.Finish(); len(out) > maxAnswerBytes {
			return nil, tooLarge("timeseries", "the answer is over the limit of %d MiB; ask for fewer dates or groups", maxAnswerBytes>>20)
		}
	}
	return append(out, "]}"...), nil
}

// checkPriced lets a date of a series leave out only the bonds that have matured or have no quote yet.
func (v *valuation) checkPriced(portfolio *messages.PortfolioRisk) *coded.Error {
	if portfolio.Unpriced == 0 {
		return nil
	}
	for _, d := range v.book.Standing() {
		if d.Code != messages.CodeNoPrice && d.Code != messages.CodeFixingMissing {
			continue
		}
		if l := &v.lots[v.lotOf[d.Instrument]]; l.quoteOn(v.date) != nil {
			return v.whyUnpriced(l)
		}
	}
	return nil
}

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
	if f.Key(name); ladder == nil {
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
	if f.Key("krd_check"); sum.IsNull() {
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
