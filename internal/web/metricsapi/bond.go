package metricsapi

import (
	"cmp"
	"context"
	"errors"

	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/internal/base/wire"
	"github.com/keyrate/keyrate/messages"
)

// bondFields pairs the names in a request about one bond with an instrument event's.
var bondFields = [...][2]string{
	{"maturityDate", "maturity"}, {"couponRate", "coupon_rate"}, {"frequency", "coupon_freq"}, {"dayCount", "day_count"},
	{"datedDate", "dated_date"}, {"firstCouponDate", "first_coupon"}, {"lastCouponDate", "last_coupon"},
	{"redemption", "redemption"}, {"yieldConvention", "yield_convention"},
}

// bond is a request about one fixed-rate bond, which settles on the valuation date.
type bond struct {
	request
	bumpBP float64
}

func parseBond(body []byte) (*bond, error) {
	const id = "bond"
	p := &parser{}
	o := p.root(body)
	date, l := p.date(o, "settlementDate"), lot{face: 100}
	p.require(o, "maturityDate", "couponRate", "frequency", "dayCount", o.spelling("yield", "price"))
	if o.has("face") {
		l.face = p.face(o)
	}
	p.set("id", id)
	for _, names := range bondFields {
		p.move(o, names[0], names[1])
	}
	l.terms, _ = decode[messages.Instrument](p, o)

	l.quote = &quote{field: o.spelling("yield", "price")}
	p.set("instrument", id)
	p.move(o, "yield", "yield")
	p.move(o, "price", "price")
	l.quote.Price, _ = decode[messages.Price](p, o)

	p.move(o, "bumpBasisPoints", "bump_bp")
	settings, _ := decode[messages.Settings](p, o)
	p.finish(o)
	if p.fault != nil {
		return nil, p.fault
	}
	return &bond{
		request: request{dates: []messages.Date{date}, accrue: true, lots: []lot{l}, lotOf: map[string]int{id: 0}, notes: p.notes},
		bumpBP:  cmp.Or(settings.BumpBP, 1),
	}, nil
}

// measure prices the bond at its quote.
func (b *bond) measure(ctx context.Context) (*messages.InstrumentRisk, error) {
	v, err := b.value(ctx, b.dates[0], &b.notes)
	if err == nil {
		risks, refusal := v.risks()
		if refusal == nil {
			return risks[0], nil
		}
		err = refusal
	}
	if e, ok := errors.AsType[*coded.Error](err); ok {
		for _, names := range bondFields {
			if e.Field == names[1] {
				e.Field = names[0]
			}
		}
	}
	return nil, err
}

// priceAt returns the dirty price at another yield.
func (b *bond) priceAt(ctx context.Context, yield messages.Number) (messages.Number, error) {
	if yield.IsNull() {
		return yield, nil
	}
	b.lots[0].quote = &quote{Price: messages.Price{Quote: messages.QuoteYield, Value: float64(yield)}, field: "bumpBasisPoints"}
	risk, err := b.measure(ctx)
	if err != nil {
		return 0, err
	}
	return risk.DirtyPrice, nil
}

// Convexity gives one bond's convexity.
func (s Service) Convexity(ctx context.Context, body []byte) ([]byte, error) {
	return s.answerBond(ctx, body, func(f figures, _ *bond, r *messages.InstrumentRisk) error {
		f.number("convexity", r.Convexity)
		return nil
	})
}

// Duration gives one bond's durations, convexity and 01s.
func (s Service) Duration(ctx context.Context, body []byte) ([]byte, error) {
	return s.answerBond(ctx, body, func(f figures, b *bond, r *messages.InstrumentRisk) error {
		f.yieldRisk(b, r)
		return nil
	})
}

// Risk adds to Duration the measures that come from repricing at a bumped yield.
func (s Service) Risk(ctx context.Context, body []byte) ([]byte, error) {
	return s.answerBond(ctx, body, func(f figures, b *bond, r *messages.InstrumentRisk) error {
		bump := messages.Number(b.bumpBP / 1e4)
		down, errDown := b.priceAt(ctx, r.YTM-bump)
		up, errUp := b.priceAt(ctx, r.YTM+bump)
		f.yieldRisk(b, r)
		f.number("effectiveDuration", (down-up)/(2*r.DirtyPrice*bump))
		f.number("effectiveConvexity", (down+up-2*r.DirtyPrice)/(r.DirtyPrice*bump*bump))
		f.Key("bumpBasisPoints").Float(b.bumpBP)
		f.number("yv01", 1/(32*r.DV01))
		f.number("yield", r.YTM)
		f.number("cleanPrice", r.CleanPrice)
		f.number("dirtyPrice", r.DirtyPrice)
		f.number("accrued", r.Accrued)
		return cmp.Or(errDown, errUp)
	})
}

func (f figures) yieldRisk(b *bond, r *messages.InstrumentRisk) {
	f.number("macaulayDuration", r.DurationMacaulay)
	f.number("modifiedDuration", r.DurationModified)
	f.number("convexity", r.Convexity)
	f.number("pv01", r.DV01)
	f.number("dv01", r.DV01*messages.Number(b.lots[0].face/100)**cmp.Or(r.Factor, new(messages.Number(1))))
}

func (s Service) answerBond(ctx context.Context, body []byte, write func(figures, *bond, *messages.InstrumentRisk) error) (_ []byte, err error) {
	defer func() { locate(err) }()
	b, err := parseBond(body)
	if err != nil {
		return nil, err
	}
	risk, err := b.measure(ctx)
	if err != nil {
		return nil, err
	}
	w := wire.NewWriter(nil, true)
	w.Map()
	if len(b.notes.kept) > 0 {
		b.notes.write(w)
	}
	err = write(figures{Writer: w}, b, risk)
	w.Key("version").String(s.Version)
	w.End()
	return w.Finish(), err
}
