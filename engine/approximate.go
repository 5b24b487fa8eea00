package engine

import (
	"cmp"
	"math"

	"github.com/keyrate/keyrate/internal/base/measure"
)

// Fit is how a bond is valued so that it has its stated duration.
type Fit struct {
	Date    Date    // it is redeemed then, or floats from then; NoDate if its own terms serve
	Floats  bool    // it floats from Date, since a redemption far from its price would give an absurd yield
	Coupon  float64 // its rate, if its own terms float
	Margin  float64 // over the curve, once it floats
	Amount  float64 // if not 0, it has no terms, and is one payment of this
	OnCurve bool    // it was fitted with its curves
}

const (
	// Terms serve if their duration is within the larger of these of the stated one.
	toleratedYears, toleratedShare = 0.25, 0.075
	// A redemption that moves the yield by more than this is not believed.
	believableYieldChange = 0.03
	longestFitYears       = 100
)

// NeedsFit reports whether the terms must be compared with their stated duration: they have not been yet,
// or they were compared without curves and now have them.
func (t *Terms) NeedsFit(hasCurves bool) bool {
	f := t.features()
	return f.StatedDuration != nil && !f.TradesFlat && (f.Fit == nil || hasCurves && !f.Fit.OnCurve)
}

// Fit returns the terms with the Fit that gives their stated duration at a quote.
func (p *Pricer) Fit(m *Market, t Terms, fixings Fixings, on Curves, q Quote) Terms {
	m, _ = m.On(m.date) // the trials must not fill the market's own pool of dates
	f := fitter{p: p, market: m, terms: t, fixings: fixings, on: on, quote: q, stated: *t.features().StatedDuration}
	fit := f.fit()
	fit.OnCurve = on.Discount != nil && on.Forward != nil
	return f.with(fit)
}

type fitter struct {
	p       *Pricer
	market  *Market
	terms   Terms
	fixings Fixings
	on      Curves
	quote   Quote
	stated  float64
}

func (f *fitter) with(fit Fit) Terms { return f.terms.withFeatures(func(x *Features) { x.Fit = &fit }) }

// try prices the bond under a fit. The bond is nil if that fails.
func (f *fitter) try(fit Fit) (*Bond, Measures) {
	var m Measures
	b, err := f.market.ResolveWith(f.with(fit), Overrides{}, f.fixings)
	if err != nil || f.p.PriceOn(b, f.on, f.quote, &m) != nil {
		return nil, m
	}
	return b, m
}

func (f *fitter) fit() Fit {
	t := &f.terms
	b, own := f.try(Fit{})
	if b == nil || t.Type != Other && math.Abs(own.Effective-f.stated) <= max(toleratedYears, toleratedShare*f.stated) {
		return Fit{}
	}
	end := t.End(b.settlement)
	if t.Type == Other && (t.CouponRate == 0 || end <= b.settlement) {
		return f.fitOnePayment(b.settlement, own.Dirty)
	}

	fit := Fit{Coupon: t.couponRate(b.settlement), Margin: t.QuotedMargin}
	if floats := b.floating(); floats != nil && floats.isFloating {
		fit.Coupon = floats.level + t.QuotedMargin
	}
	if fit.Margin == 0 && f.on.Forward != nil {
		fit.Margin = fit.Coupon - f.on.Forward.Zero(min(end, b.settlement.AddMonths(120)), 0)
	}
	redeemed, ytm := f.search(fit, b.settlement, b.settlement.AddMonths(12*longestFitYears))
	if t.Type == Linker || redeemed.Date >= end {
		return redeemed
	}
	fit.Floats = true
	if t.Type == Other || t.Type == Floater || !(math.Abs(ytm-own.YTM) <= believableYieldChange) {
		floating, _ := f.search(fit, b.settlement, end)
		return floating
	}
	return redeemed
}

// fitOnePayment is for an instrument without a coupon or a maturity. The payment is its price grown on the curve, so it has no pull to par.
func (f *fitter) fitOnePayment(settlement Date, dirty float64) Fit {
	grown := func(to Date) float64 {
		if f.on.Discount == nil {
			return dirty
		}
		return dirty * math.Exp(f.on.Discount.Zero(to, 0)*float64(to-settlement)/365)
	}
	fit := Fit{Date: settlement + Date(365*max(f.stated, 0))}
	for range 3 { // the amount and the date hardly move each other
		fit.Amount = grown(fit.Date)
		fit, _ = f.search(fit, settlement, settlement.AddMonths(12*longestFitYears))
	}
	return fit
}

