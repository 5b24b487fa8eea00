package main

import (
	"encoding/json"
	"os"

	"github.com/keyrate/keyrate/internal/query"
	"github.com/keyrate/keyrate/internal/report"
)

type limitsCommand struct {
	Format string `default:"table" enum:"table,json" help:"table or json."`
	bookFlags
}

func (c *limitsCommand) Run() error {
	return c.withBook(func(ask asker) error {
		reply, err := ask("limits", []byte("{}"))
		if err != nil {
			return err
		}
		if c.Format == "json" {
			_, err = os.Stdout.Write(append(reply, '\n'))
			return err
		}
		var all query.Limits
		if err := json.Unmarshal(reply, &all); err != nil {
			return err
		}
		return report.Limits(os.Stdout, all.Header, all.Limits)
	})
}
