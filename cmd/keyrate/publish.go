package main

import (
	"cmp"
	"fmt"
	"os"

	"github.com/keyrate/keyrate/internal/files/publish"
)

type publishCommand struct {
	Files []string `arg:"" name:"file" help:"JSON Lines of events, or a CSV, TSV or .xlsx sheet; - is standard input."`
	clientFlags
	fileFlags
}

func (c *publishCommand) Run() error {
	if c.Sheets.DryRun {
		return c.dryRun(c.Files)
	}
	source, err := c.options(os.Stderr).OpenRaw(c.Files, os.Stdin)
	if err != nil {
		return err
	}
	nc, err := c.connect()
	if err != nil {
		source.Close()
		return err
	}
	defer nc.Close()
	result, err := publish.Send(nc, c.Prefix.subjects, source, os.Stderr)
	if result.Stored > 0 {
		fmt.Printf("published %d, up to seq %d\n", result.Stored, result.LastSeq)
	} else if err == nil {
		fmt.Println("published 0")
	}
	return cmp.Or(err, rejected(result.Rejected))
}
