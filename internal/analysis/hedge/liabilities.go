package hedge

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/keyrate/keyrate/engine"
	"github.com/keyrate/keyrate/internal/analysis/sandbox"
	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/messages"
)

// liabilities prices each payment as a zero-coupon bond, so that its measures are those of the candidates.
func (r *Request) liabilities(book *sandbox.Book, currency string, keys []string) (Risk, error) {
	curve, today := cmp.Or(r.Curve, currency), book.Date()
	quote := messages.Price{Quote: messages.QuoteZSpread}
	if r.LiabilityYield != nil {
		quote = messages.Price{Quote: messages.QuoteYield, Value: *r.LiabilityYield}
	} else if !slices.ContainsFunc(book.Curves(), func(c messages.CurveRates) bool { return c.Curve == curve }) {
		return Risk{}, coded.Infeasible.Errorf("liabilities: there is no curve %q to discount them on; send it, or give liability_yield", curve)
	}
	amounts := map[messages.Date]float64{}
	for i, l := range r.Liabilities {
		var date messages.Date
		if day, err := time.Parse(time.DateOnly, l.Date); err == nil {
			date = messages.DateOf(day)
		} else if tenor, err := messages.ParseTenor(l.Date); err == nil {
			date = messages.Date(engine.Tenor(tenor).From(engine.Date(today)))
		} else {
			return Risk{}, fmt.Errorf("liabilities[%d].date: %q is not YYYY-MM-DD or a tenor such as 5Y", i, l.Date)
		}
		if date <= today {
			return Risk{}, fmt.Errorf("liabilities[%d].date: %s is not after the valuation date, %s", i, date, today)
		}
		if engine.Date(date) > engine.Date(today).AddMonths(12*maxLiabilityYears) {
			return Risk{}, fmt.Errorf("liabilities[%d].date: %s is over the limit of %d years ahead", i, date, maxLiabilityYears)
		}
		amounts[date] += l.Amount
	}
	var events []messages.Event
	var holdings []messages.Holding
	for _, date := range slices.Sorted(maps.Keys(amounts)) {
		id := sandbox.Own(date.String())
		quote.Instrument = id
		events = append(events, &messages.Instrument{
			ID: id, Maturity: date, CouponRate: new(0.0), CouponFreq: cmp.Or(r.LiabilityFreq, 2), DayCount: "ACT/ACT", Currency: currency, Curve: curve,
		}, new(quote))
		holdings = append(holdings, messages.Holding{Instrument: id, Face: amounts[date]})
	}
	if err := book.Do(events...); err != nil {
		return Risk{}, fmt.Errorf("liabilities: %w", err)
	}
	held, err := book.Hold(sandbox.Own("liabilities"), currency, holdings)
	if err != nil {
		return Risk{}, fmt.Errorf("liabilities: %w", err)
	}
	sum, lacking := total(held.Holdings, keys)
	if len(lacking) > 0 {
		return Risk{}, coded.Infeasible.Errorf("liabilities: that of %.10s cannot be valued; check liability_yield, the curve and the solver's settings", slices.Min(slices.Collect(maps.Keys(lacking))))
	}
	return sum, nil
}
