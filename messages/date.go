package messages

import (
	"strconv"
	"time"
)

// Date is a day, counted from 1970-01-01. Zero means that there is none.
type Date int32

const secondsPerDay = 24 * 60 * 60

// DateOf returns the day that t shows in its own zone.
func DateOf(t time.Time) Date {
	year, month, day := t.Date()
	return Date(time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix() / secondsPerDay)
}

// Time returns the start of the day in UTC.
func (d Date) Time() time.Time { return time.Unix(int64(d)*secondsPerDay, 0).UTC() }

// String returns the date as YYYY-MM-DD.
func (d Date) String() string { return d.Time().Format(time.DateOnly) }

// Tenor is a span of calendar months or of days. The zero Tenor means that there is none.
type Tenor struct {
	Months, Days int
}

// String returns the canonical spelling: "10Y", "18M", "2W", "45D".
func (t Tenor) String() string {
	switch {
	case t.Days == 0 && t.Months%12 == 0:
		return strconv.Itoa(t.Months/12) + "Y"
	case t.Days == 0:
		return strconv.Itoa(t.Months) + "M"
	case t.Days%7 == 0:
		return strconv.Itoa(t.Days/7) + "W"
	}
	return strconv.Itoa(t.Days) + "D"
}
