package metricsapi

import (
	"time"

	"github.com/keyrate/keyrate/messages"
)

func (p *parser) dates(root *object, r *request) {
	r.series = root.has("mode") && p.choice("mode", root.take("mode"), "snapshot", "timeseries") == "timeseries"
	if !r.series {
		root.take("timeseries")
		r.dates = []messages.Date{p.date(root, "as_of")}
		return
	}
	root.take("as_of")
	p.require(root, "timeseries")
	o := p.child(root, "timeseries")
	start, end := p.date(o, "start"), p.date(o, "end")
	frequency := p.choice(o.at("frequency"), o.take("frequency"), "D", "W", "M", "Q", "Y")
	p.finish(o)
	if end < start {
		p.fail(invalid(o.at("end"), "%s is before the start, %s", end, start))
	}
	for date := start; p.fault == nil && date <= end; date++ {
		if endsPeriod(date, frequency) {
			r.dates = append(r.dates, date)
		}
		if len(r.dates) > maxDates {
			p.fail(tooLarge(o.path, "is over the limit of %d dates", maxDates))
		}
	}
	if len(r.dates) == 0 {
		p.fail(invalid(o.path, "no period of frequency %s ends from %s to %s", frequency, start, end))
	}
}

var monthsIn = map[string]time.Month{"M": 1, "Q": 3, "Y": 12}

// endsPeriod goes by the calendar, where a week ends on Sunday as in ISO 8601.
func endsPeriod(date messages.Date, frequency string) bool {
	switch frequency {
	case "D":
		return true
	case "W":
		return date.Time().Weekday() == time.Sunday
	}
	return (date+1).Time().Day() == 1 && date.Time().Month()%monthsIn[frequency] == 0
}
