package sheet

import (
	"fmt"
	"io"
	"strings"
	"testing"
)

func TestPayments(t *testing.T) {
	const dated, periodic = "[{2026-01-15 -1000.5} {2027-03-01 1100}]", "[{ -100} { 0} { 121}]"
	for text, want := range map[string]string{
		"2026-01-15,-1000.5\n2027-03-01,1100\n": dated,
		"Fund A\n\nDue Date,Note,Cash Flow\n01/15/26,buy,\"(1,000.50)\"\n\n03/01/27,,\"$1,100\"\nTotal,,99.5\n": dated,
		"Datum;Betrag\r\n15.01.2026;-1.000,50\r\n01.03.2027;1.100\r\n":                                          dated,
		"Amount ($000)\tWhen\n-1.0005\t46037\n1.1\t46447\n":                                                     dated,
		"5Y,250000\n6 Mo,1e3\n":                          "[{5Y 250000} {6M 1000}]",
		"-100\n0\n121":                                   periodic,
		"Year,Cash flow\n0,-100\n1,-\n2,121\n":           periodic,
		"Year,Cash flow\n0,-100\n2,121\n":                "f:3: the row does not follow straight on from line 2",
		"-100\n\n121\n":                                  "f:3: the row does not follow straight on from line 1",
		"-1,000\n1,100\n":                                `f:1: date: "-1"`,
		"date,amount\n2026-01-15,-1,000\n2027-03-01,5\n": "f:2: the row has 3 cells",
		"date,amount\n2026-01-15,\n":                     "f:2: amount: the row has none",
		"date,amount\n2026-01-15,#REF!\n":                "a spreadsheet's error",
		"date,amount\n01/02/26,5\n":                      "--date-order",
		"date,in,out\n2026-01-15,1,2\n":                  "head one Date and one Amount",
		"date,amount\n":                                  "no payments",
		"":                                               "no payments",
	} {
		im, _ := New(Options{}, io.Discard)
		payments, err := im.Payments("f", strings.NewReader(text))
		if got := fmt.Sprint(payments, err); !strings.Contains(got, want) {
			t.Errorf("%q gave %s, want %s", text, got, want)
		}
	}
}
