package engine

import "cmp"

// schedule is the endless run of regular (quasi-coupon) dates through a bond's last regular date,
// which has index 0.
type schedule struct {
	month, day int // of index 0; day is 31 for month ends
	months     int // in a period
}

func newSchedule(t *Terms) schedule {
	anchor := cmp.Or(t.LastCoupon, t.Maturity)
	month, day := anchor.split()
	if anchor.isMonthEnd() && !t.features().KeepsDayNumber {
		day = 31
	}
	return schedule{month, day, 12 / t.CouponFreq}
}

func (s *schedule) onMonthEnds() bool { return s.day == 31 }

func (s *schedule) date(index int) Date { return dayOfMonth(s.month+index*s.months, s.day) }

// index returns that of the last regular date on or before d.
func (s *schedule) index(d Date) int {
	month, _ := d.split()
	index := (month - s.month) / s.months
	if s.date(index) > d {
		index--
	}
	return index
}

// position returns d's index and the share of that period's days that have passed.
func (s *schedule) position(d Date) (index int, part float64) {
	index = s.index(d)
	start := s.date(index)
	return index, float64(d-start) / float64(s.date(index+1)-start)
}

// accruals walks the coupon periods that end after a date. Period k ends on regular date k,
// except that the last ends at maturity.
type accruals struct {
	schedule
	dayCount   DayCount
	equal      bool // the day count has equal coupons
	maturity   Date
	k, last    int
	start, end Date
	length     float64 // in regular periods; the coupon is this times rate/frequency
}

// newAccruals starts at the period that holds settlement, which is before maturity and not before the dated date.
func newAccruals(t *Terms, settlement Date) accruals {
	a := accruals{schedule: newSchedule(t), dayCount: t.DayCount, equal: t.DayCount.hasEqualCoupons(), maturity: t.Maturity}
	if t.LastCoupon != NoDate {
		a.last = 1
	}
	a.k = min(a.index(settlement)+1, a.last)
	a.start = a.date(a.k - 1)
	switch {
	case t.FirstCoupon != NoDate && settlement < t.FirstCoupon:
		a.k, a.start = a.index(t.FirstCoupon), t.DatedDate
	case t.DatedDate != NoDate:
		a.start = max(a.start, t.DatedDate)
	}
	a.measure(a.start == a.date(a.k-1))
	return a
}

func (a *accruals) measure(startsRegular bool) {
	a.end = a.date(a.k)
	regular := startsRegular
	if a.k == a.last && a.end != a.maturity {
		a.end, regular = a.maturity, false
	}
	a.length = 1
	if !regular || !a.equal {
		a.length = a.between(a.start, a.end)
	}
}

func (a *accruals) between(start, end Date) float64 {
	return a.dayCount.periods(start, end, &a.schedule)
}

// remaining counts the periods from this one on.
func (a *accruals) remaining() int { return a.last - a.k + 1 }

func (a *accruals) next() {
	a.k++
	a.start = a.end
	a.measure(true)
}
