package display

import (
	"testing"

	"github.com/keyrate/keyrate/internal/base/safetext"
	"github.com/keyrate/keyrate/messages"
)

func TestSpelling(t *testing.T) {
	hedged, outright := &messages.Rollup{MV: -9.9, GrossMV: 100}, &messages.Rollup{MV: -10, GrossMV: 100}
	for _, c := range [][2]string{
		{Fixed(-1234567.891, 2), "-1,234,567.89"},
		{Fixed(999.96, 1), "1,000.0"},
		{Fixed(-0.001, 2), "0.00"},
		{Amount(0.25), "0.25"},
		{Short(-2_500_000), "-2.50mm"},
		{Short(999_999), "999,999"},
		{Short(messages.Null()), "n/a"},
		{Weighted(hedged, 5, 1), "~5.0"},
		{Weighted(hedged, messages.Null(), 1), "n/a"},
		{Weighted(outright, 5, 1), "5.0"},
		{safetext.Escape("a\x1b[2J\n\u009b\u202e\xff 債券é"), `a\x1b[2J\n\u009b\u202e\xff 債券é`},
		{safetext.Clip("債券債券", 5), "債券…"},
		{Flags(map[messages.Code]int{"curve_extrapolated": 1, "stale_price": 2}), "2 stale_price, 1 curve_extrapolated"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
