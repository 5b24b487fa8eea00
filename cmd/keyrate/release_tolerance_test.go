package main

import (
	"math"
	"regexp"
	"strings"
)

var (
	basisPointFields = regexp.MustCompile(`\b(bps|\w+_bps?)\b`)
	moneyFields      = regexp.MustCompile(`\b(mv|dv01|sdv01|cs01|(kr01|par_kr01|forward01)(_\w+)?|amount|pnl\w*|estimate|` +
		`income|roll|curve|spread|fx|selection|total|curve_by_key_rate|curve_convexity|roll_down|carry|var\w*|expected_shortfall)\b`)
)

// tolerance is a billionth of a figure, or of its natural scale if the figure is smaller than that.
// A small figure is often the difference of large ones, and has their rounding. testdata/release/README.md has the reasons.
func tolerance(at place, want float64) float64 {
	return 1e-9 * max(math.Abs(want), naturalScale(at))
}

func naturalScale(at place) float64 {
	fields := strings.Join(at.fields, ".")
	switch {
	case strings.HasSuffix(fields, "convexity_effective"):
		return 1000
	case basisPointFields.MatchString(fields):
		return 1
	case moneyFields.MatchString(fields):
		return 1e-4 * max(at.size, 100)
	case strings.HasSuffix(fields, "convexity"):
		return 100
	}
	return 0.01
}

// sizeOf is the gross value of the portfolio or holding that an object describes, or 0.
func sizeOf(object map[string]any) float64 {
	var size float64
	for _, name := range []string{"gross_mv", "opening_gross_mv", "opening_mv", "mv"} {
		value, _ := object[name].(float64)
		size = max(size, math.Abs(value))
	}
	// A what-if or a hedge has its portfolio one level down.
	if after, ok := object["after"].(map[string]any); ok {
		size = max(size, sizeOf(after))
	}
	return size
}
