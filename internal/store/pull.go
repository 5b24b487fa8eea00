package store

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/messages"
)

const (
	// The client asks for more when half of these are done, so at most three
	// requests are open, each limited in bytes to about one largest message.
	pullMessages = 8192
	// largestEventBytes is the embedded broker's limit. A log may hold such
	// messages even if its broker's limit has since been lowered.
	largestEventBytes = 8 << 20
	envelopeBytes     = 64 << 10 // room for a message's subjects
	// The broker removes the consumer of a reader that has died after this long.
	abandonedAfter = 30 * time.Second
)

// PlainConsumer reads a stream from a sequence number on.
func PlainConsumer(stream jetstream.Stream, from uint64) jetstream.ConsumerConfig {
	return jetstream.ConsumerConfig{
		Description:       "keyrate",
		DeliverPolicy:     jetstream.DeliverByStartSequencePolicy,
		OptStartSeq:       from,
		AckPolicy:         jetstream.AckNonePolicy,
		InactiveThreshold: InactiveThreshold(stream),
		MemoryStorage:     true,
		Replicas:          1,
	}
}

// InactiveThreshold is how long a consumer of the stream may outlive its reader.
func InactiveThreshold(stream jetstream.Stream) time.Duration {
	if limit := stream.CachedInfo().Config.ConsumerLimits.InactiveThreshold; limit > 0 {
		return min(limit, abandonedAfter)
	}
	return abandonedAfter
}

// BoundedPull keeps each request within the server's max_request_batch, and within
// what a connection can hold. The server cuts off a client for which too many bytes wait.
func BoundedPull(nc *nats.Conn, consumer jetstream.Consumer) jetstream.PullConsumeOpt {
	batch := pullMessages
	if limit := consumer.CachedInfo().Config.MaxRequestBatch; limit > 0 {
		batch = min(batch, limit)
	}
	return jetstream.PullMaxMessagesWithBytesLimit(batch, int(max(nc.MaxPayload(), largestEventBytes))+envelopeBytes)
}

// Each offers the messages that match a filter to visit, from one sequence number to another.
// It asks for one at a time, so it suits a few.
func Each(ctx context.Context, stream jetstream.Stream, filter string, from, to uint64, visit func(*jetstream.RawStreamMsg) error) error {
	for seq := max(from, 1); seq <= to; {
		msg, err := stream.GetMsg(ctx, seq, jetstream.WithGetMsgSubject(filter))
		switch {
		case errors.Is(err, jetstream.ErrMsgNotFound):
			return nil
		case err != nil || msg.Sequence > to:
			return err
		}
		if err := visit(msg); err != nil {
			return err
		}
		seq = msg.Sequence + 1
	}
	return nil
}

// searchDepth is how many deleted or foreign messages may follow our last one.
const searchDepth = 1000

// SearchBack offers a stream's messages to found, newest first, until it accepts
// one. It returns the stream's last sequence number.
func SearchBack(ctx context.Context, stream jetstream.Stream, found func(*jetstream.RawStreamMsg) bool) (uint64, error) {
	info, err := stream.Info(ctx)
	if err != nil {
		return 0, err
	}
	last := info.State.LastSeq
	for seq := last; seq >= max(info.State.FirstSeq, 1) && last-seq < searchDepth; seq-- {
		msg, err := stream.GetMsg(ctx, seq)
		if errors.Is(err, jetstream.ErrMsgNotFound) {
			continue
		}
		if err != nil {
			return 0, err
		}
		if found(msg) {
			break
		}
	}
	return last, nil
}

// HeaderOf returns the header of a stored output, or zero if the message is something else.
func HeaderOf(msg *jetstream.RawStreamMsg) messages.Header {
	output, err := messages.DecodeOutput(msg.Data)
	if err != nil {
		return messages.Header{}
	}
	return *output.Head()
}

// LastHeader returns the header of a stream's last output, or zero.
func LastHeader(ctx context.Context, stream jetstream.Stream) (last messages.Header, err error) {
	_, err = SearchBack(ctx, stream, func(msg *jetstream.RawStreamMsg) bool {
		last = HeaderOf(msg)
		return last.Epoch != ""
	})
	return last, err
}
