package main

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/keyrate/keyrate/consumer"
	"github.com/keyrate/keyrate/internal/bus/broker"
	"github.com/keyrate/keyrate/internal/bus/dial"
	"github.com/keyrate/keyrate/internal/bus/telemetry"
	"github.com/keyrate/keyrate/internal/history/past"
	"github.com/keyrate/keyrate/internal/store"
	"github.com/keyrate/keyrate/internal/web/httpapi"
	"github.com/keyrate/keyrate/internal/web/live"
	"github.com/keyrate/keyrate/messages"
)

type runCommand struct {
	Data          string         `default:"${data}" placeholder:"DIR" help:"Where the embedded broker keeps the log. Default: ${default}."`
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
	case embedded && c.JSDomain != "":
		return errors.New("--js-domain is for an outside broker named by --nats")
	case embedded && cmp.Or(c.Creds, c.NKey, c.TLSCA, c.TLSCert) != "":
		return errors.New("--creds, --nkey and TLS are for an outside broker named by --nats; the embedded one takes --token or --user")
	}
	return cmp.Or(checkReplicas(c.Replicas, c.NATS), c.NATS.checkIfGiven(), c.Check(),
		c.Listen.needs(!embedded || c.Token != "" || c.User != "", ", or set KEYRATE_TOKEN"),
		c.checkHTTP())
}

// drainTime leaves two of the ten seconds of a stop to the HTTP server, the collector and the embedded broker.
const drainTime = 8 * time.Second

func (c *runCommand) Run() error {
	ctx, stop := untilSignal()
	defer stop()
	where := storeFlags{Data: c.Data, NATS: c.NATS, Access: c.Access}
	return where.explainDamage(c.process(ctx), c.Prefix.name)
}

func (c *runCommand) process(ctx context.Context) error {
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
		Ready: func() bool { p := running.Load(); return p != nil && p.Ready() },
		Trouble: func() string {
			if p := running.Load(); p != nil {
				return p.Trouble()
			}
			return ""
		},
		Metrics: metrics, Live: hub, Past: books,
	}, log)
	if err != nil {
		return err
	}
	defer server.Close()

	// A large log takes long to check and recover. That is safe to leave at any point, so a stop does not wait for it.
	var conns connections
	connected := make(chan error, 1)
	go func() {
		var err error
		conns, err = c.connect(ctx, log)
		connected <- err
	}()
	select {
	case <-ctx.Done():
		return nil
	case err := <-connected:
		if err != nil {
			return err
		}
	}
	defer conns.close()
	books.Connect(conns.readers)
	config := consumer.Config{
		Prefix: c.Prefix.name, Encoding: messages.Encoding(c.Encoding), Conflate: c.Conflate, Instruments: c.Instruments, Logger: log,
		Shard: c.Shard, Replicas: c.Replicas, SnapshotEvery: c.SnapshotEvery, Retain: c.Retain, Domain: c.JSDomain, DrainTimeout: drainTime,
	}
	processor, err := consumer.New(conns.processor.Conn, config)
	if err != nil {
		return err
	}
	running.Store(processor)
	return together(ctx, processor.Run, books.Record, conns.watch, func(ctx context.Context) error { return hub.Run(ctx, conns.readers) })
}

// connections is the two that a process has to its broker. HTTP's readers have their own, so that nothing they pull can hold up the processor.
type connections struct {
	processor, readers store.Conn
	embedded           *broker.Broker // nil if the broker is outside
}

func (c *runCommand) connect(ctx context.Context, log *slog.Logger) (l connections, err error) {
	defer func() {
		if err != nil {
			l.close()
		}
	}()
	if c.NATS != "" {
		servers := c.NATS.servers(c.Access)
		l.processor, err = servers.Persist(log)
		if err == nil {
			l.readers, err = servers.Persist(log.With("connection", "readers"))
		}
		return l, err
	}
	l.embedded, l.processor, err = startEmbedded(broker.Options{
		Dir: c.Data, Listen: string(c.Listen), SyncAlways: c.Sync == "always", Logger: log, Subjects: c.Prefix.subjects,
		Token: c.Token, User: c.User, Password: c.Password,
	})
	if err != nil {
		return l, err
	}
	if l.embedded.Acknowledged() > 0 {
		return l, openStore{l.processor.Store(c.Prefix.subjects, log), l.embedded}.refuse(ctx)
	}
	log.Info("the embedded broker is listening", "nats", l.embedded.URL(), "data", c.Data)
	l.readers.Conn, err = l.embedded.ConnectReader()
	return l, err
}

// watch ends the process if its own broker can no longer write.
func (l connections) watch(ctx context.Context) error {
	if l.embedded == nil {
		<-ctx.Done()
		return nil
	}
	return l.embedded.Watch(ctx)
}

func (l connections) close() {
	l.readers.Close()
	l.processor.Close()
	if l.embedded != nil {
		l.embedded.Close()
	}
}
