package engine

// indexAccrual is what a floater's index earns on 1 in one period, without the margin:
// known, and weight times its growth from one day to another.
type indexAccrual struct {
	known, weight float64
	from, to      Date
	rest          float64 // the years between those days
	accrued       float64 // to settlement
}

// givenRate returns the index that current_rate implies, if it was sent for this period.
func (r *resolver) givenRate(c *couponPeriod) (float64, bool) {
	sent := r.CurrentRateDate
	return r.CurrentRate - r.QuotedMargin, sent != NoDate && sent < c.end && (sent >= c.start || c.start == r.DatedDate && r.settlement >= c.start)
}

// fixingDays are those on which an index is published. Under no calendar, a weekend is none.
func (r *resolver) fixingDays() openDays {
	days := r.days
	if days.market == nil {
		days.market = weekdays
	}
	return days
}

// fixingFor returns the fixing in force on a day: its own or, if none is published then, the one before.
func (r *resolver) fixingFor(day Date) (float64, error) {
	first := day
	for r.fixingDays().isClosed(first) {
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

func (r *resolver) yearsBetween(start, end Date) float64 {
	count := r.DayCount
	if r.features().FloatFrom != NoDate {
		count = r.floatingLeg().DayCount
	}
	if count == Act360 || count == Thirty360 || count == ThirtyE360 {
		return float64(end-start) / 360
	}
	return float64(end-start) / 365
}

// indexLevel returns the latest that is known of the index, given the running period.
func (r *resolver) indexLevel(c *couponPeriod) (float64, error) {
	today := r.market.date
	if r.earlier != nil && r.earlier.floating() != nil {
		return r.earlier.floating().level, nil
	}
	given, running := r.givenRate(c)
	latest, known := r.fixings.latest(minDate, today)
	switch {
	case known && (!running || c.isFixed || latest.Date > c.start):
		return r.fixingFor(latest.Date)
	case r.CurrentRateDate != NoDate && !c.isFixed:
		return given, nil
	}
	return 0, missingFixing("the coupon needs current_rate, or an index with a fixing dated %v", min(r.observed(c.start), today))
}

// observed returns the day whose fixing a day of a period takes.
func (r *resolver) observed(day Date) Date {
	f := r.features()
	return r.fixingDays().advance(day, -f.FixingDays-f.LookbackDays-f.ObservationShiftDays)
}

// projectRest completes an accrual, given what the index has earned up to a day. The rest of the period follows the curve.
func (r *resolver) projectRest(c *couponPeriod, earned float64, until Date) indexAccrual {
	run := indexAccrual{known: earned, weight: 1 + earned, from: until, to: c.end, rest: c.years(c.end) - c.years(until)}
	if r.features().SimpleAveraging {
		run.weight = 1
	}
	if r.Overnight && until > c.start {
		run.rest = r.yearsBetween(until, c.end)
	}
	if until >= c.end {
		run.weight = 0
	}
	if from, to := r.observed(until), r.observed(c.end); r.Overnight && to != c.end && from < to {
		// The index grows over other days than those that earn it, and not always as many.
		stretch := float64(c.end-until) / float64(to-from)
		run.from, run.to, run.weight, run.rest = from, to, run.weight*stretch, run.rest/stretch
	}
	return run
}

// accrue returns what the index earns in a period: from the given rate or the fixings as far as they are known,
// and from the curve after that. Level stands in for a fixing that has not come.
func (r *resolver) accrue(c *couponPeriod, level float64) (run indexAccrual, err error) {
	simple := func(rate float64, until Date) indexAccrual {
		run := r.projectRest(c, rate*c.years(until), until)
		run.accrued = rate * c.years(r.settlement)
		return run
	}
	today, fixedOn := r.market.date, r.observed(c.start)
	rate, given := r.givenRate(c)
	switch {
	case r.fixedUntil != NoDate:
		if c.start < r.fixedUntil {
			level = r.couponRate(c.start) - r.QuotedMargin
		}
		return simple(level, min(max(r.fixedUntil, c.start), c.end)), nil
	case given && !r.Overnight:
		return simple(rate, c.end), nil
	case c.start > today && (fixedOn > today || !r.fixings.has(fixedOn)):
		return simple(level, c.start), nil
	}
	until := c.end
	if r.Overnight {
		run, err = r.accrueDaily(c)
		until = min(max(today, c.start), c.end)
	} else {
		var fixing float64
		fixing, err = r.fixingFor(fixedOn)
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

// accrueDaily adds up the fixings of a period that has begun.
func (r *resolver) accrueDaily(c *couponPeriod) (indexAccrual, error) {
	if r.features().ObservationShiftDays == 0 {
		daily, err := r.sumFixings(c.start, c.end, r.settlement, r.observed)
		run := r.projectRest(c, daily.earned, daily.until)
		run.accrued = daily.accrued
		return run, err
	}
	// The rate is that of the shifted window, which may have more or fewer days than the period.
	start, end, settled := r.observed(c.start), r.observed(c.end), r.observed(max(r.settlement, c.start))
	daily, err := r.sumFixings(start, end, settled, func(day Date) Date { return day })
	stretch := func(day, observed Date) float64 { return float64(day-c.start) / float64(max(observed-start, 1)) }
	run := indexAccrual{
		known: daily.earned * stretch(c.end, end), weight: stretch(c.end, end), from: daily.until, to: end,
		rest: r.yearsBetween(daily.until, end), accrued: daily.accrued * stretch(r.settlement, settled),
	}
	if daily.until >= end {
		run.weight = 0
	} else if !r.features().SimpleAveraging {
		run.weight *= 1 + daily.earned
	}
	return run, err
}

// dailyInterest is what 1 has earned up to a day, as far as the fixings go, and up to settlement.
type dailyInterest struct {
	earned, accrued float64
	until           Date
}

// sumFixings compounds or adds the fixings of some days. The last business day's is published
// only the next morning, so until it comes the one before stands in.
func (r *resolver) sumFixings(start, end, settlement Date, observed func(Date) Date) (dailyInterest, error) {
	today, days, sum := r.market.date, r.fixingDays(), dailyInterest{until: start}
	latest, _ := r.fixings.latest(minDate, today)
	rate, settled := latest.Value, settlement <= start
	earnedBy := func(day Date) float64 {
		interest := rate * r.yearsBetween(sum.until, day)
		if r.features().SimpleAveraging {
			return sum.earned + interest
		}
		return sum.earned + interest*(1+sum.earned)
	}
	for sum.until < end {
		day := sum.until
		for day != observed(day) && days.isClosed(day) { // a period that starts on a holiday takes the rate of the day before
			day--
		}
		day = observed(day)
		if day >= today && day != latest.Date {
			break
		}
		next := sum.until + 1
		for next < end && days.isClosed(next) && !r.fixings.has(next) {
			next++
		}
		var err error
		rate, err = r.fixingFor(day)
		if err != nil && max(observed(next), day+1) >= today && latest.Date < day {
			rate, err = r.fixingFor(days.advance(day+1, -2))
		}
		if err != nil {
			return sum, err
		}
		if !settled && settlement <= next {
			sum.accrued, settled = earnedBy(settlement), true
		}
		sum.earned, sum.until = earnedBy(next), next
	}
	if !settled {
		sum.accrued = earnedBy(settlement)
	}
	return sum, nil
}
