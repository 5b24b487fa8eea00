package main

import (
	"cmp"
	"context"

	"github.com/keyrate/keyrate/internal/bus/dial"
	"github.com/keyrate/keyrate/internal/history/past"
	"github.com/keyrate/keyrate/internal/web/httpapi"
	"github.com/keyrate/keyrate/internal/web/live"
)

type serveCommand struct {
	NATS natsURLs `name:"nats" placeholder:"URL[,URL]" help:"Also serve the page, and the live risk that processors publish on this broker."`
	logFlag
	prefixFlag
	httpFlags   `group:"HTTP"`
	dial.Access `group:"Access"`
}

func (c *serveCommand) Validate() error {
	return cmp.Or(c.NATS.checkIfGiven(), c.Check(), c.checkHTTP())
}

func (c *serveCommand) Run() error {
	ctx, stop := untilSignal()
	defer stop()
	log := c.logger()
	config := httpapi.Config{Ready: func() bool { return true }}
	wait := func() error { <-ctx.Done(); return nil }
	if c.NATS != "" {
		nc, err := c.NATS.servers(c.Access).Persist(log)
		if err != nil {
			return err
		}
		defer nc.Close()
		config.Ready, config.Live = nc.IsConnected, live.New(c.Prefix.subjects, log)
		config.Past = past.New(c.Prefix.name, c.Prefix.subjects)
		config.Past.Connect(nc)
		wait = func() error {
			return together(ctx, config.Past.Record, func(ctx context.Context) error { return config.Live.Run(ctx, nc) })
		}
	}
	server, err := c.serve(config, log)
	if err != nil {
		return err
	}
	defer server.Close()
	return wait()
}
