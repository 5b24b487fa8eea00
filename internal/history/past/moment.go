package past

import (
	"fmt"
	"strconv"
	"time"
)

// Moment is a point in the log: a sequence number or a stream time. It includes the
// step at that point, as `keyrate replay --until` does.
type Moment struct {
	seq  uint64
	time time.Time
}

// ParseMoment reads 1200 or 2026-03-24T15:00:00Z.
func ParseMoment(text string) (Moment, error) {
	if seq, err := strconv.ParseUint(text, 10, 64); err == nil && seq > 0 {
		return Moment{seq: seq}, nil
	}
	if at, err := time.Parse(time.RFC3339, text); err == nil && !at.IsZero() {
		return Moment{time: at}, nil
	}
	return Moment{}, fmt.Errorf("%.100q is not a sequence number from 1 or a time with its zone, such as 2026-03-24T15:00:00Z; "+
		"in a URL, write + as %%2B", text)
}

func (m Moment) includes(seq uint64, at time.Time) bool {
	if m.seq > 0 {
		return seq <= m.seq
	}
	return !at.After(m.time)
}

func describeStep(seq uint64, at time.Time) string {
	return fmt.Sprintf("seq %d (%s)", seq, at.UTC().Format(time.RFC3339Nano))
}
