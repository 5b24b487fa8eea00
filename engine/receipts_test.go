package engine

import (
	"slices"
	"testing"
)

// sinker pays 4% a year on its balance, and repays 25, 25 and 50 on 15 June of 2026 to 2028.
func sinker(t *testing.T, on Date) *Bond {
	t.Helper()
	market := must(NewMarket(on, []Tenor{{Months: 12}}, 1))
	b, balance := market.newBond(on, 1, 3), 100.0
	for i, principal := range []float64{25, 25, 50} {
		if day := NewDate(2026+i, 6, 15); day > on {
			b.pay(day, 0.04*balance, principal, market.years(day))
		}
		balance -= principal
	}
	b.seal(0.04)
	return b
}

func TestAPaydownIsPrincipalAndNotIncome(t *testing.T) {
	terms, opening := Terms{Maturity: NewDate(2028, 6, 15), CouponFreq: 1}, sinker(t, NewDate(2026, 1, 2))
	all := []Receipt{{NewDate(2026, 6, 15), 4, 25, 1}, {NewDate(2027, 6, 15), 3, 25, 1}, {NewDate(2028, 6, 15), 2, 50, 1}}
	for paid, later := range []*Bond{sinker(t, NewDate(2026, 6, 14)), sinker(t, NewDate(2026, 6, 15)), sinker(t, NewDate(2028, 1, 1)), nil} {
		if got := Receipts(terms, nil, opening, later); !slices.Equal(got, all[:paid]) {
			t.Errorf("after %d payments: got %v, want %v", paid, got, all[:paid])
		}
	}
}
