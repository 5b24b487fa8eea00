package main

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/keyrate/keyrate/internal/bus/status"
	"github.com/keyrate/keyrate/internal/render/report"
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
	monitor, err := status.Listen(nc, c.Prefix.subjects)
	if err != nil {
		return err
	}
	time.Sleep(heartbeatWait)
	processors := monitor.Processors()
	for waited := heartbeatWait; status.Trouble(processors) != "" && waited < status.Silence; waited += heartbeatWait {
		time.Sleep(heartbeatWait)
		processors = monitor.Processors()
	}
	if err := status.WriteProcessors(os.Stdout, processors); err != nil {
		return err
	}
	if trouble := status.Trouble(processors); trouble != "" {
		return errors.New("not live: " + trouble)
	}
	standing, err := status.Standing(nc, c.Prefix.subjects)
	if err != nil {
		return err
	}
	fmt.Printf("\nstanding diagnostics: %d\n", len(standing))
	out := report.New("table", os.Stdout, os.Stderr)
	return errors.Join(out.Diagnostics(standing), out.Close())
}
