package client

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/internal/store"
)

// tap reads one output stream, as it was when opened, and knows how far it has come.
type tap struct {
	nc        *nats.Conn
	stream    jetstream.Stream
	opened    jetstream.StreamInfo
	consumer  jetstream.Consumer
	consuming jetstream.ConsumeContext

	mu      sync.Mutex // held while a message is put
	last    jetstream.MsgMetadata
	stopped bool

	checkedSeq      uint64
	deliveredBefore uint64    // how many the broker had sent at the check before
	stuckSince      time.Time // since when messages have waited and none has come
}

func openTap(ctx context.Context, js jetstream.JetStream, name string) (*tap, error) {
	stream, err := js.Stream(ctx, name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return nil, fmt.Errorf("the broker has no %s; start `keyrate run`, or check --prefix", name)
	} else if err != nil {
		return nil, err
	}
	return &tap{nc: js.Conn(), stream: stream, opened: *stream.CachedInfo()}, nil
}

// start passes each message to put until stop is called. It returns once those that were
// there have come, so that a portfolio still on its way is not taken to be missing.
func (t *tap) start(ctx context.Context, config jetstream.OrderedConsumerConfig, put func(subject string, payload []byte)) (err error) {
	config.InactiveThreshold = store.InactiveThreshold(t.stream)
	t.consumer, err = t.stream.OrderedConsumer(ctx, config)
	if err != nil {
		return err
	}
	retained := t.consumer.CachedInfo().NumPending
	loading, loaded := context.WithCancel(ctx)
	defer loaded()
	t.consuming, err = t.consumer.Consume(func(msg jetstream.Msg) {
		t.mu.Lock()
		defer t.mu.Unlock()
		meta, err := msg.Metadata()
		if err != nil || t.stopped {
			return
		}
		put(msg.Subject(), msg.Data())
		t.last = *meta
		// A busy stream may never run dry.
		if meta.NumPending == 0 || meta.Sequence.Consumer > 2*retained {
			loaded()
		}
	}, store.BoundedPull(t.nc, t.consumer))
	if err != nil || retained == 0 {
		return err
	}
	// A long load may take its time, as long as messages keep coming.
	for seq := uint64(0); ; seq = t.latest().Sequence.Stream {
		select {
		case <-loading.Done():
			return ctx.Err()
		case <-time.After(requestTimeout):
		}
		if t.latest().Sequence.Stream == seq {
			return context.DeadlineExceeded
		}
	}
}

func (t *tap) latest() jetstream.MsgMetadata {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.last
}

// stop returns the stream's sequence number of the last message put.
func (t *tap) stop() uint64 {
	if t.consuming != nil {
		t.consuming.Stop()
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.stopped = true
	return t.last.Sequence.Stream
}

// check reports whether messages come late or not at all. It fails if the stream has been replaced.
func (t *tap) check(ctx context.Context) (behind bool, err error) {
	stream, err := t.stream.Info(ctx)
	if err != nil {
		return false, err
	}
	if !stream.Created.Equal(t.opened.Created) {
		return false, errors.New("the output stream was replaced; reading again")
	}
	info, err := t.consumer.Info(ctx)
	if err != nil {
		return false, err
	}
	last := t.latest()
	// Messages wait at the broker, or here if they have been pulled and not yet put.
	waiting := info.NumPending > 0 || info.Delivered.Consumer > 0 && (last.Consumer != info.Name || last.Sequence.Consumer < info.Delivered.Consumer)
	if !waiting || last.Sequence.Stream != t.checkedSeq || t.stuckSince.IsZero() {
		t.checkedSeq, t.stuckSince = last.Sequence.Stream, time.Now()
	}
	// The last message may be old because the market was quiet, unless others were already behind it.
	wasWaiting := t.deliveredBefore > last.Sequence.Consumer
	t.deliveredBefore = info.Delivered.Consumer
	// Both times are the broker's, so the two machines' clocks need not agree.
	late := waiting && (last.NumPending > 0 || wasWaiting) && info.TimeStamp.Sub(last.Timestamp) > maxLag
	return late || time.Since(t.stuckSince) > maxLag, nil
}
