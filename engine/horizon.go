package engine

import (
	"cmp"
	"errors"
	"math"
)

// Receipt is a payment that a holder has become entitled to, in money per 100 face.
type Receipt struct {
	Date                Date
	Interest, Principal float64
	Scale               float64 // the index ratio that they are paid at, or 1
}

// Receipts returns what the holder of the earlier bond has and a buyer of the later one does not.
// Both are of these terms; later is nil once the bond has matured.
func Receipts(t Terms, fixings Fixings, earlier, later *Bond) []Receipt {
	var receipts []Receipt
	for i := 1; i <= int(earlier.payments); i++ {
		r, scale := Receipt{Date: earlier.market.day(earlier.time[i]), Interest: earlier.amount[i]}, earlier.ratio
		last := i == int(earlier.payments)
		if last {
			r.Principal = cmp.Or(t.Redemption, 100)
			r.Interest -= r.Principal
		}
		if later != nil {
			scale = later.ratio
			if next := later.market.day(later.time[1]); r.Date >= next {
				// The coupon may have gone ex-dividend all the same, leaving the principal or nothing in its slot.
				if r.Date > next || later.amount[1] != r.Principal || r.Interest == 0 {
					break
				}
				r.Principal = 0
			}
		}
		due := r.Date
		if t.Calendar != "" { // indexation is to the date before it is rolled
			a := newAccruals(new(t.withFreq(earlier)), min(r.Date, t.Maturity)-1)
			if due = a.end; a.end > r.Date {
				due = a.start
			}
		}
		scale = cmp.Or(earlier.behaviour().scaleOn(due, fixings), scale)
		receipts = append(receipts, Receipt{r.Date, r.Interest * scale, r.Principal * scale, scale})
	}
	return receipts
}

func (t Terms) withFreq(b *Bond) Terms {
	t.CouponFreq = int(b.freq)
	return t
}

// Outlook is a later date on which the curves are the same by tenor. It serves one goroutine at a time.
type Outlook struct {
	market *Market
	rolled map[*Curve]*Curve

	Shift    float64  // a parallel move of the curves by then, which only the total return takes in
	Funding  float64  // the cost of financing the dirty price, simple ACT/360
	Reinvest *float64 // what payments earn until then; nil for the bond's yield
}

// Outlook looks ahead to a date.
func (m *Market) Outlook(date Date) (*Outlook, error) {
	later, err := m.On(date)
	return &Outlook{market: later, rolled: map[*Curve]*Curve{}}, err
}

// roll returns nil for a curve that cannot be built on the later date.
func (o *Outlook) roll(c *Curve) *Curve {
	if _, done := o.rolled[c]; !done {
		o.rolled[c], _ = c.Rolled(o.market)
	}
	return o.rolled[c]
}

// Horizon is what holding 100 face until an Outlook's date earns, in money. A linker's is in real terms.
type Horizon struct {
	Accrual, Funding, RollDown float64
	Gain                       float64 // with the shift and the reinvestment, before funding
	DV01                       float64 // at the horizon
}

// Horizon reprices a bond at its spread on the later date. It reports false if that gives no price.
func (p *Pricer) Horizon(v Valuation, o *Outlook) (Horizon, bool) {
	v = p.Completed(v)
	b, now := v.Bond, v.Measures
	terms := v.Terms
	if now.Has&HasIndexRatio != 0 {
		terms.IndexRatio = b.ratio
	}
	later, err := o.market.ResolveLater(terms, v.Fixings, b)
	if err != nil && !errors.Is(err, ErrMatured) {
		return Horizon{}, false
	}

	lapses, paid := o.market.Lapses(terms, b, later), Receipts(terms, nil, b, later)
	// after returns the bond's measures by then, all 0 once it is redeemed, and what it has paid.
	after := func(shift float64) (then Measures, receipts []Receipt, end Date, err error) {
		used := p.Exercised(lapses, func(m *Market) Curves {
			c, _ := v.On.Discount.Rolled(m) // nil gives no price, and so no exercise
			return Curves{c, c}.shiftedBy(point{rate: shift})
		}, now.OAS)
		switch {
		case used != nil:
			return then, used.Receipts, used.market.date, nil
		case later == nil:
			return then, paid, terms.Maturity, nil
		}
		err = p.PriceOn(later, Curves{o.roll(v.On.Discount), o.roll(v.On.Forward)}.shiftedBy(point{rate: shift}), Quote{OAS, now.OAS}, &then)
		return then, paid, later.settlement, err
	}

	then, receipts, end, err := after(0)
	h := Horizon{
		Accrual:  (then.Accrued - now.Accrued) * b.ratio,
		Funding:  now.Value * o.Funding * float64(end-b.settlement) / 360,
		RollDown: (then.Clean - now.Clean) * b.ratio,
		DV01:     then.DV01,
	}
	for _, r := range receipts {
		h.Accrual, h.RollDown = h.Accrual+r.Interest, h.RollDown+r.Principal
	}
	if err == nil && o.Shift != 0 {
		then, receipts, end, err = after(o.Shift)
	}
	rate := now.YTM
	if o.Reinvest != nil {
		rate = *o.Reinvest
	} else if math.IsNaN(rate) {
		rate = 0
	}
	h.Gain, end = then.Value-now.Value, max(end, o.market.date)
	for _, r := range receipts {
		h.Gain += (r.Interest + r.Principal) * math.Pow(1+rate/b.freq, b.freq*float64(max(end-r.Date, 0))/365)
	}
	return h, err == nil && isFinite(h.Gain)
}
