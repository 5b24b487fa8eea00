// Package measure says how bond measures add up.
package measure

import "math"

// Unreliable reports whether longs and shorts so nearly cancel that figures weighted by market value say little.
func Unreliable[N ~float64](net, gross N) bool { return math.Abs(float64(net)) < 0.1*float64(gross) }
