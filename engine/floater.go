package engine

import (
	"cmp"
	"math"
	"slices"
)

// Floater is a bond whose coupon is an index plus a margin.
const Floater Type = "floater"

// floatingFields are those of a floater, and of a fixed-rate bond that becomes one.
var floatingFields = []string{
	"quoted_margin", "current_rate", "reset", "forward_curve", "fixing_days", "lookback_days", "observation_shift_days",
	"accrual_roll", "averaging", "coupon_floor", "coupon_cap",
}

func init() {
	instrumentTypes[Floater] = &instrumentType{
		takes: slices.Concat(bondFields, floatingFields, []string{"calls", "puts", "perpetual"}), quotes: []QuoteKind{DiscountMargin},
		validate: func(t Terms) error { return cmp.Or(t.validateFloating(), validateOptions(t)) }, resolve: resolveFloater,
	}
}

func (t *Terms) validateFloating() error {
	const maxDays = 30
	f := t.features()
	isLag := func(days int) bool { return days >= 0 && days <= maxDays }
	floor, limit := f.couponBounds()
	switch {
	case !(math.Abs(t.QuotedMargin) < 1):
		return notARate("quoted_margin", t.QuotedMargin)
	case !(math.Abs(t.CurrentRate) < 1):
		return notARate("current_rate", t.CurrentRate)
	case !isLag(f.FixingDays) || !isLag(f.LookbackDays) || !isLag(f.ObservationShiftDays):
		return wrong("fixing_days", "it, lookback_days and observation_shift_days are each from 0 to %d", maxDays)
	case f.LookbackDays != 0 && f.ObservationShiftDays != 0:
		return wrong("lookback_days", "it and observation_shift_days are two ways to lag the index; give one")
	case t.Overnight && f.FixingDays != 0:
		return wrong("fixing_days", "an overnight index is fixed each day; give lookback_days or observation_shift_days")
	case !t.Overnight && (f.LookbackDays != 0 || f.ObservationShiftDays != 0 || f.SimpleAveraging):
		return wrong("reset", `a lookback, an observation shift and averaging need "overnight"`)
	case !(floor <= limit):
		return wrong("coupon_floor", "%g is above the coupon_cap of %g", floor, limit)
	}
	return nil
}

func (f *Features) couponBounds() (floor, limit float64) {
	return *cmp.Or(f.CouponFloor, new(math.Inf(-1))), *cmp.Or(f.CouponCap, new(math.Inf(1)))
}

func (t *Terms) validateFloatFrom() error {
	f := t.features()
	switch {
	case f.FloatFrom == NoDate && (f.FloatFreq != 0 || f.FloatDayCount != ""):
		return wrong("float_from", "it is needed with float_freq or float_day_count")
	case f.FloatFrom == NoDate:
		return nil
	case !f.FloatFrom.inRange():
		return outOfRange("float_from")
	case f.FloatFrom >= t.Maturity:
		return wrong("float_from", "%v is not before maturity, %v", f.FloatFrom, t.Maturity)
	case t.DatedDate != NoDate && f.FloatFrom <= t.DatedDate:
		return wrong("float_from", "%v is not after dated_date, %v; a bond that floats from the start is of type floater", f.FloatFrom, t.DatedDate)
	case !isFrequency(cmp.Or(f.FloatFreq, 4)):
		return wrong("float_freq", "%d is not 1, 2, 4 or 12", f.FloatFreq)
	case !f.FloatDayCount.isKnown():
		return wrong("float_day_count", "%q is not a known day count", f.FloatDayCount)
	}
	return cmp.Or(new(t.fixedLeg()).validateDates(), new(t.floatingLeg()).validateDates(), t.validateFloating())
}

// fixedLeg returns the terms of a fixed-to-float bond up to its first reset.
func (t Terms) fixedLeg() Terms {
	t.Maturity, t.LastCoupon = t.Features.FloatFrom, NoDate
	return t
}

// floatingLeg returns the floater that a fixed-to-float bond becomes.
func (t Terms) floatingLeg() Terms {
	f := t.Features
	t.Type, t.DatedDate, t.FirstCoupon = Floater, f.FloatFrom, NoDate
	t.CouponFreq, t.DayCount = cmp.Or(f.FloatFreq, 4), cmp.Or(f.FloatDayCount, Act360)
	return t.withFeatures(func(f *Features) { f.FloatFrom = NoDate })
}

// floater is the model of a floating-rate note. Its Bond holds the payments with the index flat, which give the yield.
type floater struct {
	bullet
	level      float64   // of the index
	levelKnown bool      // otherwise the level is the one that keeps the fixed coupon
	isFloating bool      // it is past any fixed coupons
	reset      float64   // years to the next
	fraction   []float64 // of a year, by slot
	stub       float64   // the part of the first fraction that is left
	simple     bool      // the stub earns simple interest
	averages   bool      // the index does not compound within a period
	isBounded  bool      // its coupons have a floor or a cap

	// The coupon of slot first+i is projected over time[i] to time[i+1].
	first     int
	projected []projectedCoupon
	time      []float64 // empty if no coupon is projected
	line      *timeline // of time
}

// projectedCoupon is known + weight × the index's growth, within its bounds. The principal comes with it.
type projectedCoupon struct{ known, weight, floor, limit, principal float64 }

// floating returns a bond's model if it has floating coupons, and otherwise nil.
func (b *Bond) floating() *floater {
	switch m := b.model.(type) {
	case *floater:
		return m
	case *callableFloater:
		return m.floater
	}
	return nil
}

