// Subscriber prints each portfolio's latest DV01, then every change, with a plain NATS client.
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/vmihailenco/msgpack/v5"
)

func main() {
	nc, err := nats.Connect(os.Getenv("KEYRATE_NATS")) // empty means 127.0.0.1:4222
	check(err)
	js, err := jetstream.New(nc)
	check(err)
	rollups, err := js.OrderedConsumer(context.Background(), "KEYRATE_RISK",
		jetstream.OrderedConsumerConfig{FilterSubjects: []string{"keyrate.risk.portfolio.*"}})
	check(err)
	_, err = rollups.Consume(func(msg jetstream.Msg) {
		var risk map[string]any
		check(msgpack.Unmarshal(msg.Data(), &risk))
		fmt.Println(risk["seq"], risk["portfolio"], risk["dv01"])
	})
	check(err)
	select {}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
