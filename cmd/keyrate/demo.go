package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/keyrate/keyrate/consumer"
	"github.com/keyrate/keyrate/internal/bus/broker"
	"github.com/keyrate/keyrate/internal/demo"
	"github.com/keyrate/keyrate/internal/history/past"
	"github.com/keyrate/keyrate/internal/render/screen"
	"github.com/keyrate/keyrate/internal/store"
	"github.com/keyrate/keyrate/internal/web/httpapi"
	"github.com/keyrate/keyrate/internal/web/live"
	"github.com/keyrate/keyrate/messages"
)

type demoCommand struct {
	For    time.Duration `placeholder:"DURATION" help:"Stop after this long, such as 10s. Default: until q or Ctrl-C."`
	Seed   uint64        `default:"1" help:"Chooses the market."`
	Listen address       `placeholder:"HOST:PORT" help:"The broker's loopback address. Default: ${listen}, or a free port if that is taken."`
	HTTP   address       `name:"http" placeholder:"HOST:PORT" help:"The loopback address of the page and the HTTP API. Default: ${http}, or a free port."`
}

func (c *demoCommand) Validate() error {
	if c.For < 0 {
		return errors.New("--for must be 0 or more")
	}
	return cmp.Or(c.Listen.needs(false, ""), c.HTTP.needs(false, ""))
}

func (c *demoCommand) Run() error {
	// A closed terminal or pipe must not kill the process before its data is removed.
	ctx, stop := untilSignal(syscall.SIGHUP)
	defer stop()
	signal.Ignore(syscall.SIGPIPE)
	dir, err := os.MkdirTemp("", "keyrate-demo-")
	if err != nil {
		return fmt.Errorf("the demo needs a temporary folder: %w", err)
	}
	err = c.show(ctx, dir)
	if errors.Is(err, syscall.EPIPE) {
		err = nil
	}
	return cmp.Or(err, os.RemoveAll(dir))
}

func (c *demoCommand) show(ctx context.Context, dir string) error {
	quiet := slog.New(slog.DiscardHandler) // a log line would tear the table
	embedded, err := claim(c.Listen, usualListen, func(at string) (*broker.Broker, error) {
		return broker.Start(broker.Options{Dir: dir, Listen: at, Logger: quiet})
	})
	if err != nil {
		return err
	}
	defer embedded.Close()
	nc, err := embedded.Connect()
	if err != nil {
		return err
	}
	defer nc.Close()
	var readers store.Conn
	readers.Conn, err = embedded.ConnectReader()
	if err != nil {
		return err
	}
	defer readers.Close()

	config := consumer.Config{Encoding: messages.JSON, Conflate: 100 * time.Millisecond, SnapshotEvery: time.Minute, Retain: time.Hour}
	processor, err := consumer.New(nc, config)
	if err != nil {
		return err
	}
	listener, err := claim(c.HTTP, usualHTTP, func(at string) (net.Listener, error) { return net.Listen("tcp", at) })
	if err != nil {
		return err
	}
	var subjects messages.Subjects
	hub, books := live.New(subjects, quiet), past.New(config.Prefix, subjects)
	books.Connect(readers)
	server := httpapi.Serve(listener, httpapi.Config{Version: version(), Ready: processor.Ready, Live: hub, Past: books}, quiet)
	defer server.Close()

	js, err := jetstream.New(nc)
	if err != nil {
		return err
	}
	if err := consumer.CreateStreams(context.WithoutCancel(ctx), js, config); err != nil {
		return err
	}
	if c.For > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithCancel(ctx)
		defer cancel()
		defer time.AfterFunc(c.For, cancel).Stop()
	}
	market := demo.NewMarket(c.Seed, time.Now())
	follower, board := followedBoard(subjects, nil)
	options := screen.Options{
		Title: "keyrate demo (simulated)",
		Hint:  fmt.Sprintf("Open %s/   keyrate watch --nats %s", server.URL(), embedded.URL()),
	}
	return together(ctx,
		processor.Run,
		books.Record,
		func(ctx context.Context) error { return hub.Run(ctx, readers) },
		func(ctx context.Context) error { return market.Play(ctx, js, subjects) },
		func(ctx context.Context) error {
			for !processor.Ready() && ctx.Err() == nil {
				time.Sleep(5 * time.Millisecond)
			}
			return follower.Run(ctx, readers)
		},
		func(ctx context.Context) error { return screen.Show(ctx, board, options) },
	)
}

// claim opens the address that the user chose. If there is none, it opens the
// usual one or, failing that, any free port.
func claim[T any](chosen address, usual string, open func(address string) (T, error)) (T, error) {
	if chosen != "" {
		return open(string(chosen))
	}
	if opened, err := open(usual); err == nil {
		return opened, nil
	}
	return open("127.0.0.1:0")
}
