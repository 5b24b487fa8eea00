package engine

// DayCount names a rule that turns two dates into a fraction of a year.
type DayCount string

// The day counts. The default is ActAct.
const (
	ActAct     DayCount = "ACT/ACT" // ICMA
	ActActISDA DayCount = "ACT/ACT ISDA"
	Thirty360  DayCount = "30/360" // the US rule
	ThirtyE360 DayCount = "30E/360"
	Act360     DayCount = "ACT/360"
	Act365F    DayCount = "ACT/365F"
)

func (c DayCount) isKnown() bool {
	return c.hasEqualCoupons() || c == ActActISDA || c == Act360 || c == Act365F
}

// hasEqualCoupons says whether a regular period counts as one whatever its length.
func (c DayCount) hasEqualCoupons() bool {
	return c == "" || c == ActAct || c == Thirty360 || c == ThirtyE360
}

// periods returns the day-count fraction from start to end, times the coupon frequency.
func (c DayCount) periods(start, end Date, s *schedule) float64 {
	freq := float64(12 / s.months)
	switch c {
	case Act360:
		return float64(end-start) * freq / 360
	case Act365F:
		return float64(end-start) * freq / 365
	case Thirty360:
		return float64(daysUS(start, end, s.onMonthEnds())) * freq / 360
	case ThirtyE360:
		m1, d1 := start.split()
		m2, d2 := end.split()
		return float64(30*(m2-m1)+min(d2, 30)-min(d1, 30)) * freq / 360
	case ActActISDA:
		y1, part1 := yearPosition(start)
		y2, part2 := yearPosition(end)
		return (float64(y2-y1) + (part2 - part1)) * freq
	default:
		k1, part1 := s.position(start)
		k2, part2 := s.position(end)
		return float64(k2-k1) + (part2 - part1)
	}
}

func daysUS(start, end Date, monthEndBond bool) int {
	const february = 1
	m1, d1 := start.split()
	m2, d2 := end.split()
	if monthEndBond && m1%12 == february && start.isMonthEnd() {
		d1 = 30
		if m2%12 == february && end.isMonthEnd() {
			d2 = 30
		}
	}
	if d1 >= 30 {
		d1, d2 = 30, min(d2, 30)
	}
	return 30*(m2-m1) + d2 - d1
}

// yearPosition returns d's year and the share of it that has passed.
func yearPosition(d Date) (year int, part float64) {
	month, _ := d.split()
	year = month / 12
	first := monthStart(year * 12)
	return year, float64(d-first) / float64(monthStart(year*12+12)-first)
}
