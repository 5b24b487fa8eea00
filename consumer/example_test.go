package consumer_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/consumer"
	"github.com/keyrate/keyrate/internal/bus/broker"
	"github.com/keyrate/keyrate/messages"
)

func Example() {
	nc, closeBroker := connectToABroker()
	defer closeBroker()
	ctx, stop := context.WithCancel(context.Background())

	js, err := jetstream.New(nc)
	exitOn(err)
	exitOn(consumer.CreateStreams(ctx, js, consumer.Config{}))
	for _, event := range []struct{ kind, payload string }{
		{"clock", `{"date": "2026-03-24"}`},
		{"instrument", `{"id": "STRIP", "maturity": "2031-05-15", "coupon_rate": 0, "convention": "UST"}`},
		{"price", `{"instrument": "STRIP", "price": 81.5}`},
		{"position", `{"portfolio": "rates", "instrument": "STRIP", "face": 2000000}`},
	} {
		_, err = js.Publish(ctx, "keyrate.in."+event.kind, []byte(event.payload))
		exitOn(err)
	}
	rollups, err := nc.SubscribeSync("keyrate.risk.portfolio.rates")
	exitOn(err)

	processor, err := consumer.New(nc, consumer.Config{Conflate: 100 * time.Millisecond})
	exitOn(err)
	done := make(chan error)
	go func() { done <- processor.Run(ctx) }()

	msg, err := rollups.NextMsg(time.Minute)
	exitOn(err)
	output, err := messages.DecodeOutput(msg.Data)
	exitOn(err)
	rollup := output.(*messages.PortfolioRisk)
	fmt.Printf("%s is worth %.0f %s at seq %d\n", rollup.Portfolio, rollup.MV, rollup.Currency, rollup.Seq)

	stop()
	exitOn(<-done)
	// Output: rates is worth 1630000 USD at seq 4
}

// connectToABroker stands for nats.Connect(url, nats.MaxReconnects(-1)).
func connectToABroker() (*nats.Conn, func()) {
	dir, err := os.MkdirTemp("", "keyrate")
	exitOn(err)
	b, err := broker.Start(broker.Options{Dir: dir, Listen: "127.0.0.1:0"})
	exitOn(err)
	nc, err := b.Connect()
	exitOn(err)
	return nc, func() {
		b.Close()
		os.RemoveAll(dir)
	}
}

func exitOn(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
