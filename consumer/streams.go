package consumer

import (
	"context"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/store"
)

// CreateStreams creates those of the input, risk and diagnostic streams that do
// not exist. It never changes one that does, and returns ErrStreamConfig if that
// one is unsuitable.
func CreateStreams(ctx context.Context, js jetstream.JetStream, config Config) error {
	streams, err := config.store(js)
	if err != nil {
		return err
	}
	if err := streams.EnsureLog(ctx, config.Retain > 0); err != nil {
		return err
	}
	return CreateOutputStreams(ctx, js, config)
}

// CreateOutputStreams is CreateStreams without the input, for a prefix that history is republished under.
func CreateOutputStreams(ctx context.Context, js jetstream.JetStream, config Config) error {
	streams, err := config.store(js)
	if err != nil {
		return err
	}
	_, _, err = streams.EnsureOutputs(ctx)
	return err
}

func (c Config) store(js jetstream.JetStream) (*store.Store, error) {
	subjects, err := c.subjects()
	return &store.Store{JS: js, Subjects: subjects, Logger: c.logger(), Replicas: c.Replicas}, err
}
