package main

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/keyrate/keyrate/consumer"
	"github.com/keyrate/keyrate/internal/bus/broker"
	"github.com/keyrate/keyrate/internal/bus/dial"
	"github.com/keyrate/keyrate/internal/bus/telemetry"
	"github.com/keyrate/keyrate/internal/history/past"
	"github.com/keyrate/keyrate/internal/web/httpapi"
	"github.com/keyrate/keyrate/internal/web/live"
	"github.com/keyrate/keyrate/messages"
)

type runCommand struct {
	Data          string         `default:"keyrate-data" placeholder:"DIR" help:"Where the embedded broker keeps the log. Default: ${default}."`
	Listen        address        `default:"${listen}" help:"The embedded broker's address, which off loopback needs --token or --user; port 0 is any free one."`
	Sync          string         `default:"1s" enum:"1s,always" help:"When the embedded broker syncs to disk: 1s (each second) or always (before each acknowledgement)."`
	NATS          natsURLs       `name:"nats" placeholder:"URL[,URL]" help:"Use this broker instead of the embedded one."`
	Encoding      string         `default:"msgpack" enum:"msgpack,json" help:"The encoding of output: msgpack or json."`
	Conflate      time.Duration  `default:"100ms" help:"The least time between two publications of risk; 0 for none."`
	Instruments   bool           `help:"Publish each instrument's risk too."`
	Shard         consumer.Shard `placeholder:"I/N" help:"Publish only this share of the portfolios and instruments; I counts from 0."`
	Replicas      int            `default:"1" help:"How many servers of an outside cluster keep each stream that is created."`
	SnapshotEvery time.Duration  `default:"1m" help:"The time between snapshots; 0 for none."`
	Retain        time.Duration  `placeholder:"DURATION" help:"Trim what is older than this from the log, behind a snapshot. Default: keep all."`
	logFlag
	prefixFlag
	httpFlags   `group:"HTTP"`
	dial.Access `group:"Access"`
}

func (c *runCommand) Validate() error {
	embedded := c.NATS == ""
	switch {
	case c.Conflate < 0 || c.SnapshotEvery < 0 || c.Retain < 0:
		return errors.New("--conflate, --snapshot-every and --retain must be 0 or more")
	case c.Retain > 0 && c.SnapshotEvery == 0:
		return errors.New("--retain trims only behind snapshots, so --snapshot-every cannot be 0")
	case c.Data == "":
		return errors.New("--data must name a folder")
	case c.Replicas < 1 || c.Replicas > 5 || c.Replicas > 1 && embedded:
		return errors.New("--replicas is 1 to 5, and over 1 needs an outside cluster named by --nats")
	case embedded && cmp.Or(c.Creds, c.NKey, c.TLSCA, c.TLSCert) != "":
		return errors.New("--creds, --nkey and TLS are for an outside broker named by --nats; the embedded one takes --token or --user")
	}
	return cmp.Or(c.NATS.checkIfGiven(), c.Check(),
		c.Listen.needs(!embedded || c.Token != "" || c.User != "", ", or set KEYRATE_TOKEN"),
		c.checkHTTP())
}

func (c *runCommand) Run() error {
	ctx, stop := untilSignal()
	defer stop()
	log := c.logger()
	metrics, flush, err := telemetry.Start(version(), log)
	if err != nil {
		return err
	}
	defer flush()

	// HTTP comes first, since the broker can take long to recover a large log.
	var running atomic.Pointer[consumer.Processor]
	hub, books := live.New(c.Prefix.subjects, log), past.New(c.Prefix.name, c.Prefix.subjects)
	server, err := c.serve(httpapi.Config{
		Ready:   func() bool { p := running.Load(); return p != nil && p.Ready() },
		Metrics: metrics, Live: hub, Past: books,
	}, log)
	if err != nil {
		return err
	}
	defer server.Close()

	nc, closeBroker, err := c.connect(log)
	if err != nil {
		return err
	}
	defer closeBroker()
	books.Connect(nc)
	config := consumer.Config{
		Prefix: c.Prefix.name, Encoding: messages.Encoding(c.Encoding), Conflate: c.Conflate, Instruments: c.Instruments, Logger: log,
		Shard: c.Shard, Replicas: c.Replicas, SnapshotEvery: c.SnapshotEvery, Retain: c.Retain,
	}
	processor, err := consumer.New(nc, config)
	if err != nil {
		return err
	}
	running.Store(processor)
	return together(ctx, processor.Run, books.Record, func(ctx context.Context) error { return hub.Run(ctx, nc) })
}

func (c *runCommand) connect(log *slog.Logger) (nc *nats.Conn, closeAll func(), err error) {
	if c.NATS != "" {
		nc, err = c.NATS.servers(c.Access).Persist(log)
		return nc, nc.Close, err
	}
	embedded, err := broker.Start(broker.Options{
		Dir: c.Data, Listen: string(c.Listen), SyncAlways: c.Sync == "always", Logger: log,
		Token: c.Token, User: c.User, Password: c.Password,
	})
	if err != nil {
		return nil, nil, err
	}
	nc, err = embedded.Connect()
	if err != nil {
		embedded.Close()
		return nil, nil, err
	}
	log.Info("the embedded broker is listening", "nats", embedded.URL(), "data", c.Data)
	return nc, func() { nc.Close(); embedded.Close() }, nil
}
