package engine

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/keyrate/keyrate/internal/base/hullwhite"
)

// Options are the issuer's calls and the holder's puts.
type Options struct {
	Calls, Puts []Exercise
	NoticeDays  int // calendar days from the valuation date before which none can take effect
}

// Exercise is a clean price at which the bond may be redeemed on Date, or any day through Until.
type Exercise struct {
	Date, Until Date // Until is optional
	Price       float64
}

func (e Exercise) last() Date { return max(e.Date, cmp.Or(e.Until, e.Date)) }

func (e Exercise) overlaps(f Exercise) bool { return e.Date <= f.last() && f.Date <= e.last() }

// OptionModel is the one-factor Hull-White model, and the bump for the duration of a bond with options.
type OptionModel struct {
	Vol       float64 // of the short rate, in rate per √year
	Reversion float64 // per year
	BumpBP    float64
}

// DefaultOptionModel returns that of a new Market.
func DefaultOptionModel() OptionModel { return OptionModel{Vol: 0.01, Reversion: 0.03, BumpBP: 25} }

// WithOptionModel returns the market with another model.
func (m *Market) WithOptionModel(o OptionModel) (*Market, error) {
	switch {
	case !(o.Vol >= 0 && o.Vol <= 0.1):
		return nil, wrong("rate_vol", "%g is not from 0 to 0.1", o.Vol)
	case !(o.Reversion >= 0 && o.Reversion <= 1):
		return nil, wrong("mean_reversion", "%g is not from 0 to 1", o.Reversion)
	case !(o.BumpBP > 0 && o.BumpBP < 1/basisPoint):
		return nil, wrong("option_bump_bp", "%g is not above 0 and under 10,000", o.BumpBP)
	}
	with := *m
	with.options = o
	return &with, nil
}

const maxExercises = 1000

func validateOptions(t Terms) error {
	o := t.Options
	if o == nil {
		return nil
	}
	if o.NoticeDays < 0 || o.NoticeDays > maxLagDays {
		return wrong("notice_days", "%d is not within 0 to %d", o.NoticeDays, maxLagDays)
	}
	if err := cmp.Or(validateExercises(&t, "calls", o.Calls), validateExercises(&t, "puts", o.Puts)); err != nil {
		return err
	}
	for i, put := range o.Puts {
		for _, call := range o.Calls {
			if put.overlaps(call) && put.Price > call.Price {
				return wrong(fmt.Sprintf("puts[%d].price", i), "%g is above the call price of %g on %v", put.Price, call.Price, max(put.Date, call.Date))
			}
		}
	}
	return nil
}

func validateExercises(t *Terms, name string, list []Exercise) error {
	if len(list) > maxExercises {
		return wrong(name, "there are %d, over the limit of %d", len(list), maxExercises)
	}
	for i, e := range list {
		field := func(part string) string { return fmt.Sprintf("%s[%d].%s", name, i, part) }
		switch {
		case e.Date == NoDate || !e.Date.inRange():
			return outOfRange(field("date"))
		case e.Date > t.Maturity:
			return wrong(field("date"), "%v is after maturity, %v", e.Date, t.Maturity)
		case t.DatedDate != NoDate && e.Date < t.DatedDate:
			return wrong(field("date"), "%v is before dated_date, %v", e.Date, t.DatedDate)
		case e.Until != NoDate && e.Until < e.Date:
			return wrong(field("until"), "%v is before its date, %v", e.Until, e.Date)
		case e.last() > t.Maturity:
			return wrong(field("until"), "%v is after maturity, %v", e.Until, t.Maturity)
		case !(e.Price > 0 && e.Price <= 1e15):
			return wrong(field("price"), "%g is not a price above 0 and up to 1e15", e.Price)
		}
		for _, f := range list[:i] {
			// One period may end on the day that the next begins.
			touching := e.Date != f.Date && (e.Date == f.last() || f.Date == e.last())
			if e.overlaps(f) && e.Price != f.Price && !touching {
				return wrong(field("price"), "%g contradicts the price of %g for %v", e.Price, f.Price, max(e.Date, f.Date))
			}
		}
	}
	return nil
}

