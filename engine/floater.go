package engine

import (
	"cmp"
	"math"
)

// Floater is a bond whose coupon is an index plus a margin.
const Floater Type = "floater"

func init() {
	instrumentTypes[Floater] = &instrumentType{
		takes: []string{"quoted_margin", "current_rate", "reset", "forward_curve"}, quotes: []QuoteKind{DiscountMargin},
		validate: validateFloater, resolve: resolveFloater,
	}
}

func validateFloater(t Terms) error {
	switch {
	case !(math.Abs(t.QuotedMargin) < 1):
		return wrong("quoted_margin", "%g is not under 100%%; rates are decimals", t.QuotedMargin)
	case !(math.Abs(t.CurrentRate) < 1):
		return wrong("current_rate", "%g is not under 100%%; rates are decimals", t.CurrentRate)
	}
	return nil
}

// floater is the model of a floating-rate note. Its Bond holds the payments with the index flat, which give the yield.
// On a curve, slot first+i pays fixed[first+i] + notional[i]·DF(time[i])/DF(time[i+1]).
type floater struct {
	bullet
	level    float64   // of the index
	reset    float64   // years to the next
	fraction []float64 // of a year, by slot
	stub     float64   // the part of the first fraction that is left
	simple   bool      // the stub earns simple interest

	first           int
	fixed, notional []float64
	time            []float64 // empty if no coupon is projected
	line            *timeline // of time
}

func resolveFloater(r resolver) (*Bond, error) {
	a := newAccruals(&r.Terms, r.settlement)
	m, b := &floater{}, r.market.newBond(r.settlement, r.CouponFreq, a.remaining())
	var err error
	m.level, err = r.indexLevel(&a)
	if err != nil {
		return nil, err
	}
	elapsed := a.between(a.start, r.settlement)
	b.model, b.extras = m, HasDiscountMargin
	b.simple = simplePeriods(r.YieldConvention, &a, r.settlement, elapsed)
	m.fraction, m.fixed = make([]float64, 1, cap(b.amount)), make([]float64, 1, cap(b.amount))
	m.stub, m.simple = max(a.length-elapsed, 0)/b.freq, b.simple > 0
	m.reset = m.stub
	if r.Overnight {
		m.reset = min(m.stub, r.yearsBetween(r.settlement, r.days.advance(r.settlement, 1)))
	}

	exDividend := r.ExDividendDays > 0
	for periods, left := 0.0, a.remaining(); left > 0; left-- {
		fraction, principal := a.length/b.freq, 0.0
		run, err := r.accrue(&a, m.level)
		if err != nil {
			return nil, err
		}
		coupon := 100 * (run.growth*(1+m.level*run.rest) - 1 + r.QuotedMargin*fraction)
		if periods == 0 {
			b.accrued = 100 * (run.accrued + r.QuotedMargin*elapsed/b.freq)
		}
		exDividend = exDividend && r.settlement > r.days.advance(a.end, -r.ExDividendDays)
		if exDividend {
			b.accrued -= coupon
			coupon, run.until = 0, a.end
		}
		if left == 1 {
			principal = cmp.Or(r.Redemption, 100)
		}
		if run.until < a.end {
			if m.first == 0 {
				m.first, m.time = len(m.fixed), append(m.time, r.market.years(run.until))
			}
			m.fixed = append(m.fixed, principal+100*(r.QuotedMargin*fraction-1))
			m.notional = append(m.notional, 100*run.growth)
			m.time = append(m.time, r.market.years(a.end))
		} else {
			m.fixed = append(m.fixed, principal+coupon)
		}
		periods += a.length
		m.fraction = append(m.fraction, fraction)
		b.pay(r.days.following(a.end), coupon, principal, periods-elapsed-b.simple)
		a.next()
	}
	m.line = r.market.timeline(m.time)
	m.time = m.line.time
	b.seal(max(m.level+r.QuotedMargin, 0))
	m.fixed = m.fixed[:len(b.amount)]
	return b, nil
}

// indexAccrual is what the index is known to earn in one period, without the margin.
type indexAccrual struct {
	growth  float64 // of 1, from the start to until
	until   Date
	rest    float64 // years from there to the end
	accrued float64 // interest on 1, to settlement
}

