package main

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/keyrate/keyrate/internal/bus/client"
	"github.com/keyrate/keyrate/internal/render/screen"
	"github.com/keyrate/keyrate/messages"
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
	servers := c.NATS.servers(c.Access)
	nc, err := servers.Soon()
	if err != nil {
		return err
	}
	defer nc.Close()
	follower, board := followedBoard(c.Prefix.subjects, c.Portfolios)
	options := screen.Options{Title: "keyrate watch", Hint: servers.String()}
	return together(ctx,
		func(ctx context.Context) error { return follower.Run(ctx, nc) },
		func(ctx context.Context) error { return screen.Show(ctx, board, options) },
	)
}

// recentDiagnostics is how many from before the start are shown.
const recentDiagnostics = 10

// followedBoard returns a board of the wanted portfolios, or of all, and the follower that fills it.
func followedBoard(subjects messages.Subjects, wanted []string) (follower *client.Follower, board *screen.Board) {
	began := time.Now()
	board = screen.NewBoard(wanted, func() string {
		switch status := follower.Status(); {
		case status.Checked.IsZero():
			return screen.Connecting
		case status.Reason == client.NoProcessor && time.Since(began) < client.Silence:
			return "waiting for the processor's heartbeat"
		default:
			return status.Reason
		}
	})
	board.Processors = func() []*messages.Heartbeat { return follower.Status().Processors }
	var risk []string
	for _, id := range slices.Compact(slices.Sorted(slices.Values(wanted))) {
		risk = append(risk, subjects.Portfolio(id))
	}
	if risk == nil {
		risk = []string{subjects.AllPortfolios()}
	}
	follower = client.NewFollower(subjects, client.Reader{
		Name:   "this terminal",
		Risk:   risk,
		Recent: recentDiagnostics,
		Put:    board.Receive,
		KeepRisk: func(retained map[string]bool) {
			board.Keep(func(id string) bool { return retained[subjects.Portfolio(id)] })
		},
	})
	return follower, board
}
