package irr

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/keyrate/keyrate/internal/analysis/sandbox"
	"github.com/keyrate/keyrate/internal/base/coded"
	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/messages"
)

const (
	maxFlows  = 100_000
	maxAmount = 1e30
	// A year has 365 days, so that dated flows give the same rate as a spreadsheet's XIRR.
	yearDays = 365
)

// Question is a request that has been checked.
type Question struct {
	Request
	flows flows
}

// flows adds up amounts by their time in periods.
type flows struct{ net, gross map[float64]float64 }

func newFlows() flows { return flows{map[float64]float64{}, map[float64]float64{}} }

func (f flows) add(time, amount float64) {
	f.net[time] += amount
	f.gross[time] += math.Abs(amount)
}

// Check reads the cash flows.
func (r Request) Check() (*Question, error) {
	dated := r.Portfolio != "" || len(r.CashFlows) > 0 && r.CashFlows[0].Date != ""
	switch {
	case (r.Portfolio == "") == (len(r.CashFlows) == 0):
		return nil, errors.New(`give either a portfolio or cashflows, as in {"cashflows":[-100,60,60]}`)
	case len(r.CashFlows) > maxFlows:
		return nil, fmt.Errorf("cashflows: there are %d, over the limit of %d", len(r.CashFlows), maxFlows)
	case r.Frequency < 0 || r.Frequency > 366:
		return nil, fmt.Errorf("frequency: %d is not from 1 to 366", r.Frequency)
	case r.Frequency > 1 && dated:
		return nil, errors.New("frequency: it is only for cash flows without dates")
	}
	q := &Question{r, newFlows()}
	for i, flow := range r.CashFlows {
		day, err := time.Parse(time.DateOnly, flow.Date)
		switch {
		case flow.Amount == nil || !(math.Abs(*flow.Amount) <= maxAmount):
			return nil, fmt.Errorf("cashflows[%d].amount: give a number within ±%g", i, maxAmount)
		case dated != (flow.Date != ""):
			return nil, fmt.Errorf("cashflows[%d].date: give a date for every flow, or for none", i)
		case !dated:
			q.flows.add(float64(i), *flow.Amount)
		case err != nil:
			return nil, fmt.Errorf("cashflows[%d].date: %q is not YYYY-MM-DD", i, flow.Date)
		default:
			q.flows.add(years(messages.DateOf(day)), *flow.Amount)
		}
	}
	return q, nil
}

func years(d messages.Date) float64 { return float64(d) / yearDays }

// Needs returns the portfolio that the answer is worked out from, if any.
func (q *Question) Needs() sandbox.Needs { return sandbox.Needs{Portfolio: q.Portfolio} }

// Answer works on a copy of what the question needs.
func (q *Question) Answer(book *sandbox.Book) (*Reply, error) {
	r, f := &Reply{Header: book.Header("irr"), Portfolio: q.Portfolio, Notes: []string{}}, q.flows
	guess := *cmp.Or(q.Guess, new(0.0))
	if q.Portfolio != "" {
		risk, err := book.PortfolioDetail(q.Portfolio, messages.Horizon{})
		if err != nil {
			return nil, err
		}
		if f, err = r.portfolioFlows(book, &risk); err != nil {
			return nil, err
		}
		if q.Guess == nil && !risk.YTM.IsNull() {
			guess = float64(risk.YTM)
		}
	}
	amounts := maps.Clone(f.net)
	// What is left of amounts that cancel is rounding, whose sign would make a root of its own.
	maps.DeleteFunc(amounts, func(t, net float64) bool { return math.Abs(net) <= 1e-14*f.gross[t] })
	if all := slices.Collect(maps.Values(amounts)); len(all) == 0 || slices.Min(all) > 0 || slices.Max(all) < 0 {
		return nil, coded.Infeasible.Errorf("the cash flows have no IRR: it takes both a payment and a receipt, at different times")
	}
	found, complete := roots(amounts)
	switch {
	case !complete:
		return nil, coded.Infeasible.Errorf("the cash flows have no IRR that can be told from rounding: they all but cancel at every rate")
	case len(found) == 0:
		return nil, coded.Infeasible.Errorf("the cash flows have no IRR: no rate from -99.9999%% to 100,000,000%% makes their value zero")
	}
	for _, x := range found {
		r.Roots = append(r.Roots, math.Expm1(x))
	}
	r.IRR = slices.MinFunc(r.Roots, func(a, b float64) int { return cmp.Compare(math.Abs(a-guess), math.Abs(b-guess)) })
	yearly := math.Log1p(r.IRR) * float64(max(q.Frequency, 1))
	r.Annual, r.BondEquivalent = messages.Number(math.Expm1(yearly)), messages.Number(2*math.Expm1(yearly/2))
	r.Multiple = len(found) > 1
	if r.Multiple {
		r.Notes = append(r.Notes, fmt.Sprintf("the cash flows have %d IRRs; this is the nearest to %.4g%%, and none alone measures the return", len(found), 100*guess))
	}
	return r, nil
}

// portfolioFlows buys each position at its value on its settlement date, and holds it to the end.
func (r *Reply) portfolioFlows(book *sandbox.Book, risk *messages.PortfolioRisk) (flows, error) {
	f := newFlows()
	switch {
	case risk.MV.IsNull() || risk.GrossMV == 0:
		return f, coded.Infeasible.Errorf("portfolio %q has no IRR, as it holds nothing that is priced", r.Portfolio)
	case risk.DetailMissing["cashflows"] > 0:
		return f, coded.Infeasible.Errorf("portfolio %q has no IRR, as the cash flows of %d of its positions cannot be projected; see its solver_failed diagnostics",
			r.Portfolio, risk.DetailMissing["cashflows"])
	}
	instruments := map[string]*messages.InstrumentRisk{}
	for _, in := range book.Instruments() {
		instruments[in.Instrument] = &in
	}
	assumed := map[string]bool{}
	for _, h := range risk.Holdings {
		if h.MV.IsNull() {
			continue
		}
		in := instruments[h.Instrument]
		if h.Type == "cash" {
			assumed["cash is left out"] = true
			continue
		}
		if h.Type == "future" {
			assumed["futures are left out, as they cost and pay nothing"] = true
			continue
		}
		f.add(years(in.Settlement), -float64(h.MV))
		for note, applies := range map[string]bool{
			"floaters' coupons are read off their forward curves":           in.DiscountMargin != nil,
			"swaps' floating legs are read off their forward curves":        h.Type == "swap",
			"linkers' payments are real: the index ratio stays as it is":    in.IndexRatio != nil,
			"payments of bonds with options are weighted by their chances":  in.YTW != nil,
			"pools prepay as they would at today's rates":                   h.Type == "mbs",
			"payments in other currencies are at today's rates of exchange": h.Currency != risk.Currency,
		} {
			if applies {
				assumed[note] = true
			}
		}
	}
	for _, flow := range risk.CashFlows {
		f.add(years(flow.Date), float64(flow.Amount))
	}
	if measure.Unreliable(risk.MV, risk.GrossMV) {
		r.Notes = append(r.Notes, "the net value is under 10% of the gross, so a return on it says little")
	}
	if risk.Unpriced > 0 {
		r.Notes = append(r.Notes, fmt.Sprintf("unpriced positions, which are left out: %d", risk.Unpriced))
	}
	r.Notes = append(append(r.Notes, slices.Sorted(maps.Keys(assumed))...), sandbox.Doubts(&risk.Rollup)...)
	return f, nil
}
