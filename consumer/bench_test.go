package consumer

import (
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// BenchmarkRebuild reads one log twice: with an empty consumer, then with the processor.
func BenchmarkRebuild(b *testing.B) {
	r := newRig(b)
	last := r.flood("price", b.N, wobble)
	nc := must(connect(r.broker.URL()))
	defer nc.Close()

	began, read, done := time.Now(), uint64(0), make(chan struct{})
	bare := must(must(jetstream.New(nc)).CreateConsumer(r.ctx, inStream, jetstream.ConsumerConfig{AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true}))
	consuming := must(bare.Consume(func(jetstream.Msg) {
		if read++; read == last {
			close(done)
		}
	}, jetstream.PullMaxMessages(pullMessages)))
	<-done
	consuming.Stop()
	bareTook := time.Since(began)

	b.ResetTimer()
	r.start(Config{})
	b.ReportMetric(bareTook.Seconds()/b.Elapsed().Seconds(), "of-bare-rate")
}

// BenchmarkTickToRollup times a tick's round trip with nothing else in flight.
func BenchmarkTickToRollup(b *testing.B) {
	r := newRig(b)
	r.start(Config{})
	sub := must(r.nc.SubscribeSync(desk))
	for i := 1; b.Loop(); i++ {
		check(r.nc.Publish("keyrate.in.price", []byte(wobble(i))))
		must(sub.NextMsg(patience))
	}
}
