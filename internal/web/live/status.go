package live

import (
	"context"
	"time"

	"github.com/keyrate/keyrate/internal/base/wire"
	"github.com/keyrate/keyrate/internal/bus/status"
	"github.com/keyrate/keyrate/messages"
)

// Status says whether the figures are live.
type Status struct {
	Reason     string    // why not, in plain words; empty if they are
	AsOf       time.Time // the last moment at which they were known to be current; zero if there is none
	Processors []*messages.Heartbeat

	checked time.Time
}

// Status returns the result of the latest check.
func (h *Hub) Status(ctx context.Context) Status {
	h.await(ctx)
	s := *h.status.Load()
	// A check that hangs must not leave its last verdict standing.
	if s.Live() && time.Since(s.checked) > status.Silence {
		s.Reason = "the broker does not answer; retrying"
	}
	return s
}

// Live reports whether the figures are current.
func (s Status) Live() bool { return s.Reason == "" }

// AgeSeconds is the time since AsOf, or null.
func (s Status) AgeSeconds() messages.Number {
	if s.AsOf.IsZero() {
		return messages.Null()
	}
	return messages.Number(float64(max(0, time.Since(s.AsOf).Milliseconds())) / 1000)
}

// AppendJSON appends the status on one line.
func (s Status) AppendJSON(dst []byte) []byte {
	w := wire.NewWriter(dst, true)
	w.Map()
	w.Key("live").Bool(s.Live())
	if w.Key("reason"); s.Live() {
		w.Null()
	} else {
		w.String(s.Reason)
	}
	w.Key("time").Time(time.Now(), time.RFC3339Nano)
	w.Key("as_of").Time(s.AsOf, time.RFC3339Nano)
	w.Key("age_seconds").Float(float64(s.AgeSeconds()))
	dst = append(w.Finish(), `,"processors":[`...)
	for i, heartbeat := range s.Processors {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = messages.JSON.AppendOutput(dst, heartbeat)
	}
	return append(dst, "]}"...)
}

// verdicts turns what the follower sees into statuses.
type verdicts struct {
	hub     *Hub
	heard   map[*messages.Heartbeat]time.Time // when each was first seen
	asOf    time.Time
	wasLive bool
}

// publish records a check. An empty reason means that the figures are live.
func (v *verdicts) publish(reason string, processors []*messages.Heartbeat) {
	now := time.Now()
	heard, current := make(map[*messages.Heartbeat]time.Time, len(processors)), now
	for _, p := range processors {
		at, seen := v.heard[p]
		if !seen {
			at = now
		}
		heard[p] = at
		// A processor vouches for its figures only up to its last heartbeat, less its lag.
		at = at.Add(-time.Duration(p.LagSeconds * float64(time.Second)))
		if p.Role == messages.RolePrimary && at.Before(current) {
			current = at
		}
	}
	v.heard = heard
	switch {
	case reason == "":
		v.asOf, v.wasLive = current, true
	case !v.wasLive:
		v.asOf = v.hub.board.newest()
	}
	v.hub.status.Store(&Status{Reason: reason, AsOf: v.asOf, Processors: processors, checked: now})
}
