package engine

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/rickar/cal/v2"
	"github.com/rickar/cal/v2/aa"
	"github.com/rickar/cal/v2/ca"
	"github.com/rickar/cal/v2/ecb"
	"github.com/rickar/cal/v2/gb"
	"github.com/rickar/cal/v2/jp"
	"github.com/rickar/cal/v2/us"
)

// Calendar names a set of business days.
type Calendar string

// The calendars. The default is NoCalendar.
const (
	NoCalendar Calendar = "none" // every day is a business day
	Weekends   Calendar = "weekends"
	US         Calendar = "US" // the bond market's full closures
	UK         Calendar = "UK" // the bank holidays of England and Wales
	TARGET     Calendar = "TARGET"
	SOFR       Calendar = "SOFR" // US, with every Good Friday closed
	JP         Calendar = "JP"   // Japan's banks
	CA         Calendar = "CA"   // Canada's settlement
)

var calendars = map[Calendar]*businessDays{
	"": nil, NoCalendar: nil, Weekends: weekdays, US: usDays, UK: ukDays, TARGET: targetDays, SOFR: sofrDays, JP: japanDays, CA: canadaDays,
}

// Following returns the first business day on or after a date. In a calendar that is not known, every day is one.
func (c Calendar) Following(d Date) Date { return openDays{market: calendars[c]}.following(d) }

var (
	weekdays = &businessDays{}

	usDays = &businessDays{
		rules: []*cal.Holiday{
			notOnFriday(us.NewYear), since(1983, us.MlkDay), us.PresidentsDay, us.MemorialDay,
			since(2022, us.Juneteenth), us.IndependenceDay, us.LaborDay, us.ColumbusDay,
			notOnFriday(us.VeteransDay), us.ThanksgivingDay, us.ChristmasDay, {Func: usGoodFriday},
		},
		// President Reagan's funeral, Hurricane Sandy, President Bush's funeral.
		closed: []Date{NewDate(2004, 6, 11), NewDate(2012, 10, 30), NewDate(2018, 12, 5)},
	}

	sofrDays = &businessDays{rules: append(slices.Clip(usDays.rules), aa.GoodFriday), closed: usDays.closed}

	japanDays = &businessDays{rules: append(slices.Clip(jp.Holidays), betweenHolidays, onDay(time.January, 2), onDay(time.January, 3), onDay(time.December, 31))}

	canadaDays = &businessDays{
		rules: []*cal.Holiday{
			onMonday(onDay(time.January, 1)), since(2008, us.PresidentsDay), aa.GoodFriday, ca.VictoriaDay, onMonday(ca.CanadaDay), ca.CivicDay,
			ca.LabourDay, since(2021, onMonday(onDay(time.September, 30))), ca.ThanksgivingDay, onMonday(ca.RemembranceDay), gb.ChristmasDay, gb.BoxingDay,
		},
	}

	ukDays = &businessDays{
		rules: gb.Holidays,
		// What the library lacks: VE Day, the millennium, two jubilees, a wedding and a funeral.
		closed: []Date{
			NewDate(1995, 5, 8), NewDate(1999, 12, 31), NewDate(2002, 6, 3), NewDate(2002, 6, 4),
			NewDate(2011, 4, 29), NewDate(2012, 6, 4), NewDate(2012, 6, 5), NewDate(2022, 9, 19),
		},
		open: []Date{NewDate(1995, 5, 1), NewDate(2002, 5, 27), NewDate(2012, 5, 28)},
	}

	targetDays = &businessDays{
		rules: []*cal.Holiday{
			ecb.NewYear, since(2000, ecb.GoodFriday), since(2000, ecb.EasterMonday),
			since(2000, ecb.LabourDay), ecb.ChristmasDay, since(2000, ecb.ChristmasHoliday),
		},
		closed: []Date{NewDate(1998, 12, 31), NewDate(1999, 12, 31), NewDate(2001, 12, 31)},
	}
)

func since(year int, h *cal.Holiday) *cal.Holiday { return h.Clone(&cal.Holiday{StartYear: year}) }

