package client

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/keyrate/keyrate/messages"
)

const (
	// Silence is how long a processor may go unheard before it counts as dead.
	Silence = 3 * time.Second
	// Risk is not live if a processor, or a follower, is further behind than this.
	maxLag        = 2 * time.Second
	maxProcessors = 4096
	answerWait    = 250 * time.Millisecond
)

// NoProcessor is the reason that risk is not live when no heartbeat is heard.
const NoProcessor = "no processor is sending heartbeats; start `keyrate run`"

// Monitor knows the latest heartbeat of each living processor.
type Monitor struct {
	subscription *nats.Subscription

	mu    sync.Mutex
	heard map[string]heard
}

type heard struct {
	*messages.Heartbeat
	at time.Time
}

// Listen follows the heartbeats until Close.
func Listen(nc *nats.Conn, subjects messages.Subjects) (m *Monitor, err error) {
	m = &Monitor{heard: map[string]heard{}}
	first := make(chan struct{})
	hear := sync.OnceFunc(func() { close(first) })
	m.subscription, err = nc.Subscribe(subjects.AllHeartbeats(), func(msg *nats.Msg) {
		output, _ := messages.DecodeOutput(msg.Data)
		m.mu.Lock()
		defer m.mu.Unlock()
		if h, ok := output.(*messages.Heartbeat); ok && len(m.heard) < maxProcessors {
			m.heard[h.Processor] = heard{h, time.Now()}
			hear()
		}
	})
	if err != nil {
		return nil, err
	}
	// Asking saves waiting up to a second for the first. If it fails, the first comes all the same.
	_ = nc.Publish(subjects.Query("status"), nil)
	select {
	case <-first:
	case <-time.After(answerWait):
	}
	return m, nil
}

// Close stops listening.
func (m *Monitor) Close() { _ = m.subscription.Unsubscribe() }

// Status says what the heartbeats alone show.
func (m *Monitor) Status() Status {
	m.mu.Lock()
	defer m.mu.Unlock()
	maps.DeleteFunc(m.heard, func(_ string, h heard) bool { return time.Since(h.at) > Silence })
	now := time.Now()
	s := Status{AsOf: now, Checked: now}
	for _, h := range m.heard {
		s.Processors = append(s.Processors, h.Heartbeat)
		// A processor vouches for its figures only up to its last heartbeat, less its lag.
		current := h.at.Add(-time.Duration(h.LagSeconds * float64(time.Second)))
		if h.Role == messages.RolePrimary && current.Before(s.AsOf) {
			s.AsOf = current
		}
	}
	slices.SortFunc(s.Processors, func(x, y *messages.Heartbeat) int {
		return cmp.Or(cmp.Compare(x.Shard, y.Shard), cmp.Compare(x.Role, y.Role), cmp.Compare(x.Processor, y.Processor))
	})
	s.Reason = trouble(s.Processors)
	return s
}

// Status says whether the figures are live.
type Status struct {
	Reason     string                // why not, in plain words; empty if they are
	AsOf       time.Time             // the last moment at which they were known to be current; zero if there is none
	Checked    time.Time             // zero before the first check
	Processors []*messages.Heartbeat // those heard from lately, by shard, each primary first
}

// Live reports whether the figures are current.
func (s Status) Live() bool { return s.Reason == "" }

// epochs names the logs that the ready primaries read.
func (s Status) epochs() string {
	var epochs []string
	for _, p := range s.Processors {
		if p.Role == messages.RolePrimary && p.Ready {
			epochs = append(epochs, p.Epoch)
		}
	}
	slices.Sort(epochs)
	return strings.Join(slices.Compact(epochs), " ")
}

// trouble tells a quiet market from a dead processor. It returns "" if every shard is live.
func trouble(processors []*messages.Heartbeat) string {
	if len(processors) == 0 {
		return NoProcessor
	}
	count := processors[0].Shards
	for shard := range max(count, 1) {
		name := "the processor"
		if count > 1 {
			name = fmt.Sprintf("shard %d/%d", shard, count)
		}
		i := slices.IndexFunc(processors, func(h *messages.Heartbeat) bool { return h.Shard == shard && h.Role == messages.RolePrimary })
		troubled := slices.IndexFunc(processors, func(h *messages.Heartbeat) bool { return h.Shard == shard && h.Trouble != "" })
		switch {
		case troubled >= 0:
			return processors[troubled].Trouble
		case i < 0:
			return name + " is not publishing: none is primary"
		case !processors[i].Ready:
			return name + " is catching up, or cannot publish"
		case processors[i].LagSeconds > maxLag.Seconds():
			return name + " is lagging behind the log"
		}
	}
	return ""
}
