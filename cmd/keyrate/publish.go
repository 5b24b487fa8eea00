package main

import (
	"context"
	"fmt"
	"os"

	"github.com/keyrate/keyrate/internal/files/publish"
	"github.com/keyrate/keyrate/internal/files/sheet"
)

type publishCommand struct {
	Files   []string `arg:"" name:"file" help:"JSON Lines of events, or a CSV, TSV or .xlsx sheet; - is standard input."`
	PinDate bool     `help:"Pin the valuation date to the sheets', even if that takes it back or stops it following the stream."`
	clientFlags
	fileFlags
}

func (c *publishCommand) Run() error {
	if c.Sheets.DryRun {
		return c.dryRun(c.Files)
	}
	options := c.options(os.Stderr)
	options.History, options.Known = !c.PinDate, c.known
	source, err := options.OpenRaw(c.Files, os.Stdin)
	if err != nil {
		return err
	}
	nc, err := c.NATS.servers(c.Access).Soon()
	if err != nil {
		source.Close()
		return err
	}
	defer nc.Close()
	result, err := publish.Send(context.Background(), nc.Conn, c.Prefix.subjects, source, os.Stderr)
	if result.Stored > 0 {
		fmt.Printf("published %d, up to seq %d\n", result.Stored, result.LastSeq)
	} else if err == nil {
		fmt.Println("published 0")
	}
	if err != nil {
		return err
	}
	if date := publish.DescribeDate(nc.Conn, c.Prefix.subjects, result); date != "" {
		fmt.Fprintln(os.Stderr, date)
	}
	source.Reconcile(publish.HoldingsAfter(nc.Conn, c.Prefix.subjects, result))
	return rejected(result.Rejected)
}

// known lets a sheet leave out the terms that the processor has. With no broker, its rows are judged alone.
func (c *publishCommand) known(ids []string) sheet.Book {
	nc, err := c.connect()
	if err != nil {
		return sheet.Book{}
	}
	defer nc.Close()
	return publish.Known(nc.Conn, c.Prefix.subjects, ids)
}
