//go:build linux

package main

import (
	"context"
	"log"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/consumer"
	"github.com/keyrate/keyrate/internal/base/wire"
	"github.com/keyrate/keyrate/messages"
)

var subjects messages.Subjects

// feed publishes to a broker of its own, and hears the rollups on another connection.
type feed struct {
	url   string
	js    jetstream.JetStream
	sent  uint64
	heard chan rollup
}

// maxUnread is more rollups than come between two awaits, so that each is timed as it arrives.
const maxUnread = 1 << 16

type rollup struct {
	seq uint64
	at  time.Time
	msg *nats.Msg
}

// newFeed stops whatever is running, and starts a fresh broker.
func (b *bench) newFeed() *feed {
	b.keyrate()
	b.stopChildren()
	f := &feed{heard: make(chan rollup, maxUnread)}
	_, f.url = b.startRole("as-broker", b.dir+"/data")
	f.js = must(jetstream.New(must(nats.Connect(f.url, nats.NoReconnect())), jetstream.WithPublishAsyncMaxPending(4000),
		jetstream.WithPublishAsyncErrHandler(func(_ jetstream.JetStream, _ *nats.Msg, err error) { log.Panic(err) })))
	check(consumer.CreateStreams(context.Background(), f.js, consumer.Config{}))
	subscriber := must(nats.Connect(f.url, nats.NoReconnect()))
	must(subscriber.Subscribe(subjects.AllPortfolios(), func(msg *nats.Msg) {
		f.heard <- rollup{seqOf(msg.Data), time.Now(), msg}
	}))
	check(subscriber.Flush())
	return f
}

func seqOf(payload []byte) uint64 {
	var key, value wire.Value
	s := wire.NewScanner(payload)
	for m := s.Enter(); s.More(&m) && string(key.Bytes) != "seq"; {
		s.Key(&key)
		s.Read(&value)
	}
	return uint64(value.Int)
}

var priceSubject = subjects.In(messages.KindPrice)

func (f *feed) publish(subject string, payload []byte) jetstream.PubAckFuture {
	f.sent++
	return must(f.js.PublishAsync(subject, payload, jetstream.WithStallWait(time.Minute)))
}

func (f *feed) send(events ...messages.Event) {
	f.publish(subjects.In(events[0].Kind()), messages.MessagePack.AppendEvents(nil, events...))
}

// flush waits for the acknowledgements, and returns the log's last seq.
func (f *feed) flush() uint64 {
	<-f.js.PublishAsyncComplete()
	return f.sent
}

// await returns when that many rollups of a seq or later had been heard, and forgets them and those before.
func (f *feed) await(seq uint64, count int) time.Time {
	deadline := time.After(2 * time.Minute)
	for {
		select {
		case r := <-f.heard:
			if r.seq >= seq {
				count--
			}
			if count == 0 {
				return r.at
			}
		case <-deadline:
			log.Panicf("no rollup of seq %d came", seq)
		}
	}
}
