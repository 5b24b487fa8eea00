// Package status follows the processors' heartbeats and says what they mean.
package status

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/keyrate/keyrate/messages"
)

const (
	// Silence is how long a processor may go unheard before it counts as dead.
	Silence = 3 * time.Second
	// A processor that is further behind than this is not showing live risk.
	maxLagSeconds = 2
	maxProcessors = 4096
	answerWait    = 250 * time.Millisecond
)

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
	m.subscription, err = nc.Subscribe(subjects.AllHeartbeats(), func(msg *nats.Msg) {
		output, _ := messages.DecodeOutput(msg.Data)
		m.mu.Lock()
		defer m.mu.Unlock()
		if h, ok := output.(*messages.Heartbeat); ok && len(m.heard) < maxProcessors {
			m.heard[h.Processor] = heard{h, time.Now()}
		}
	})
	if err != nil {
		return nil, err
	}
	// Asking saves waiting up to a second for the first.
	if nc.Publish(subjects.Query("status"), nil) == nil {
		for began := time.Now(); len(m.Processors()) == 0 && time.Since(began) < answerWait; {
			time.Sleep(5 * time.Millisecond)
		}
	}
	return m, nil
}

// Close stops listening.
func (m *Monitor) Close() { _ = m.subscription.Unsubscribe() }

// Processors returns those heard from lately, by shard, each primary first.
func (m *Monitor) Processors() []*messages.Heartbeat {
	m.mu.Lock()
	defer m.mu.Unlock()
	maps.DeleteFunc(m.heard, func(_ string, h heard) bool { return time.Since(h.at) > Silence })
	var all []*messages.Heartbeat
	for _, h := range m.heard {
		all = append(all, h.Heartbeat)
	}
	slices.SortFunc(all, func(x, y *messages.Heartbeat) int {
		return cmp.Or(cmp.Compare(x.Shard, y.Shard), cmp.Compare(x.Role, y.Role), cmp.Compare(x.Processor, y.Processor))
	})
	return all
}

// Trouble says why the published risk is not live, or "" if it is.
func Trouble(processors []*messages.Heartbeat) string {
	if len(processors) == 0 {
		return "no processor is sending heartbeats; start `keyrate run`"
	}
	count := processors[0].Shards
	for shard := range max(count, 1) {
		name := "the processor"
		if count > 1 {
			name = fmt.Sprintf("shard %d/%d", shard, count)
		}
		i := slices.IndexFunc(processors, func(h *messages.Heartbeat) bool { return h.Shard == shard && h.Role == messages.RolePrimary })
		switch {
		case i < 0:
			return name + " is not publishing: none is primary"
		case !processors[i].Ready:
			return name + " is catching up, or cannot publish"
		case processors[i].LagSeconds > maxLagSeconds:
			return name + " is lagging behind the log"
		}
	}
	return ""
}
