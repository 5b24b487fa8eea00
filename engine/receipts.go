package engine

import "cmp"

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
		r := Receipt{Date: earlier.market.day(earlier.time[i]), Principal: earlier.principal(i)}
		r.Interest = earlier.amount[i] - r.Principal
		scale := earlier.ratio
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
			due = a.end
			if a.end > r.Date {
				due = a.start
			}
		}
		scale = cmp.Or(earlier.pricingModel().scaleOn(due, fixings), scale)
		receipts = append(receipts, Receipt{r.Date, r.Interest * scale, r.Principal * scale, scale})
	}
	return receipts
}

func (t Terms) withFreq(b *Bond) Terms {
	t.CouponFreq = int(b.freq)
	return t
}
