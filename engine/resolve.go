package engine

import (
	"errors"
)

// resolver has valid terms, and all else that a type needs to turn them into a Bond.
type resolver struct {
	Terms
	market     *Market
	days       openDays
	settlement Date
	fixings    Fixings
	earlier    *Bond // if set, its index level stands in for missing fixings

	redeemedOn, fixedUntil Date // of a bond that is approximated
}

// maxYears bounds a bond's payments. It leaves room for a settlement long before a 150-year bond's valuation date.
const maxYears = 200

// Resolve turns terms into payments. It returns ErrMatured if none is left, and a *FieldError
// for wrong input. It is safe for concurrent use.
func (m *Market) Resolve(t Terms, o Overrides) (*Bond, error) { return m.resolve(t, o, nil, nil) }

// ResolveWith is Resolve for a bond that may follow an index. Its error may also wrap ErrFixingMissing.
func (m *Market) ResolveWith(t Terms, o Overrides, fixings Fixings) (*Bond, error) {
	return m.resolve(t, o, fixings, nil)
}

// ResolveLater resolves a bond on a date that has not come. Where a fixing is not yet known,
// the index stays at its level for the earlier bond, which has the same terms.
func (m *Market) ResolveLater(t Terms, fixings Fixings, earlier *Bond) (*Bond, error) {
	return m.resolve(t, Overrides{}, fixings, earlier)
}

// resolveLaterOrMatured is ResolveLater that gives nil, and no error, for what has matured.
func (m *Market) resolveLaterOrMatured(t Terms, fixings Fixings, earlier *Bond) (*Bond, error) {
	later, err := m.ResolveLater(t, fixings, earlier)
	if errors.Is(err, ErrMatured) {
		return nil, nil
	}
	return later, err
}

func (m *Market) resolve(t Terms, o Overrides, fixings Fixings, earlier *Bond) (*Bond, error) {
	kind, err := t.check(m.date)
	if err != nil {
		return nil, err
	}
	r := resolver{Terms: t, market: m, days: t.openDays(), settlement: o.Settlement, fixings: fixings, earlier: earlier}
	if kind.derivative {
		return kind.resolve(r)
	}
	if r.settlement == NoDate {
		r.settlement = r.days.advance(m.date, t.SettlementDays)
	}
	for _, earliest := range [...]Date{t.DatedDate, t.features().IssueDate} {
		if earliest != NoDate {
			r.settlement = max(r.settlement, earliest)
		}
	}
	b, err := r.resolve(kind, o)
	if err != nil {
		return nil, err
	}
	if o.Accrued != nil {
		b.accrued = *o.Accrued
	}
	if f := t.features(); f.Factor != 0 || f.Sinks != nil {
		b.factor, b.extras = t.FactorOn(r.settlement), b.extras|HasFactor
	}
	return b, nil
}

func (r *resolver) resolve(kind *instrumentType, o Overrides) (*Bond, error) {
	f, fit, settlement := r.features(), r.approximation(r.settlement), r.settlement
	switch {
	case !settlement.inRange():
		return nil, outOfRange("settlement")
	case o.Accrued != nil && !isFinite(*o.Accrued):
		return nil, wrong("accrued", "%g is not a finite number", *o.Accrued)
	case f.TradesFlat:
		return r.resolvePriceOnly(&priceOnly{}), nil
	case fit != nil:
		b, err := r.resolveApproximated(fit)
		if err == nil {
			b.extras |= Approximated
		}
		return b, err
	case kind.undated:
	case settlement >= r.Maturity:
		return nil, ErrMatured
	case r.Maturity-settlement > maxYears*366 && !f.Perpetual:
		return nil, wrong("maturity", "%v is over %d years after settlement on %v", r.Maturity, maxYears, settlement)
	case r.DatedDate == NoDate && r.FirstCoupon != NoDate && settlement < r.FirstCoupon:
		return nil, wrong("dated_date", "it is needed to work out the first coupon, due on %v", r.FirstCoupon)
	}
	return kind.resolve(*r)
}
