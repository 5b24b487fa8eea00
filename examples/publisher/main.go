// Publisher sends one price with a plain NATS client.
package main

import (
	"context"
	"log"
	"os"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

func main() {
	nc, err := nats.Connect(os.Getenv("KEYRATE_NATS")) // empty means 127.0.0.1:4222
	check(err)
	js, err := jetstream.New(nc)
	check(err)
	_, err = js.Publish(context.Background(), "keyrate.in.price", []byte(`{"instrument":"T-2036","price":"99-16"}`))
	check(err)
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
