package main

import (
	"cmp"
	"fmt"
	"os"

	"github.com/keyrate/keyrate/internal/eventfile"
	"github.com/keyrate/keyrate/internal/publish"
)

type publishCommand struct {
	Files []string `arg:"" name:"file" help:"JSON Lines of events; - is standard input."`
	clientFlags
}

func (c *publishCommand) Run() error {
	source, err := eventfile.OpenRaw(c.Files, os.Stdin)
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
