package metricsapi

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/internal/base/wire"
	"github.com/keyrate/keyrate/messages"
)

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
		out = w.Finish()
		if len(out) > maxAnswerBytes {
			return nil, tooLarge("timeseries", "the answer is over the limit of %d MiB; ask for fewer dates or groups", maxAnswerBytes>>20)
		}
	}
	return append(out, "]}"...), nil
}

// checkPriced refuses a date of a series on which a bond is unpriced, unless it has matured or has no quote yet.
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
