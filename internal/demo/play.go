package demo

import (
	"context"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/messages"
)

// Play publishes the market in real time until ctx ends. The streams must exist.
func (m *Market) Play(ctx context.Context, js jetstream.JetStream, subjects messages.Subjects) error {
	beat := time.NewTicker(BeatInterval)
	defer beat.Stop()
	for batches := m.Open(); ; batches = m.Beat() {
		for _, batch := range batches {
			_, err := js.Publish(ctx, subjects.In(batch[0].Kind()), messages.MessagePack.AppendEvents(nil, batch...))
			if err != nil && ctx.Err() == nil {
				return fmt.Errorf("publish the simulated market: %w", err)
			}
		}
		select {
		case <-ctx.Done():
			return nil
		case <-beat.C:
		}
	}
}
