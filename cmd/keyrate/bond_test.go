package main

import (
	"strings"
	"testing"
)

// At par on a coupon date, a bond yields its coupon however its principal is repaid.
func TestTheCalculatorTakesBondsAsTheyAreIssued(t *testing.T) {
	t.Parallel()
	const terms = "bond --format json --date 2026-01-15 --coupon 6% --freq 1 --day-count 30/360 "
	for flags, figures := range map[string]map[string]float64{
		"--maturity 2029-01-15 --sink 2025-01-15@20 --sink 2027-01-15@40 --price 100": {"ytm": 0.06, "factor": 0.8},
		"--maturity 2028-01-15 --step 2027-01-15@8% --yield 0":                        {"clean_price": 114},
		"--perpetual --dated-date 2020-01-15 --yield 8%":                              {"clean_price": 75, "duration_modified": 12.5},
		"--maturity 2029-01-15 --call 2027-01-15 --yield-to-worst 4%":                 {"clean_price": 106 / 1.04},
		"--maturity 2020-01-15 --trades-flat --price 30":                              {"dirty_price": 30, "dv01": 0},
	} {
		bond := jsonLines(t, keyrate(t, strings.Fields(terms+flags)...).exits(0).stdout.String(), "instrument")[0]
		for path, want := range figures {
			bond.has(t, path, want, 1e-6)
		}
	}
	keyrate(t, strings.Fields(terms+"--maturity 2029-01-15 --sink 2027-01-15@60 --sink 2028-01-15@60 --price 100")...).exits(1).prints(`--sink: .*over 100`)
}
