package engine

import (
	"cmp"
)

// Receipt is a payment that a holder has become entitled to, in money per 100 of original face.
type Receipt struct {
	Date                Date
	Interest, Principal float64
	Scale               float64 // as Bond.Scale gives it, for the day that they are paid
}

// Receipts returns what the holder of the earlier bond has and a buyer of the later one does not.
// Both are of these terms; later is nil once the bond has matured.
func Receipts(t Terms, fixings Fixings, earlier, later *Bond) []Receipt {
	switch m := earlier.model.(type) {
	case *mortgages:
		return m.interestUntil(earlier, later)
	case *swap:
		return m.receipts(t, fixings, earlier, later)
	case onePayment:
		return nil
	}
	if later != nil && later.payments == 0 {
		return nil
	}
	var receipts []Receipt
	for i := 1; i <= int(earlier.payments); i++ {
		r := Receipt{Date: earlier.market.day(earlier.time[i]), Principal: earlier.principal(i)}
		r.Interest = earlier.amount[i] - r.Principal
		ratio := earlier.ratio
		if later != nil {
			ratio = later.ratio
			if next := later.market.day(later.time[1]); r.Date >= next {
				// The coupon may have gone ex-dividend all the same, leaving the principal or nothing in its slot.
				if r.Date > next || later.amount[1] != later.principal(1) || r.Interest == 0 {
					break
				}
				r.Principal = 0
			} else if i == int(earlier.payments) { // an approximated bond has outlived its date, and its interest is still accruing
				break
			}
		}
		ratio = cmp.Or(earlier.pricingModel().scaleOn(t.dueDate(earlier, r.Date), fixings), ratio)
		scale := ratio * earlier.factor
		receipts = append(receipts, Receipt{r.Date, r.Interest * scale, r.Principal * scale, scale})
	}
	return receipts
}

// dueDate returns the day that a linker's payment is indexed to, which is the one before it is rolled.
func (t Terms) dueDate(b *Bond, paid Date) Date {
	if !b.Has(HasIndexRatio) || t.Calendar == "" {
		return paid
	}
	a := newAccruals(&t, min(paid, t.Maturity)-1)
	if a.end > paid {
		return a.start
	}
	return a.end
}

// Age returns a bond on the date of a later market, or nil if it has matured by then, and what it is expected to pay meanwhile.
// No curve of v may be missing.
func (p *Pricer) Age(v *Valuation, then *Market) (later *Bond, receipts []Receipt, err error) {
	if model, is := v.Bond.model.(derivative); is {
		return model.age(p, v, then)
	}
	later, err = then.resolveLaterOrMatured(v.Terms, v.Fixings, v.Bond)
	if err != nil {
		return nil, nil, err
	}
	pool, isPool := v.Bond.model.(*mortgages)
	if !isPool {
		return later, Receipts(v.Terms, v.Fixings, v.Bond, later), nil
	}
	receipts, factor := pool.payDown(p, v, later)
	if later != nil {
		later.factor = factor
	}
	return later, receipts, nil
}
