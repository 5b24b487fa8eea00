package engine

import (
	"os"
	"slices"
	"testing"
	"time"
)

func TestHolidays(t *testing.T) {
	lists := decode[map[Calendar][]string](must(os.ReadFile("../testdata/engine/holidays.json")))
	for _, name := range []Calendar{US, SOFR, UK, TARGET, JP, CA, Weekends} {
		days, first := calendars[name], day("1995-01-01")
		if name == JP { // its present rules date from then
			first = day("2003-01-01")
		}
		for d := first; d <= day("2060-12-31"); d++ {
			_, want := slices.BinarySearch(lists[name], d.String())
			if w := d.time().Weekday(); days.isClosed(d) != (want || w == time.Saturday || w == time.Sunday) {
				t.Errorf("%s on %v: closed = %v", name, d, days.isClosed(d))
			}
		}
	}
}

func TestDatesAgreeWithTime(t *testing.T) {
	for d := minDate; d <= maxDate; d += 13 {
		year, month, dayOf := d.time().Date()
		if m, n := d.split(); NewDate(year, month, dayOf) != d || m != year*12+int(month)-1 || n != dayOf {
			t.Fatalf("%v splits into month %d, day %d", d, m, n)
		}
	}
	for months, want := range map[int]string{1: "2024-02-29", 13: "2025-02-28", -2: "2023-11-30", 2: "2024-03-31"} {
		if got := day("2024-01-31").AddMonths(months); got.String() != want {
			t.Errorf("2024-01-31 and %d months = %v, want %s", months, got, want)
		}
	}
}
