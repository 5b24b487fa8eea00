package consumer

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
)

var errFenced = errors.New("someone else has changed the risk stream")

// fence knows where each subject's message is in the risk stream, and every write
// names the message that it replaces. The fence is read before the last catch-up
// with the log, so that message is never of a later seq than ours. If another
// processor has written since, the broker refuses, and we start again at the lease.
type fence struct {
	mu   sync.Mutex
	last map[string]uint64
}

func (s *session) readFence(ctx context.Context) (*fence, error) {
	f := &fence{last: map[string]uint64{}}
	info, err := s.riskStream.Info(ctx)
	if err != nil || info.State.Msgs == 0 {
		return f, err
	}
	config := plainConsumer(1)
	config.HeadersOnly = true
	consumer, err := s.riskStream.CreateConsumer(ctx, config)
	if err != nil {
		return nil, fmt.Errorf("read the risk stream: %w", err)
	}
	defer s.deleteConsumer(s.riskStream, consumer.CachedInfo().Name)
	// Other shards go on writing, so the end is where the stream ended when we began.
	for reached, before := uint64(0), uint64(1); reached < info.State.LastSeq && reached != before && ctx.Err() == nil; {
		before = reached
		batch, err := consumer.FetchNoWait(pullMessages)
		if err != nil {
			return nil, fmt.Errorf("read the risk stream: %w", err)
		}
		for msg := range batch.Messages() {
			if meta, err := msg.Metadata(); err == nil {
				reached, f.last[msg.Subject()] = meta.Sequence.Stream, meta.Sequence.Stream
			}
		}
	}
	return f, ctx.Err()
}

func (f *fence) get(subject string) uint64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.last[subject]
}

func (f *fence) set(subject string, seq uint64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.last[subject] = seq; seq == 0 {
		delete(f.last, subject)
	}
}

func (f *fence) subjects() []string {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.Collect(maps.Keys(f.last))
}
