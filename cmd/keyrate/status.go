package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/cenkalti/backoff/v4"

	"github.com/keyrate/keyrate/internal/bus/client"
	"github.com/keyrate/keyrate/internal/render/display"
	"github.com/keyrate/keyrate/internal/render/report"
	"github.com/keyrate/keyrate/internal/render/screen"
	"github.com/keyrate/keyrate/messages"
)

type statusCommand struct {
	clientFlags
}

// heartbeatWait is long enough to hear each processor once.
const heartbeatWait = 1200 * time.Millisecond

func (c *statusCommand) Run() error {
	nc, err := c.connect()
	if err != nil {
		return err
	}
	defer nc.Close()
	monitor, err := client.Listen(nc.Conn, c.Prefix.subjects)
	if err != nil {
		return err
	}
	time.Sleep(heartbeatWait)
	// Three waits outlast client.Silence, so a processor is called dead no sooner than by watch.
	processors, notLive := backoff.RetryWithData(func() ([]*messages.Heartbeat, error) {
		status := monitor.Status()
		if !status.Live() {
			return status.Processors, errors.New("not live: " + status.Reason)
		}
		return status.Processors, nil
	}, backoff.WithMaxRetries(backoff.NewConstantBackOff(heartbeatWait), 2))
	if warning := display.Pinned(time.Now(), processors...); warning != "" {
		fmt.Println(warning)
	}
	err = cmp.Or(screen.WriteProcessors(os.Stdout, processors), notLive)
	if err != nil {
		return err
	}
	standing, err := client.Standing(context.Background(), nc.Conn, c.Prefix.subjects)
	if err != nil {
		return err
	}
	fmt.Printf("\nstanding diagnostics: %d\n", len(standing))
	out := report.New("table", os.Stdout, os.Stderr)
	return errors.Join(out.Diagnostics(standing), out.Close())
}
