package broker

import (
	"fmt"
	"log/slog"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/messages"
)

// BenchmarkInspect is what the check for damage adds to a start, on a log of a million ticks.
func BenchmarkInspect(b *testing.B) {
	dir := b.TempDir()
	running := must(Start(Options{Dir: dir, Listen: "127.0.0.1:0"}))
	js := must(jetstream.New(must(running.Connect())))
	log := must(js.CreateStream(b.Context(), jetstream.StreamConfig{Name: "KEYRATE_IN", Subjects: []string{"keyrate.in.>"}}))
	for i := range 1_000_000 {
		must(js.PublishAsync("keyrate.in.price", fmt.Appendf(nil, `{"instrument":"9128%05d","price":99.5}`, i%1000)))
	}
	<-js.PublishAsyncComplete()
	b.SetBytes(int64(must(log.Info(b.Context())).State.Bytes))
	running.Close()
	for b.Loop() {
		must(folder(dir).inspect(messages.Subjects{}, slog.New(slog.DiscardHandler)))
	}
}
