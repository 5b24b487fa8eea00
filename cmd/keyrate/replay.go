package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"

	"github.com/keyrate/keyrate/internal/eventfile"
	"github.com/keyrate/keyrate/internal/replay"
	"github.com/keyrate/keyrate/internal/report"
)

type replayCommand struct {
	Files       []string     `arg:"" name:"file" help:"JSON Lines of events; - is standard input."`
	Format      string       `default:"table" enum:"table,json,csv" help:"table, json (JSON Lines) or csv (diagnostics go to standard error)."`
	Instruments bool         `help:"Print every priced instrument too."`
	Every       replay.Every `placeholder:"event|day|DURATION" help:"Print what changed after each event, valuation date or span of stream time."`
	From        replay.Bound `placeholder:"SEQ|DATE|TIME" help:"Print nothing before this point. Earlier events still count."`
	Until       replay.Bound `placeholder:"SEQ|DATE|TIME" help:"Stop after this point."`
}

func (c *replayCommand) Validate() error {
	if c.From.After(c.Until) {
		return errors.New("--from is after --until")
	}
	return nil
}

func (c *replayCommand) Run() error {
	source, err := eventfile.Open(c.Files, os.Stdin)
	if err != nil {
		return err
	}
	defer source.Close()
	out := report.New(c.Format, os.Stdout, os.Stderr)
	result, err := replay.Run(source, out, replay.Options{Instruments: c.Instruments, Every: c.Every, From: c.From, Until: c.Until})
	if err = cmp.Or(err, out.Close()); err != nil {
		return err
	}
	if result.Shown == 0 {
		fmt.Fprintln(os.Stderr, "keyrate: no events to show: the input is empty, or none lies between --from and --until")
	} else if result.Printed == 0 {
		fmt.Fprintln(os.Stderr, "keyrate: no risk to show: portfolios come from position events, and priced bonds are listed with --instruments")
	}
	return rejected(result.Rejected)
}
