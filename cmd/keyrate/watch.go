package main

import (
	"context"
	"errors"
	"slices"

	"github.com/keyrate/keyrate/internal/bus/feed"
	"github.com/keyrate/keyrate/internal/render/screen"
)

type watchCommand struct {
	Portfolios []string `arg:"" optional:"" name:"portfolio" help:"The portfolios to show. Default: all."`
	clientFlags
}

func (c *watchCommand) Validate() error {
	if slices.Contains(c.Portfolios, "") {
		return errors.New("a portfolio's id cannot be empty")
	}
	return c.clientFlags.Validate()
}

func (c *watchCommand) Run() error {
	ctx, stop := untilSignal()
	defer stop()
	servers, err := c.NATS.servers(c.Access)
	if err != nil {
		return err
	}
	nc, err := servers.Once()
	if err != nil {
		return err
	}
	defer nc.Close()
	board := screen.NewBoard()
	options := screen.Options{Title: "keyrate watch", Hint: servers.String(), Wanted: c.Portfolios}
	return together(ctx,
		func(ctx context.Context) error { return feed.Follow(ctx, nc, c.Prefix.subjects, c.Portfolios, board) },
		func(ctx context.Context) error { return screen.Show(ctx, board, options) },
	)
}