// givenRate returns the index that current_rate implies, if it was sent for this period.
func (r *resolver) givenRate(a *accruals) (float64, bool) {
	sent := r.CurrentRateDate
	return r.CurrentRate - r.QuotedMargin, sent != NoDate && sent < a.end && (sent >= a.start || a.start == r.DatedDate)
}

// fixingFor returns the fixing in force on a day: its own or, if none is published then, the one before.
func (r *resolver) fixingFor(day Date) (float64, error) {
	first := day
	for r.isClosed(first) {
		first--
	}
	fixing, ok := r.fixings.latest(first, day)
	switch {
	case !ok:
		return 0, missingFixing("the coupon needs the fixing dated %v", first)
	case fixing.Value >= 1:
		return 0, missingFixing("the fixing of %g on %v is not under 100%%; rates are decimals", fixing.Value, fixing.Date)
	}
	return fixing.Value, nil
}

// isClosed says that a day need have no fixing. Under no calendar, a weekend need not.
func (r *resolver) isClosed(day Date) bool { return cmp.Or(r.days, weekdays).isClosed(day) }

func (r *resolver) yearsBetween(start, end Date) float64 {
	if r.DayCount == Act360 || r.DayCount == Thirty360 || r.DayCount == ThirtyE360 {
		return float64(end-start) / 360
	}
	return float64(end-start) / 365
}

// indexLevel returns the latest that is known of the index, given the running period.
func (r *resolver) indexLevel(a *accruals) (float64, error) {
	today := r.market.date
	if r.earlier != nil {
		return r.earlier.model.(*floater).level, nil
	}
	given, running := r.givenRate(a)
	latest, known := r.fixings.latest(minDate, today)
	switch {
	case known && (!running || latest.Date > a.start):
		return r.fixingFor(latest.Date)
	case r.CurrentRateDate != NoDate:
		return given, nil
	}
	return 0, missingFixing("the coupon needs current_rate, or an index with a fixing dated %v", min(a.start, today))
}

func (r *resolver) accrue(a *accruals, level float64) (indexAccrual, error) {
	freq := float64(r.CouponFreq)
	years := func(until Date) float64 { return a.between(a.start, max(until, a.start)) / freq }
	simple := func(rate float64, until Date) indexAccrual {
		known := years(until)
		if until == a.end {
			known = a.length / freq
		}
		return indexAccrual{1 + rate*known, until, a.length/freq - known, rate * years(r.settlement)}
	}
	rate, given := r.givenRate(a)
	switch {
	case given && !r.Overnight:
		return simple(rate, a.end), nil
	case a.start > r.market.date:
		return simple(level, a.start), nil
	}
	until := a.end
	var run indexAccrual
	var err error
	if r.Overnight {
		run, err = r.compound(a)
		until = min(r.market.date, a.end)
	} else {
		var fixing float64
		fixing, err = r.fixingFor(a.start)
		run = simple(fixing, until)
	}
	switch {
	case err != nil && given:
		return simple(rate, until), nil
	case err != nil && r.earlier != nil:
		return simple(level, until), nil
	}
	return run, err
}

// compound multiplies up the daily fixings of a period that has begun. The last business day's
// is published only the next morning, so until it comes the one before stands in.
func (r *resolver) compound(a *accruals) (indexAccrual, error) {
	today, run := r.market.date, indexAccrual{growth: 1, until: a.start}
	latest, _ := r.fixings.latest(minDate, today)
	rate, settled := latest.Value, r.settlement <= a.start
	for day := a.start; day < a.end && (day < today || day == latest.Date); {
		next := day + 1
		for next < a.end && r.isClosed(next) && !r.fixings.has(next) {
			next++
		}
		fixing, err := r.fixingFor(day)
		if err != nil && next >= today && latest.Date < day {
			fixing, err = r.fixingFor(cmp.Or(r.days, weekdays).advance(day+1, -2))
		}
		rate = fixing
		if err != nil {
			return run, err
		}
		if !settled && r.settlement <= next {
			run.accrued, settled = run.growth*(1+rate*r.yearsBetween(day, r.settlement))-1, true
		}
		run.growth *= 1 + rate*r.yearsBetween(day, next)
		day, run.until = next, next
	}
	if !settled {
		run.accrued = run.growth*(1+rate*r.yearsBetween(run.until, r.settlement)) - 1
	}
	run.rest = r.yearsBetween(run.until, a.end)
	return run, nil
}
