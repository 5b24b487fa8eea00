// Package display turns figures and diagnostics into what a person reads in a terminal.
package display

import (
	"math"
	"strconv"
	"strings"

	"github.com/keyrate/keyrate/internal/base/measure"
	"github.com/keyrate/keyrate/messages"
)

// Null stands for a figure that could not be computed.
const Null = "n/a"

// UnreliableNote explains the mark that Weighted adds.
const UnreliableNote = "~ unreliable: net value is under 10% of gross"

// Fixed gives a figure to some decimal places, with thousands separated.
func Fixed(n messages.Number, places int) string {
	if n.IsNull() || math.IsInf(float64(n), 0) {
		return Null
	}
	digits := strconv.FormatFloat(math.Abs(float64(n)), 'f', places, 64)
	end := strings.IndexByte(digits+".", '.')
	for i := end - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	if n < 0 && strings.Trim(digits, "0.") != "" {
		return "-" + digits
	}
	return digits
}

// Amount gives money in whole units, or with cents while those matter.
func Amount(n messages.Number) string {
	if n != 0 && math.Abs(float64(n)) < 10 {
		return Fixed(n, 2)
	}
	return Fixed(n, 0)
}

// Short gives money in few columns: in full below a million, then in mm, bn or tn.
func Short(n messages.Number) string {
	switch size := math.Abs(float64(n)); {
	case size >= 1e12:
		return Fixed(n/1e12, 2) + "tn"
	case size >= 1e9:
		return Fixed(n/1e9, 2) + "bn"
	case size >= 1e6:
		return Fixed(n/1e6, 2) + "mm"
	}
	return Amount(n)
}

// Weighted gives one of a rollup's value-weighted figures, marked if it is unreliable.
func Weighted(r *messages.Rollup, n messages.Number, places int) string {
	if measure.Unreliable(r.MV, r.GrossMV) && !n.IsNull() {
		return "~" + Fixed(n, places)
	}
	return Fixed(n, places)
}

// At returns a ladder's figure at a key rate, or null.
func At(ladder messages.Ladder, key string) messages.Number {
	for _, rung := range ladder {
		if rung.Key == key {
			return rung.Value
		}
	}
	return messages.Null()
}
