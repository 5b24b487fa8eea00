package consumer

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"github.com/keyrate/keyrate/internal/store"
)

var errFenced = errors.New("someone else has changed the risk stream")

// fence keeps a deposed primary from writing over newer risk. It has the stream's sequence
// number of each subject's message, and every write names the message that it replaces. If another
// processor has written since, the broker refuses, and the session ends. The fence is read before
// the last catch-up with the log, so the message replaced never reflects a later step than ours.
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
	config := store.PlainConsumer(s.riskStream, 1)
	config.HeadersOnly = true
	consumer, err := s.riskStream.CreateConsumer(ctx, config)
	if err != nil {
		return nil, fmt.Errorf("read the risk stream: %w", err)
	}
	defer s.deleteConsumer(s.riskStream, consumer)
	if consumer.CachedInfo().NumPending == 0 {
		return f, nil
	}
	headers, err := store.Read(ctx, s.nc, consumer)
	if err != nil {
		return nil, fmt.Errorf("read the risk stream: %w", err)
	}
	defer headers.Stop()
	for {
		msg, err := headers.Next(ackTimeout)
		if err != nil {
			return nil, fmt.Errorf("read the risk stream: %w", err)
		}
		meta, err := metadataOf(msg)
		if err != nil {
			return nil, err
		}
		f.last[msg.Subject()] = meta.Sequence.Stream
		// Other shards go on writing, so the end is where the stream ended when we began.
		if meta.NumPending == 0 || meta.Sequence.Stream >= info.State.LastSeq {
			return f, nil
		}
	}
}

func (f *fence) get(subject string) uint64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.last[subject]
}

func (f *fence) set(subject string, seq uint64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.last[subject] = seq
	if seq == 0 {
		delete(f.last, subject)
	}
}

func (f *fence) subjects() []string {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.Collect(maps.Keys(f.last))
}
