package demo

import (
	"context"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/messages"
)

// A demo never restarts, so it can drop input that was applied long ago. This
// keeps about an hour, which is some 30 MB.
const keptMessages = 50_000

// Play publishes the market in real time until ctx ends. The streams must exist.
func (m *Market) Play(ctx context.Context, js jetstream.JetStream, subjects messages.Subjects) error {
	beat, tidy := time.NewTicker(BeatInterval), time.NewTicker(time.Minute)
	defer beat.Stop()
	defer tidy.Stop()
	err := send(ctx, js, subjects, m.Open())
	for err == nil {
		select {
		case <-ctx.Done():
			return nil
		case <-beat.C:
			err = send(ctx, js, subjects, m.Beat())
		case <-tidy.C:
			err = trim(ctx, js, subjects, keptMessages)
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

func trim(ctx context.Context, js jetstream.JetStream, subjects messages.Subjects, keep uint64) error {
	for _, name := range []string{subjects.InStream(), subjects.DiagStream()} {
		stream, err := js.Stream(ctx, name)
		if err != nil {
			return err
		}
		if err := stream.Purge(ctx, jetstream.WithPurgeKeep(keep)); err != nil {
			return err
		}
	}
	return nil
}
