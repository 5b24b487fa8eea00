package messages

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // zones must not depend on what a machine has installed

	"github.com/keyrate/keyrate/internal/base/wire"
)

var (
	timeRule      = rule[time.Time]{readTime, func(w *wire.Writer, t time.Time) { w.Time(t, time.RFC3339Nano) }}
	dateRule      = rule[Date]{readDate, writeDate}
	tenorRule     = rule[Tenor]{readTenor, func(w *wire.Writer, t Tenor) { w.String(t.String()) }}
	spanRule      = orOff(rule[time.Duration]{readSpan, func(w *wire.Writer, span time.Duration) { w.String(span.String()) }})
	timeOfDayRule = rule[time.Duration]{readTimeOfDay, func(w *wire.Writer, at time.Duration) { w.Time(time.Unix(0, 0).Add(at), time.TimeOnly) }}
	zoneRule      = rule[string]{readZone, (*wire.Writer).String}
)

func startOf(year int) int64 { return time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC).Unix() }

// Comparing seconds costs a tick less than working out its year.
var firstSecond, timesEnd = startOf(minYear), startOf(maxTimeYear + 1)

func readTime(_ *Decoder, v wire.Value) (time.Time, *Invalid) {
	t, ok := v.Time()
	if !ok {
		return time.Time{}, wrongType(v, `an RFC 3339 time with its zone, such as "2026-03-24T14:30:00Z", or a MessagePack timestamp`)
	}
	if t.Unix() < firstSecond || t.Unix() >= timesEnd {
		return time.Time{}, refuse("is outside the limit: the year must be from %d to %d", minYear, maxTimeYear)
	}
	return t.UTC(), nil
}

// readDate also takes a midnight, which is how data frames write dates.
func readDate(_ *Decoder, v wire.Value) (Date, *Invalid) {
	t, ok := dateOnly(v)
	if !ok {
		t, ok = v.Time()
	}
	if !ok {
		var err error
		t, err = time.Parse(time.DateTime, strings.Replace(word(v), "T", " ", 1))
		ok = err == nil
	}
	if hour, minute, second := t.Clock(); !ok || hour+minute+second+t.Nanosecond() != 0 {
		return 0, wrongType(v, "a real date written YYYY-MM-DD")
	}
	if year := t.Year(); year < minYear || year > maxDateYear {
		return 0, refuse("%s is outside the limit: the year must be from %d to %d", show(v), minYear, maxDateYear)
	}
	if DateOf(t) == 0 {
		return 0, refuse("1970-01-01 is what an unset date looks like; give the real date or leave the field out")
	}
	return DateOf(t), nil
}

// dateOnly reads YYYY-MM-DD. Package time has a quick path for RFC 3339, and none for that.
func dateOnly(v wire.Value) (time.Time, bool) {
	day := word(v)
	t, err := time.Parse(time.RFC3339, day+"T00:00:00Z")
	return t, err == nil && len(day) == len(time.DateOnly)
}

func writeDate(w *wire.Writer, d Date) {
	if d == 0 {
		w.Null()
	} else {
		w.Time(d.Time(), time.DateOnly)
	}
}

var tenorPart = regexp.MustCompile(`^(\d{1,5}(?:\.\d{1,4})?)[ _-]?([a-z]+) ?`)

var tenorUnits = map[string]Tenor{
	"d": {Days: 1}, "day": {Days: 1},
	"w": {Days: 7}, "wk": {Days: 7}, "week": {Days: 7},
	"m": {Months: 1}, "mo": {Months: 1}, "mon": {Months: 1}, "mth": {Months: 1}, "month": {Months: 1},
	"y": {Months: 12}, "yr": {Months: 12}, "year": {Months: 12},
}

func parseTenor(text string) (Tenor, bool) {
	text = strings.ToLower(text)
	if text == "on" || text == "o/n" || text == "overnight" {
		return Tenor{Days: 1}, true
	}
	var months, days float64
	for text != "" {
		m := tenorPart.FindStringSubmatch(text)
		if m == nil {
			return Tenor{}, false
		}
		unit, ok := tenorUnits[m[2]]
		if !ok && len(m[2]) > 2 {
			unit, ok = tenorUnits[strings.TrimSuffix(m[2], "s")]
		}
		n, err := strconv.ParseFloat(m[1], 64)
		if !ok || err != nil {
			return Tenor{}, false
		}
		months, days, text = months+n*float64(unit.Months), days+n*float64(unit.Days), text[len(m[0]):]
	}
	if months == 1.5 && days == 0 {
		return Tenor{Days: 42}, true // the US Treasury's name for its six-week bill
	}
	ok := months == math.Trunc(months) && days == math.Trunc(days) && (months == 0) != (days == 0)
	return Tenor{Months: int(months), Days: int(days)}, ok
}

// meanDays orders tenors of months among tenors of days.
func (t Tenor) meanDays() float64 { return float64(t.Months)*365.25/12 + float64(t.Days) }

// ParseTenor reads a tenor in any spelling that an event may use.
func ParseTenor(text string) (Tenor, error) {
	t, invalid := readTenor(nil, wire.Value{Type: wire.String, Bytes: []byte(text)})
	if invalid != nil {
		return t, invalid
	}
	return t, nil
}

func readTenor(_ *Decoder, v wire.Value) (Tenor, *Invalid) {
	t, ok := parseTenor(word(v))
	if !ok {
		return Tenor{}, wrongType(v, `a tenor of whole days or months above 0, such as "2W", "3M" or "10Y"`)
	}
	if t.meanDays() > maxTenorYears*365.25 {
		return Tenor{}, refuse("%s is over the limit of %d years", show(v), maxTenorYears)
	}
	return t, nil
}

const day = secondsPerDay * time.Second

func readSpan(_ *Decoder, v wire.Value) (time.Duration, *Invalid) {
	if n, ok := whole(v); ok && n == 0 {
		return 0, nil
	}
	text := strings.ReplaceAll(word(v), " ", "")
	span, err := time.ParseDuration(text)
	if digits, ok := strings.CutSuffix(text, "d"); ok {
		var days uint64
		days, err = strconv.ParseUint(digits, 10, 16)
		span = time.Duration(days) * day
	}
	if err != nil || span != 0 && (span < time.Millisecond || span > 3660*day) {
		return 0, wrongType(v, `a span from "1ms" to "3660d", such as "15m" or "1h30m", or "off"`)
	}
	return span, nil
}

func readTimeOfDay(_ *Decoder, v wire.Value) (time.Duration, *Invalid) {
	text := word(v)
	if strings.Count(text, ":") == 1 {
		text += ":00"
	}
	if text == "24:00:00" {
		return 0, nil
	}
	t, err := time.Parse(time.TimeOnly, text)
	if err != nil || t.Nanosecond() != 0 {
		return 0, wrongType(v, `a time of day such as "17:00"`)
	}
	return t.Sub(t.Truncate(day)), nil
}

// zoneName leaves out the files of a machine's zone folder that are not IANA
// names, such as "localtime" and "right/UTC".
var zoneName = regexp.MustCompile(`^[A-Z][\w+-]*(/[A-Z][\w+-]*)*$`)

func readZone(_ *Decoder, v wire.Value) (string, *Invalid) {
	name := word(v)
	if strings.EqualFold(name, "UTC") {
		return "UTC", nil
	}
	if _, err := time.LoadLocation(name); err != nil || name == "Local" || !zoneName.MatchString(name) {
		return "", wrongType(v, `an IANA zone such as "America/New_York"`)
	}
	return name, nil
}