// betweenHolidays is the Tuesday that Japan closes when its two September holidays enclose it. Package jp lists it only to 2032.
var betweenHolidays = &cal.Holiday{StartYear: 2033, Func: func(_ *cal.Holiday, year int) time.Time {
	monday, _ := jp.RespectForTheAgedDay.Calc(year)
	if equinox, _ := jp.AutumnalEquinoxDay.Calc(year); equinox.Day() == monday.Day()+2 {
		return monday.AddDate(0, 0, 1)
	}
	return time.Time{}
}}

func onDay(month time.Month, day int) *cal.Holiday {
	return &cal.Holiday{Month: month, Day: day, Func: cal.CalcDayOfMonth}
}

// onMonday is for a holiday that is made up after a weekend.
func onMonday(h *cal.Holiday) *cal.Holiday {
	return h.Clone(&cal.Holiday{Observed: []cal.AltDay{{Day: time.Saturday, Offset: 2}, {Day: time.Sunday, Offset: 1}}})
}

// notOnFriday is for the federal holidays that the bond market does not make up when they fall on a Saturday.
func notOnFriday(h *cal.Holiday) *cal.Holiday {
	return h.Clone(&cal.Holiday{Observed: []cal.AltDay{{Day: time.Sunday, Offset: 1}}})
}

// usGoodFriday leaves out a month's first Friday, which carries the jobs report:
// since 1996 SIFMA has called only an early close on it.
func usGoodFriday(_ *cal.Holiday, year int) time.Time {
	day, _ := aa.GoodFriday.Calc(year)
	if year >= 1996 && day.Day() <= 7 {
		return time.Time{}
	}
	return day
}

const pageDays = 2048

// businessDays works out closures a page of days at a time, on first use. Nil means every day is open.
type businessDays struct {
	rules        []*cal.Holiday
	closed, open []Date // exceptions to the rules
	pages        [(maxDate-minDate)/pageDays + 1]atomic.Pointer[[pageDays]bool]
}

func (b *businessDays) isClosed(d Date) bool {
	if b == nil || !d.inRange() {
		return false
	}
	index, offset := (d-minDate)/pageDays, (d-minDate)%pageDays
	page := b.pages[index].Load()
	if page == nil {
		page = b.closures(d - offset)
		b.pages[index].Store(page)
	}
	return page[offset]
}

func (b *businessDays) closures(first Date) *[pageDays]bool {
	var page [pageDays]bool
	for i := range page {
		day := (first + Date(i)).time().Weekday()
		page[i] = day == time.Saturday || day == time.Sunday
	}
	set := func(d Date, closed bool) {
		if first <= d && d < first+pageDays {
			page[d-first] = closed
		}
	}
	for year := first.time().Year(); year <= (first + pageDays).time().Year(); year++ {
		for _, rule := range b.rules {
			own := *rule // Japan's spring equinox writes to its rule, and workers may be here together
			if _, observed := own.Calc(year); !observed.IsZero() {
				set(NewDate(observed.Date()), true)
			}
		}
	}
	for _, d := range b.closed {
		set(d, true)
	}
	for _, d := range b.open {
		set(d, false)
	}
	return &page
}

// openDays are a market's business days, less a bond's own holidays.
type openDays struct {
	market   *businessDays
	holidays []Date // in order
}

func (t *Terms) openDays() openDays { return openDays{calendars[t.Calendar], t.features().Holidays} }

func (b openDays) isClosed(d Date) bool {
	if _, isHoliday := slices.BinarySearch(b.holidays, d); isHoliday {
		return true
	}
	return b.market.isClosed(d)
}

// modifiedFollowing is following, unless that is in the next month: then it is the business day before.
func (b openDays) modifiedFollowing(d Date) Date {
	month, _ := d.split()
	if next := b.following(d); next < monthStart(month+1) {
		return next
	}
	return b.advance(d, -1)
}

// following returns the first business day on or after d.
func (b openDays) following(d Date) Date {
	for b.isClosed(d) {
		d++
	}
	return d
}

// advance moves n business days, backward if n is negative. With 0 it stays, even on a holiday.
func (b openDays) advance(d Date, n int) Date {
	step := Date(1)
	if n < 0 {
		step, n = -1, -n
	}
	for n > 0 {
		d += step
		if !b.isClosed(d) {
			n--
		}
	}
	return d
}