// search returns the fit with the date, after one day and up to another, whose duration is nearest to the stated one; and its yield.
// The duration rises with the date, at under a year a year.
func (f *fitter) search(fit Fit, after, last Date) (best Fit, ytm float64) {
	low, high, nearest := after, last+1, math.Inf(1)
	previous, previousMiss := after, -f.stated
	for day := after + Date(365*f.stated); high-low > 1; {
		fit.Date = min(max(day, low+1), high-1)
		b, m := f.try(fit)
		miss := m.Effective - f.stated
		if b == nil {
			miss = math.NaN()
		}
		if math.Abs(miss) < nearest {
			best, ytm, nearest = fit, m.YTM, math.Abs(miss)
		}
		if miss > 0 {
			high = fit.Date
		} else {
			low = fit.Date
		}
		step := -miss * float64(fit.Date-previous) / (miss - previousMiss)
		if math.Abs(step) < 0.5 {
			break
		}
		day = (low + high) / 2
		if next := float64(fit.Date) + math.Round(step); next > float64(low) && next < float64(high) {
			day = Date(next)
		}
		previous, previousMiss = fit.Date, miss
	}
	return best, ytm
}

// approximation returns the fit that counts for a settlement, or nil.
// Once its date has passed, a bond that has resets or an index of its own goes back to its terms.
func (t *Terms) approximation(settlement Date) *Fit {
	f := t.features()
	hasOwn := t.Type == Floater || t.Type == Linker || f.FloatFrom != NoDate
	if f.Fit == nil || f.Fit.Date == NoDate || f.TradesFlat || hasOwn && settlement >= f.Fit.Date {
		return nil
	}
	return f.Fit
}

// approximate turns the terms into those of the plain bond that a fit cuts short.
func (r *resolver) approximate(fit *Fit) {
	t := &r.Terms
	if from := t.features().FloatFrom; from > r.settlement {
		t.Maturity, t.LastCoupon = extend(from, t.Maturity), NoDate
	} else if from != NoDate {
		*t = t.floatingLeg()
	}
	switch t.Type {
	case MBS:
		month, _ := t.Maturity.split()
		t.Maturity, t.DatedDate, t.DayCount = monthStart(month), NoDate, Thirty360
	case Floater:
		t.CouponRate = fit.Coupon
	}
	if fit.Date > t.Maturity {
		t.Maturity, t.LastCoupon = extend(cmp.Or(t.LastCoupon, t.Maturity), fit.Date), NoDate
	}
	t.Options, t.QuotedMargin, t.Overnight = nil, fit.Margin, false
	*t = t.withFeatures(func(f *Features) {
		*f = Features{CouponSteps: f.CouponSteps, Sinks: f.Sinks, Factor: f.Factor, KeepsDayNumber: f.KeepsDayNumber, Holidays: f.Holidays}
	})
}

// resolveApproximated never redeems a bond that is still held: once the date has passed, it floats.
func (r *resolver) resolveApproximated(fit *Fit) (b *Bond, err error) {
	if fit.Amount != 0 {
		day := max(fit.Date, r.settlement+1)
		b = r.market.newBond(r.settlement, 1, 1)
		b.model = onePayment{}
		b.pay(day, 0, fit.Amount, float64(day-r.settlement)/365)
		b.seal(0)
		return b, nil
	}
	r.approximate(fit)
	switch {
	case r.settlement >= r.Maturity:
		return nil, ErrMatured
	case fit.Floats || r.settlement >= fit.Date:
		r.fixedUntil = max(fit.Date, r.settlement)
		return resolveFloater(*r)
	}
	r.redeemedOn = fit.Date
	if r.Type == Linker {
		return resolveLinker(*r)
	}
	return r.fixedPayments(), nil
}

// onePayment is the model of an instrument that has only a price and a duration. It has no yield or spread to show.
type onePayment struct{ bullet }

func (onePayment) price(p *Pricer, b *Bond, on Curves, q Quote, out *measure.Unit) error {
	if q.Kind != CleanPrice && q.Kind != DirtyPrice && q.Kind != OAS {
		return errQuoteKind
	}
	err := p.pricePayments(b, on.Discount, q, out)
	if err == nil {
		out.Base, out.DV01, out.Modified01 = 0, out.Effective01, out.Effective01
	}
	return err
}
