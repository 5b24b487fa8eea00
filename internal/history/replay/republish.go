package replay

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/consumer"
	"github.com/keyrate/keyrate/internal/render/report"
	"github.com/keyrate/keyrate/internal/store"
	"github.com/keyrate/keyrate/messages"
)

// Republisher is a report that goes to the output streams of another prefix.
type Republisher struct {
	report.Relay
	js       jetstream.JetStream
	subjects messages.Subjects
	encoding messages.Encoding
	epoch    string
	acks     []jetstream.PubAckFuture
}

const (
	republishWindow  = 512
	republishTimeout = 10 * time.Second
)

// NewRepublisher creates the prefix's streams. It refuses a prefix that has a log of
// its own, whose subscribers would take history for live risk.
func NewRepublisher(ctx context.Context, conn store.Conn, prefix string, encoding messages.Encoding) (*Republisher, error) {
	subjects, err := messages.NewSubjects(prefix)
	if err != nil {
		return nil, err
	}
	js, err := conn.JetStream(jetstream.WithPublishAsyncTimeout(republishTimeout))
	if err != nil {
		return nil, err
	}
	if _, err := js.Stream(ctx, subjects.InStream()); err == nil {
		return nil, fmt.Errorf("prefix %s has a log of its own, so its output is live; republish under another", prefix)
	} else if !errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil, err
	}
	// Each run counts seq from its own start, so each is an epoch.
	r := &Republisher{js: js, subjects: subjects, encoding: encoding, epoch: fmt.Sprintf("replay-%d", time.Now().UnixNano())}
	r.Relay = r.send
	return r, consumer.CreateOutputStreams(ctx, js, consumer.Config{Prefix: prefix})
}

func (r *Republisher) send(outputs []messages.Output) error {
	for _, output := range outputs {
		output.Head().Epoch = r.epoch
		header := nats.Header{"Content-Type": {r.encoding.ContentType()}}
		msg := &nats.Msg{Subject: r.subjects.Of(output), Header: header, Data: r.encoding.AppendOutput(nil, output)}
		ack, err := r.js.PublishMsgAsync(msg, jetstream.WithRetryAttempts(0))
		if err != nil {
			return fmt.Errorf("republish: %w", err)
		}
		r.acks = append(r.acks, ack)
		if len(r.acks) == republishWindow {
			if err := r.Close(); err != nil {
				return err
			}
		}
	}
	return nil
}

// Close waits for the acknowledgements of all that was sent.
func (r *Republisher) Close() error {
	defer func() { r.acks = r.acks[:0] }()
	for _, ack := range r.acks {
		select {
		case <-ack.Ok():
		case err := <-ack.Err():
			return fmt.Errorf("republish on %s: %w", ack.Msg().Subject, err)
		}
	}
	return nil
}
