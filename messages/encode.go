package messages

import (
	"time"

	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/internal/base/wire"
)

// Encoding is a format of payloads. Any value but JSON writes MessagePack.
type Encoding string

// The encodings.
const (
	MessagePack Encoding = "msgpack"
	JSON        Encoding = "json"
)

// ContentType is the value of the Content-Type header.
func (e Encoding) ContentType() string {
	if e == JSON {
		return "application/json"
	}
	return "application/msgpack"
}

// AppendEvents appends one event as a map, or any other number as an array.
// Each has its kind, so a JSON event is also a line of an event file. Nothing
// is checked: Decode does that.
func (e Encoding) AppendEvents(dst []byte, events ...Event) []byte {
	w := wire.NewWriter(dst, e == JSON)
	if len(events) != 1 {
		w.Array()
	}
	for _, event := range events {
		w.Map()
		w.Key("kind").String(string(event.Kind()))
		codecOf(event.Kind()).encode(w, event)
		w.End()
	}
	if len(events) != 1 {
		w.End()
	}
	return w.Finish()
}

// Output is a *PortfolioRisk, an *InstrumentRisk, an *Attribution, a *Diagnostic or a *Heartbeat.
type Output interface {
	Head() *Header
	subject(Subjects) string
	write(*wire.Writer)
}

// Head returns the header itself.
func (h *Header) Head() *Header { return h }

// AppendOutput appends an output. Equal outputs give equal bytes. The kind that
// is written is that of the output's type.
func (e Encoding) AppendOutput(dst []byte, o Output) []byte {
	w := wire.NewWriter(dst, e == JSON)
	w.Map()
	o.write(w)
	w.End()
	return w.Finish()
}

func (h *Header) writeAs(w *wire.Writer, kind Kind) {
	w.Key("kind").String(string(kind))
	w.Key("seq").Uint(h.Seq)
	w.Key("time").Time(h.Time, time.RFC3339Nano)
	writeDate(w.Key("date"), h.Date)
	writeIfSet(w, "epoch", h.Epoch)
}

func writeIfSet(w *wire.Writer, name, text string) {
	if text != "" {
		w.Key(name).String(text)
	}
}

func (n Number) write(w *wire.Writer, name string) { w.Key(name).Float(float64(n)) }

func (n *Number) writeIfSet(w *wire.Writer, name string) {
	if n != nil {
		n.write(w, name)
	}
}

// writeEach writes a list of objects.
func writeEach[T any](w *wire.Writer, list []T, write func(*T, *wire.Writer)) {
	w.Array()
	for i := range list {
		w.Map()
		write(&list[i], w)
		w.End()
	}
	w.End()
}

func writeCodes(w *wire.Writer, codes []Code) {
	w.Array()
	for _, code := range codes {
		w.String(string(code))
	}
	w.End()
}

func (l Ladder) write(w *wire.Writer) {
	if l == nil {
		w.Null()
		return
	}
	w.Map()
	for _, rung := range l {
		rung.Value.write(w, rung.Key)
	}
	w.End()
}

func (r *Rollup) writeMeasures(w *wire.Writer) {
	w.Key("positions").Int(int64(r.Positions))
	w.Key("unpriced").Int(int64(r.Unpriced))
	for _, m := range measures {
		if m.ByKeyRate {
			measure.Field[Ladder](m, r).write(w.Key(m.Name))
		} else {
			measure.Field[Number](m, r).write(w, m.Name)
		}
	}
	writeSorted(w.Key("by_curve"), r.ByCurve, func(w *wire.Writer, c CurveRisk) {
		w.Map()
		c.DV01.write(w, "dv01")
		c.KR01.write(w.Key("kr01"))
		w.End()
	})
	writeSorted(w.Key("flags"), r.Flags, func(w *wire.Writer, n int) { w.Int(int64(n)) })
}

func (p *PortfolioRisk) write(w *wire.Writer) {
	p.writeAs(w, KindPortfolio)
	w.Key("portfolio").String(p.Portfolio)
	w.Key("currency").String(p.Currency)
	p.writeMeasures(w)
	writeEach(w.Key("groups"), p.Groups, (*Group).write)
	if len(p.Limits) > 0 {
		writeEach(w.Key("limits"), p.Limits, (*LimitUse).write)
	}
	if p.PortfolioDetail != nil {
		p.writeDetail(w)
	}
}

func (g *Group) write(w *wire.Writer) {
	writeTexts(w.Key("key"), g.Key)
	g.writeMeasures(w)
	g.CtrDV01.write(w, "ctr_dv01")
}

func (l *LimitUse) write(w *wire.Writer) {
	w.Key("limit").String(l.Limit)
	w.Key("measure").String(l.Measure)
	writeIfSet(w, "key", l.Key)
	if len(l.Group) > 0 {
		writeTexts(w.Key("group"), l.Group)
	}
	l.Min.write(w, "min")
	l.Max.write(w, "max")
	l.Value.write(w, "value")
	l.Used.write(w, "used")
	w.Key("breached").Bool(l.Breached)
}

func (r *InstrumentRisk) write(w *wire.Writer) {
	r.writeAs(w, KindInstrument)
	w.Key("instrument").String(r.Instrument)
	writeDate(w.Key("settlement"), r.Settlement)
	r.CleanPrice.write(w, "clean_price")
	r.DirtyPrice.write(w, "dirty_price")
	r.Accrued.write(w, "accrued")
	r.YTM.write(w, "ytm")
	r.ZSpread.write(w, "z_spread")
	r.DV01.write(w, "dv01")
	r.CS01.write(w, "cs01")
	r.DurationMacaulay.write(w, "duration_macaulay")
	r.DurationModified.write(w, "duration_modified")
	r.DurationEffective.write(w, "duration_effective")
	r.SpreadDuration.write(w, "spread_duration")
	r.Convexity.write(w, "convexity")
	r.DTS.write(w, "dts")
	r.KRD.write(w.Key("krd"))
	w.Key("curve_extrapolated").Bool(r.CurveExtrapolated)
	writeCodes(w.Key("flags"), r.Flags)
	w.Key("price_time").Time(r.PriceTime, time.RFC3339Nano)
	if w.Key("mark_source"); r.MarkSource == "" {
		w.Null()
	} else {
		w.String(r.MarkSource)
	}
	r.YTW.writeIfSet(w, "ytw")
	r.OAS.writeIfSet(w, "oas")
	r.DiscountRate.writeIfSet(w, "discount_rate")
	r.DiscountMargin.writeIfSet(w, "discount_margin")
	r.IndexRatio.writeIfSet(w, "index_ratio")
	writeIfSet(w, "measure_basis", r.MeasureBasis)
	if r.InstrumentDetail != nil {
		r.writeDetail(w)
	}
}

func (d *Diagnostic) write(w *wire.Writer) {
	d.writeAs(w, KindDiagnostic)
	w.Key("code").String(string(d.Code))
	w.Key("severity").String(string(d.Severity))
	w.Key("status").String(string(d.Status))
	w.Key("message").String(d.Message)
	writeIfSet(w, "instrument", d.Instrument)
	writeIfSet(w, "portfolio", d.Portfolio)
	writeIfSet(w, "curve", d.Curve)
	writeIfSet(w, "currency", d.Currency)
	writeIfSet(w, "limit", d.Limit)
	writeIfSet(w, "field", d.Field)
	if d.Index != nil {
		w.Key("index").Int(int64(*d.Index))
	}
	writeIfSet(w, "file", d.File)
	if d.Line != 0 {
		w.Key("line").Int(int64(d.Line))
	}
}