// exerciseDay is one day on which the model lets a right be exercised.
type exerciseDay struct {
	day      Date
	right    hullwhite.Right
	price    float64
	halved   bool // it halves a step through a period, and only the fine lattice has it
	undercut bool // as in hullwhite.Slot
}

// exerciseDays returns the days to come on which a right counts, in order.
func (r *resolver) exerciseDays() []exerciseDay {
	var all []exerciseDay
	earliest := max(r.settlement+1, r.market.date+1, r.market.date+Date(r.Options.NoticeDays))
	for right, list := range map[hullwhite.Right][]Exercise{hullwhite.Call: r.Options.Calls, hullwhite.Put: r.Options.Puts} {
		for _, e := range mergePeriods(list) {
			first := max(e.Date, earliest)
			if first > e.Date {
				first = min(r.days.following(first), max(e.last(), first))
			}
			if first <= e.last() && first < r.Maturity {
				all = r.appendPeriod(all, exerciseDay{day: first, right: right, price: e.Price}, e.last())
			}
		}
	}
	// Of two prices for one day, the one that is better for the right's owner comes first, and stays.
	slices.SortFunc(all, func(x, y exerciseDay) int {
		return cmp.Or(cmp.Compare(x.day, y.day), cmp.Compare(x.right, y.right), int(x.right)*cmp.Compare(x.price, y.price))
	})
	all = slices.CompactFunc(all, func(x, y exerciseDay) bool { return x.day == y.day && x.right == y.right })
	for i := 2; i < len(all); i++ { // the first may be all that is left of its period, at any spread
		all[i-1].undercut = all[i-1].isUndercutBy(all[i])
	}
	return all
}

func (c exerciseDay) isUndercutBy(next exerciseDay) bool {
	const dailyCost = 0.1 // per 100 face, which is more than waiting costs at any usual coupon and spread
	days := float64(next.day - c.day)
	return c.right == hullwhite.Call && next.right == hullwhite.Call && !next.halved && days <= 4 && c.price-next.price > dailyCost*(days+3)
}

// mergePeriods joins those that overlap at one price.
func mergePeriods(list []Exercise) []Exercise {
	var merged []Exercise
	for _, e := range slices.SortedStableFunc(slices.Values(list), func(x, y Exercise) int { return cmp.Compare(x.Date, y.Date) }) {
		if n := len(merged) - 1; n >= 0 && merged[n].Price == e.Price && merged[n].overlaps(e) {
			merged[n].Until = max(merged[n].last(), e.last())
		} else {
			merged = append(merged, e)
		}
	}
	return merged
}

// appendPeriod adds c and, through last, the coupon dates and enough days between them.
// Steps are short near today, where the decision is sharpest.
func (r *resolver) appendPeriod(all []exerciseDay, c exerciseDay, last Date) []exerciseDay {
	longest := min(max((r.Maturity-r.market.date)/20, 8), 184)
	all = append(all, c)
	for coupon := c.day; c.day < last; {
		if c.day == coupon {
			coupon = r.couponAfter(c.day)
		}
		span := min(coupon, last) - c.day
		steps := (span-1)/min(max((c.day-r.market.date)/2, 2), longest) + 1
		next := min(r.days.following(c.day+span/steps), c.day+span)
		if middle := r.days.following((c.day + next) / 2); c.day < middle && middle < next {
			all = append(all, exerciseDay{day: middle, right: c.right, price: c.price, halved: true})
		}
		c.day = next
		if next < r.Maturity {
			all = append(all, c)
		}
	}
	// A right that beats the redemption is worth using on the last day.
	if last == r.Maturity && float64(c.right)*(cmp.Or(r.Redemption, 100)-c.price) > 0 {
		all = append(all, exerciseDay{day: last - 1, right: c.right, price: c.price})
	}
	return all
}
