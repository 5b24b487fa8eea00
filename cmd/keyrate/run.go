package main

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/keyrate/keyrate/consumer"
	"github.com/keyrate/keyrate/internal/broker"
	"github.com/keyrate/keyrate/internal/httpapi"
	"github.com/keyrate/keyrate/messages"
)

type runCommand struct {
	Data        string        `default:"keyrate-data" placeholder:"DIR" help:"Where the embedded broker keeps the log. Default: ${default}."`
	Listen      address       `default:"${listen}" help:"The embedded broker's loopback address; port 0 is any free one."`
	Sync        string        `default:"1s" enum:"1s,always" help:"When the embedded broker syncs to disk: 1s (each second) or always (before each acknowledgement)."`
	NATS        natsURLs      `name:"nats" placeholder:"URL[,URL]" help:"Use this broker instead of the embedded one."`
	HTTP        address       `name:"http" default:"${http}" help:"The loopback address of /health and /ready; port 0 is any free one."`
	Encoding    string        `default:"msgpack" enum:"msgpack,json" help:"The encoding of output: msgpack or json."`
	Conflate    time.Duration `default:"100ms" help:"The least time between two publications of risk; 0 for none."`
	Instruments bool          `help:"Publish each instrument's risk too."`
	prefixFlag
}

func (c *runCommand) Validate() error {
	if c.Conflate < 0 {
		return errors.New("--conflate must be 0 or more")
	}
	if c.Data == "" {
		return errors.New("--data must name a folder")
	}
	if c.NATS != "" {
		return c.NATS.check()
	}
	return nil
}

func (c *runCommand) Run() error {
	ctx, stop := untilSignal()
	defer stop()
	log := slog.New(slog.NewTextHandler(os.Stderr, nil))

	// HTTP comes first, since the broker can take long to recover a large log.
	listener, err := net.Listen("tcp", string(c.HTTP))
	if err != nil {
		return fmt.Errorf("cannot serve HTTP: %w; choose another address with --http", err)
	}
	var running atomic.Pointer[consumer.Processor]
	server := httpapi.Serve(listener, func() bool { p := running.Load(); return p != nil && p.Ready() }, log)
	defer server.Close()
	log.Info("serving /health and /ready", "http", server.URL(), "version", version())

	nc, closeBroker, err := c.connect(log)
	if err != nil {
		return err
	}
	defer closeBroker()
	config := consumer.Config{
		Prefix: c.Prefix.name, Encoding: messages.MessagePack, Conflate: c.Conflate, Instruments: c.Instruments, Logger: log,
	}
	if c.Encoding == "json" {
		config.Encoding = messages.JSON
	}
	processor, err := consumer.New(nc, config)
	if err != nil {
		return err
	}
	running.Store(processor)
	return processor.Run(ctx)
}

func (c *runCommand) connect(log *slog.Logger) (nc *nats.Conn, closeAll func(), err error) {
	if c.NATS != "" {
		servers, err := c.NATS.servers()
		if err != nil {
			return nil, nil, err
		}
		nc, err = servers.Persist(log)
		return nc, nc.Close, err
	}
	embedded, err := broker.Start(broker.Options{Dir: c.Data, Listen: string(c.Listen), SyncAlways: c.Sync == "always", Logger: log})
	if err != nil {
		return nil, nil, err
	}
	if nc, err = embedded.Connect(); err != nil {
		embedded.Close()
		return nil, nil, err
	}
	log.Info("the embedded broker is listening", "nats", embedded.URL(), "data", c.Data)
	return nc, func() { nc.Close(); embedded.Close() }, nil
}
