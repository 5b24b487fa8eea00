package display

import (
	"fmt"
	"time"

	"github.com/keyrate/keyrate/messages"
)

// Age says how long ago a moment was, in its largest unit.
func Age(then, now time.Time) string {
	switch d := max(0, now.Sub(then)); {
	case then.IsZero():
		return Null
	case d < 2*time.Minute:
		return fmt.Sprintf("%ds", d/time.Second)
	case d < 2*time.Hour:
		return fmt.Sprintf("%dm", d/time.Minute)
	case d < 48*time.Hour:
		return fmt.Sprintf("%dh", d/time.Hour)
	default:
		return fmt.Sprintf("%dd", d/(24*time.Hour))
	}
}

// Pinned warns that some processor's date is pinned and is not today on this machine. Otherwise it returns "".
func Pinned(now time.Time, processors ...*messages.Heartbeat) string {
	for _, h := range processors {
		if h != nil && h.Pinned && h.Date != messages.DateOf(now) {
			return fmt.Sprintf("PINNED: the valuation date is %s, which is not today", h.Date)
		}
	}
	return ""
}