// couponPeriod is one period of a bond that floats.
type couponPeriod struct {
	accruals
	due     Date // its end, before that is rolled to a business day
	isFixed bool
}

// years returns the day count's fraction from the period's start to a day.
func (c *couponPeriod) years(until Date) float64 {
	length := c.length
	if until < c.end {
		length = c.between(c.start, max(until, c.start))
	}
	return length * float64(c.months) / 12
}

// couponPeriods returns those that end after settlement.
func (r *resolver) couponPeriods() (all []couponPeriod) {
	add := func(leg Terms, isFixed bool) {
		rolls := !isFixed && r.features().ModifiedFollowing
		from := r.settlement
		if rolls {
			from -= 14 // an end that has passed may have been rolled past settlement
		}
		if leg.DatedDate != NoDate {
			from = max(from, leg.DatedDate)
		}
		for a := newAccruals(&leg, from); a.remaining() > 0; a.next() {
			c := couponPeriod{a, a.end, isFixed}
			if rolls {
				if c.start != leg.DatedDate {
					c.start = r.days.modifiedFollowing(c.start)
				}
				c.end = r.days.modifiedFollowing(c.end)
				c.length = c.between(c.start, c.end)
			}
			if c.end > r.settlement {
				all = append(all, c)
			}
		}
	}
	if r.features().FloatFrom == NoDate {
		add(r.Terms, false)
		return all
	}
	add(r.fixedLeg(), true)
	add(r.floatingLeg(), false)
	return all
}

func resolveFloater(r resolver) (*Bond, error) {
	if from := r.features().FloatFrom; from != NoDate && r.settlement >= from {
		r.Terms = r.floatingLeg()
	}
	periods := r.couponPeriods()
	if len(periods) == 0 {
		return nil, ErrMatured
	}
	m, err := r.newFloater(&periods[0])
	if err != nil {
		return nil, err
	}
	b := r.market.newBond(r.settlement, r.CouponFreq, len(periods))
	b.model, m.isBounded = m, r.features().CouponFloor != nil || r.features().CouponCap != nil
	if m.isFloating {
		b.extras = HasDiscountMargin
	}
	if running := &periods[0]; len(periods) == 1 || r.YieldConvention == Treasury {
		b.simple = simplePeriods(r.YieldConvention, &running.accruals, r.settlement, running.between(running.start, r.settlement))
		m.simple = b.simple > 0
	}
	if err := r.payFloater(b, m, periods); err != nil {
		return nil, err
	}
	m.line = r.market.timeline(m.time)
	m.time = m.line.time
	b.seal(max(m.level+r.QuotedMargin, 0))
	if r.Options != nil {
		return r.addFloatersOptions(b, m, periods)
	}
	return b, nil
}

func (r *resolver) newFloater(running *couponPeriod) (m *floater, err error) {
	m = &floater{isFloating: !running.isFixed && r.fixedUntil == NoDate, averages: r.features().SimpleAveraging, fraction: []float64{0}}
	m.stub = max(running.years(running.end)-running.years(r.settlement), 0)
	m.reset = m.stub
	if r.Overnight {
		m.reset = min(m.stub, r.yearsBetween(r.settlement, r.days.advance(r.settlement, 1)))
	}
	m.level, m.levelKnown = r.couponRate(running.start)-r.QuotedMargin, true
	if r.fixedUntil != NoDate {
		return m, nil
	}
	level, err := r.indexLevel(running)
	if err == nil {
		m.level = level
	} else if m.isFloating {
		return nil, err
	}
	m.levelKnown = err == nil
	return m, nil
}

// payFloater lists the payments with the index flat, and notes which of them a curve projects.
func (r *resolver) payFloater(b *Bond, m *floater, periods []couponPeriod) error {
	left, exDividend := r.amortisation(), r.ExDividendDays > 0
	years := -periods[0].years(r.settlement)
	for i := range periods {
		c, balance := &periods[i], left.balance
		fraction, run, margin := c.years(c.end), indexAccrual{}, r.couponRate(c.start)
		floor, limit := noFeatures.couponBounds()
		if !c.isFixed {
			var err error
			run, err = r.accrue(c, m.level)
			if err != nil {
				return err
			}
			margin = r.QuotedMargin
			floor, limit = r.features().couponBounds()
		}
		// paid returns the interest over some years, given what the index earns on 1 in them, within the floor and the cap.
		paid := func(index, years float64) float64 {
			if years == 0 {
				return 0
			}
			return balance * min(max(index+margin*years, floor*years), limit*years)
		}
		coupon := paid(run.known+run.weight*m.level*run.rest, fraction)
		if i == 0 {
			b.accrued = paid(run.accrued, c.years(r.settlement))
		}
		exDividend = exDividend && r.settlement > r.days.advance(c.end, -r.ExDividendDays)
		if exDividend {
			b.accrued -= coupon
			coupon, run = 0, indexAccrual{}
		}
		principal := left.repay(&r.Terms, c.due, i == len(periods)-1)
		if m.first == 0 && run.weight != 0 {
			m.first, m.time = i+1, append(m.time, r.market.years(run.from))
		}
		if m.first != 0 {
			m.time = append(m.time, r.market.years(max(run.to, r.market.day(m.time[len(m.time)-1]))))
			m.projected = append(m.projected, projectedCoupon{
				balance * (run.known + margin*fraction), balance * run.weight, paid(math.Inf(-1), fraction), paid(math.Inf(1), fraction), principal,
			})
		}
		years += fraction
		m.fraction = append(m.fraction, fraction)
		b.pay(r.days.following(c.end), coupon, principal, years*b.freq-b.simple)
	}
	return nil
}
