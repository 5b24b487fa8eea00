package engine

import "time"

// Date is a day, counted from 1970-01-01.
type Date int32

// NoDate stands for a date that is not given.
const NoDate Date = 0

// The dates that terms and markets may have: 0001-01-01 to 9999-12-31.
const (
	minDate Date = -719162
	maxDate Date = 2932896
)

// The conversions count years from 1 March, which puts the leap day last, and from an
// origin so long ago that no division meets a negative number.
const (
	daysIn400Years = 146097
	originYears    = 400 * 20000
	originDays     = daysIn400Years*20000 + 719468
)

// NewDate returns the date. A month or day out of range carries over, as in time.Date.
func NewDate(year int, month time.Month, day int) Date {
	return monthStart(year*12+int(month)-1) + Date(day-1)
}

// monthStart returns the first day of a month, counted from January of year 0.
func monthStart(month int) Date {
	m := uint64(int64(month) - 2 + originYears*12)
	y := m / 12
	return Date(y*365 + y/4 - y/100 + y/400 + (153*(m%12)+2)/5 - originDays)
}

// split returns the month, counted from January of year 0, and the day in it.
func (d Date) split() (month, day int) {
	n := uint64(int64(d) + originDays)
	century, inCentury := (4*n+3)/daysIn400Years, (4*n+3)%daysIn400Years|3
	year, inYear := century*100+inCentury/1461, inCentury%1461/4
	m := (5*inYear + 2) / 153
	return int(year*12+m) + 2 - originYears*12, int(inYear-(153*m+2)/5) + 1
}

// dayOfMonth returns that day of the month, or its last if the month is shorter.
func dayOfMonth(month, day int) Date {
	d := monthStart(month) + Date(day-1)
	if day > 28 {
		d = min(d, monthStart(month+1)-1)
	}
	return d
}

func (d Date) isMonthEnd() bool {
	_, day := (d + 1).split()
	return day == 1
}

func (d Date) inRange() bool { return minDate <= d && d <= maxDate }

func (d Date) time() time.Time { return time.Unix(int64(d)*24*60*60, 0).UTC() }

// String returns the date as YYYY-MM-DD.
func (d Date) String() string { return d.time().Format(time.DateOnly) }

// AddMonths moves the date by calendar months, clipping the day to the month's length.
func (d Date) AddMonths(months int) Date {
	month, day := d.split()
	return dayOfMonth(month+months, day)
}

// Tenor is a span of calendar months and then days.
type Tenor struct{ Months, Days int }

// From returns the date that lies the tenor after d. It is never rolled to a business day.
func (t Tenor) From(d Date) Date { return d.AddMonths(t.Months) + Date(t.Days) }

// meanDays is the tenor's length in average months, which does not depend on a date.
func (t Tenor) meanDays() float64 {
	return float64(t.Months)*daysIn400Years/(400*12) + float64(t.Days)
}

func (t Tenor) validate(field string) error {
	if t.Months < 0 || t.Days < 0 || t.meanDays() > 1000*366 {
		return wrong(field, "a tenor of %d months and %d days is not within 0 to 1,000 years", t.Months, t.Days)
	}
	return nil
}
