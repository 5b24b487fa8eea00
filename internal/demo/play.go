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
	err := send(ctx, js, subjects, m.Open())
	for err == nil {
		select {
		case <-ctx.Done():
			return nil
		case <-beat.C:
			err = send(ctx, js, subjects, m.Beat())
		}
	}
	select {
	case <-ctx.Done():
		return nil
	default:
		return fmt.Errorf("publish the simulated market: %w", err)
	}
}

func send(ctx context.Context, js jetstream.JetStream, subjects messages.Subjects, batches []Batch) error {
	for _, batch := range batches {
		if _, err := js.Publish(ctx, subjects.In(batch[0].Kind()), messages.MessagePack.AppendEvents(nil, batch...)); err != nil {
			return err
		}
	}
	return nil
}
