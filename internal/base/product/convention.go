package product

import "cmp"

// governments gives the currency of each convention whose bonds carry no credit risk.
var governments = map[string]string{
	"UST": "USD", "UST FRN": "USD", "gilt": "GBP", "Bund": "EUR", "OAT": "EUR", "BTP": "EUR", "JGB": "JPY", "Canada": "CAD",
}

// IsGovernment says that a convention's bonds carry no credit risk.
func IsGovernment(convention string) bool { return governments[convention] != "" }

// CurrencyOf returns the currency of a bond that names a convention and no currency.
func CurrencyOf(convention string) string { return cmp.Or(governments[convention], "USD") }
